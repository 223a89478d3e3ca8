"""One series with its training: its periodograms, and which null law holds for them."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..laws.closed_forms import NullLaw
from ..laws.detection_tests import MAX, Detector
from ..noise.leakage import common_variance, leaked_share
from ..noise.process import WHITE, Noise
from ..runtime.arrays import Array
from ..runtime.engine import Engine
from ..simulation import null_laws
from ..simulation.draws import WholeAnalysis
from ..spectra.fourier import is_regular
from ..spectra.pipeline import Pipeline
from ..spectra.sampling import Frequencies, Grid, values_of
from ..training import smoothing
from ..training.stack import Stack
from ..training.standardizer import Standardizer, reference_dof

#: The leaked share of the power at which a false alarm rate is off by about a third: for the max
#: test, for the max test with smoothing, and for a test that pools m ordinates (over sqrt(m)).
_LEAKAGE_LIMIT = 0.11
_SMOOTHED_LEAKAGE_LIMIT = 0.065
_POOLED_LEAKAGE_LIMIT = 0.075

#: A smaller share cannot be told from the scatter of its estimate.
_LEAST_LEAKAGE = 0.012

#: The relative variance of the level that all ordinates share, above which smoothing fails.
_COMMON_LIMIT = 0.02

#: A noise model that is fitted to the training shares its luck: where the training has too little
#: leakage, so has the model. Smoothing exposes that. Simulated denominators are therefore given
#: this multiple of the variance of their shared level once more.
_MODEL_DOUBT = 1.5

#: The largest `Pipeline.redundancy` of a window at which the max test keeps its closed form.
_MILD_WINDOW = 2.5

#: Training ordinates in each average of the default estimate of the true spectrum.
_ESTIMATE_ORDINATES = 400

#: A training power this far below the strongest is rounding error.
_NO_POWER = 1e-27


class Analysis:
    """The numerical state behind a standardized periodogram. ``in_words`` spells a frequency."""

    def __init__(
        self,
        y: Array,
        dy: Array | None,
        pipeline: Pipeline,
        stack: Stack,
        smooth: int | Literal["auto"],
        in_words: Callable[[float], str],
    ) -> None:
        self.y, self.pipeline, self.stack, self.smooth = y, pipeline, stack, smooth
        self.sampling, self._in_words = pipeline.sampling, in_words
        self._errors = dy
        #: The measurement noise that the training lacks and is given.
        self.dy = None if stack.loader.dy is None else dy
        self._laws: dict[Hashable, NullLaw] = {}
        self._leaks: dict[Grid, float] = {}
        self._estimators: dict[Grid, Standardizer] = {}

        training = stack.pipeline if len(stack.pipeline.sampling) < len(y) else pipeline
        common = 0.0 if smooth == 1 else max(self._common_variance(), 0.0)
        #: Whether the ordinates rise and fall together, so that averaging them gains nothing.
        self.defeats_smoothing = common > _COMMON_LIMIT
        self._doubt = 0.0 if self.defeats_smoothing else _MODEL_DOUBT * common / len(stack)
        smoother = None
        if smooth == "auto" and self.defeats_smoothing:
            smoother = smoothing.fixed(training, 1)
        elif smooth == "auto":
            smoother = smoothing.automatic(training, stack.fourier, len(stack))
        elif smooth > 1:
            smoother = smoothing.fixed(training, smooth)
        dof = reference_dof(len(stack), smoother, smooth == "auto")
        self.standardizer = Standardizer(pipeline, training, len(stack), dof, smoother)

    def _common_variance(self) -> float:
        pipeline = self.stack.pipeline
        if self.sampling.is_even and not self.leaks(self.sampling.fourier):
            return 0.0
        noise = Noise(self.stack.process(), pipeline.sampling, self.stack.loader.dy)
        return common_variance(pipeline, noise)

    def snapped(self, frequencies: Array) -> tuple[Frequencies, Array | slice]:
        """Frequencies as a part of the Fourier grid, if they lie on it, and where they lie."""
        fourier = self.sampling.fourier
        bins = frequencies * fourier.length
        nearest = np.rint(bins)
        if (
            self.sampling.regular
            and 1 <= nearest.min() <= nearest.max() <= fourier.count
            and np.abs(bins - nearest).max() < 1e-9 + 1e-15 * fourier.count
        ):
            return fourier, nearest.astype(int) - 1
        if frequencies[0] > frequencies[-1] and is_regular(frequencies, fourier.length):
            return frequencies[::-1], slice(None, None, -1)
        return frequencies, slice(None)

    def periodogram(self, frequencies: Frequencies, y: Array | None = None) -> Array:
        """Schuster's or Lomb and Scargle's periodogram of the data, or of another series."""
        return self.pipeline.power((self.y if y is None else y)[None], frequencies)[0]

    def noise_power(self, frequencies: Frequencies) -> Array:
        """The denominator."""
        power = self.standardizer.denominator(self.stack.mean_power, frequencies)
        if not power.min() > self._floor:
            where = self._in_words(values_of(frequencies)[np.argmin(power > self._floor)])
            raise ValueError(
                f"training has no power at {where}, so nothing can be standardized there. Add the "
                "measurement noise with dy, or leave that frequency out of the band."
            )
        return power

    def power(self, frequencies: Frequencies) -> Array:
        """The standardized periodogram of the data."""
        ratio = self.periodogram(frequencies)
        ratio /= self.noise_power(frequencies)
        return self.standardizer.on_scale(ratio, frequencies)

    def statistic(self, detector: Detector, grid: Grid) -> float:
        """A test's statistic on the data."""
        power = self.power(grid) if detector.test.standardized else self.periodogram(grid)
        return float(detector.statistic(power, self.standardizer.dof))

    @cached_property
    def _floor(self) -> float:
        return _NO_POWER * float(self.stack.fourier.max())

    def estimator(self, highest: float) -> Standardizer:
        """The wide average that stands in for the true spectrum, up to a frequency."""
        training, count = self.standardizer.training, len(self.stack)
        grid = training.sampling.fourier
        if not self.sampling.regular:
            grid = Grid(1, max(len(grid), math.ceil(highest * grid.length)), grid.length)
        if grid not in self._estimators:
            spectrum = self.stack.mean_power(grid)
            smoother = smoothing.adaptive(training, spectrum, count, _ESTIMATE_ORDINATES, 3)
            self._estimators[grid] = Standardizer(self.pipeline, training, count, np.inf, smoother)
        return self._estimators[grid]

    def spectrum_estimate(self, grid: Grid) -> Array:
        """The best estimate of the expected periodogram of the noise."""
        estimator = self.estimator((grid.indices.stop - 1) / grid.length)
        return np.maximum(estimator.denominator(self.stack.mean_power, grid), self._floor)

    def unequal_errors(self, grid: Grid, is_max: bool = False) -> bool:
        """Whether ``dy`` varies enough to tie the ordinates together, as a window would."""
        if self._errors is None or not self._errors.ndim or not self._errors.any():
            return False
        variances = self.pipeline.weights * self._errors**2
        quiet = np.quantile(self.stack.mean_power(grid)[:: len(grid) // 1000 + 1], 0.25)
        excess = len(variances) * np.var(variances - variances.sum() * self.pipeline.weights)
        # This is the rise in the variance of a count of ordinates, as in `Pipeline.redundancy`.
        rise = len(variances) * excess / max(quiet, variances.sum()) ** 2
        tolerant = is_max and self.sampling.oversampling(grid) == 1
        return bool(rise > (_MILD_WINDOW - 1 if tolerant else 0.05))

    def leakage(self, grid: Grid) -> float:
        """The share of an even series' power that has leaked in from distant frequencies."""
        if not self.sampling.is_even:
            return 0.0
        if grid not in self._leaks:
            band = grid.first / grid.length, grid.indices.stop / grid.length
            self._leaks[grid] = leaked_share(self.stack.pipeline, self.stack.fourier, *band)
        return self._leaks[grid]

    def leaks(self, grid: Grid, detector: Detector = MAX) -> bool:
        """Whether leakage spoils a test's law. The more ordinates it pools, the less it bears."""
        if detector.is_max:
            limit = _LEAKAGE_LIMIT if self.smooth == 1 else _SMOOTHED_LEAKAGE_LIMIT
        else:
            pooled = detector.n_peaks if detector.test.ranked else max(len(grid) / 20, 3)
            limit = max(_POOLED_LEAKAGE_LIMIT / pooled**0.5, _LEAST_LEAKAGE)
        return detector.test.standardized and self.leakage(grid) > limit

    def obstacle(self, grid: Grid, detector: Detector, with_signal: bool = False) -> str | None:
        """Why the ordinates are not independent and identically distributed, if they are not.

        In noise, the largest ordinate tolerates dependence between neighbours. The other tests do
        not, nor does any test ``with_signal``, which lifts several neighbours at once.
        """
        is_max, standardized = detector.is_max and not with_signal, detector.test.standardized
        degree, oversampling = self.pipeline.detrend, self.sampling.oversampling(grid)
        spoiled = grid.first <= (2 * degree + 2) * oversampling
        reasons = {
            "the times are uneven": not self.sampling.regular,
            "the series has gaps": self.sampling.slots is not None,
            "the window ties neighbouring frequencies together": (
                self.pipeline.redundancy > (_MILD_WINDOW if is_max else 1)
            ),
            "detrending changes the law of the lowest frequencies": (
                spoiled and len(grid) < 500 * degree * oversampling
            ),
            "the frequency grid is oversampled": oversampling > 1 and not is_max,
            "smoothing makes neighbouring frequencies share a denominator": (
                standardized and not is_max and self.standardizer.smoother is not None
            ),
            "short training series make neighbouring frequencies share a denominator": (
                standardized and not is_max and self.standardizer.is_short
            ),
            "unequal dy ties the frequencies together": (
                standardized and self.dy is not None and self.unequal_errors(grid, is_max)
            ),
            "leakage from the strongest frequencies ties the others together": (
                self.leaks(grid, detector)
            ),
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def source(self, grid: Grid, standardizer: Standardizer | None = None) -> WholeAnalysis:
        """Simulations of this analysis, from a model of the training series."""
        noise = Noise(self.stack.process(), self.sampling, self.dy)
        return WholeAnalysis(standardizer or self.standardizer, noise, grid)

    def plain_law(
        self, detector: Detector, grid: Grid, engine: Engine, fap: float | None = None
    ) -> NullLaw:
        """The law that holds if nothing stands in the way."""
        if detector.is_max and self.sampling.oversampling(grid) > 1:
            return null_laws.oversampled_law(self.standardizer, grid)
        return null_laws.independent_law(detector, len(grid), self.standardizer.dof, engine, fap)

    def simulated_law(
        self, detector: Detector, grid: Grid, engine: Engine, fap: float | None = None
    ) -> NullLaw:
        """The law from simulating the whole analysis. Classical tests keep their white noise."""
        n_draws = null_laws.draw_count(engine, null_laws.ANALYSIS_DRAWS, fap)
        key = detector.test.name, detector.n_peaks, grid, n_draws
        if key not in self._laws:
            if detector.test.standardized:
                source = replace(self.source(grid), level_variance=self._doubt)
            else:
                source = WholeAnalysis(self.standardizer, Noise(WHITE, self.sampling), grid)
            self._laws[key] = null_laws.analysis_law(source, detector, engine, n_draws)
        return self._laws[key]

    def law(
        self, detector: Detector, grid: Grid, engine: Engine, fap: float | None = None
    ) -> NullLaw:
        """The cheapest law that holds."""
        if self.obstacle(grid, detector):
            return self.simulated_law(detector, grid, engine, fap)
        return self.plain_law(detector, grid, engine, fap)
