"""Over how many training samples each observation is averaged, and what that assumes."""

import numpy as np

from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import Message
from ..inputs.conditions import Conditions
from ..inputs.convert import with_unit
from ..inputs.observations import Observations
from .training_set import SAME_CADENCE

NOT_USED = Message(
    "`exposure` is not used: the training series are already at the observed times, and are taken "
    "to have the data's exposures. Finer ones are averaged if they are given "
    "`a cadence|TrainingSet.cadence`."
)


def in_samples(
    data: Observations, conditions: Conditions, step: float, default: float
) -> tuple[Array | float, list[str]]:
    """The exposures in training samples of ``step``, and notes. One sample is the least."""
    unit, cadence = data.scales.time_unit, data.sampling.cadence
    own = f"{with_unit(step, unit):.6g}"
    if conditions.exposure is None:
        if default > 1:
            note = (
                f"The training is averaged over the whole cadence of {with_unit(cadence, unit):.6g}"
                ". Shorter exposures are noisier, and give more false alarms: pass `exposure`."
            )
        else:
            note = (
                f"Each exposure is taken to last one training step of {own}. Longer ones are "
                "quieter, and signals are then missed: pass `exposure`."
            )
        return default, [Message(note)] if default > 1 or not data.sampling.regular else []
    _check_apart(data, conditions)
    samples = conditions.exposure * cadence / step
    whole = np.rint(samples)
    samples = np.where(np.abs(samples - whole) <= SAME_CADENCE * whole, whole, samples)
    notes: list[str] = []
    if samples.min() < 1:
        notes.append(
            Message(
                f"`exposure` goes below the training's step of {own}, so single training samples "
                "stand for those exposures. That is right if they are snapshots, or as short."
            )
        )
    samples = np.maximum(samples, 1)
    return (samples if np.ptp(samples) else float(samples.flat[0])), notes


def _check_apart(data: Observations, conditions: Conditions) -> None:
    """Refuse exposures that mostly overlap within an instrument, as those in a wrong unit do."""
    assert conditions.exposure is not None
    order = np.argsort(conditions.nuisance.instrument, kind="stable")
    lengths = np.broadcast_to(conditions.exposure, len(order))[order]
    steps = np.diff(data.sampling.times[order])
    pairs = (np.diff(conditions.nuisance.instrument[order]) == 0) & (steps > 0)
    overlaps = (lengths[1:] + lengths[:-1]) / 2 > steps * (1 + max(data.tolerance, SAME_CADENCE))
    if 2 * np.count_nonzero(overlaps & pairs) > np.count_nonzero(pairs):
        length, step = (
            with_unit(np.median(each) * data.sampling.cadence, data.scales.time_unit)
            for each in (lengths, steps[pairs])
        )
        raise ValueError(
            Message(
                f"The exposures overlap: `exposure` is typically {length:.6g}, and the samples "
                f"are {step:.6g} apart. Check its unit; without one it has that of `t`."
            )
        )
