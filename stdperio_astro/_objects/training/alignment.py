"""Fit a training set to the observations: their unit, cadence, length and gaps."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._numerics.runtime.arrays import Array, digest
from ..._numerics.spectra.pipeline import Pipeline
from ..._numerics.spectra.sampling import Sampling
from ..._numerics.training import screening
from ..._numerics.training.loader import Loader
from ..._numerics.training.resample import Resampler
from ..._numerics.training.stack import Piece, Stack, is_dask
from ..inputs.convert import unit_scale, with_unit
from ..inputs.observations import Observations, warn_of_fill
from .training_set import SAME_CADENCE, Group, TrainingSet

#: The fewest samples in a training series that is shorter than the data.
_MIN_SHORT = 32

_KEPT_STACKS = 2

#: Training of up to this many samples is searched for the data at every offset.
_SEARCHED = 2**22

_UNIT_RATIOS = {
    86400: "seconds in a day",
    3600: "seconds in an hour",
    1440: "minutes in a day",
    60: "seconds in a minute",
    24: "hours in a day",
}


@dataclass(frozen=True)
class _Layout:
    """Stored rows, how a stretch of each becomes a series, and the length of short series."""

    arrays: list[Array]
    resampler: Resampler
    short: int | None = None


def aligned(training: TrainingSet, data: Observations, pipeline: Pipeline, seed: int) -> Stack:
    """The training series as the data were observed, screened for what would falsify the law."""
    scale = unit_scale("training", training.unit, "y", data.scales.unit)
    layout = _layout(training, data)
    dy = None if training.includes_measurement_noise else data.dy
    if layout.short:
        dy = pipeline.rms(dy)
        pipeline = Pipeline(Sampling.even(layout.short), pipeline.window, pipeline.detrend)
    resampler = layout.resampler
    key: Hashable = (
        pipeline.key,
        (resampler.width, resampler.ratio, digest(resampler.slots), digest(resampler.positions)),
        (scale, digest(dy), None if dy is None else seed),
    )
    stack = training._stacks.get(key)
    if stack is None or not stack.unchanged():
        pieces = _pieces(layout.arrays, resampler.width)
        stack = Stack(pieces, Loader(resampler, scale, dy, seed), pipeline)
        _check_series(stack)
        training._stacks = dict([*training._stacks.items(), (key, stack)][-_KEPT_STACKS:])
    _check_not_the_data(stack, layout, data.y)
    for label, run in zip(stack.labels, stack.fills, strict=True):
        if run is not None:
            warn_of_fill(f"training {label}", run.stop - run.start, run.start)
            break
    return stack


def _layout(training: TrainingSet, data: Observations) -> _Layout:
    groups = training._groups
    if training._cadence is None and groups[0].sampling is None:
        return _by_length([group.rows for group in groups], data)
    to_data = unit_scale("the training cadence", training._time_unit, "t", data.scales.time_unit)
    matched = [_at_observed_times(group, to_data, data) for group in groups]
    if all(rows is not None for rows in matched):
        return _Layout([rows for rows in matched if rows is not None], Resampler(len(data.y)))
    if training._cadence is None:
        index = [rows is None for rows in matched].index(True)
        raise ValueError(
            f"training series {index} has uneven times that are not those of t. Give training "
            "series at the observed times, or evenly sampled ones that span the observations."
        )
    arrays, step = [_on_own_grid(group) for group in groups], training._cadence * to_data
    return (_by_cadence if data.sampling.regular else _by_time)(arrays, step, data)


def _at_observed_times(group: Group, to_data: float, data: Observations) -> Array | None:
    """The rows of series whose own uneven or gapped times hold all the observed ones."""
    if group.sampling is None or data.sampling.is_even:
        return None
    own, observed = group.sampling.elapsed * to_data, data.sampling.elapsed
    reach = data.tolerance * np.median(np.diff(observed)) + 1e-12 * own[-1]
    # Either series may lack the other's first times, so try each way of lining them up.
    shifts = [0.0, -observed[0]]
    if data.ranks is not None and data.ranks[0] < len(own):
        shifts.append(own[data.ranks[0]] - observed[0])
    for shift in shifts:
        nearest = np.searchsorted((own[1:] + own[:-1]) / 2, observed + shift)
        if len(own) == len(observed):
            nearest = np.arange(len(own))
        if np.abs(own[nearest] - observed - shift).max() <= reach:
            return group.rows[:, nearest]
    return None


def _on_own_grid(group: Group) -> Array:
    if group.sampling is None:
        return group.rows
    placed = np.full((len(group.rows), group.sampling.n_slots), np.nan)
    placed[:, group.sampling.slots] = group.rows
    return placed


def _by_length(arrays: list[Array], data: Observations) -> _Layout:
    """Series of unknown cadence: on the data's rows, on their full grid, or at their times."""
    sampling = data.sampling
    picks = {data.n_rows: data.ranks, sampling.n_slots: sampling.slots, len(sampling): None}
    width = arrays[0].shape[1]
    _check_not_ragged(arrays, "Give series of one length, or a TrainingSet with a cadence.")
    if width in picks:
        return _Layout(arrays, Resampler(width, slots=picks[width]))
    # The full grid may begin or end in a gap that omitted rows do not show. The noise is
    # stationary, so any stretch of it will do.
    if (
        sampling.slots is not None
        and 0 < width - sampling.n_slots <= 2 * np.diff(sampling.slots).max() + 8
    ):
        return _Layout(arrays, Resampler(sampling.n_slots, slots=sampling.slots))
    _check_not_transposed(arrays, len(arrays[0]) in picks)
    raise ValueError(
        f"training series have a length of {width} samples, but the data need "
        f"{' or '.join(map(str, picks))}. For series of another length or cadence, pass "
        "TrainingSet(series, cadence=...), which cuts and bins them."
    )


