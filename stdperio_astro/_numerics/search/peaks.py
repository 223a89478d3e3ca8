"""List the signals behind the high ordinates, each once.

The strongest sinusoid is fitted and subtracted, which takes its side lobes and aliases with it,
and the search is repeated on what remains.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.arrays import Array
from ..spectra.sampling import Grid
from ..spectra.sinusoid_fit import SinusoidFitter
from .comparison import Comparison

#: The most sinusoids in one joint fit, and the most samples in all of them.
_JOINT = 12
_JOINT_SAMPLES = 2**21

_ALIASES = 4


@dataclass(frozen=True)
class Peak:
    """A signal: the grid point that made it significant, and the sinusoid that fits it."""

    index: int
    frequency: float
    amplitude: float


def summits(values: Array) -> Array:
    """Whether each value is a local maximum."""
    padded = np.pad(values, 1)
    return (values >= padded[:-2]) & (values >= padded[2:])


class Prewhitening:
    """Takes up to ``most`` signals out of the data, and leaves the ``residual``.

    A signal must reach ``level`` both in the data and once the stronger ones are taken out.
    """

    def __init__(self, comparison: Comparison, grid: Grid, level: float, most: int) -> None:
        self._comparison, self._grid = comparison, grid
        self._power = comparison.power(grid)
        self._fitter = SinusoidFitter(comparison.pipeline)
        self.residual = comparison.pipeline.detrended(comparison.y[None])[0]
        self._points: list[tuple[int, int]] = []
        self._frequencies, self._amplitudes = np.zeros(0), np.zeros((0, 2))
        unexplained = self._power >= level
        while unexplained.any() and len(self._points) < most:
            remaining = comparison.periodogram(grid, self.residual)
            power = comparison.standardizer.on_scale(remaining / self._denominator, grid)
            candidates = unexplained & (power >= level * (1 - 1e-9))
            if not candidates.any():
                break
            unexplained &= ~self._take_one(remaining, candidates)

    @cached_property
    def _denominator(self) -> Array:
        return self._comparison.noise_power(self._grid)

    @cached_property
    def _steady(self) -> Array:
        """The noise to rank candidates against: a dip of the denominator could lift a side lobe."""
        return self._comparison.spectrum_estimate(self._grid)

    @property
    def count(self) -> int:
        """The number of sinusoids that were subtracted."""
        return len(self._points)

    def peaks(self) -> list[Peak]:
        """The signals: at their best frequencies, or on the grid if that is not oversampled.

        A signal that is no pure sinusoid takes several that the data do not resolve. They count
        as one.
        """
        fitter, values, peaks = self._fitter, self._grid.values(), []
        indices, nearest = np.array(self._points, int).reshape(-1, 2).T
        unlisted = np.ones(self.count, bool)
        while unlisted.any():
            first = int(unlisted.argmax())
            close = np.abs(self._frequencies - self._frequencies[first]) < 0.75 * fitter.bin
            same = unlisted & (close | (nearest == nearest[first]))
            unlisted &= ~same
            frequency = self._frequencies[first : first + 1]
            if self._comparison.sampling.oversampling(self._grid) == 1:
                frequency = values[nearest[first : first + 1]]
            series = self.residual + fitter.wave(self._frequencies[same], self._amplitudes[same])
            amplitude = np.hypot(*fitter.fit(series, frequency)[0])
            index = indices[same][self._power[indices[same]].argmax()]
            peaks.append(Peak(int(index), float(frequency[0]), float(amplitude)))
        return peaks

    def _take_one(self, remaining: Array, candidates: Array) -> Array:
        """Subtract the strongest candidate. Returns the grid points that it accounts for."""
        values = self._grid.values()
        start = int(np.argmax(np.where(candidates, remaining / self._steady, -1)))
        near = np.abs(values - values[start]) <= 1.01 * self._fitter.bin
        frequency = self._fitter.locate(
            self.residual, values[np.where(near, remaining, -1).argmax()]
        )
        if not self._comparison.sampling.is_even:
            frequency = self._best_alias(frequency, remaining)
        distance = np.abs(values - frequency)
        lobe = (distance < self._fitter.bin) | (distance == distance.min())
        nearest = int(np.argmax(np.where(lobe, self._power, -1)))
        lobe[start] = True
        self._points.append((int(np.argmax(np.where(lobe & candidates, self._power, -1))), nearest))
        self._subtract(frequency)
        return lobe

    def _best_alias(self, frequency: float, remaining: Array) -> float:
        """Of a frequency and its aliases, the one whose sinusoid leaves the least behind."""

        def wave(trial: float) -> Array:
            frequencies = np.array([trial])
            return self._fitter.wave(frequencies, self._fitter.fit(self.residual, frequencies))

        def left(trial: float) -> float:
            power = self._comparison.periodogram(self._grid, self.residual - wave(trial))
            return float(np.sum(power / self._steady))

        values = self._grid.values()
        response = self._comparison.periodogram(self._grid, wave(frequency))
        echoes = summits(response) & (response > 0.1 * response.max())
        echoes &= np.abs(values - frequency) > self._fitter.bin
        heights = remaining[echoes] / response[echoes] ** 0.5
        aliases = values[echoes][np.argsort(-heights)[:_ALIASES]]
        return min([frequency, *(self._fitter.locate(self.residual, f) for f in aliases)], key=left)

    def _subtract(self, frequency: float) -> None:
        """Fit a new sinusoid together with its nearest neighbours, which it had disturbed."""
        fitter = self._fitter
        self._frequencies = np.append(self._frequencies, frequency)
        self._amplitudes = np.vstack([self._amplitudes, [0, 0]])
        count = min(_JOINT, max(2, _JOINT_SAMPLES // len(self.residual)))
        joint = np.argsort(np.abs(self._frequencies - frequency))[:count]
        series = self.residual + fitter.wave(self._frequencies[joint], self._amplitudes[joint])
        frequencies = self._frequencies[joint] = fitter.polish(series, self._frequencies[joint])
        amplitudes = self._amplitudes[joint] = fitter.fit(series, frequencies)
        self.residual = series - fitter.wave(frequencies, amplitudes)


def peaks_at(comparison: Comparison, grid: Grid, indices: Array) -> list[Peak]:
    """Given points of the grid as peaks, each with the sinusoid that fits there."""
    fitter = SinusoidFitter(comparison.pipeline)
    series = comparison.pipeline.detrended(comparison.y[None])[0]
    return [
        Peak(int(index), float(f), float(np.hypot(*fitter.fit(series, np.array([f]))[0])))
        for index, f in zip(indices, grid.values()[indices], strict=True)
    ]
