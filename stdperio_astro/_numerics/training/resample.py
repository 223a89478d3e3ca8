"""Bring rows of evenly spaced training samples to the times of the observations."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Array, digest
from ..runtime.progress import shown_chunks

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
    for part in shown_chunks(len(positions), 2**12 // len(series), "Resampling the training"):
        index = phase[part].astype(int)
        weights = taps[index] + rest[part, None] * slopes[index]
        result[:, part] = np.einsum("rpt,pt->rp", windows[:, below[part] + 1], weights)
    return result


@dataclass(frozen=True, eq=False)
class Resampler:
    """How a stretch of ``width`` training samples becomes one series at the observed times.

    Data on a grid have ``ratio`` training samples to a slot, and may keep only some ``slots``.
    Other data lie at the fractional indices ``positions``. Each value is a mean over ``exposure``
    samples, 1 or more: one number, or one for each value.
    """

    width: int
    ratio: float = 1.0
    slots: Array | None = None
    positions: Array | None = None
    exposure: Array | float = 1.0

    @property
    def key(self) -> Hashable:
        """Equal for resamplers that give equal series."""
        arrays = self.slots, self.positions, np.asarray(self.exposure, dtype=float)
        return self.width, self.ratio, *map(digest, arrays)

    def __call__(self, series: Array) -> Array:
        if self._is_whole:
            if self.ratio != 1:
                slots = series.reshape(len(series), -1, int(self.ratio))
                series = slots[..., : int(self.exposure)].mean(axis=-1)
            return series if self.slots is None else series[:, self.slots]
        if np.all(self.exposure == 1):
            return interpolate(series, self._middles - 0.5)
        # The integral over an exposure is a difference of the running sum, between its samples.
        mean = series.mean(axis=1, keepdims=True)
        running = np.pad(np.cumsum(series - mean, axis=1), [(0, 0), (1, 0)])
        starts = np.clip(self._middles - self.exposure / 2, 0, self.width - self.exposure)
        edges = np.round([starts, starts + self.exposure], 7).ravel()
        edges, places = np.unique(edges, return_inverse=True)
        before, after = np.split(interpolate(running, edges)[:, places], 2, axis=1)
        return mean + (after - before) / self.exposure

    @property
    def _is_whole(self) -> bool:
        """Whether every value is the plain mean of the first samples of its slot."""
        if self.positions is not None or np.ndim(self.exposure):
            return False
        return self.ratio % 1 == 0 and self.exposure % 1 == 0 and bool(self.exposure <= self.ratio)

    @property
    def _middles(self) -> Array:
        """The middle of each exposure, from the start of the first training sample."""
        if self.positions is not None:
            return self.positions + 0.5
        slots = self.slots
        if slots is None:
            slots = np.arange(math.floor(self.width / self.ratio + 1e-9))
        return slots * self.ratio + np.max(self.exposure) / 2

    def needed(self) -> Array:
        """Which of the ``width`` samples enter the result."""
        if not self._is_whole:
            return np.ones(self.width, bool)
        slots, within = np.divmod(np.arange(self.width), int(self.ratio))
        return (within < self.exposure) & (self.slots is None or np.isin(slots, self.slots))
