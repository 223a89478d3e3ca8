"""The figure that ``--plot`` writes. It is drawn without pyplot, so it needs no display."""

from argparse import Namespace
from typing import TYPE_CHECKING

from ..destinations import atomic, checked
from ..plots import canvas
from ..plots.checks import diagnosis
from ..plots.periodograms import classical, standardized
from ..plots.sensitivity import sensitivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .analysis import Outcome

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


def write_figure(outcome: "Outcome", arguments: Namespace) -> None:
    """Draw the periodograms or the limits, and write them to the file of ``--plot``."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    (_draw_detection if outcome.limits is None else _draw_limits)(figure, outcome, arguments)
    path = checked(arguments.plot, FIGURE_SUFFIXES, arguments.overwrite)
    with atomic(path, arguments.overwrite) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=200)


def _draw_detection(figure: "Figure", outcome: "Outcome", arguments: Namespace) -> None:
    result, against = outcome.result, arguments.plot_against
    mismatched = not all(result.diagnosis.bands["ok"])
    figure.set_figheight(7.5 if mismatched else 5.5)
    panels = figure.subplots(2 + mismatched, sharex=True, squeeze=False)[:, 0]
    classical(outcome.periodogram, result, against=against, ax=panels[0])
    standardized(outcome.periodogram, result, against=against, ax=panels[1])
    if mismatched:
        diagnosis(result.diagnosis, against=against, ax=panels[2])
    for panel in panels[:-1]:
        panel.set_xlabel("")
    figure.align_ylabels()


def _draw_limits(figure: "Figure", outcome: "Outcome", arguments: Namespace) -> None:
    assert outcome.limits is not None
    chance = arguments.detection_probability
    ax = sensitivity(
        outcome.limits["frequency"],
        outcome.limits["amplitude"],
        stellar_mass=arguments.stellar_mass,
        label=f"Amplitude found with probability {chance:g} at FAP {arguments.fap:g}",
        against=arguments.plot_against,
        ax=figure.subplots(),
    )
    if not outcome.result.diagnosis.ok:
        canvas.caution(ax, "Not reliable: the diagnosis failed")
