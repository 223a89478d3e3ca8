"""How stored training series are cut and resampled to the data's cadence, length and gaps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import Message
from ..._numerics.training.resample import Resampler
from ..._numerics.training.stack import Piece, is_dask
from ..inputs.conditions import Conditions
from ..inputs.convert import unit_scale
from ..inputs.observations import Observations
from . import exposures, misfits
from .training_set import SAME_CADENCE, Group, TrainingSet


@dataclass(frozen=True)
class Layout:
    """Stored rows, how a stretch of each becomes a series, and the length of short series."""

    arrays: list[Any]
    resampler: Resampler
    notes: list[str] = field(default_factory=list)
    short: int | None = None

    def pieces(self, label: Callable[[int], str]) -> list[Piece]:
        """The series, cut into segments that do not overlap. ``label`` names a series."""
        pieces, first, width = [], 0, self.resampler.width
        for rows in self.arrays:
            names = [label(first + index) for index in range(len(rows))]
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


def laid_out(training: TrainingSet, data: Observations, conditions: Conditions) -> Layout:
    """The layout that gives the training the sampling of the data."""
    groups = training._groups
    unused: list[str] = [] if conditions.exposure is None else [exposures.NOT_USED]
    if training._cadence is None and groups[0].sampling is None:
        arrays = [group.rows for group in groups]
        return Layout(arrays, _by_length(arrays, data), unused)
    to_data = unit_scale("the training cadence", training._time_unit, "t", data.scales.time_unit)
    matched = [_at_observed_times(group, to_data, data) for group in groups]
    if all(rows is not None for rows in matched):
        return Layout(matched, Resampler(len(data.y)), unused)
    if training._cadence is None:
        index = [rows is None for rows in matched].index(True)
        raise ValueError(
            Message(
                f"training {training._label(index)} has uneven times that are not those of `t`. "
                "Give training series at the observed times, or evenly sampled ones that span the "
                "observations."
            )
        )
    arrays, step = [group.on_own_grid() for group in groups], training._cadence * to_data
    return (_by_cadence if data.sampling.regular else _by_time)(arrays, step, data, conditions)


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


def _by_length(arrays: list[Array], data: Observations) -> Resampler:
    """Series of unknown cadence: on the data's rows, on their full grid, or at their times."""
    sampling = data.sampling
    picks = {data.n_rows: data.ranks, sampling.n_slots: sampling.slots, len(sampling): None}
    width = arrays[0].shape[1]
    misfits.check_not_ragged(
        arrays, "Give series of one length, or `a TrainingSet with a cadence|TrainingSet.cadence`."
    )
    if width in picks:
        return Resampler(width, slots=picks[width])
    # The full grid may begin or end in a gap that omitted rows do not show. The noise is
    # stationary, so any stretch of it will do.
    if (
        sampling.slots is not None
        and 0 < width - sampling.n_slots <= 2 * np.diff(sampling.slots).max() + 8
    ):
        return Resampler(sampling.n_slots, slots=sampling.slots)
    misfits.check_not_transposed(arrays, len(arrays[0]) in picks)
    raise ValueError(
        Message(
            f"training series have a length of {width} samples, but the data need "
            f"{' or '.join(map(str, picks))}. For series of another length or cadence, pass "
            "`TrainingSet(series, cadence=...)|TrainingSet.cadence`, which cuts and bins them."
        )
    )


def _by_cadence(
    arrays: list[Array], step: float, data: Observations, conditions: Conditions
) -> Layout:
    """Even series for data on a grid."""
    sampling = data.sampling
    ratio = sampling.cadence / step
    if abs(ratio / max(round(ratio), 1) - 1) <= SAME_CADENCE:
        ratio = max(round(ratio), 1)
    if ratio < 1:
        raise misfits.coarser(step, sampling.cadence, data)
    exposure, notes = exposures.in_samples(data, conditions, step, ratio)
    width = math.ceil(sampling.n_slots * ratio - 1e-9)
    shortest = min(rows.shape[1] for rows in arrays)
    if shortest >= width:
        return Layout(arrays, Resampler(width, ratio, sampling.slots, None, exposure), notes)
    misfits.check_not_transposed(arrays, len(arrays[0]) >= len(sampling))
    short = math.floor(shortest / ratio + 1e-9)
    alike = conditions.nuisance.is_trivial and not np.ndim(exposure)
    if short < misfits.MIN_SHORT or not sampling.is_even or not alike:
        raise misfits.too_short(shortest * step, step, sampling.cadence, data, alike)
    misfits.check_not_ragged(
        arrays, "Series shorter than the data must be of one length: trim them."
    )
    resampler = Resampler(math.ceil(short * ratio - 1e-9), ratio, exposure=exposure)
    return Layout(arrays, resampler, notes, short)


def _by_time(
    arrays: list[Array], step: float, data: Observations, conditions: Conditions
) -> Layout:
    """Even series for data at uneven times."""
    elapsed = data.sampling.elapsed
    usual = float(np.median(np.diff(np.unique(elapsed))))
    if step > usual * (1 + data.tolerance):
        raise misfits.coarser(step, usual, data)
    exposure, notes = exposures.in_samples(data, conditions, step, 1.0)
    positions, shortest = elapsed / step, min(rows.shape[1] for rows in arrays)
    if max(positions[-1], np.max(exposure)) > (shortest - 1) * (1 + SAME_CADENCE):
        misfits.check_not_transposed(arrays, len(arrays[0]) > positions[-1])
        raise misfits.too_short(shortest * step, step, usual, data)
    positions *= min(1, (shortest - 1) / positions[-1])
    # Where the series has no room for all of the first and last exposures, they move inward.
    overhang = min(float(np.max(exposure)) - 1, shortest - 1 - positions[-1])
    width = math.ceil(positions[-1] + overhang - 0.005) + 1
    resampler = Resampler(width, positions=positions + overhang / 2, exposure=exposure)
    return Layout(arrays, resampler, notes)
