"""Least-squares sinusoids, weighted by the window so that they leave no peak behind."""

import numpy as np
import scipy

from ..runtime.arrays import Array
from .pipeline import Pipeline

#: Sinusoids that are fitted together stay this many bins apart, or their amplitudes run away.
_CLOSEST = 0.4


class SinusoidFitter:
    """Fits to detrended series at the observed times."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._times = pipeline.sampling.positions
        self._weights = 1.0 if pipeline.taper is None else np.abs(pipeline.taper)
        self.bin = 1 / pipeline.sampling.n_slots
        self._range = self.bin / 2, 0.5 - self.bin / 4 if pipeline.sampling.regular else np.inf

    def _pairs(self, frequencies: Array) -> Array:
        """A cosine and a sine for each frequency, with axes (frequency, 2, time)."""
        angle = 2 * np.pi * np.outer(frequencies, self._times)
        return np.stack([np.cos(angle), np.sin(angle)], axis=1)

    def _solve(self, series: Array, rows: Array) -> tuple[Array, Array, float]:
        """The detrended rows, their coefficients, and the sum of squares that they explain."""
        basis = self._pipeline.detrended(rows.reshape(-1, len(series)))
        weighted = basis * self._weights
        projection = weighted @ series
        coefficients = np.linalg.lstsq(weighted @ basis.T, projection, rcond=1e-12)[0]
        return basis, coefficients, float(coefficients @ projection)

    def fit(self, series: Array, frequencies: Array) -> Array:
        """The cosine and sine amplitudes at each frequency, fitted together."""
        return self._solve(series, self._pairs(frequencies))[1].reshape(-1, 2)

    def wave(self, frequencies: Array, amplitudes: Array) -> Array:
        """The detrended sum of sinusoids."""
        total = np.tensordot(amplitudes, self._pairs(frequencies), 2)
        return self._pipeline.detrended(total[None])[0]

    def locate(self, series: Array, frequency: float) -> float:
        """The frequency of the best single sinusoid within two thirds of a bin."""
        low, high = np.clip(frequency + self.bin * np.array([-2, 2]) / 3, *self._range)
        best = scipy.optimize.minimize_scalar(
            lambda x: -self._solve(series, self._pairs(np.array([low + x * (high - low)])))[2],
            bounds=(0, 1),
            method="bounded",
            options={"xatol": 0.02},
        )
        return float(low + best.x * (high - low))

    def polish(self, series: Array, frequencies: Array) -> Array:
        """Better frequencies for several sinusoids at once, by Gauss-Newton steps."""
        phase_slope = 2 * np.pi * self.bin * (self._times - self._times.mean())
        pairs = self._pairs(frequencies)
        _, amplitudes, explained = self._solve(series, pairs)
        for _ in range(8):
            cosine, sine = amplitudes.reshape(-1, 2).T
            size = np.maximum(np.hypot(cosine, sine), 1e-300)[:, None]
            slopes = (sine[:, None] * pairs[:, 0] - cosine[:, None] * pairs[:, 1]) / size
            rows = np.concatenate([pairs, (slopes * phase_slope)[:, None]], axis=1)
            step = np.clip(self._solve(series, rows)[1][2::3] / size[:, 0], -0.25, 0.25)
            trial = np.clip(frequencies + step * self.bin, *self._range)
            if np.diff(np.sort(trial)).min(initial=np.inf) < _CLOSEST * self.bin:
                break
            pairs = self._pairs(trial)
            _, amplitudes, now = self._solve(series, pairs)
            if now < explained:
                break
            frequencies, explained = trial, now
            if np.abs(step).max() < 1e-6:
                break
        return frequencies
