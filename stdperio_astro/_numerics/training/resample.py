"""Bring rows of evenly spaced training samples to the times of the observations."""

import math
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Array, chunks

_HALF_TAPS = 64
_PHASES = 512

#: An offset, in samples, below which a time counts as that of its nearest sample.
_ON_GRID = 0.01


def interpolate(series: Array, positions: Array) -> Array:
    """The rows at fractional indices, by band-limited interpolation.

    Straight lines between samples would lose up to half of the variance of white noise, and the
    nearest sample would scatter power from low frequencies to high ones. This loses about 1 % of
    the variance of white noise, all of it next to the Nyquist frequency.
    """
    nearest = np.rint(positions)
    if np.abs(positions - nearest).max() < _ON_GRID:
        return series[:, nearest.astype(int)]
    offsets = np.arange(1 - _HALF_TAPS, _HALF_TAPS + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = np.sinc(offsets) * np.i0(7 * np.sqrt(1 - (offsets / _HALF_TAPS) ** 2))
    taps /= taps.sum(axis=1, keepdims=True)
    padded = np.pad(series, [(0, 0), (_HALF_TAPS, _HALF_TAPS + 1)], "reflect", reflect_type="odd")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _HALF_TAPS, axis=1)
    below = np.floor(positions).astype(int)
    phase, rest = np.divmod((positions - below) * _PHASES, 1)
    slopes = np.diff(taps, axis=0)
    result = np.empty((len(series), len(positions)))
    for part in chunks(len(positions), 2**12 // len(series)):
        index = phase[part].astype(int)
        weights = taps[index] + rest[part, None] * slopes[index]
        result[:, part] = np.einsum("rpt,pt->rp", windows[:, below[part] + 1], weights)
    return result


@dataclass(frozen=True, eq=False)
class Resampler:
    """How a stretch of ``width`` training samples becomes one series at the observed times.

    First ``ratio`` samples are averaged into each slot. Then ``slots`` are picked, or the series
    is interpolated at ``positions``.
    """

    width: int
    ratio: float = 1.0
    slots: Array | None = None
    positions: Array | None = None

    def __call__(self, series: Array) -> Array:
        if self.positions is not None:
            return interpolate(series, self.positions)
        if self.ratio != 1:
            series = self._averaged(series)
        return series if self.slots is None else series[:, self.slots]

    def _averaged(self, series: Array) -> Array:
        if self.ratio == int(self.ratio):
            return series.reshape(len(series), -1, int(self.ratio)).mean(axis=-1)
        # The integral over an exposure is a difference of the running sum, between its samples.
        mean = series.mean(axis=1, keepdims=True)
        running = np.pad(np.cumsum(series - mean, axis=1), [(0, 0), (1, 0)])
        edges = np.arange(math.floor(self.width / self.ratio + 1e-9) + 1) * self.ratio
        return mean + np.diff(interpolate(running, edges), axis=1) / self.ratio

    def needed(self) -> Array:
        """Which of the ``width`` samples enter the result."""
        needed = np.ones(self.width, bool)
        if self.slots is not None and self.ratio == int(self.ratio):
            needed = np.repeat(
                np.isin(np.arange(self.width // self.ratio), self.slots), int(self.ratio)
            )
        return needed
