"""Detection probabilities and limits for observations that have not been taken yet."""

from typing import Any

import numpy as np
from astropy import units as u

from .._numerics.laws.closed_forms import NullLaw
from .._numerics.laws.detection_tests import Detector
from .._numerics.runtime.arrays import Array
from .._numerics.runtime.limits import MAX_POINTS
from .._numerics.sensitivity.series import Sensitivity
from .._numerics.simulation import null_laws
from .._numerics.spectra.pipeline import Pipeline
from .._numerics.spectra.sampling import Grid, Sampling
from .._numerics.training.standardizer import Standardizer
from .inputs import options
from .inputs.convert import in_unit, split_duration, split_unit, unit_scale, with_unit
from .inputs.observations import MIN_SAMPLES
from .inputs.scales import Scales
from .inputs.signals import spectrum_on
from .sensitivity import Forecast
from .warnings import AssumptionWarning, warn

#: Stands for endless training: the denominator then scatters by one part in a million.
_ENDLESS = 10**12


class ObservingPlan(Forecast):
    """An unbroken, evenly sampled run that is yet to be observed, searched by the paper's method.

    It answers how many days or simulations a signal needs. For gaps, a window, smoothing or
    oversampling, build a `StandardizedPeriodogram` on synthetic noise and ask it instead.

    Parameters
    ----------
    cadence, duration : `~astropy.units.Quantity` or float
        The step between samples, and the length of the run.
    n_training : int
        L, the number of training series as long as the run. ``numpy.inf`` is a known spectrum.
    noise_power : float, array-like, `~astropy.units.Quantity` or callable, optional
        The expected periodogram at this cadence, measurement noise included, in which white
        noise has its variance: one value, one for each Fourier frequency, or a function of
        frequency. Its unit is the square of the amplitudes' unit.
    psd : float, array-like, `~astropy.units.Quantity` or callable, optional
        In its place, the one-sided power spectral density, such as in (m/s)**2 / Hz.
    rng : int or `numpy.random.Generator`, optional
        Seeds the simulations of tests that have no closed form.

    Examples
    --------
    >>> import astropy.units as u
    >>> from stdperio_astro import ObservingPlan
    >>> for days in [10, 100]:
    ...     plan = ObservingPlan(60 * u.s, days * u.day, 20, noise_power=(1 * u.m / u.s) ** 2)
    ...     print(days, plan.detectable_amplitude(1 / u.day).to("cm/s").round(1))
    10 9.0 cm / s
    100 3.1 cm / s
    """

    def __init__(
        self,
        cadence: Any,
        duration: Any,
        n_training: int | float,
        noise_power: Any = None,
        *,
        psd: Any = None,
        rng: Any = None,
    ) -> None:
        step, time_unit = split_duration("cadence", cadence)
        span, span_unit = split_duration("duration", duration)
        n_samples = round(span * unit_scale("duration", span_unit, "cadence", time_unit) / step)
        if not MIN_SAMPLES <= n_samples <= MAX_POINTS:
            raise ValueError(
                f"duration over cadence gives {n_samples:.3g} samples, outside the limits of "
                f"{MIN_SAMPLES} and {MAX_POINTS:,}. Check their units and their order."
            )
        if (noise_power is None) == (psd is None):
            raise TypeError("Give the noise spectrum as either noise_power or psd.")
        count = (
            _ENDLESS
            if np.array_equal(n_training, np.inf)
            else options.whole_number("n_training", n_training, 1)
        )
        sampling = Sampling.even(n_samples).scaled(step)
        pipeline = Pipeline(sampling)
        self._standardizer = Standardizer(pipeline, pipeline, count, count)
        self._seed = options.seed_of(rng)

        given = psd if noise_power is None else noise_power
        if callable(given):
            given = given(Scales(sampling, time_unit, None).frequency_out(sampling.fourier))
        values, unit = split_unit("noise_power" if psd is None else "psd", given)
        if psd is not None:
            values, unit = _per_sample(values, unit, step, time_unit)
        if unit is not None and any(power % 2 for power in unit.powers):
            raise u.UnitConversionError(
                f"The noise spectrum comes to the unit {unit}, which is not the square of an "
                "amplitude. Give a variance as noise_power, and a density per frequency as psd."
            )
        self._scales = Scales(sampling, time_unit, None if unit is None else unit**0.5)
        self._noise = spectrum_on(self._scales, with_unit(values, unit), sampling.fourier)

    @property
    def n_samples(self) -> int:
        """N, the number of samples in the run."""
        return len(self._scales.sampling)

    def __repr__(self) -> str:
        count = self._standardizer.n_training
        cadence = with_unit(self._scales.sampling.cadence, self._scales.time_unit)
        training = "inf" if count == _ENDLESS else count
        return f"<ObservingPlan: N={self.n_samples}, L={training}, cadence {cadence:.6g}>"

    def _grid(self, **grid: Any) -> Grid:
        if grid.get("samples_per_peak", 1) != 1:
            raise ValueError(
                "A plan searches the Fourier grid, so samples_per_peak must be 1. For a finer "
                "grid, build a StandardizedPeriodogram on synthetic noise."
            )
        return self._scales.grid(**grid)

    def _null_law(
        self, grid: Grid, test: str, n_peaks: int | None, method: str, method_kwds: Any, fap: Array
    ) -> NullLaw:
        detector = Detector.named(test, n_peaks, len(grid))
        assert self._noise is not None
        if not detector.test.standardized and np.ptp(self._noise[grid.first - 1 :][: len(grid)]):
            warn(
                f"test={test!r} assumes white noise, but the spectrum is coloured, so its false "
                "alarm probability is wrong. roc_curves gives the true rates.",
                AssumptionWarning,
            )
        engine = options.engine_of(self._seed, method_kwds)
        least = float(np.min(fap, initial=1))
        return null_laws.independent_law(detector, len(grid), self._standardizer.dof, engine, least)

    def _sensitivity(
        self,
        grid: Grid,
        detectors: list[Detector],
        spectrum: Array | None,
        method: str,
        method_kwds: Any,
    ) -> Sensitivity:
        if options.method_of(method) == "montecarlo":
            raise ValueError("A plan has no training series to simulate from. Use method='auto'.")
        if spectrum is None:
            assert self._noise is not None
            spectrum = self._noise[grid.within(self._scales.sampling.fourier)]
        engine = options.engine_of(self._seed, method_kwds)
        return Sensitivity(self._standardizer, grid, spectrum, engine)

    def _template(self, signal: Any) -> Array:
        values = in_unit("signal", signal, "the noise spectrum", self._scales.unit)
        if values.shape[-1:] != (self.n_samples,):
            raise ValueError(
                f"signal has the shape {values.shape}, but the plan has {self.n_samples} samples. "
                "Give the signal's value at each, on the last axis."
            )
        return values

    def _check_estimate(self, frequencies: Array) -> None:
        """A plan's spectrum is given, not estimated."""


def _per_sample(
    psd: Array, unit: u.UnitBase | None, step: float, time_unit: u.UnitBase | None
) -> tuple[Array, u.UnitBase | None]:
    """The expected periodogram from a one-sided density."""
    if (unit is None) != (time_unit is None):
        raise u.UnitConversionError("psd and cadence must both have units, or neither.")
    power = psd / (2 * step)
    if unit is None:
        return power, None
    # Cancel the "per frequency", and keep the amplitude's unit as it was written if possible.
    for base, exponent in zip(unit.bases, unit.powers, strict=True):
        if exponent % 2 and (base.is_equivalent(u.Hz) or base.is_equivalent(u.s)):
            rest = unit * base if base.is_equivalent(u.Hz) else unit / base
            return power * (unit / time_unit).to(rest), None if rest == u.one else rest
    raise u.UnitConversionError(
        f"psd is in {unit}, which is not a squared amplitude per frequency. "
        "Give a variance as noise_power."
    )
