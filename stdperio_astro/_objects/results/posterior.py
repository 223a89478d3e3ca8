"""The posterior of a search's orbits, from the sampler's rows to tables."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy
from astropy import units as u
from astropy.table import QTable

from ..._numerics.activity.joint import of_series
from ..._numerics.activity.shared import Shared
from ..._numerics.inference.chain import LONG_ENOUGH, Chain, require_emcee, sampled
from ..._numerics.inference.coordinates import Elements
from ..._numerics.inference.density import Density
from ..._numerics.inference.noise_draws import SharedNoise
from ..._numerics.noise.covariance import Kind
from ..._numerics.orbits.kepler import Orbit
from ..._numerics.orbits.system import System
from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import Message
from ..inputs.convert import with_unit
from ..inputs.kinds import PathLike
from ..inputs.options import seed_of, whole_number
from ..warnings import ConvergenceWarning, warn
from .elements import (
    LIMIT,
    bodies_of,
    dressed,
    inner_masses,
    label_times,
    named,
    time_scale,
    time_settings,
    trend_term,
)
from .rival_periods import peak_notes, peak_table
from .summary import LOWER_LIMITS, nuisance_lines, peak_lines, planet_lines, sampled_cell

#: The median, and the ends of the central 68 %.
_QUANTILES = {"": 0.5, "_low": 0.158655, "_high": 0.841345}

#: The columns of the draws whose labels differ in their units, and so have none.
_OF_MIXED_UNITS = "indicator_coefficient", "activity_a", "activity_b"

#: A period is not measured if this share of its draws is beyond this many spans.
_UNBOUNDED = 0.025, 2.0


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Posterior:
    """The outcome of `PlanetSearch.sample`. Print it for a summary, and see :doc:`/orbits`.

    Attributes
    ----------
    samples : `~astropy.table.QTable`
        A row a draw. The elements are named as in ``planets``, with the shape (draws, planets).
        The other columns are the ``parameter`` values of ``nuisance``, and hold its rows in order.
    planets : `~astropy.table.QTable`
        A row for each planet of the search: each element's median, with the ends of its 68 %
        interval as ``NAME_low`` and ``NAME_high``; ``eccentricity_limit`` (95 %); and ``flags``.
        An orbit whose period is not measured has lower limits, with an infinite ``NAME_high``.
    nuisance : `~astropy.table.QTable`
        The ``median``, ``low``, ``high`` and ``unit`` of each offset, term of the trend, indicator
        coefficient, jitter and rms of correlated noise, by ``parameter`` and ``label``. A shared
        process adds the rows of :doc:`/activity`.
    period_peaks : `~astropy.table.QTable`
        A row for each peak of a period that has several: the row of the ``planet``, the peak's
        ``period``, ``period_error``, ``semi_amplitude`` and ``probability``, and whether it is the
        one that was ``sampled``. It is empty if no period has rivals.
    converged : bool
        Whether the chain is 50 autocorrelation times long, and holds as many independent draws as
        were asked for.
    effective_samples : float
        The independent draws that ``samples`` is worth, for its slowest quantity.
    notes : list of str
        Limits of this result, in words.
    settings : dict
        The seed, the zero point and scale of the times, and the bounds of the priors.

    Examples
    --------
    .. doctest-requires:: emcee

        >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
        >>> data = simulate.campaign(40, n_seasons=1)
        >>> sp = StandardizedPeriodogram(
        ...     data.time, data["rv"], data["rv_error"], training=NoiseModel(activity=False),
        ...     instrument=data["instrument"], indicators=data["s_index", "fwhm"],
        ... )
        >>> posterior = sp.find_planets(max_planets=1).sample(200)
        >>> posterior.converged, posterior.samples["period"].shape
        (True, (200, 1))
    """

    samples: QTable
    planets: QTable
    nuisance: QTable
    period_peaks: QTable = field(default_factory=QTable)
    converged: bool
    effective_samples: float
    notes: list[str]
    settings: dict[str, Any]
    #: The search, and each planet's draws without their units, for the plot.
    _found: Any
    _orbits: list[Elements]

    @classmethod
    def read(cls, path: PathLike) -> "Posterior":
        """Open a file that `write` or the command wrote.

        The result plots and writes its table, with no new sampling. Files of release 0.3.0
        hold no data. They give their tables, and anything more raises an error.

        Parameters
        ----------
        path : path-like
            An ECSV or FITS file.

        Returns
        -------
        `Posterior`
            As it was written.

        Examples
        --------
        >>> from stdperio_astro import Posterior
        >>> result = Posterior.read("posterior.ecsv")  # doctest: +SKIP
        """
        from ..._front.storage import read_posterior

        return read_posterior(path)

    def __post_init__(self) -> None:
        label_times(self.settings, self.samples, self.planets)

    def write(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the draws as ECSV or FITS, with the rest as metadata, or a summary as LaTeX.

        Parameters
        ----------
        path : path-like
            A name ending in ``.ecsv``, ``.fits`` or ``.tex``. The file appears whole or not at all.
        overwrite : bool, optional
            Whether to replace an existing file.

        Examples
        --------
        .. doctest-requires:: emcee

            >>> import pathlib, tempfile
            >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
            >>> found = StandardizedPeriodogram.from_timeseries(
            ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
            ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
            ... ).find_planets(max_planets=1)
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     found.sample(100).write(pathlib.Path(folder, "planets.tex"))
        """
        from ..._front.storage import write_posterior

        write_posterior(self, path, overwrite)

    def __repr__(self) -> str:
        notes = [textwrap.fill(f"Note: {x}", 100, subsequent_indent="  ") for x in self.notes]
        return "\n".join([*posterior_lines(self), *[""] * bool(notes), *notes])


