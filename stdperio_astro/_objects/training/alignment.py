"""Training's way in, in one pass: convert, lay out, reduce, check."""

from ..._numerics.runtime.arrays import digest
from ..._numerics.spectra.pipeline import Pipeline
from ..._numerics.spectra.sampling import Sampling
from ..._numerics.training.loader import Loader
from ..._numerics.training.stack import Stack
from ..inputs.conditions import Conditions
from ..inputs.convert import unit_scale
from ..inputs.observations import Observations
from . import checks
from .layout import laid_out
from .training_set import TrainingSet

_KEPT_STACKS = 2


def aligned(
    training: TrainingSet,
    data: Observations,
    conditions: Conditions,
    pipeline: Pipeline,
    seed: int,
    noisy: bool,
) -> tuple[Stack, list[str]]:
    """The training series as the data were observed, and notes on what was assumed.

    Unless ``noisy``, they are not given the measurement noise that they lack.
    """
    scale = unit_scale("training", training.unit, "y", data.scales.unit)
    dy = data.dy if noisy and not training.includes_measurement_noise else None

    layout = laid_out(training, data, conditions)
    if layout.short:
        dy = pipeline.rms(dy)
        pipeline = Pipeline(Sampling.even(layout.short), pipeline.window, pipeline.detrend)

    # The set remembers the reduction and its checks, which do not depend on the data's values.
    key = pipeline.key, layout.resampler.key, scale, digest(dy), None if dy is None else seed
    stack = training._stacks.get(key)
    if stack is None or not stack.unchanged():
        loader = Loader(layout.resampler, scale, dy, seed)
        stack = Stack(layout.pieces(training._label), loader, pipeline)
        checks.check_series(stack)
        training._stacks = dict([*training._stacks.items(), (key, stack)][-_KEPT_STACKS:])

    checks.check_not_the_data(stack, layout, data.y, training._label)
    checks.warn_of_fills(stack)
    return stack, layout.notes
