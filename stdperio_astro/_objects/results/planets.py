"""What a search for planets returns."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from astropy.table import QTable
from numpy.typing import ArrayLike

from ..._numerics.orbits.system import System
from ..._numerics.spectra.sampling import Grid
from ..diagnosis import Diagnosis
from ..inputs.convert import with_unit
from ..inputs.kinds import Numbers, PathLike, Seed, TimeValues
from ..inputs.options import whole_number
from .completeness_map import CompletenessMap
from .elements import label_times
from .fitted_series import FittedSeries
from .forecasts import Forecasts
from .masses import kind_of
from .model_table import model_table
from .posterior import Posterior, posterior_of
from .summary import noise_lines, orbit_lines, planet_lines, trend_lines

#: A failed check may make the noise some times larger than was fitted. A planet is beyond that
#: doubt if it would pass with this share of its log-probability, in slow noise of any size.
_LEFT_BY_A_FLAW = 0.2

#: A candidate is printed if its false alarm probability is under this.
_WORTH_PRINTING = 0.5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PlanetSearch(FittedSeries, CompletenessMap, Forecasts):
    """The outcome of ``find_planets`` or ``fit_planets``. Print it for a summary.

    Attributes
    ----------
    planets : `~astropy.table.QTable`
        The stated ones in their order, then the others by significance, with the columns of
        :doc:`/orbits`: each element with its ``_error``, the ``false_alarm_probability`` given the
        other planets, and ``flags``, words joined by commas (see :doc:`/planets`). A circular
        orbit has an eccentricity of 0, but its errors allow for one. An orbit longer than the span
        is flagged ``long_period``: its period and amplitude are lower limits, with infinite errors.
    candidates : `~astropy.table.QTable`
        The next few signals, each fitted as an orbit beside the planets, in the same columns.
    trend : `~astropy.table.QTable`
        The ``value`` and ``error`` of each ``term``: ``"slope"`` multiplies the time from
        ``meta["epoch"]``, and ``"curvature"`` its square. It has no row if there is no trend.
    outliers : `~astropy.table.QTable`
        The ``time``, ``instrument`` and ``residual`` of each sample that was set aside.
    residuals : `StandardizedPeriodogram`
        The data less the planets. Its ``detectable_amplitude`` gives what is ruled out.
    explanations : list of str
        A sentence for each flag on a planet.
    noise_terms, offsets, indicator_coefficients : `~astropy.table.QTable`
        As on `StandardizedPeriodogram`, fitted together with the planets.
    shared_activity : `~astropy.table.QTable`
        A row for the velocities and for each indicator that shares a Gaussian process with them,
        with the columns of :doc:`/activity`. It is empty if that model is not used.
    rotation_period, rotation_period_error : float, `~astropy.units.Quantity` or None
        As given, or as measured. A period that was given without an error has one of zero.
    minimum_period, maximum_period : float or `~astropy.units.Quantity`
        The periods that were searched.
    diagnosis : `Diagnosis`
        The checks of the residuals. Read ``diagnosis.ok`` before trusting the probabilities.
    notes : list of str
        Limits of this result, in words.
    settings : dict
        The options and sizes of the search. ``time_system`` names the zero point and the scale of
        its times.

    Examples
    --------
    >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
    >>> sp = StandardizedPeriodogram.from_timeseries(
    ...     simulate.campaign(), "rv", "rv_error", training=NoiseModel(),
    ...     instrument="instrument", indicators=["s_index", "fwhm"],
    ... )
    >>> sp.find_planets().planets["period"].round(1)
    <Quantity [ 5.3, 71.3] d>
    """

    planets: QTable
    candidates: QTable
    trend: QTable
    outliers: QTable
    residuals: Any
    explanations: list[str]
    noise_terms: QTable
    offsets: QTable
    indicator_coefficients: QTable
    shared_activity: QTable = field(default_factory=QTable)
    rotation_period: Any
    rotation_period_error: Any = None
    minimum_period: Any
    maximum_period: Any
    diagnosis: Diagnosis
    notes: list[str]
    settings: dict[str, Any]
    #: The orbits in the order of ``planets``, and the searched grid, for the plots.
    _system: System
    _grid: Grid
    #: The system as it was fitted, with any signal outside the band.
    _whole: System
    #: Each planet's log-probability if slow noise may have any size, or zero if it rests on a few
    #: samples.
    _unbounded: list[float]

    def __post_init__(self) -> None:
        label_times(self.settings, self.planets, self.candidates, self.trend, self.outliers)

    def model(self, t: TimeValues, planets: ArrayLike | None = None) -> Numbers:
        """The fitted velocity at any times, without the offsets, the indicators and the noise.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Of the same kind as the data's times.
        planets : int or sequence of int, optional
            Rows of ``planets``, for their orbits alone. By default all orbits and the trend,
            which is zero at its epoch.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            In the shape of ``t``.

        Examples
        --------
        >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
        >>> found = StandardizedPeriodogram.from_timeseries(
        ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
        ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
        ... ).find_planets(max_planets=1)
        >>> found.model(found.residuals.t).shape
        (40,)
        """
        system, data = self._system, self.residuals._data
        times = (data.time_in(t) - data.start) / data.sampling.cadence
        velocity, design = np.zeros(times.size), system.design
        if planets is None:
            powers = design.linear.powers(system.noise(), design.span / 2)[0]
            elapsed = times.ravel() - design.times[0] - design.span / 2
            velocity += np.polynomial.polynomial.polyval(elapsed, powers) - powers[0]
        for each in range(len(system)) if planets is None else np.ravel(planets).tolist():
            if not len(system):
                raise ValueError("No planet was found, so there is none to choose. Omit planets.")
            orbit = system.orbits[whole_number("planets", each, -len(system), len(system) - 1)]
            velocity += orbit.velocity(times.ravel() - system.epoch)
        return with_unit(velocity.reshape(times.shape)[()], data.scales.unit)

    def compare(self, *others: "PlanetSearch") -> QTable:
        """Compare models of the same velocities by their likelihood at its maximum.

        Without an argument the rows are this result, each planet dropped, each with the other
        choice of circular or eccentric, the next candidate added, and white noise with the planets
        that it would pass. See :doc:`/stated`.

        Parameters
        ----------
        *others : `PlanetSearch`
            Other fits of the same samples. One that any of them set aside counts in none.

        Returns
        -------
        `~astropy.table.QTable`
            A row a model, this one first: ``model``, ``log_likelihood``, ``n_parameters``, ``aic``
            and ``bic``. The lowest criterion is the best.

        Examples
        --------
        >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
        >>> found = StandardizedPeriodogram.from_timeseries(
        ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
        ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
        ... ).find_planets(max_planets=1)
        >>> found.compare()["model"][:2].tolist()
        ['b', 'without b']
        """
        return model_table(self, others)

    def sample(self, n_samples: int = 2000, *, rng: Seed | None = None) -> Posterior:
        """Draw from the joint posterior of the orbits, offsets, trend, indicators and noise.

        It needs emcee, which the extra ``sample`` installs. :doc:`/orbits` states the priors. A
        run that has not converged draws a `~stdperio_astro.ConvergenceWarning`.

        Parameters
        ----------
        n_samples : int, optional
            The number of draws, from 100 up. The chain runs until it holds as many independent
            ones, and a larger number lets it run for longer.
        rng : int or `numpy.random.Generator`, optional
            By default the seed of the periodogram, so a run repeats.

        Returns
        -------
        `~stdperio_astro.Posterior`
            The draws, with their medians and intervals.

        Examples
        --------
        .. doctest-requires:: emcee

            >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
            >>> found = StandardizedPeriodogram.from_timeseries(
            ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
            ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
            ... ).find_planets(max_planets=1)
            >>> len(found.sample(100).samples)
            100
        """
        return posterior_of(self, n_samples, rng)

    @classmethod
    def read(cls, path: PathLike) -> "PlanetSearch":
        """Open a file that `write` or the command wrote.

        The result plots, samples and compares, with no new search. Files of release 0.3.0 and
        earlier hold no data. They give their tables, and anything more raises an error.

        Parameters
        ----------
        path : path-like
            An ECSV or FITS file.

        Returns
        -------
        `PlanetSearch`
            As it was written.

        Examples
        --------
        >>> from stdperio_astro import PlanetSearch
        >>> result = PlanetSearch.read("planets.ecsv")  # doctest: +SKIP
        """
        from ..._front.storage import read_planets

        return read_planets(path)

    def write(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the planets as an ECSV or FITS table, with everything else as its metadata.

        Parameters
        ----------
        path : path-like
            A name ending in ``.ecsv`` or ``.fits``. The file appears whole or not at all.
        overwrite : bool, optional
            Whether to replace an existing file.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
        >>> found = StandardizedPeriodogram.from_timeseries(
        ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
        ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
        ... ).find_planets(max_planets=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     found.write(pathlib.Path(folder, "planets.ecsv"))
        """
        from ..._front.storage import write_planets

        write_planets(self, path, overwrite)

    def __repr__(self) -> str:
        count = len(self.planets)
        verdict = tally(self)
        if doubt := caveat(self):
            verdict += f" ({doubt}: see the problems below)"
        where = f"in periods from {self.minimum_period:.4g} to {self.maximum_period:.4g}"
        lines = [
            f"{verdict} {where if self.settings.get('searched', True) else 'of those stated'}, "
            f"at a false alarm probability of {self.settings['false_alarm_probability']:g}"
        ]
        if count:
            lines += ["", *planet_lines(self.planets)]
        if len(self.trend):
            lines += ["", *trend_lines(self.trend)]
        if len(candidates := worth_printing(self.candidates)):
            lines += ["", "Candidates:", *orbit_lines(candidates)]
        lines += ["", "Noise:", *noise_lines(self.noise_terms), ""]
        sentences = [f"Flag on {text}" for text in self.explanations]
        sentences += [f"Problem: {text}" for text in self.diagnosis.problems]
        sentences += [f"Note: {text}" for text in self.notes]
        return "\n".join(lines + [textwrap.fill(x, 100, subsequent_indent="  ") for x in sentences])