def posterior_lines(posterior: Posterior) -> list[str]:
    """Its state and its tables, as text."""
    return [
        f"Posterior{'' if posterior.converged else ' (NOT CONVERGED)'}: medians and 68 % intervals "
        f"of {len(posterior.samples)} draws, worth {posterior.effective_samples:.0f}",
        "",
        *planet_lines(posterior.planets, sampled_cell),
        "",
        *peak_lines(posterior.period_peaks, posterior.planets),
        *nuisance_lines(posterior.nuisance),
    ]


def posterior_of(found: Any, n_samples: Any, rng: Any) -> Posterior:
    """Sample the system of a `PlanetSearch`."""
    count = whole_number("n_samples", n_samples, 100, 10**6)
    seed = found.settings["seed"] if rng is None else seed_of(rng)
    system, data = found._system, found.residuals._data
    if not len(system):
        raise ValueError(
            Message(
                "No planet was found, so there is no orbit to sample. To sample a candidate, state "
                "its period without an error in `known`."
            )
        )
    require_emcee()
    density = Density(system)
    chain = sampled(density, count, seed)
    orbits, linear, z = density.parameters(chain.rows)
    star = _stellar_masses(found.settings, count, seed)
    normal = np.random.default_rng([seed, 2]).standard_normal((2, count))
    bodies = bodies_of(found.settings["stated"], len(orbits), normal)
    each = zip(orbits, inner_masses(orbits, bodies, data, star), bodies, strict=True)
    parts = [named(elements, data, system.epoch, inner, body) for elements, inner, body in each]
    values = {name: np.column_stack([part[name] for part in parts]) for name in parts[0]}
    samples = QTable({name: dressed(name, each, data) for name, each in values.items()})
    rows = []
    for name, labels, draws, units in _nuisance(found, density, linear, z):
        shared = None if name in _OF_MIXED_UNITS else units[0]
        samples[name] = with_unit(draws if labels else draws[:, 0], shared)
        ends = np.quantile(draws, list(_QUANTILES.values()), axis=0).T
        cells = zip(labels or [""], ends.tolist(), units, strict=True)
        rows += [(name, label, *three, str(unit or "")) for label, three, unit in cells]
    if found.settings.get("shared_activity"):
        samples["indicator_coefficient"] = _all_coefficients(found, linear)
    long = [_is_unbounded(system, *each) for each in zip(system.orbits, orbits, strict=True)]
    planets, peaks = _planets(found, values, np.array(long)), peak_table(found)
    notes = _notes(found, chain, planets) + peak_notes(peaks)
    if not chain.converged:
        warn(notes[0], ConvergenceWarning)
    noise, unit = density.noise, data.scales.unit
    return Posterior(
        samples=samples,
        planets=planets,
        nuisance=QTable(rows=rows, names=["parameter", "label", "median", "low", "high", "unit"]),
        period_peaks=peaks,
        converged=chain.converged,
        effective_samples=chain.effective,
        notes=notes,
        settings={
            "seed": seed,
            "time_scale": time_scale(data),
            **time_settings(data),
            "autocorrelation_times": chain.length,
            "white_noise": with_unit(noise.white, unit),
            "largest_rms": with_unit(noise.largest, unit),
            "slow_noise": with_unit(np.sqrt(noise.ceiling), unit),
            "stellar_mass": found.settings["stellar_mass"],
            "stellar_mass_error": found.settings["stellar_mass_error"],
        },
        _found=found,
        _orbits=orbits,
    )


