"""The standardized periodogram. Each method converts, asks its `Reference`, and converts back."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from astropy import units as u
from astropy.table import Column, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import BasePeriodogram
from numpy.typing import ArrayLike

from .._numerics.runtime.messages import Message
from .diagnosis import Diagnosis
from .inputs import options
from .inputs.conditions import Conditions
from .inputs.convert import with_unit
from .inputs.costs import check_dates
from .inputs.kinds import (
    GridOptions,
    Indicators,
    Keywords,
    Numbers,
    Rows,
    Scalar,
    Seed,
    TimeValues,
    Values,
)
from .inputs.observations import Observations
from .inputs.planet import Planet
from .inputs.timeseries import time_system_of, unpack
from .linear_fits import Fits
from .methods.best_fit import BestFitMethods
from .methods.false_alarms import FalseAlarmMethods
from .model.noise_model import NoiseModel
from .reference import Reference
from .results import DetectionResult
from .searched import Searched
from .sensitivity import SensitivityMethods
from .series.series_reference import SeriesReference, needs_model
from .training.training_set import TrainingSet
from .verdict import detect

if TYPE_CHECKING:
    from .model.model_reference import ModelReference
    from .results.planets import PlanetSearch

_MAX_DEGREE = 20


class StandardizedPeriodogram(
    FalseAlarmMethods, BestFitMethods, SensitivityMethods, BasePeriodogram
):
    """A periodogram divided by the mean periodogram of L simulated noise series.

    In Gaussian noise of any spectrum the ratio follows F(2, 2L), so false alarm and detection
    probabilities hold in coloured noise, as far as the simulations match it [1]_. For a campaign
    of uneven epochs, a `NoiseModel`, which is a Gaussian process fitted to the data, takes the
    place of the series, and `find_planets` fits orbits. :doc:`/lombscargle` lists the differences
    from `~astropy.timeseries.LombScargle`.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        The times, in any order. ``datetime64`` works too.
    y : array-like or `~astropy.units.Quantity`
        The measurements.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        The measurement noise. With a `NoiseModel` it is a weight. With training series it is
        **not a weight**: white noise of this size is drawn and added to each series, unless the
        training set says that it already holds such noise.
    fit_mean : bool, optional
        Whether a constant is fitted with the sinusoid. False needs ``center_data``, training
        series, one instrument and no indicators.
    center_data : bool, optional
        False moves the mean from `offset` to `model_parameters`. The power stays the same.
    nterms : int, optional
        The number of sinusoids in the model. It must be 1.
    normalization : {"standard", "psd"}, optional
        The default of `power` and `autopower`: the ratio, or the periodogram of the data alone.
        Only the ratio has a `false_alarm_probability`.
    training : array-like, `~astropy.units.Quantity`, list, `TrainingSet` or `NoiseModel`
        A model, or independent noise-only series: an (L, N) array in time order, one series, or a
        list of series or of `~astropy.timeseries.TimeSeries`. They have a unit if ``y`` has one.
    sampling : {"even", "gapped", "uneven"}, optional
        An unbroken grid; a grid with missing samples (NaN, masked or omitted); or any times. The
        training series are sampled as the data are. A model takes any times.
    tolerance : float, optional
        How far a step may be off the grid, as a share of the cadence.
    window : str or tuple, optional
        A taper, as `scipy.signal.get_window` takes it. Steep noise needs one.
    detrend : int, optional
        The degree of the polynomial removed from every series. The mean always is.
    smooth : int, `~astropy.units.Quantity` or "auto", optional
        Average the denominator over this many of the training's Fourier bins, or over this
        frequency width. ``"auto"`` picks the width at each frequency, and spares narrow lines.
        This extends the paper's method: see :doc:`/real_data`.
    rng : int or `numpy.random.Generator`, optional
        Seeds the measurement noise and all simulations. The default repeats from run to run.
    instrument : array-like, optional
        A label for each sample. Each instrument gets an offset, and in a model a jitter.
    indicators : `~astropy.table.Table`, dict or array-like, optional
        Activity indicators, one a column, NaN where missing. They are fitted beside the signal,
        and give a model its rotation period.
    exposure : float, array-like or `~astropy.units.Quantity`, optional
        The duration of the exposures, or of each, over which the simulations are averaged.
    calibrate : bool, optional
        Fit the level of the simulations to the data, and with training series a slope as well.
        Real simulations are seldom right to 10 %, so use it with them.

    References
    ----------
    .. [1] S. Sulis, D. Mary & L. Bigot, "Using hydrodynamical simulations of stellar atmospheres
       for periodogram standardization: application to exoplanet detection", IEEE ICASSP 2016.

    Examples
    --------
    >>> import astropy.units as u
    >>> import numpy as np
    >>> from stdperio_astro import StandardizedPeriodogram, simulate
    >>> star = simulate.StellarNoise(cadence=60 * u.s)
    >>> t = star.times(2000)
    >>> y = star.draw(2000, rng=1) + 0.2 * u.m / u.s * np.sin(u.cycle * 6 * u.mHz * t)
    >>> sp = StandardizedPeriodogram(t, y, training=star.draw(2000, 20, rng=2))
    >>> sp
    <StandardizedPeriodogram: N=2000, L=20, cadence 60 s, even sampling, y in m / s>
    >>> sp.detect().detected
    True
    """

    _reference: Reference

    def __init__(
        self,
        t: TimeValues,
        y: Values,
        dy: Values | None = None,
        fit_mean: bool = True,
        center_data: bool = True,
        nterms: int = 1,
        normalization: str = "standard",
        *,
        training: Rows | TrainingSet | NoiseModel,
        sampling: str = "even",
        tolerance: float = 0.1,
        window: str | float | tuple[object, ...] | None = None,
        detrend: int = 0,
        smooth: int | str | u.Quantity = 1,
        rng: Seed | None = None,
        instrument: ArrayLike | None = None,
        indicators: Indicators | None = None,
        exposure: Values | TimeDelta | None = None,
        calibrate: bool = False,
    ) -> None:
        self._fit_mean, self._center_data = options.model_terms(fit_mean, center_data, nterms)
        self.normalization = normalization
        if any(isinstance(each, u.Quantity | Column | Time | TimeDelta) for each in (t, y, dy)):
            self._no_unit = u.one
        kind: Callable[..., Reference] = partial(SeriesReference, fit_mean=self._fit_mean)
        if training is NoiseModel:
            raise TypeError("training is the class NoiseModel. Give an instance: NoiseModel().")
        if modelled := isinstance(training, NoiseModel):
            # The code for campaigns is a third of the import, so it is loaded on first use.
            from .model.model_reference import ModelReference

            options.choice("sampling", sampling, ["even", "gapped", "uneven"])
            kind, sampling = ModelReference, "uneven"
        if not isinstance(calibrate, bool | np.bool_):
            raise TypeError(Message(f"`calibrate` is {calibrate!r}. Give True or False."))
        data = Observations(t, y, dy, sampling, tolerance, distinct=modelled)
        check_dates(data)
        conditions = Conditions(data, instrument, indicators, exposure)
        if not self._fit_mean and (modelled or conditions.nuisance.columns.shape[1] > 1):
            raise ValueError(
                Message(
                    "`fit_mean` is False, but a NoiseModel, several instruments and indicators "
                    "each need the offsets to be fitted with the sinusoid. Use `fit_mean=True`."
                )
            )
        degree = options.whole_number("detrend", detrend, 0, min(_MAX_DEGREE, len(data.y) // 4 - 1))
        reference = kind(
            data, conditions, training, options.seed_of(rng),
            window=window, detrend=degree, smooth=smooth, calibrate=bool(calibrate),
        )  # fmt: skip
        self._adopt(Fits(data, conditions, reference))

    def _adopt(self, fits: Fits) -> None:
        self._fits, self._data, self._reference = fits, fits.data, fits.reference
        self._searched = None

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Table,
        signal_column_name: str | None = None,
        uncertainty: str | Values | None = None,
        *,
        training: Rows | TrainingSet | NoiseModel,
        **kwargs: object,
    ) -> Self:
        """Build the periodogram of a column of a time series.

        NaN and masked rows are never read as data. With training series they need
        ``sampling="gapped"``. A `NoiseModel` leaves them out, with a note.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries` or `~astropy.timeseries.BinnedTimeSeries`
            The data. Bins count at their centres.
        signal_column_name : str, optional
            The column of ``y``. It may be left out if there is only one. Training time series
            that have a column of this name use it.
        uncertainty : str, float or `~astropy.units.Quantity`, optional
            ``dy``, or the name of its column.
        training : array-like, `~astropy.units.Quantity`, list, `TrainingSet` or `NoiseModel`
            As in the constructor.
        **kwargs
            The constructor's. ``instrument``, ``indicators`` and ``exposure`` may name columns.

        Returns
        -------
        `StandardizedPeriodogram`
            The periodogram of that column.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.timeseries import TimeSeries
        >>> from stdperio_astro import StandardizedPeriodogram, simulate
        >>> star = simulate.StellarNoise(cadence=60 * u.s)
        >>> ts = TimeSeries(time_start="2016-03-20", time_delta=60 * u.s, n_samples=500)
        >>> ts["rv"] = star.draw(500, rng=1)
        >>> sp = StandardizedPeriodogram.from_timeseries(ts, training=star.draw(500, 5, rng=2))
        >>> sp.autofrequency().unit
        Unit("1 / d")
        """
        made = cls(**unpack(timeseries, signal_column_name, uncertainty, training, kwargs))
        made._data.time_system = time_system_of(timeseries) or made._data.time_system
        return made

    @property
    def t(self) -> Numbers | Time:
        """The times of the samples that are used, in the order given."""
        return self._data.time_out(self._data.as_given(self._data.times))

    @property
    def y(self) -> Numbers:
        """The values of the samples that are used, in the order given. They are read-only."""
        return self._dressed(self._data.as_given(self._data.y), self._data.scales.unit)

    @property
    def dy(self) -> Numbers | None:
        """The uncertainties of those samples, or None."""
        data = self._data
        if data.dy is None:
            return None
        errors = data.as_given(np.broadcast_to(data.dy, data.y.shape))
        return self._dressed(errors, data.scales.unit)

    @property
    def n_training(self) -> int:
        """L, the number of training series, counting each segment of a longer one."""
        return int(self._reference.settings["n_training"])

    @property
    def cadence(self) -> Scalar | None:
        """The step of the time grid, in the unit of ``t``. None if the times are uneven."""
        sampling = self._data.sampling
        return with_unit(sampling.cadence, self._scales.time_unit) if sampling.regular else None

    @property
    def noise_terms(self) -> QTable:
        """The parts of a `NoiseModel`'s noise, fitted with the significant sinusoids removed.

        The columns are ``term``, ``instrument``, ``rms`` and ``timescale``: a correlation time,
        the period of a rotation term, or zero for white noise.
        """
        return self._reference.noise_terms()

    @property
    def rotation_period(self) -> Scalar | None:
        """The rotation period of a `NoiseModel`: as given, or from the indicators, or None."""
        return self._reference.fitted_settings().get("rotation_period")

    @property
    def rotation_period_error(self) -> Scalar | None:
        """The error of `rotation_period`. It is zero for one that was given without an error."""
        return self._reference.fitted_settings().get("rotation_period_error")

    @property
    def shared_activity(self) -> QTable:
        """The series that share a process in a `NoiseModel`, if any: see :doc:`/activity`."""
        return self._modelled("shared_activity").activity_table()

    @property
    def offsets(self) -> QTable:
        """The fitted zero points: ``instrument``, ``offset`` and ``error``."""
        return self._fits.offsets()

    @property
    def indicator_coefficients(self) -> QTable:
        """Each ``indicator``'s ``coefficient``, ``error``, ``unit`` and explained ``rms``."""
        return self._fits.indicator_coefficients()

    def __repr__(self) -> str:
        settings = self._reference.settings
        parts = [f"N={len(self._data.y)}", settings.get("training", f"L={self.n_training}")]
        if self.cadence is not None:
            parts.append(f"cadence {self.cadence:.6g}")
        parts.append(f"{self._data.mode} sampling")
        defaults = {"window": None, "detrend": 0, "smooth": 1, "calibrate": False, "fit_mean": True}
        parts += [f"{k}={settings[k]}" for k, v in defaults.items() if settings.get(k, v) != v]
        parts += ["normalization=psd"] * (self.normalization == "psd")
        if self._scales.unit not in (None, u.one):
            parts.append(f"y in {self._scales.unit}")
        return f"<{type(self).__name__}: {', '.join(parts)}>"

    def statistic(
        self, test: str = "max", *, n_peaks: int | None = None, **grid: Unpack[GridOptions]
    ) -> float:
        """A test's statistic on the data, without its probability.

        Parameters
        ----------
        test : str, optional
            As in `detect`.
        n_peaks : int, optional
            As in `detect`.
        **grid
            The frequencies, as in `detect`.

        Returns
        -------
        float
            For ``"max"``, the highest standardized power.

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> sp = simulate.example()
        >>> print(sp.statistic() == sp.autopower()[1].max())
        True
        """
        search = self._reference.search(self._reference.grid(**grid), test, n_peaks)
        statistic = search.statistic()
        self._searched = Searched.of(search.grid, statistic)
        return statistic

    def detect(
        self,
        test: str = "max",
        false_alarm_probability: float = 0.01,
        *,
        n_peaks: int | None = None,
        method: str = "auto",
        method_kwds: Keywords | None = None,
        **grid: Unpack[GridOptions],
    ) -> DetectionResult:
        """Test for a signal, list the peaks, and check the test's assumptions.

        A failed check draws an `~stdperio_astro.AssumptionWarning` and is kept on the result.

        Parameters
        ----------
        test : str, optional
            ``"max"``, ``"nth_peak"``, ``"standardized_fisher"``, ``"higher_criticism"`` or
            ``"berk_jones"``; or ``"fisher"``, ``"robust_fisher"`` or ``"chiu"``, which assume
            white noise. See :doc:`/method`.
        false_alarm_probability : float, optional
            The accepted chance of a detection in noise alone.
        n_peaks : int, optional
            The expected number of sinusoids, for ``"nth_peak"``, ``"robust_fisher"`` and
            ``"chiu"`` only.
        method : {"auto", "analytic", "montecarlo"}, optional
            ``"montecarlo"`` simulates the whole analysis from a model of the training series.
            ``"auto"`` does so only where no closed form holds. Of LombScargle's
            words, ``"bootstrap"`` means the former, and ``"baluev"``, ``"davies"`` and ``"naive"``
            the latter.
        method_kwds : dict, optional
            For simulations: ``n_draws`` (or ``n_bootstraps``), a ``random_seed`` in place of the
            constructor's ``rng``, and an ``executor`` (`concurrent.futures.Executor`).
        **grid
            ``samples_per_peak``, ``minimum_frequency``, ``maximum_frequency`` and
            ``nyquist_factor``, as in `autofrequency`.

        Returns
        -------
        `~stdperio_astro.DetectionResult`
            The verdict, the peaks and the diagnosis. Print it for a summary.

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> result = simulate.example().detect()
        >>> result.detected, result.peaks["frequency"].to("mHz")
        (True, <Quantity [6.] mHz>)
        """
        choices: dict[str, Any] = {"n_peaks": n_peaks, "method": method, "method_kwds": method_kwds}
        return self._detect(test, false_alarm_probability, False, **choices, **grid)

    def _detect(
        self,
        test: str = "max",
        false_alarm_probability: float = 0.01,
        thorough: bool = True,
        /,
        *,
        n_peaks: int | None = None,
        method: str = "auto",
        method_kwds: Keywords | None = None,
        **grid: Any,
    ) -> DetectionResult:
        """`detect`, with the checks of `diagnose` as well if ``thorough``."""
        reference = self._reference
        search = reference.search(reference.grid(**grid), test, n_peaks, method, method_kwds)
        notes = self._fits.notes(search.grid)
        settings = reference.fitted_settings(search.grid)
        return detect(search, false_alarm_probability, settings, notes, thorough)

    def diagnose(self, **grid: Unpack[GridOptions]) -> Diagnosis:
        """Check whether the training set may be trusted for these data.

        The bulk of the standardized ordinates is tested against its distribution band by band, each
        training series against the others, and the series and the ordinates for dependence.
        Passing cannot show that a single peak is not a noise line that the training lacks.

        With a `NoiseModel`, the whitened residuals are checked for outliers, heavy tails, leftover
        correlation, an instrument that does not fit, and an unlabelled step.

        Parameters
        ----------
        **grid
            The band, as in `detect`.

        Returns
        -------
        `~stdperio_astro.Diagnosis`
            The problems found, and the bands that were tested.

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> simulate.example().diagnose()
        Diagnosis: no problem found.
        """
        return self._reference.search(self._reference.grid(**grid)).full_diagnosis()

    def find_planets(
        self,
        false_alarm_probability: float = 0.01,
        *,
        minimum_period: Scalar | None = None,
        maximum_period: Scalar | None = None,
        known_periods: Values | None = None,
        max_planets: int = 8,
        stellar_mass: u.Quantity | None = None,
        trend: int | str = "auto",
        known_conjunctions: TimeValues | None = None,
        stellar_mass_error: u.Quantity | None = None,
        known: Sequence[Planet] | None = None,
    ) -> "PlanetSearch":
        """Find the planets, fitting their orbits together with the noise. It needs a `NoiseModel`.

        Parameters
        ----------
        false_alarm_probability : float, optional
            The threshold for each planet, given all the others.
        minimum_period, maximum_period : float or `~astropy.units.Quantity`, optional
            The periods to search. By default those of `autofrequency`.
        known_periods : array-like or `~astropy.units.Quantity`, optional
            Shorthand for planets of ``known`` with a ``period_error`` of zero, as from transits.
        max_planets : int, optional
            The most to list. The number of points may allow fewer.
        stellar_mass : `~astropy.units.Quantity`, optional
            Adds each planet's minimum mass and semi-major axis.
        trend : {"auto", 0, 1, 2}, optional
            The degree of a polynomial that is fitted with the orbits, by default the one that
            the data call for. It is at least ``detrend``.
        known_conjunctions : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            A time of transit for each of ``known_periods``, of the same kind as ``t``.
        stellar_mass_error : `~astropy.units.Quantity`, optional
            Counts toward the errors of the masses and the axes.
        known : list of `Planet`, optional
            They are always listed, and come first in this order. See :doc:`/stated`.

        Returns
        -------
        `~stdperio_astro.PlanetSearch`
            The planets, the noise and the diagnosis. Print it for a summary.

        Examples
        --------
        >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
        >>> found = StandardizedPeriodogram.from_timeseries(
        ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
        ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
        ... ).find_planets(max_planets=1)
        >>> len(found.planets)
        1
        """
        from .model.planet_search import Request, find
        from .model.stated import planets_in

        options.whole_number("max_planets", max_planets, 0)
        request = Request(
            false_alarm_probability, planets_in("known", known), trend, stellar_mass,
            stellar_mass_error, max_planets, minimum_period, maximum_period,
        )  # fmt: skip
        outcome = find(self._modelled("find_planets"), request, known_periods, known_conjunctions)
        return outcome.result(self._of(outcome.residuals))

    def fit_planets(
        self,
        planets: Sequence[Planet],
        false_alarm_probability: float = 0.01,
        *,
        stellar_mass: u.Quantity | None = None,
        trend: int | str = "auto",
        stellar_mass_error: u.Quantity | None = None,
    ) -> "PlanetSearch":
        """Fit these planets and no others, together with the noise. It needs a `NoiseModel`.

        Parameters
        ----------
        planets : list of `Planet`
            They are listed in this order, whether they are significant or not. An empty list fits
            the noise alone. See :doc:`/stated`.
        false_alarm_probability : float, optional
            The threshold at which a planet counts as detected.
        stellar_mass, trend, stellar_mass_error : optional
            As in `find_planets`.

        Returns
        -------
        `~stdperio_astro.PlanetSearch`
            As from `find_planets`, with the signals that are left as its ``candidates``.

        Examples
        --------
        >>> import astropy.units as u
        >>> from stdperio_astro import NoiseModel, Planet, StandardizedPeriodogram, simulate
        >>> fit = StandardizedPeriodogram.from_timeseries(
        ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
        ...     training=NoiseModel(activity=False), indicators=["s_index", "fwhm"],
        ... ).fit_planets([Planet(5.3 * u.day, eccentricity="circular")])
        >>> fit.planets["name", "eccentricity"][0].as_void().tolist()
        ('b', 0.0)
        """
        from .model.planet_search import Request, search
        from .model.stated import planets_in

        known = planets_in("planets", planets)
        request = Request(false_alarm_probability, known, trend, stellar_mass, stellar_mass_error)
        outcome = search(self._modelled("fit_planets"), request)
        return outcome.result(self._of(outcome.residuals))

    def _modelled(self, what: str) -> "ModelReference":
        from .model.model_reference import ModelReference

        if not isinstance(self._reference, ModelReference):
            raise needs_model(what)
        return self._reference

    def _of(self, fits: Fits) -> Self:
        """A periodogram like this one, of other values."""
        other = copy.copy(self)
        other._adopt(fits)
        return other
