"""Stationary Gaussian noise at arbitrary times, fitted to series observed at those times.

The spectrum is a sum of white noise and Gaussian bumps on a logarithmic ladder of frequencies.
The bumps' variances maximize the exact likelihood of short blocks of samples: neighbouring ones
for the short time scales, and ever more thinned ones for the long.
"""

import math

import numpy as np
import scipy

from ..runtime.arrays import Array
from ..runtime.progress import shown_chunks

_BUMPS_PER_OCTAVE = 1.5
_MAX_BUMPS = 48
_FIT_BLOCK = 48
_BLOCKS_PER_STRIDE = 6
_ITERATIONS = 40
_DRAW_BLOCK = 128
_LAG_POINTS = 4096
_NUGGET = 1e-10


class Mixture:
    """The fitted process. Each block of a draw is conditioned on a thinned history.

    The series may hold any multiples of the orthonormal columns ``free``, as they may an offset.
    """

    def __init__(self, times: Array, series: Array, free: Array | None = None) -> None:
        self._n = len(times)
        self._rms = float(np.sqrt(np.mean(series**2)))
        steps = np.diff(times)
        highest = 0.5 / np.quantile(steps[steps > 0], 0.1)
        lowest = 0.5 / (times[-1] - times[0])
        count = math.ceil(_BUMPS_PER_OCTAVE * math.log2(highest / lowest))
        count = min(max(count, 2), _MAX_BUMPS)
        centres = np.geomspace(lowest, max(highest, 2 * lowest), count)
        widths = 0.5 * math.log(centres[1] / centres[0]) * centres
        centres, widths = np.append(0, centres), np.append(lowest / 2, widths)

        # Bumps of constant relative width are smooth in the logarithm of the lag.
        unit = 0.1 / centres[-1]
        knots = np.linspace(0, np.arcsinh((times[-1] - times[0]) / unit), _LAG_POINTS)
        angle = 2 * np.pi * unit * np.sinh(knots)[:, None]
        table = np.exp(-0.5 * (angle * widths) ** 2) * np.cos(angle * centres)

        def lags(block: Array) -> Array:
            return np.arcsinh(np.abs(times[block][..., None] - times[block][..., None, :]) / unit)

        blocks = _fit_blocks(self._n)
        kernels = scipy.interpolate.CubicSpline(knots, table)(lags(blocks))
        shapes = np.zeros((*blocks.shape, 0)) if free is None else free[blocks] * self._n**0.5
        # A large variance for the constant and for each free column leaves them free in a block.
        fixed = 10 * (1 + shapes @ shapes.transpose(0, 2, 1) + _NUGGET * np.eye(blocks.shape[1]))
        variances, white = _fit(kernels, fixed, series[:, blocks] / self._rms)
        kernel = scipy.interpolate.CubicSpline(knots, table @ variances)
        white += _NUGGET * variances.sum()
        self._blocks = []
        for part in shown_chunks(self._n, _DRAW_BLOCK, "Modelling the training"):
            history = _history(part.start)
            both = np.concatenate([history, np.arange(part.start, part.stop)])
            factor = _cholesky(kernel(lags(both)), white)
            past = len(history)
            gain = factor[past:, :past].T
            if past:
                gain = scipy.linalg.solve_triangular(factor[:past, :past].T, gain)
            self._blocks.append((part, history, gain, factor[past:, past:].T * self._rms))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """``count`` independent series."""
        series = rng.standard_normal((count, self._n))
        for part, history, gain, factor in self._blocks:
            series[:, part] = series[:, history] @ gain + series[:, part] @ factor
        return series

    def loadings(self, weights: Array) -> Array:
        """What the white numbers behind a `draw` count for in weighted sums of its samples."""
        loadings = weights.copy()
        for part, history, gain, factor in reversed(self._blocks):
            loadings[:, history] += loadings[:, part] @ gain.T
            loadings[:, part] = loadings[:, part] @ factor.T
        return loadings


def _cholesky(covariance: Array, white: float) -> Array:
    """The factor of a covariance plus white noise, raised if rounding leaves it indefinite."""
    while True:
        try:
            return np.linalg.cholesky(covariance + white * np.eye(len(covariance)))
        except np.linalg.LinAlgError:
            white *= 10


def _history(start: int) -> Array:
    """The samples before ``start`` that a block is conditioned on: all near ones, few far ones."""
    if start <= 2 * _DRAW_BLOCK:
        return np.arange(start)
    far = np.geomspace(_DRAW_BLOCK, start, _DRAW_BLOCK).round().astype(int)
    return start - np.union1d(np.arange(1, _DRAW_BLOCK), far)[::-1]


def _fit_blocks(n: int) -> Array:
    """The indices of the blocks in the likelihood, one block a row."""
    size = min(_FIT_BLOCK, n)
    longest = (n - 1) // (size - 1)
    blocks = []
    for stride in np.unique(np.geomspace(1, longest, math.ceil(math.log(longest, 6)) + 1).round()):
        offsets = int(stride) * np.arange(size)
        starts = np.linspace(0, n - 1 - offsets[-1], min(_BLOCKS_PER_STRIDE, -(-n // size)))
        blocks += [start + offsets for start in np.unique(starts.astype(int))]
    return np.array(blocks)


def _fit(kernels: Array, fixed: Array, samples: Array) -> tuple[Array, float]:
    """The variances of the bumps and of white noise, by multiplicative likelihood updates.

    ``kernels`` has the axes (block, sample, sample, bump), and ``samples`` (series, block, sample).
    ``fixed`` is the part of each block's covariance that is not fitted.
    """
    size = samples.shape[-1]
    identity = np.broadcast_to(np.eye(size)[..., None], (*kernels.shape[:3], 1))
    flat = np.concatenate([kernels, identity], axis=-1).reshape(-1, kernels.shape[-1] + 1)
    samples = samples.transpose(1, 2, 0) / math.sqrt(len(samples))
    variances = np.full(flat.shape[1], 1 / flat.shape[1])
    for step in range(_ITERATIONS):
        covariance = (flat @ variances).reshape(-1, size, size) + fixed
        inverse = np.linalg.inv(covariance)
        whitened = inverse @ samples
        seen = (whitened @ whitened.transpose(0, 2, 1)).ravel() @ flat
        expected = inverse.ravel() @ flat
        ratio = np.clip(np.abs(seen) / np.maximum(np.abs(expected), 1e-300), 1e-2, 1e2)
        # Full steps converge faster. The last ones are halved, which cannot lower the likelihood.
        variances = np.minimum(variances * ratio ** (1 if step < _ITERATIONS - 5 else 0.5), 1e3)
    return variances[:-1], float(variances[-1])