def _is_unbounded(system: System, orbit: Orbit, draws: Elements) -> bool:
    share, spans = _UNBOUNDED
    beyond = np.mean(draws.period > spans * system.design.span) > share
    return system.is_long(orbit) or bool(beyond and not orbit.is_trusted)


def _stellar_masses(settings: dict[str, Any], count: int, seed: int) -> Any:
    """Normal draws, truncated at zero, if the mass has an error."""
    mass, error = settings["stellar_mass"], settings["stellar_mass_error"]
    if error is None or not error.value:
        return mass
    least = scipy.special.ndtr(-float(mass / error))
    shares = np.random.default_rng([seed, 1]).uniform(least, 1, count)
    return mass + error * scipy.special.ndtri(shares)


def _nuisance(
    found: Any, density: Density, linear: Array, z: Array
) -> list[tuple[str, list[str], Array, list[Any]]]:
    """Each kind's name, labels, draws (draw, label) and units. A term of the trend has no label."""
    design, fits = found._system.design, found.residuals._fits
    names, scales, cadence = fits.conditions.instruments, fits.data.scales, design.sampling.cadence
    change = design.linear.reported(len(names), design.span / 2 * cadence)
    values, used = linear[:, : change.shape[1]] @ change.T, design.linear.used
    kinds = [("offset", names, values[:, : len(names)], [scales.unit] * len(names))]
    for power, draws in enumerate(values[:, len(used) :].T, 1):
        unit = (scales.unit or u.one) / (scales.time_unit or u.one) ** power
        kinds.append((trend_term(power), [], draws[:, None], [None if unit == u.one else unit]))
    indicators = found.indicator_coefficients[fits.conditions.nuisance.used]
    own = slice(len(names), len(names) + len(indicators))
    indicators, draws = indicators[used[own]], values[:, own][:, used[own]]
    kinds.append(
        ("indicator_coefficient", [*indicators["indicator"]], draws, [*indicators["unit"]])
    )
    terms, rms = density.noise.terms, density.noise.rms(z)
    jitter = np.array([term.kind is Kind.JITTER for term in terms])
    shares = np.array([term.variance for term in terms])[jitter] @ design.members
    draws = np.sqrt(rms[:, jitter] ** 2 @ (shares / design.members.sum(axis=0)))
    kinds.append(("jitter", names, draws, [scales.unit] * len(names)))
    labels = [
        term.kind.value
        + f", {with_unit(term.timescale * cadence, scales.time_unit):.4g}" * bool(term.timescale)
        for term in terms
        if term.kind is not Kind.JITTER
    ]
    kinds.append(("noise_rms", labels, rms[:, ~jitter], [scales.unit] * len(labels)))
    if isinstance(density.noise, SharedNoise):
        kinds += _activity(found, density.noise.shared, density.noise.coordinates(z))
    return [kind for kind in kinds if kind[2].size]


