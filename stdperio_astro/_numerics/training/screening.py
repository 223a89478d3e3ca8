"""Cheap searches for two faults of a series: filled gaps, and being a copy of another."""

import math

import numpy as np

from ..runtime.arrays import Array, chunks, run_edges

#: The shortest run of one value that can be taken for a filled gap.
MIN_FILL = 20

_PROBES = 96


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


def _centred(series: Array) -> Array:
    known = np.isfinite(series)
    return np.where(known, series - np.float64(series[known.argmax()]), 0).astype(float)


def find_excerpt(series: Array, excerpt: Array, binning: int = 1) -> int | None:
    """Where a short run stands in a long series, up to scale, offset and binning."""
    wanted = np.diff(excerpt)
    if len(np.unique(wanted)) < 12 or len(series) <= len(excerpt) * binning:
        return None
    sums = np.concatenate([[0], np.cumsum(_centred(series))])
    binned = sums[binning:] - sums[:-binning]
    steps = binned[binning:] - binned[:-binning]
    pivot = int(np.abs(wanted).argmax())
    places = np.arange(len(steps) - (len(wanted) - 1) * binning)
    for offset, step in enumerate(wanted / wanted[pivot]):
        scale = steps[places + pivot * binning]
        places = places[
            np.abs(steps[places + offset * binning] - step * scale) < 1e-5 * np.abs(scale)
        ]
    return int(places[0]) if len(places) else None
