"""Plots of a search for planets: the orbits, the steps of the search, and one page of both."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._numerics.inference.parts import parts
from ..._numerics.planets.significance import Significance
from ..._numerics.runtime.arrays import Array
from ..._objects.results.forecasts import row_number
from ..._objects.results.planets import PlanetSearch, caveat
from ..._objects.results.summary import fitted_cell
from ..display import unit_text
from . import canvas
from .campaigns import completeness, window
from .series_plots import CROWDED, by_instrument, indicators, velocities
from .thinning import draw_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: An orbit has up to this many bins of phase, and about this many samples in each at least.
_BINS, _SAMPLES_A_BIN = 16, 6


def orbit(
    found: PlanetSearch, index: int | str = 0, *, ax: "Axes | None" = None, notes: bool = True
) -> "Axes":
    """Plot one planet folded, by instrument, with all else that was fitted removed.

    That is the other planets, the offsets, the indicators and the predicted correlated noise. The
    error bars hold ``dy`` and the jitter. Phase zero is the conjunction. The black points are
    weighted means in bins of phase.

    Parameters
    ----------
    found : `~stdperio_astro.PlanetSearch`
        From ``find_planets``.
    index : int or str, optional
        The row of ``found.planets``, or the planet's name.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw. By default in a new figure.
    notes : bool, optional
        Whether to write the elements and the flags above the axes.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes that were drawn on.

    Examples
    --------
    >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, plot, simulate
    >>> found = StandardizedPeriodogram.from_timeseries(
    ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
    ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
    ... ).find_planets(max_planets=1)
    >>> plot.orbit(found).get_xlabel()
    'Phase from conjunction'
    """
    system = canvas.given(found, PlanetSearch)._system
    if not len(system):
        raise ValueError("found has no planet to fold. plot.steps shows the periodogram.")
    index = row_number("index", index, found.planets, len(system))
    ax, own = canvas.axes(ax), system.orbits[index]
    phase = ((system.times - own.conjunction) * own.frequency + 0.5) % 1 - 0.5
    y, kept = own.velocity(system.times) + parts(system).white, system.design.kept
    by_instrument(ax, found, phase, y)
    phase, y = phase[kept], y[kept]
    _bin_means(ax, phase, y, 1 / system.noise().white_variance[kept])
    phases = np.linspace(-0.5, 0.5, 801)
    curve = own.velocity(own.conjunction + phases / own.frequency)
    ax.plot(phases, curve, color=canvas.SIGNAL, zorder=3)
    # A few imprecise samples must not flatten the orbit.
    low, high = np.quantile(np.append(y, curve), [0.005, 0.995] if len(y) > CROWDED else [0, 1])
    ax.set(xlim=(-0.5, 0.5), ylim=(low - 0.12 * (high - low), high + 0.12 * (high - low)))
    ax.set_xlabel("Phase from conjunction")
    ax.set_ylabel(canvas.label("Velocity", found.residuals._scales.unit))
    canvas.legend(ax)
    if notes:
        canvas.note(ax, _elements(found, index))
        if flags := found.planets["flags"][index]:
            canvas.caution(ax, textwrap.fill("Flags: " + flags.replace(",", ", "), 70))
    return ax


def _bin_means(ax: "Axes", phase: Array, y: Array, weights: Array) -> None:
    count = int(np.clip(len(y) // _SAMPLES_A_BIN, 4, _BINS))
    bins = np.minimum((phase + 0.5) * count, count - 1).astype(int)
    total = np.bincount(bins, weights)
    x, mean = (np.bincount(bins, weights * v)[total > 0] / total[total > 0] for v in (phase, y))
    style: dict[str, Any] = {"fmt": "o", "color": "k", "ms": 4.5, "lw": 1.2, "zorder": 4}
    ax.errorbar(x, mean, total[total > 0] ** -0.5, label="Bin means", **style)


def _name(found: PlanetSearch, index: int) -> str:
    """A planet's name for a figure. It is empty if the planets have none."""
    return canvas.text(found.planets["name"][index]) if "name" in found.planets.colnames else ""


def _elements(found: PlanetSearch, index: int) -> str:
    row, cells = found.planets[index], []
    for symbol, name in [("P", "period"), ("K", "semi_amplitude"), ("e", "eccentricity")]:
        value = fitted_cell(found.planets, name, index).replace("+/-", "±")
        unit = unit_text(getattr(row[name], "unit", None))
        cells.append(f"{symbol} {'= ' * (value[0] not in '<>u')}{value} {unit}".strip())
    lead = f"{name}:  " if (name := _name(found, index)) else ""
    return f"{lead}{cells[0]},  FAP = {row['false_alarm_probability']:.1g}\n{cells[1]},  {cells[2]}"