def _all_coefficients(found: Any, linear: Array) -> Array:
    """Draws for every usable indicator, as in the plain model. One that is not fitted has zeros."""
    nuisance, used = found.residuals._fits.conditions.nuisance, found._system.design.linear.used
    draws = linear[:, : used.sum()] @ np.eye(len(used))[used]
    return np.asarray(draws[:, nuisance.n_instruments :][:, : nuisance.used.sum()])


def _activity(
    found: Any, shared: Shared, x: Array
) -> list[tuple[str, list[str], Array, list[Any]]]:
    """As `_nuisance`, for draws of the coordinates of a shared process."""
    scales, table = found.residuals._data.scales, found.shared_activity
    times = np.array([(g.period, g.lifetime) for g in map(shared.period.latent, x)])
    times *= scales.sampling.cadence
    kinds: list[tuple[str, list[str], Array, list[Any]]] = [
        ("rotation_period", [], times[:, : int(shared.period.error > 0)], [scales.time_unit]),
        ("spot_lifetime", [], times[:, 1:], [scales.time_unit]),
    ]
    sizes = np.roll(of_series(x) * shared.scales[:, None], 1, axis=1)
    if not shared.indicators:
        return [*kinds, ("spot_rms", [], np.abs(sizes[..., 0]), [scales.unit])]
    series, units = [*table["series"]], [*table["unit"]]
    return kinds + [(f"activity_{x}", series, sizes[..., i], units) for i, x in enumerate("ab")]


def _planets(found: Any, values: dict[str, Array], long: Array) -> QTable:
    data, table = found.residuals._data, QTable()
    for name, draws in values.items():
        median, low, high = np.quantile(draws, list(_QUANTILES.values()), axis=0)
        if name in LOWER_LIMITS:
            median[long] = low[long] = np.quantile(draws, 1 - LIMIT, axis=0)[long]
            high[long] = np.inf
        for ending, numbers in zip(_QUANTILES, (median, low, high), strict=True):
            table[name + ending] = dressed(name, numbers, data)
        if f"{name}_limit" in found.planets.colnames:
            # A transit's K may be negative in nearly every draw.
            ends = [np.quantile(x[x >= 0], LIMIT) if (x >= 0).any() else np.nan for x in draws.T]
            limits = np.where(np.isnan(found.planets[f"{name}_limit"]), np.nan, ends)
            table[f"{name}_limit"] = dressed(name, limits, data)
    flags = []
    for words, is_limit in zip(found.planets["flags"], long.tolist(), strict=True):
        kept = [
            word for word in words.split(",") if word not in ("", "rough_errors", "long_period")
        ]
        flags.append(",".join(["long_period"] * is_limit + kept))
    table["flags"], table["name"] = np.array(flags, str), found.planets["name"]
    return table


def _notes(found: Any, chain: Chain, planets: QTable) -> list[str]:
    notes: list[str] = []
    if not chain.converged:
        notes.append(
            Message(
                f"The chain has not converged: it is {chain.length:.0f} autocorrelation times "
                f"long, of at least {LONG_ENOUGH}, and its draws are worth {chain.effective:.0f}. "
                "Do not quote these numbers. Raise `n_samples`, which lets it run for longer. An "
                "orbit that the data barely constrain is the usual cause."
            )
        )
    if not found.diagnosis.ok:
        notes.append("The search's diagnosis failed, and this posterior assumes the same model.")
    words = {word for flags in planets["flags"] for word in flags.split(",")}
    if "long_period" in words:
        notes.append(
            "An orbit flagged long_period is not measured. Its period, K, mass and axis are 95 % "
            "lower limits, and all its draws depend on the prior, which ends at four spans."
        )
    if found.settings["stellar_mass"] is not None and found.settings["stellar_mass_error"] is None:
        notes.append(Message("The stellar mass is taken as exact. Give `stellar_mass_error`."))
    return notes
