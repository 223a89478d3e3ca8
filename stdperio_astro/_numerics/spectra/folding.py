"""Long real transforms as two sets of short ones, which stay in the processor's cache.

A series is folded into rows of ``width`` samples. Its columns are transformed, turned by a phase,
and its rows transformed. Entry ``[a, b]`` is then the frequency ``a + height * b``.
"""

import math
from functools import lru_cache

import numpy as np
import scipy

from ..runtime.arrays import Array
from ..runtime.workers import worker_count

#: The shortest transform that gains from folding.
_SHORTEST = 2**18


class Folding:
    """The transform of ``length`` points, which is a multiple of ``width``."""

    def __init__(self, length: int, width: int) -> None:
        self._height, self._width = length // width, width
        # The phases are a product of two small tables. One table would be as large as a series.
        inner = _divisors(width)[0]
        angle = -2j * np.pi / length * np.arange(self._height // 2 + 1)[:, None, None]
        self._phases = [
            np.exp(angle * np.arange(0, width, inner)[:, None]),
            np.exp(angle * np.arange(inner)),
        ]
        if length <= 4 * _SHORTEST:
            self._phases = [self._phases[0] * self._phases[1]]
        self._shape = len(angle), width // inner, inner

    def transform(self, series: Array) -> Array:
        """The folded transform of one series, padded with zeros."""
        if spare := -len(series) % self._width:
            series = np.pad(series, (0, spare))
        workers = worker_count()
        columns = scipy.fft.rfft(series.reshape(-1, self._width), self._height, 0, workers=workers)
        columns = columns.reshape(self._shape)
        for phases in self._phases:
            columns *= phases
        return scipy.fft.fft(columns.reshape(-1, self._width), overwrite_x=True, workers=workers)

    def unfolded(self, folded: Array) -> Array:
        """Values in the order of their frequencies, from zero to Nyquist or a little beyond."""
        result = np.empty((self._width // 2 + 1, self._height), folded.dtype)
        result[:, : len(folded)] = folded.T[: len(result)]
        # The other frequencies are the mirror images of those above Nyquist.
        mirrored = folded[self._height - len(folded) : 0 : -1, ::-1]
        np.conjugate(mirrored.T[: len(result)], out=result[:, len(folded) :])
        return result.ravel()


@lru_cache(maxsize=2)
def folding(length: int) -> Folding | None:
    """How to fold a transform of this length, if that pays."""
    if length < _SHORTEST:
        return None
    # Columns whose samples are a large power of two apart would compete for the same cache lines.
    widths = [each for each in _divisors(length) if each % 32 and 64 * each**2 > length]
    return Folding(length, widths[0]) if widths else None


def _divisors(number: int) -> list[int]:
    """The divisors up to the square root, largest first."""
    return [each for each in range(math.isqrt(number), 0, -1) if number % each == 0]