def steps(
    found: PlanetSearch, *, axes: "Sequence[Axes] | Array | None" = None, notes: bool = True
) -> Array:
    """Plot the periodogram of the data, and again as each planet in turn is removed.

    Parameters
    ----------
    found : `~stdperio_astro.PlanetSearch`
        From ``find_planets``.
    axes : sequence of `~matplotlib.axes.Axes`, optional
        One more than there are planets. By default in a new figure.
    notes : bool, optional
        Whether to say above the axes what is removed from each, and that the diagnosis failed.

    Returns
    -------
    ndarray of `~matplotlib.axes.Axes`
        One for each step.

    Examples
    --------
    >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, plot, simulate
    >>> found = StandardizedPeriodogram.from_timeseries(
    ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
    ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
    ... ).find_planets(max_planets=1)
    >>> len(plot.steps(found))
    2
    """
    system, grid, scales = (
        canvas.given(found, PlanetSearch)._system,
        found._grid,
        found.residuals._scales,
    )
    count = len(system) + 1
    if axes is None:
        axes = canvas.figure(7, 0.8 + 1.7 * count).subplots(count, sharex=True, squeeze=False)[:, 0]
    if len(axes) != count:
        raise ValueError(f"axes lists {len(axes)} axes, but there are {count} steps. Give as many.")
    fap, frequency = found.settings["false_alarm_probability"], scales.frequency_out(grid)
    for step, ax in enumerate(axes):
        rest = system.changed(system.orbits[:step])
        power = rest.periodogram().power(grid)
        significance = Significance(rest, grid)
        level = float(significance.distribution.level(np.asarray(fap)))
        place = canvas.Abscissa(ax, frequency, "period", scales.time_unit)
        x = place(frequency)
        draw_curve(ax, x, power, color=canvas.DATA, linewidth=0.6)
        top = max(power.max(), level if np.isfinite(level) else 0)
        some = np.geomspace(grid.first, grid.indices.stop - 1, 100) / grid.length
        line = place(scales.frequency_out(some)), level - significance.allowance(some)
        ax.plot(*line, color=canvas.MODEL, linestyle="--", linewidth=1, label=f"FAP {fap:g}")
        if found.rotation_period is not None:
            marks = place(np.arange(1, 5) / found.rotation_period)
            ax.vlines(
                marks, 0, 2 * top, canvas.FAINT, ":", linewidth=1, label="Rotation, harmonics"
            )
        periods = place(1 / found.planets["period"]) if len(system) else np.zeros(0)
        limits = canvas.widened((x.min(), x.max()), periods)
        ax.set(xlim=limits, ylim=(0, 1.2 * top), ylabel="Power")
        if step < len(system):
            ax.plot(periods[step], 1.1 * top, "v", color=canvas.SIGNAL, label="Next planet")
            ax.set_xlabel("")
        if notes:
            canvas.note(ax, _removed(found, step))
    canvas.legend(axes[0])
    if notes and caveat(found):
        canvas.caution(axes[-1], "Not reliable: the diagnosis failed")
    return np.asarray(axes)


def _removed(found: PlanetSearch, count: int) -> str:
    names = ", ".join(filter(None, (_name(found, index) for index in range(count))))
    return f"Less {names or f'{count} planet' + 's' * (count > 1)}" if count else "Data"


def summary(found: PlanetSearch, figure: "Figure | None" = None, *, notes: bool = True) -> "Figure":
    """Plot one page: the fit in time, each step beside its orbit, the window and the limits.

    Parameters
    ----------
    found : `~stdperio_astro.PlanetSearch`
        From ``find_planets``.
    figure : `~matplotlib.figure.Figure`, optional
        An empty figure, which is resized. By default a new one.
    notes : bool, optional
        Whether to write the elements, the flags and the warnings above the axes.

    Returns
    -------
    `~matplotlib.figure.Figure`
        The figure that was drawn on.

    Examples
    --------
    >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, plot, simulate
    >>> data = simulate.campaign(60, planets=[], n_seasons=1)
    >>> sp = StandardizedPeriodogram.from_timeseries(
    ...     data, "rv", "rv_error", training=NoiseModel(), instrument="instrument",
    ...     indicators=["s_index"],
    ... )
    >>> figure = plot.summary(sp.find_planets())
    """
    count = len(canvas.given(found, PlanetSearch).planets) + 1
    figure = canvas.figure(1, 1) if figure is None else figure
    more = max(len(found.shared_activity) - 1, 0)
    figure.set_size_inches(11, 7.2 + 2.5 * count + 1.5 * more)
    figure.set_layout_engine("constrained")
    heights = [1, 1, *[0.6] * more, *[1] * count, 1.3]
    cells, first = figure.add_gridspec(len(heights), 2, height_ratios=heights), 2 + more
    model = figure.add_subplot(cells[0, :])
    left = [figure.add_subplot(cells[row + first, 0]) for row in range(count)]
    steps(found, axes=left, notes=notes)
    for index in range(count - 1):
        ax = orbit(found, index, ax=figure.add_subplot(cells[index + first, 1]), notes=notes)
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    residuals = figure.add_subplot(cells[-2, 1])
    window(found.residuals, ax=figure.add_subplot(cells[-1, 0]))
    completeness(found, ax=figure.add_subplot(cells[-1, 1]), notes=notes)
    velocities(found, axes=[model, figure.add_subplot(cells[1, :]), residuals], notes=notes)
    if more:
        indicators(found, axes=[figure.add_subplot(cells[2 + row, :]) for row in range(more)])
    return figure
