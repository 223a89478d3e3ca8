"""The discrete Fourier transform of rows of samples, at any frequencies."""

import math

import numpy as np
import scipy

from ..runtime.arrays import Array, retain_freed_memory, summed_squares
from ..runtime.progress import shown_chunks
from ..runtime.workers import worker_count
from .folding import folding
from .sampling import Frequencies, Grid

_LONG = 2**17
_DIRECT_ELEMENTS = 2**18
_FEW_FREQUENCIES = 32


def transform(series: Array, frequencies: Frequencies) -> Array:
    """``sum(series[j] * exp(-2 pi i f j))`` over the last axis of a 2-D array, for each f."""
    if series.shape[-1] > _LONG:
        retain_freed_memory()
    if isinstance(frequencies, Grid):
        if (fold := folding(frequencies.length)) is not None:
            rows = [fold.unfolded(fold.transform(row))[frequencies.indices] for row in series]
            return rows[0][None] if len(rows) == 1 else np.array(rows)
        full = scipy.fft.rfft(series, frequencies.length, workers=worker_count())
        return full[:, frequencies.indices]
    n = series.shape[-1]
    if len(frequencies) > _FEW_FREQUENCIES and is_regular(frequencies, n):
        edges = [frequencies[0], frequencies[-1]]
        return scipy.signal.ZoomFFT(n, edges, len(frequencies), fs=1, endpoint=True)(series)
    return _direct(series, frequencies)


def total_power(series: Array, frequencies: Frequencies) -> Array:
    """The squared modulus of `transform`, summed over the rows."""
    if not isinstance(frequencies, Grid) or (fold := folding(frequencies.length)) is None:
        return summed_squares(transform(series, frequencies))
    retain_freed_memory()
    total = None
    for row in series:
        squares = fold.transform(row).view(float)
        np.square(squares, out=squares)
        total = squares if total is None else np.add(total, squares, out=total)
    assert total is not None
    return fold.unfolded(total[:, ::2] + total[:, 1::2])[frequencies.indices]


def is_regular(frequencies: Array, n_slots: int) -> bool:
    """Whether frequencies are evenly spaced, to within what a series of that length can tell."""
    line = np.linspace(frequencies[0], frequencies[-1], len(frequencies))
    return bool(np.abs(frequencies - line).max() <= max(1e-9 / n_slots, 1e-15))


def _direct(series: Array, frequencies: Array) -> Array:
    """The sum itself, in bounded memory.

    Writing each index as ``a * width + b`` splits the exponential in two, so that a frequency
    costs ``2 sqrt(N)`` exponentials and the rest is a matrix product.
    """
    rows, n = series.shape
    width = math.isqrt(n) + 1
    height = -(-n // width)
    folded = np.pad(series, [(0, 0), (0, height * width - n)]).reshape(rows * height, width)
    result = np.empty((rows, len(frequencies)), complex)
    for part in shown_chunks(len(frequencies), _DIRECT_ELEMENTS // (rows * height), "Transforming"):
        inner = np.exp(-2j * np.pi * np.outer(np.arange(width), frequencies[part]))
        outer = np.exp(-2j * np.pi * np.outer(np.arange(height) * width, frequencies[part]))
        sums = (folded @ inner.view(float)).view(complex).reshape(rows, height, -1)
        result[:, part] = np.einsum("raf,af->rf", sums, outer)
    return result


def dirichlet(offset: Array, n: int) -> Array:
    """``sum(exp(2 pi i offset j))`` over ``j < n``."""
    offset = offset - np.rint(offset)
    return n * np.sinc(n * offset) / np.sinc(offset) * np.exp(1j * np.pi * (n - 1) * offset)
