"""Imports point down only, through the layers and their folders, and the numerics know no units."""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import pytest

import stdperio_astro

PACKAGE = Path(stdperio_astro.__file__).parent

#: Each imports only those before it.
LAYERS = ["_numerics", "_objects", "_front"]
FOLDERS = {
    "_numerics": [
        *["runtime", "spectra", "laws", "noise", "training", "simulation", "sensitivity", "search"],
        *["activity", "campaign", "orbits", "planets", "inference"],
    ],
    "_objects": ["inputs", "results", "training", "series", "model", "methods"],
    "_front": ["formats", "readers", "plots", "cli"],
}
FOREIGN = {
    "_numerics": ("astropy.units", "astropy.time", "astropy.table", "astropy.io", "matplotlib"),
    "_objects": ("astropy.io", "matplotlib"),
}

MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for layer in LAYERS
    for path in (PACKAGE / layer).rglob("*.py")
}


def imported(path):
    """The dotted names that a file imports, those of this package without its own name."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            if node.module == "_front.storage" and node.col_offset:
                continue  # A ``read`` or ``write`` method calls up to this one module.
            base = resolve_name("." * node.level + (node.module or ""), package)
            base = base.removeprefix("stdperio_astro.")
            for alias in node.names:
                whole = f"{base}.{alias.name}"
                yield base if base in MODULES and whole not in MODULES else whole


IMPORTS = {name: set(imported(path)) for name, path in MODULES.items()}
EDGES = [(a.split("."), b.split(".")) for a, names in IMPORTS.items() for b in names & set(MODULES)]


def test_imports_point_down_the_layers():
    assert len(EDGES) > len(MODULES)
    assert not [(a, b) for a, b in EDGES if LAYERS.index(b[0]) > LAYERS.index(a[0])]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down_the_folders(layer):
    order = FOLDERS[layer]
    assert {path.parent.name for path in (PACKAGE / layer).glob("*/__init__.py")} == set(order)
    inside = [
        (a, b) for a, b in EDGES if a[0] == b[0] == layer and {*a[1:2], *b[1:2]} <= set(order)
    ]
    assert not [(a, b) for a, b in inside if order.index(b[1]) > order.index(a[1])]


@pytest.mark.parametrize("depth", [2, 3], ids=["folders", "modules"])
def test_there_is_no_cycle(depth):
    graph = {}
    for a, b in EDGES:
        graph.setdefault(tuple(a[:depth]), set()).update({tuple(b[:depth])} - {tuple(a[:depth])})
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(graph)


@pytest.mark.parametrize("layer", FOREIGN)
def test_a_layer_knows_only_its_own_things(layer):
    used = {(a, b) for a, names in IMPORTS.items() if a.startswith(layer) for b in names}
    foreign = tuple(f"{name}." for name in FOREIGN[layer])
    assert not {(a, b) for a, b in used if f"{b}.".startswith(foreign)}


def test_only_the_covariance_imports_celerite2():
    paths = PACKAGE.rglob("*.py")
    users = [x for x in paths if any(name.split(".")[0] == "celerite2" for name in imported(x))]
    assert users == [MODULES["_numerics.noise.covariance"]]


def test_no_two_modules_share_a_name():
    names = [path.name for path in PACKAGE.rglob("*.py") if path.stem != "__init__"]
    assert not {name for name in names if names.count(name) > 1}


def test_each_folder_is_small_and_says_its_purpose():
    for start in PACKAGE.rglob("__init__.py"):
        assert ast.get_docstring(ast.parse(start.read_text()))
        assert len(list(start.parent.glob("*.py"))) <= 15, start.parent
