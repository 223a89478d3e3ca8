"""Cheap searches for two faults of a series: filled gaps, and being a copy of another."""

import math
from collections.abc import Sequence

import numpy as np

from ..runtime.arrays import Array, chunks, run_edges

#: The shortest run of one value that can be taken for a filled gap.
MIN_FILL = 20

#: The shortest series whose shape can be told from chance within a longer one.
MIN_FINDABLE = 26

_PROBES = 96
_SNIPPET = 24

#: The keys of a snippet and of its copy in single precision differ by less than this.
_SAME_SHAPE = 2e-5


def longest_fills(series: Array) -> list[slice | None]:
    """The longest run of one exact value in each row, unless coarse rounding explains it."""
    coarse = series[:, :: MIN_FILL // 2]
    suspect = (coarse[:, 1:] == coarse[:, :-1]).any(axis=1)
    return [_longest_fill(row) if flag else None for row, flag in zip(series, suspect, strict=True)]


def _longest_fill(series: Array) -> slice | None:
    repeats = series[1:] == series[:-1]
    starts, stops = run_edges(repeats)
    if not len(starts):
        return None
    lengths = stops - starts + 1
    best = int(lengths.argmax())
    run = slice(int(starts[best]), int(stops[best]) + 1)
    if lengths[best] < MIN_FILL:
        return None
    # How often the other values repeat tells how long a run chance alone would give.
    others = series[1:] != series[run.start]
    chance = repeats[others].mean() if others.any() else 0.0
    if chance > 0 and lengths[best] * math.log(chance) + math.log(len(series)) > -20:
        return None
    return run


def worst_outlier(series: Array) -> tuple[int, float] | None:
    """The sample that stands farthest from its neighbours, and by how many times the usual rms."""
    if len(series) < 32:
        return None
    bumps = np.abs(series[1:-1] - (series[:-2] + series[2:]) / 2)
    usual, worst = np.quantile(bumps, 0.9) / 1.645, int(bumps.argmax())
    # To matter it must be no chance event, and hold a fair part of the power at high frequency.
    if bumps[worst] > usual * max(10, 0.2 * math.sqrt(len(series))) > 0:
        return worst + 1, float(bumps[worst] / usual)
    return None


def fingerprints(series: Array) -> Array:
    """A short unit vector for each row, which no offset, slope or scale changes. Lines get 0."""
    n_steps = series.shape[1] - 1
    places = slice(0, n_steps, -(-n_steps // _PROBES))
    values = series[:, places].copy()
    steps = series[:, 1:][:, places] - values
    steps -= steps.mean(axis=1, keepdims=True)
    size = np.abs(steps).max(axis=1, keepdims=True)
    rounding = 1e-14 * np.abs(values).max(axis=1, keepdims=True)
    steps /= np.where(size > rounding, size, np.inf)
    return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)


def _margin(prints: Array) -> float:
    """How far from 1 the correlation of copies may be. Short prints agree closely by chance."""
    return 1e-5 if prints.shape[1] >= 16 else 1e-13


def find_match(prints: Array, others: Array) -> int | None:
    """The first row of ``prints`` that is a copy of some row of ``others``."""
    if prints.shape[1] < 4:
        return None
    matches = np.flatnonzero(np.abs(prints @ others.T).max(axis=1) > 1 - _margin(prints))
    return int(matches[0]) if len(matches) else None


def find_twins(prints: Array) -> tuple[int, int] | None:
    """The first two rows that are copies of each other."""
    if prints.shape[1] < 4:
        return None
    for part in chunks(len(prints), 2**20 // len(prints)):
        likeness = np.tril(np.abs(prints[part] @ prints[: part.stop].T), part.start - 1)
        seconds, firsts = np.nonzero(likeness > 1 - _margin(prints))
        if len(firsts):
            return int(firsts[0]), part.start + int(seconds[0])
    return None


class Landmarks:
    """Finds a series of ``length`` samples anywhere in longer ones, up to scale and offset.

    Short snippets of the long series, a stride apart, are sorted by numbers that tell their
    shape. Any copy holds some of them, so a search costs little more than a stride of look-ups.
    The copy may be binned by ``binning`` samples, of which ``exposure`` are averaged.
    """

    def __init__(self, series: Sequence[Array], length: int, binning: int, exposure: int) -> None:
        self._series, self._binning, self._exposure = series, binning, exposure
        self._size = min(_SNIPPET, length // 2)
        self._stride = min(length // 4, max(256, length // 1024))
        places, keys = [], []
        for index, row in enumerate(series):
            # One more bin lets a snippet start at every sample of its first bin.
            reach = (self._size + 1) * binning
            starts = np.arange(0, len(row) - reach + 1, self._stride * binning)
            starts = (starts[:, None] + np.arange(binning)).ravel()
            places.append(np.stack([np.full(len(starts), index), starts], axis=1))
            for part in chunks(len(starts), 2**13 // exposure):
                keys.append(_keys(self._shapes(row, starts[part])))
        every = np.concatenate([np.zeros(0), *keys])
        order = np.argsort(every.real)
        self._first, self._second = every.real[order], every.imag[order]
        self._places = np.concatenate(places)[order]

    def _shapes(self, row: Array, starts: Array) -> Array:
        bins = starts[:, None] + self._binning * np.arange(self._size)
        with np.errstate(invalid="ignore"):
            values = row[bins[..., None] + np.arange(self._exposure)].sum(axis=-1, dtype=float)
            return _shapes(values)

    def find(self, y: Array) -> tuple[int, int] | None:
        """The long series that holds the middle of ``y``, and about where."""
        windows = np.lib.stride_tricks.sliding_window_view(y, self._size)
        windows = windows[max(len(windows) // 2 - 2 * self._stride, 0) :][: 4 * self._stride]
        shapes = _shapes(windows)
        keys = _keys(shapes)
        # Coarsely rounded or straight stretches agree by chance.
        which = np.flatnonzero((np.diff(np.sort(shapes)) > _SAME_SHAPE).sum(axis=1) >= 11)
        marks = np.searchsorted(self._first, keys.real[which] - _SAME_SHAPE)
        while (inside := marks < len(self._first)).any():
            which, marks = which[inside], marks[inside]
            near = self._first[marks] <= keys.real[which] + _SAME_SHAPE
            which, marks = which[near], marks[near]
            alike = np.abs(self._second[marks] - keys.imag[which]) <= _SAME_SHAPE
            for wanted, (index, start) in zip(
                shapes[which[alike]], self._places[marks[alike]].tolist(), strict=True
            ):
                shape = self._shapes(self._series[index], np.array([start]))[0]
                if np.abs(shape * np.sign(shape @ wanted) - wanted).max() < _SAME_SHAPE:
                    return index, start
            marks += 1
        return None


def _shapes(snippets: Array) -> Array:
    """The steps of each row as a unit vector."""
    steps = np.diff(snippets, axis=1)
    steps /= np.maximum(np.sqrt(np.einsum("ij,ij->i", steps, steps)), 1e-300)[:, None]
    return steps


def _keys(shapes: Array) -> Array:
    """Two arbitrary sums of each shape that ignore its sign, as one complex number."""
    weights = np.exp(1j * np.arange(1.0, shapes.shape[1] + 1) ** 2)[:, None].view(float)
    return np.abs(shapes @ weights).view(complex)[:, 0]
