"""Imports point down only, and the numerics know no units."""

import ast
from pathlib import Path

import pytest

import stdperio_astro

PACKAGE = Path(stdperio_astro.__file__).parent
FORBIDDEN = {
    "_numerics": {"_objects", "_front", "units", "time", "table", "io", "matplotlib"},
    "_objects": {"_front", "plot", "io", "matplotlib"},
}


def imported(path):
    """The parts of the dotted names that a file imports, without the standard ``time``."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            if node.module == "_front.storage" and node.col_offset:
                continue  # A ``read`` or ``write`` method calls up to this one module.
            yield from (node.module or "").split(".")
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.Import):
            names = (alias.name for alias in node.names if alias.name != "time")
            yield from (part for name in names for part in name.split("."))


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_point_down(layer):
    found = {
        (path.name, name) for path in (PACKAGE / layer).rglob("*.py") for name in imported(path)
    }
    assert found
    assert not {pair for pair in found if pair[1] in FORBIDDEN[layer]}
