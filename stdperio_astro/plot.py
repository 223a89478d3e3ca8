"""Plots of periodograms, diagnoses, detection limits and planets.

Most functions draw on the `~matplotlib.axes.Axes` given as ``ax``, or in a new figure, and return
the axes. They need matplotlib, which the ``plot`` extra installs.
"""

from ._front.plots.campaigns import completeness, window
from ._front.plots.check_plots import diagnosis, folded
from ._front.plots.corner import posterior
from ._front.plots.limit_plots import roc, sensitivity
from ._front.plots.periodograms import classical, standardized
from ._front.plots.planet_plots import orbit, steps, summary
from ._front.plots.series_plots import indicators, velocities

__all__ = [
    "classical",
    "completeness",
    "diagnosis",
    "folded",
    "indicators",
    "orbit",
    "posterior",
    "roc",
    "sensitivity",
    "standardized",
    "steps",
    "summary",
    "velocities",
    "window",
]
