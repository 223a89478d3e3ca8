"""The velocities against time, with the fitted model, the activity and the indicators."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u

from ..._numerics.activity.joint import of_series
from ..._numerics.inference.parts import correlated_noise, parts
from ..._numerics.runtime.arrays import Array
from ..._objects.inputs.observations import Observations
from ..._objects.results.planets import PlanetSearch
from . import canvas
from .thinning import draw_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (canvas.MODEL, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", canvas.DATA)
_MARKERS = "os^Dv<>"

#: With more samples than this, they are drawn faint and without error bars.
CROWDED = 300

#: The even times at which the activity is drawn, and the most for the orbits.
_POINTS, _MOST_POINTS = 2000, 400_000
_POINTS_A_CYCLE = 40


def velocities(
    found: PlanetSearch, *, axes: "Sequence[Axes] | Array | None" = None, notes: bool = True
) -> Array:
    """Plot the velocities with the model, then the activity with its band, then the residuals.

    The offsets, the indicators' share and any signal outside the band are removed from all three.
    The band is one standard deviation of `~stdperio_astro.PlanetSearch.activity`. The error bars
    hold ``dy`` and the jitter. Outliers are left out.

    Parameters
    ----------
    found : `~stdperio_astro.PlanetSearch`
        From ``find_planets``.
    axes : sequence of `~matplotlib.axes.Axes`, optional
        Three of them. By default in a new figure.
    notes : bool, optional
        Whether to say above the axes how many outliers are left out.

    Returns
    -------
    ndarray of `~matplotlib.axes.Axes`
        The three that were drawn on.

    Examples
    --------
    >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, plot, simulate
    >>> found = StandardizedPeriodogram.from_timeseries(
    ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
    ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
    ... ).find_planets(max_planets=1)
    >>> len(plot.velocities(found))
    3
    """
    system, campaign = (
        canvas.given(found, PlanetSearch)._system,
        found.residuals._reference.campaign,
    )
    if axes is None:
        axes = canvas.figure(7, 6.5).subplots(3, sharex=True, height_ratios=[3, 2, 2])
    if len(axes) != 3:
        raise ValueError(f"axes lists {len(axes)} axes. Give 3: model, activity and residuals.")
    data, own, cadence = campaign.data, parts(system), campaign.data.sampling.cadence
    start, label = _time_axis(data)

    star = own.correlated + own.white
    shown = [system.y - own.offset - own.indicators - own.removed, star, own.white]
    for ax, y, what in zip(axes, shown, ["Velocity", "Less the orbits", "Residual"], strict=True):
        by_instrument(ax, found, data.times - start, y)
        ax.axhline(0, color=canvas.FAINT, linewidth=0.8, zorder=0)
        ax.set_ylabel(canvas.label(what, data.scales.unit))
        if ax is axes[2] or not ax.get_shared_x_axes().joined(ax, axes[2]):
            ax.set_xlabel(label)

    samples = system.design.times
    times = np.union1d(np.linspace(samples[0], samples[-1], _POINTS), samples)
    value, error = correlated_noise(system, times, campaign.exposure)
    cycles = system.design.span * max((orbit.frequency for orbit in system.orbits), default=0)
    count = min(int(_POINTS_A_CYCLE * cycles), _MOST_POINTS)
    fine = np.union1d(np.linspace(samples[0], samples[-1], count), times)
    model = canvas.numbers(found.model(data.time_out(data.start + fine * cadence)))
    x, model = data.start - start + fine * cadence, model + np.interp(fine, times, value)
    draw_curve(axes[0], x, model, color=canvas.FAINT, linewidth=0.6, zorder=1, label="Model")
    canvas.legend(axes[0])
    if error.any():
        x, low, high = data.start - start + times * cadence, value - error, value + error
        axes[1].fill_between(x, low, high, color=canvas.SIGNAL, alpha=0.2, linewidth=0, zorder=1)
        axes[1].plot(x, value, color=canvas.SIGNAL, linewidth=0.7, zorder=1.5, label="Activity")
        canvas.legend(axes[1], axes[1].lines[-1:])
    if notes and (count := len(found.outliers)):
        canvas.note(axes[2], f"{count} outlier{'s' * (count > 1)} left out")
    return np.asarray(axes)


def indicators(found: PlanetSearch, *, axes: "Sequence[Axes] | Array | None" = None) -> Array:
    """Plot each indicator that shares a Gaussian process with the velocities, with its model.

    The points are the means of visits, less each instrument's offset and without outliers. The
    curve is the shared process as the indicators predict it, with a band of one standard deviation.

    Parameters
    ----------
    found : `~stdperio_astro.PlanetSearch`
        From ``find_planets``, with rows in its ``shared_activity``.
    axes : sequence of `~matplotlib.axes.Axes`, optional
        One for each indicator of that table. By default in a new figure.

    Returns
    -------
    ndarray of `~matplotlib.axes.Axes`
        Those that were drawn on.

    Examples
    --------
    >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, plot, simulate
    >>> found = StandardizedPeriodogram.from_timeseries(
    ...     simulate.campaign(60, n_seasons=1), "rv", "rv_error", instrument="instrument",
    ...     training=NoiseModel(shared_activity=True), indicators=["s_index"],
    ... ).find_planets(max_planets=0)
    >>> plot.indicators(found)[0].get_ylabel()
    's_index'
    """
    design, rows = canvas.given(found, PlanetSearch)._system.design, found.shared_activity[1:]
    if design.star is None or (shared := design.star.shared) is None or not len(rows):
        raise ValueError(
            "found shares no process with its indicators, so they have no model. "
            "NoiseModel(shared_activity=True) fits one."
        )
    if axes is None:
        figure = canvas.figure(7, 0.8 + 1.7 * len(rows))
        axes = figure.subplots(len(rows), sharex=True, squeeze=False)[:, 0]
    if len(axes) != len(rows):
        raise ValueError(f"axes lists {len(axes)} axes. Give {len(rows)}, one for each indicator.")
    data = found.residuals._data
    (start, label), cadence = _time_axis(data), data.sampling.cadence
    count = np.clip(_POINTS_A_CYCLE * design.span / shared.latent.period, _POINTS, 10 * _POINTS)
    times = np.linspace(design.times[0], design.times[-1], int(count))
    each = zip(axes, rows, shared.indicators, shared.measured(), of_series(shared.x), strict=False)
    for ax, row, series, values, own in each:
        model = shared.predict(times, *own[:3] * series.scale)
        x, error = data.start - start + times * cadence, np.sqrt(model.variance())
        mean = model.means.sum(axis=1)
        ax.fill_between(x, mean - error, mean + error, color=canvas.SIGNAL, alpha=0.2, linewidth=0)
        ax.plot(x, mean, color=canvas.SIGNAL, linewidth=0.7)
        x = data.start - start + series.times * cadence
        ax.plot(x, values * series.scale, "o", color=canvas.MODEL, ms=2.6, mew=0)
        ax.set_ylabel(canvas.label(canvas.text(row["series"]), u.Unit(row["unit"])))
    axes[-1].set_xlabel(label)
    return np.asarray(axes)


def _time_axis(data: Observations) -> tuple[float, str]:
    """The time that is taken off the data's, and the label of the axis."""
    start = np.floor(data.times[0]) if data.origin is None else 0.0
    name, unit = f"Time from {start:.10g}" if start else "Time", data.scales.time_unit
    if data.origin is not None:
        name, unit = f"Time from {str(getattr(data.origin, 'isot', data.origin))[:10]}", u.day
    name += f" ({data.time_system.scale if data.origin is not None else data.time_label})"
    return start, canvas.label(name, unit)


def by_instrument(ax: "Axes", found: PlanetSearch, x: Array, y: Array) -> None:
    """Draw a value for each sample that is no outlier, with the error of its white noise."""
    conditions, system, faint = found.residuals._fits.conditions, found._system, len(y) > CROWDED
    members = conditions.nuisance.members.T & system.design.kept
    errors = np.sqrt(system.noise().white_variance)
    styles = zip(conditions.instruments, members, cycle(_COLOURS), cycle(_MARKERS), strict=False)
    for name, rows, color, marker in styles:
        ax.errorbar(
            x[rows], y[rows], None if faint else errors[rows], fmt=marker, color=color,
            ms=2.6 if faint else 3, lw=0.5, mew=0, alpha=0.65 if faint else 0.8,
            label=canvas.text(name) if name else None,
        )  # fmt: skip
