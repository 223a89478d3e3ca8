"""One series beside its training: the periodogram, the denominator, and their ratio."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from ..noise.process import Noise
from ..runtime.arrays import Array
from ..runtime.engine import Stream, generator
from ..runtime.messages import Message
from ..simulation.draws import SimulatedSearch
from ..spectra.fourier import is_regular
from ..spectra.pipeline import Pipeline
from ..spectra.sampling import Frequencies, Grid, Sampling, values_of
from ..training import smoothing
from ..training.calibration import fourier_part
from ..training.stack import Stack
from ..training.standardizer import Standardizer

#: Training ordinates in each average of the default estimate of the true spectrum. Validation:
#: table ``power``, "Rms error of a predicted detection probability".
_ESTIMATE_ORDINATES = 400

#: A training power this far below the strongest is rounding error.
_NO_POWER = 1e-27

#: The fewest Fourier bins that frequencies given one by one must span to count as a band.
_FILLED_BINS = 16

_KEPT_PERIODOGRAMS = 3
_PROBED = 256


@dataclass(frozen=True, eq=False)
class Comparison:
    """The data ``y``, their errors and their training. ``in_words`` spells a frequency.

    ``dy`` is ``errors`` if the training lacks that noise and is given it, and else None.
    """

    y: Array
    errors: Array | None
    dy: Array | None
    stack: Stack
    standardizer: Standardizer
    in_words: Callable[[float], str]
    smooth: int | Literal["auto"] = 1
    #: The relative variance of a level that all ordinates share. Only smoothing asks for it.
    common_variance: float = 0.0
    _estimators: dict[Grid, Standardizer] = field(default_factory=dict, repr=False)
    _periodograms: dict[Grid, Array] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls,
        y: Array,
        errors: Array | None,
        dy: Array | None,
        pipeline: Pipeline,
        stack: Stack,
        in_words: Callable[[float], str],
    ) -> "Comparison":
        """The paper's: the denominator is the plain mean of the training periodograms."""
        training = stack.pipeline if len(stack.pipeline.sampling) < len(y) else pipeline
        standardizer = Standardizer(pipeline, training, len(stack), len(stack))
        return cls(y, errors, dy, stack, standardizer, in_words)

    @property
    def pipeline(self) -> Pipeline:
        """The data's."""
        return self.standardizer.data

    @property
    def sampling(self) -> Sampling:
        """The data's."""
        return self.pipeline.sampling

    @cached_property
    def dy_power(self) -> float:
        """The expected power of ``dy``."""
        return float(np.square(self.pipeline.rms(self.dy) or 0.0))

    @property
    def white(self) -> float:
        """That power, if the stack does not hold it."""
        return self.dy_power if self.stack.loader.dy is None else 0.0

    def as_noise(self, training: Array, frequencies: Frequencies) -> Array:
        """The noise power that a power of the training stands for."""
        calibration = self.standardizer.calibration
        return training if calibration is None else calibration.total(training, frequencies)

    def band_of(self, frequencies: Frequencies) -> Grid | None:
        """The Fourier frequencies of the band that these fill. None if they fill no band."""
        if isinstance(frequencies, Grid):
            return fourier_part(frequencies, self.sampling.n_slots)[0]
        bins = np.sort(frequencies) * self.sampling.n_slots
        if bins[-1] - bins[0] < _FILLED_BINS or np.diff(bins).max() > 1.5:
            return None
        return self.sampling.band(frequencies.min(), frequencies.max(), 1)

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
            grid = self.band_of(frequencies) or fourier
            return grid, nearest.astype(int) - grid.first
        if frequencies[0] > frequencies[-1] and is_regular(frequencies, fourier.length):
            return frequencies[::-1], slice(None, None, -1)
        return frequencies, slice(None)

    def periodogram(self, frequencies: Frequencies, y: Array | None = None) -> Array:
        """Schuster's or Lomb and Scargle's periodogram of the data, or of another series."""
        return self.pipeline.power((self.y if y is None else y)[None], frequencies)[0]

    def data_power(self, frequencies: Frequencies) -> Array:
        """The data's `periodogram`. The last few grids are remembered, so it is read-only."""
        if not isinstance(frequencies, Grid):
            return self.periodogram(frequencies)
        if (power := self._periodograms.get(frequencies)) is None:
            power = self._periodograms[frequencies] = self.periodogram(frequencies)
            power.flags.writeable = False
            for grid in list(self._periodograms)[:-_KEPT_PERIODOGRAMS]:
                self._periodograms.pop(grid, None)
        return power

    def denominator(self, frequencies: Frequencies) -> Array:
        """The noise power, and infinity where there is none, so that the ratio is zero there."""
        power = self.standardizer.denominator(self.stack.mean_power, frequencies)
        return power if power.min() > self._floor else np.where(power > self._floor, power, np.inf)

    def noise_power(self, frequencies: Frequencies) -> Array:
        """The `denominator`, which is zero only where no series could have any power."""
        power = self.standardizer.denominator(self.stack.mean_power, frequencies)
        if not power.min() > self._floor:
            # At an exact alias of zero a sinusoid is a constant. Even white noise has none there.
            empty = values_of(frequencies)[~(power > self._floor)]
            probe = generator(0, Stream.DIAGNOSIS).standard_normal(len(self.y))
            if (seen := self.periodogram(empty[:_PROBED], probe) > 1e-12).any():
                raise ValueError(
                    Message(
                        f"training has no power at {self.in_words(empty[seen.argmax()])}, so "
                        "nothing can be standardized there. Add the measurement noise with `dy`, "
                        "or leave that frequency out of the band."
                    )
                )
        return power

    def power(self, frequencies: Frequencies) -> Array:
        """The standardized periodogram of the data."""
        noise = self.noise_power(frequencies)
        if not noise.min() > self._floor:
            noise = self.denominator(frequencies)
        return self.standardizer.on_scale(self.data_power(frequencies) / noise, frequencies)

    def redundancy(self, grid: Grid) -> float:
        """How many ordinates of a grid hold as much as one. N samples hold N / 2 at most."""
        least = self.pipeline.redundancy * self.sampling.oversampling(grid)
        return max(least, 2 * len(grid) / len(self.y))

    @cached_property
    def _floor(self) -> float:
        calibration = self.standardizer.calibration
        return (
            _NO_POWER * float(self.stack.fourier.max()) * (calibration.level if calibration else 1)
        )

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

    def spectrum_estimate(self, grid: Grid, factor: Array | float = 1.0) -> Array:
        """The best estimate of the expected periodogram of the noise, or a multiple of it."""
        estimator = self.estimator((grid.indices.stop - 1) / grid.length)
        steady = factor * estimator.denominator(self.stack.mean_power, grid)
        return np.maximum(self.as_noise(steady, grid), self._floor)

    def simulated(self, grid: Grid, standardizer: Standardizer | None = None) -> SimulatedSearch:
        """Searches of noise alone, drawn from a model of the training series."""
        noise = Noise(self.stack.process(), self.sampling, self.dy)
        return SimulatedSearch(standardizer or self.standardizer, noise, grid)