def _by_cadence(arrays: list[Array], step: float, data: Observations) -> _Layout:
    """Even series for data on a grid."""
    sampling = data.sampling
    ratio = sampling.cadence / step
    if abs(ratio / max(round(ratio), 1) - 1) <= SAME_CADENCE:
        ratio = max(round(ratio), 1)
    if ratio < 1:
        raise ValueError(_coarser(step, sampling.cadence, data))
    width = math.ceil(sampling.n_slots * ratio - 1e-9)
    shortest = min(rows.shape[1] for rows in arrays)
    if shortest >= width:
        return _Layout(arrays, Resampler(width, ratio, sampling.slots))
    _check_not_transposed(arrays, len(arrays[0]) >= len(sampling))
    short = math.floor(shortest / ratio + 1e-9)
    if short < _MIN_SHORT or not sampling.is_even:
        raise ValueError(_too_short(shortest, step, sampling.cadence, data))
    _check_not_ragged(arrays, "Series shorter than the data must be of one length: trim them.")
    return _Layout(arrays, Resampler(math.ceil(short * ratio - 1e-9), ratio), short)


def _by_time(arrays: list[Array], step: float, data: Observations) -> _Layout:
    """Even series for data at uneven times."""
    elapsed = data.sampling.elapsed
    usual = float(np.median(np.diff(np.unique(elapsed))))
    if step > usual * (1 + data.tolerance):
        raise ValueError(_coarser(step, usual, data))
    positions, shortest = elapsed / step, min(rows.shape[1] for rows in arrays)
    if positions[-1] > (shortest - 1) * (1 + SAME_CADENCE):
        _check_not_transposed(arrays, len(arrays[0]) > positions[-1])
        raise ValueError(_too_short(shortest, step, usual, data))
    positions *= min(1, (shortest - 1) / positions[-1])
    return _Layout(arrays, Resampler(math.ceil(positions[-1] - 0.005) + 1, positions=positions))


def _cadences(step: float, cadence: float, data: Observations) -> str:
    """Both cadences, with a hint if their ratio is that of two units of time."""
    own, other = (with_unit(value, data.scales.time_unit) for value in (step, cadence))
    text = f"The training cadence is {own:.6g}, and that of the data is {other:.6g}."
    ratio = max(step / cadence, cadence / step)
    hints = [
        (factor, name) for factor, name in _UNIT_RATIOS.items() if abs(ratio / factor - 1) < 0.01
    ]
    if hints:
        return (
            f"{text} Their ratio is {hints[0][0]:,}, the number of {hints[0][1]}: one of the two "
            "time units is probably wrong. Correct it (in a file, with the time unit option)."
        )
    if ratio > 8640:
        return (
            f"{text} A ratio of {ratio:,.0f} suggests a wrong time unit: seconds taken for days "
            "give a factor of 86,400. Correct it (in a file, with the time unit option)."
        )
    return text


