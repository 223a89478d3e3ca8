"""Denominators beyond the paper's plain mean."""

import math
from dataclasses import replace
from typing import Literal

from ..noise.leakage import common_variance
from ..noise.process import Noise
from ..training import smoothing
from .comparison import Comparison
from .law import LawChoice, defeats_smoothing


def smoothed(plain: Comparison, smooth: int | Literal["auto"]) -> Comparison:
    """With the denominator averaged over neighbouring frequencies.

    Its power follows the law of the widest average, or with ``"auto"`` that of a known spectrum.
    """
    if smooth == 1:
        return plain
    result, stack = replace(plain, smooth=smooth), plain.stack
    if not plain.sampling.is_even or LawChoice(result).leaks(plain.sampling.fourier):
        noise = Noise(stack.process(), stack.pipeline.sampling, stack.loader.dy)
        result = replace(result, common_variance=max(common_variance(stack.pipeline, noise), 0.0))
    training, dof = plain.standardizer.training, math.inf
    if smooth != "auto":
        smoother = smoothing.fixed(training, smooth)
        dof = float(len(stack) * smoother.gain.max())
    elif defeats_smoothing(result):
        smoother = smoothing.fixed(training, 1)
    else:
        smoother = smoothing.automatic(training, stack.fourier, len(stack))
    return replace(result, standardizer=replace(plain.standardizer, dof=dof, smoother=smoother))
