"""Plots of periodograms, diagnoses and detection limits.

Each function draws on the `~matplotlib.axes.Axes` given as ``ax``, or in a new figure, and returns
the axes. They need matplotlib, which the ``plot`` extra installs.
"""

from ._front.plots.checks import diagnosis, folded
from ._front.plots.periodograms import classical, standardized
from ._front.plots.sensitivity import roc, sensitivity

__all__ = ["classical", "diagnosis", "folded", "roc", "sensitivity", "standardized"]