def _coarser(step: float, cadence: float, data: Observations) -> str:
    return (
        "training is coarser than the data, so it holds nothing on their highest frequencies. "
        f"{_cadences(step, cadence, data)} If the units are right, bin the data to the training "
        "cadence, or use finer simulations."
    )


def _too_short(shortest: int, step: float, cadence: float, data: Observations) -> str:
    unit = data.scales.time_unit
    spans = with_unit(shortest * step, unit), with_unit(data.sampling.elapsed[-1], unit)
    rule = f"They need at least {_MIN_SHORT} samples at the data's cadence."
    if not data.sampling.is_even:
        rule = (
            f"With sampling={data.mode!r} they must span the data, to be given the same gaps: "
            "analyse the data in shorter parts. If they are at the observed times, omit the "
            "cadence."
        )
    return (
        f"training series are too short: they span {spans[0]:.6g}, and the data {spans[1]:.6g}. "
        f"{_cadences(step, cadence, data)} {rule}"
    )


def _check_not_ragged(arrays: list[Array], remedy: str) -> None:
    first = 0
    for rows in arrays:
        if rows.shape[1] != arrays[0].shape[1]:
            raise ValueError(
                f"training is ragged: series {first} has a length of {rows.shape[1]} samples, "
                f"and series 0 of {arrays[0].shape[1]}. {remedy}"
            )
        first += len(rows)


def _check_not_transposed(arrays: list[Array], tall: bool) -> None:
    if tall and len(arrays) == 1 and len(arrays[0]) > arrays[0].shape[1]:
        raise ValueError(
            f"training has the shape {arrays[0].shape}, which looks transposed. Give one series "
            "a row, as (L, N): pass training.T."
        )


def _pieces(arrays: list[Any], width: int) -> list[Piece]:
    """Cut the series into segments of ``width`` samples that do not overlap."""
    pieces, first = [], 0
    for rows in arrays:
        names = [f"series {first + index}" for index in range(len(rows))]
        first += len(rows)
        count = rows.shape[1] // width
        if count == 1:
            pieces.append(Piece(rows[:, :width], names))
            continue
        for index, name in enumerate(names):
            row = rows[index, : count * width]
            if is_dask(row):
                row = row.rechunk(width * max(1, row.chunksize[0] // width))
            labels = [f"{name} (the segment from index {k * width})" for k in range(count)]
            pieces.append(Piece(row.reshape(count, width), labels))
    return pieces


def _check_series(stack: Stack) -> None:
    if twins := screening.find_twins(stack.fingerprints):
        first, second = (stack.labels[index] for index in twins)
        raise ValueError(
            f"training {second} is a duplicate of {first}: the same series, up to scale and "
            "offset. Counting it twice falsifies the probabilities. Remove one of them."
        )
    if not 1e-200 < stack.fourier.max() < 1e200:
        raise ValueError("training has values too extreme to square. Use another unit.")


def _check_not_the_data(stack: Stack, layout: _Layout, y: Array) -> None:
    length = layout.short or len(y)
    parts = y[: len(y) // length * length].reshape(-1, length)
    match = screening.find_match(stack.fingerprints, screening.fingerprints(parts))
    label = None if match is None else stack.labels[match]
    # The data may also lie anywhere in a longer series, across the cuts.
    cut = any(rows.shape[1] > layout.resampler.width for rows in layout.arrays)
    small = sum(rows.size for rows in layout.arrays) <= _SEARCHED and not any(
        map(is_dask, layout.arrays)
    )
    if label is None and cut and small:
        excerpt, binning = y[len(y) // 2 :][:64], round(layout.resampler.ratio)
        for index, row in enumerate(row for rows in layout.arrays for row in rows):
            if (place := screening.find_excerpt(row, excerpt, binning)) is not None:
                label = f"series {index}, around index {place},"
                break
    if label is not None:
        raise ValueError(
            f"training {label} is the same as y. The training must be independent of the data, "
            "or the probabilities are false and signals cancel. Leave y out of the training."
        )
