"""List the signals behind the high ordinates, each once.

The strongest sinusoid is fitted and subtracted, which takes its side lobes and aliases with it,
and the search is repeated on what remains.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from .analysis import Analysis
from .arrays import Array
from .pipeline import Pipeline
from .sampling import Grid

#: Sinusoids this many bins apart disturb each other's fit, and are fitted again in turn.
_NEIGHBOURS = 12


@dataclass
class Peak:
    """A signal: its highest significant point on the grid, and the sinusoid that fits it."""

    index: int
    frequency: float
    amplitude: float


class _Fitter:
    """Least-squares sinusoids, weighted by the window so that they leave no peak behind."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._times = pipeline.sampling.positions
        self._weights = 1.0 if pipeline.taper is None else np.abs(pipeline.taper)
        self.bin = 1 / pipeline.sampling.n_slots

    def _solve(self, series: Array, frequency: float) -> tuple[Array, Array, float]:
        angle = 2 * np.pi * frequency * self._times
        basis = self._pipeline.detrended(np.stack([np.cos(angle), np.sin(angle)]))
        weighted = basis * self._weights
        projection = weighted @ series
        coefficients = np.linalg.lstsq(weighted @ basis.T, projection, rcond=1e-10)[0]
        return basis, coefficients, float(coefficients @ projection)

    def sinusoid(self, series: Array, frequency: float) -> tuple[Array, float]:
        """The best sinusoid of a frequency, and its amplitude."""
        basis, coefficients, _ = self._solve(series, frequency)
        return coefficients @ basis, float(np.hypot(*coefficients))

    def refine(self, series: Array, frequency: float) -> float:
        """The frequency of the best sinusoid within two thirds of a bin."""
        upper = 0.5 - self.bin / 4 if self._pipeline.sampling.regular else np.inf
        low, high = (
            max(-2 / 3, 0.5 - frequency / self.bin),
            min(2 / 3, (upper - frequency) / self.bin),
        )
        best = scipy.optimize.minimize_scalar(
            lambda shift: -self._solve(series, frequency + shift * self.bin)[2],
            bounds=(low, max(low, high)),
            method="bounded",
            options={"xatol": 1e-5},
        )
        return frequency + float(best.x) * self.bin


def find_peaks(analysis: Analysis, grid: Grid, level: float, most: int) -> tuple[list[Peak], Array]:
    """Up to ``most`` signals that reach ``level``, and the data without them.

    A signal must reach the level both in the data and once the stronger ones are taken out.
    """
    power = analysis.power(grid)
    open_ = power >= level
    residual = analysis.pipeline.detrended(analysis.y[None])[0]
    if not open_.any() or not most:
        return [], residual
    fitter = _Fitter(analysis.pipeline)
    frequencies = grid.values()
    oversampled = grid.length > analysis.sampling.n_slots
    # A dip of the denominator can lift a side lobe above its own main lobe, so candidates are
    # ranked against a steadier estimate of the noise.
    steady = analysis.spectrum_estimate(grid)
    peaks: list[Peak] = []
    waves: list[Array] = []
    while len(peaks) < most:
        remaining = analysis.periodogram(grid, residual)
        ratio = remaining / analysis.noise_power(grid)
        candidates = open_ & (analysis.standardizer.on_scale(ratio, grid) >= level * (1 - 1e-9))
        if not candidates.any():
            break
        start = int(np.argmax(np.where(candidates, remaining / steady, -1)))
        start = _summit(remaining, start, frequencies, fitter.bin) if oversampled else start
        frequency = fitter.refine(residual, frequencies[start])
        lobe = np.abs(frequencies - frequency) < fitter.bin
        lobe[start] = True
        if not (candidates & lobe).any():
            lobe |= candidates & (np.abs(frequencies - frequencies[start]) <= 1.01 * fitter.bin)
        peaks.append(Peak(int(np.argmax(np.where(candidates & lobe, power, -1))), frequency, 0.0))
        open_ &= ~lobe
        waves.append(np.zeros(()))
        near = [
            i
            for i, p in enumerate(peaks)
            if abs(p.frequency - frequency) < _NEIGHBOURS * fitter.bin
        ]
        for step, i in enumerate(near[-1:] + (2 * near if len(near) > 1 else [])):
            residual += waves[i]
            if step:
                peaks[i].frequency = fitter.refine(residual, peaks[i].frequency)
            waves[i], peaks[i].amplitude = fitter.sinusoid(residual, peaks[i].frequency)
            residual -= waves[i]
    if not oversampled:
        for peak, wave in zip(peaks, waves, strict=True):
            peak.frequency = float(frequencies[peak.index])
            peak.amplitude = fitter.sinusoid(residual + wave, peak.frequency)[1]
    return sorted(peaks, key=lambda peak: -power[peak.index]), residual


def _summit(periodogram: Array, start: int, frequencies: Array, bin_width: float) -> int:
    """The highest point of the periodogram within a bin of ``start``."""
    near = np.abs(frequencies - frequencies[start]) <= bin_width
    return int(np.argmax(np.where(near, periodogram, -1)))


def peaks_at(analysis: Analysis, grid: Grid, indices: Array) -> list[Peak]:
    """Given points of the grid as peaks, each with the sinusoid that fits there."""
    fitter = _Fitter(analysis.pipeline)
    series = analysis.pipeline.detrended(analysis.y[None])[0]
    return [
        Peak(int(index), float(frequency), fitter.sinusoid(series, frequency)[1])
        for index, frequency in zip(indices, grid.values()[indices], strict=True)
    ]
