"""Draw and write the reproductions of the paper's figures in one style."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stdperio_astro import RocCurve

DOCS = Path(__file__).resolve().parents[1]

#: Each test's colour and line. The classical tests are dashed.
STYLES = {
    "max": ("black", "-"),
    "nth_peak": ("#D55E00", "-"),
    "standardized_fisher": ("#E69F00", "-"),
    "higher_criticism": ("#56B4E9", "-"),
    "berk_jones": ("#0072B2", "-"),
    "fisher": ("#CC79A7", "--"),
    "robust_fisher": ("#009E73", (3, (3, 3))),
    "chiu": ("#777777", (0, (1, 1.5))),
}

POWER_LABEL = "Power (m$^2$ s$^{-2}$)"


def draw_roc(axes: Axes, curves: Mapping[str, RocCurve], title: str) -> None:
    """Draw the ROC curves of several tests, over the curve of a test without power."""
    rates = np.geomspace(1e-4, 1, 100)
    axes.plot(rates, rates, color="#E0E0E0", linewidth=5, label="chance")
    for test, curve in curves.items():
        colour, line = STYLES[test]
        points = curve.false_alarm_probability, curve.detection_probability
        axes.plot(*points, color=colour, linestyle=line, label=test, drawstyle="steps-post")
    axes.set(xlabel="False alarm rate", ylabel="Detection rate", title=title)
    axes.set(xlim=(-0.02, 1), ylim=(0, 1.02))


def add_test_legend(figure: Figure, axes: Axes) -> None:
    """Name the curves of `draw_roc` in one row above the figure."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), fontsize="small")


def save_figure(figure: Figure, name: str) -> None:
    """Write a picture into the manual."""
    figure.savefig(DOCS / "figures" / f"{name}.png", dpi=110, metadata={"Software": None})


def save_table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table into the manual, and print it."""
    path = DOCS / "tables" / f"{name}.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    print(path.read_text(encoding="utf-8"))