def n_significant(found: PlanetSearch) -> int:
    """The planets that pass the threshold. One of known period is listed even if it does not."""
    chances = found.planets["false_alarm_probability"]
    return int(np.sum(chances <= found.settings["false_alarm_probability"]))


def tally(found: PlanetSearch) -> str:
    """The number of planets, in words."""
    count = n_significant(found)
    others = len(found.planets) - count
    weak = f" (and {others} listed above the threshold)" * bool(others)
    passed = found.planets["false_alarm_probability"] <= found.settings["false_alarm_probability"]
    masses = (
        found.planets["minimum_mass"][passed] if "minimum_mass" in found.planets.colnames else []
    )
    stars = sum(kind_of(mass) == "star" for mass in masses)
    count -= stars
    also = f" and {stars} stellar companion{'s' * (stars > 1)}" * bool(stars)
    return f"{count or 'No'} planet{'s' * (count > 1)}{also}{weak}"


def caveat(found: PlanetSearch) -> str:
    """What a failed diagnosis means for the verdict: nothing, if no flaw could undo a planet."""
    fap = found.settings["false_alarm_probability"]
    passed = np.array(found._unbounded)[found.planets["false_alarm_probability"] <= fap]
    weak = int(np.sum(passed * _LEFT_BY_A_FLAW > math.log(min(fap, 0.01) or 1e-300)))
    if found.diagnosis.ok or (len(passed) and not weak):
        return ""
    return "NOT RELIABLE" if weak == len(passed) else f"{weak} of them in doubt"


def worth_printing(candidates: QTable) -> QTable:
    """Those that noise would not usually reach."""
    return candidates[candidates["false_alarm_probability"] < _WORTH_PRINTING]
