"""The figure that ``--plot`` writes. It is drawn without pyplot, so it needs no display."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from ..destinations import atomic, checked

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


def write_figure(draw: Callable[[Any], object], arguments: Namespace) -> None:
    """Let ``draw`` fill a figure, and write it to the file of ``--plot``."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    draw(figure)
    path = checked(arguments.plot, FIGURE_SUFFIXES, arguments.overwrite)
    with atomic(path, arguments.overwrite) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=200)
