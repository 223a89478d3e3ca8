"""Stationary autoregressive noise: its spectrum, exact draws, and a fit to series with gaps."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..runtime.arrays import Array, squared_modulus

_MAX_ORDER = 128
_PATIENCE = 24
_MIN_TERMS = 30


@dataclass(frozen=True, eq=False)
class Autoregression:
    """A process given by its partial autocorrelations and its standard deviation."""

    partial: Array
    rms: float

    @classmethod
    def from_coefficients(cls, coefficients: Array, innovation: float) -> "Autoregression":
        """The process ``x[j] = sum(coefficients[k] * x[j - 1 - k]) + innovation * white[j]``."""
        partial: list[float] = []
        while len(coefficients):
            last, rest = float(coefficients[-1]), coefficients[:-1]
            if not abs(last) < 1:
                raise ValueError(
                    "coefficients describe a process that is not stationary. "
                    "Choose them so that every pole lies inside the unit circle."
                )
            partial.insert(0, last)
            coefficients = (rest + last * rest[::-1]) / (1 - last**2)
        return cls(np.array(partial), innovation / math.sqrt(np.prod(1 - np.square(partial))))

    @classmethod
    def fit(cls, series: Array, fixed_order: int | None = None) -> "Autoregression":
        """Burg's estimate from rows with NaN in their gaps, by default of the best AIC."""
        valid = np.isfinite(series)
        rms = float(np.sqrt(np.mean(series[valid] ** 2)))
        forward = backward = np.where(valid, series / rms, 0.0)
        partial: list[float] = []
        score, best, order = 0.0, 0.0, 0
        while len(partial) < (fixed_order or min(_MAX_ORDER, order + _PATIENCE)):
            valid = valid[:, 1:] & valid[:, :-1]
            if (terms := np.count_nonzero(valid)) < max(_MIN_TERMS, 3 * len(partial)):
                break
            forward, backward = forward[:, 1:] * valid, backward[:, :-1] * valid
            energy = np.vdot(forward, forward) + np.vdot(backward, backward)
            if energy < 1e-24 * terms:
                break
            value = float(np.clip(2 * np.vdot(forward, backward) / energy, -1 + 1e-12, 1 - 1e-12))
            forward, backward = forward - value * backward, backward - value * forward
            partial.append(value)
            score += terms * math.log1p(-(value**2)) + 2
            if score < best:
                best, order = score, len(partial)
        return cls(np.array(partial[: fixed_order or order]), rms)

    def with_partial(self, partial: Array) -> "Autoregression":
        """The process with other partial autocorrelations and the same innovation."""
        gain = np.prod((1 - self.partial**2) / (1 - partial**2))
        return Autoregression(partial, self.rms * math.sqrt(gain))

    @cached_property
    def _filter(self) -> tuple[Array, float, Array]:
        """The recursion's polynomial and innovation, and the map that starts it in equilibrium."""
        order = len(self.partial)
        polynomial, scale = np.ones(1), self.rms
        start = np.zeros((order, order))
        for j, value in enumerate(self.partial):
            start[j] = -polynomial[:0:-1] @ start[:j]
            start[j, j] = scale
            polynomial = np.append(polynomial, 0) - value * np.append(0, polynomial[::-1])
            scale *= math.sqrt(1 - value**2)
        lags = np.subtract.outer(np.arange(order), np.arange(order))
        return polynomial, scale, np.tril(polynomial[np.abs(lags)]) @ start / scale

    def spectrum(self, frequencies: Array) -> Array:
        """The expected periodogram of an endless series."""
        polynomial, scale, _ = self._filter
        response = np.polyval(polynomial, np.exp(2j * np.pi * frequencies))
        return scale**2 / squared_modulus(np.asarray(response))

    def whitened(self, series: Array) -> Array:
        """The innovations of the rows, of unit variance. They are NaN where a gap is too near."""
        polynomial, scale, _ = self._filter
        windows = np.lib.stride_tricks.sliding_window_view(series, len(polynomial), axis=1)
        return np.asarray(windows @ polynomial[::-1] / scale)

    def covariance(self, weights: Array) -> Array:
        """The covariance of weighted sums of the samples, one for each row of ``weights``."""
        if not len(self.partial):
            return self.rms**2 * weights @ weights.T
        polynomial, scale, start = self._filter
        # What the white numbers behind a draw count for in each sum.
        loadings = scipy.signal.lfilter([scale], polynomial, weights[:, ::-1])[:, ::-1]
        head = min(len(start), weights.shape[1])
        loadings[:, :head] = loadings[:, :head] @ start[:head, :head]
        return np.asarray(loadings @ loadings.T)

    def draw(self, rng: np.random.Generator, count: int, n_samples: int) -> Array:
        """``count`` independent series, stationary from their first sample."""
        white = rng.standard_normal((count, n_samples))
        if not len(self.partial):
            return white * self.rms
        polynomial, scale, start = self._filter
        head = min(len(start), n_samples)
        white[:, :head] = white[:, :head] @ start[:head, :head].T
        return scipy.signal.lfilter([scale], polynomial, white)
