"""How much a verdict owes to the measurement noise that was drawn for the training series."""

import math

import numpy as np
import scipy

from ..laws.noncentral import count_tails
from ..runtime.arrays import Array, summits
from ..spectra.sampling import Grid
from .comparison import Comparison
from .ordinates import Ordinates

_HIGHEST = 256


def chance_with_another_seed(
    comparison: Comparison, grid: Grid, power: Array, level: float, count: int
) -> float:
    """The chance that ``count`` peaks or more would reach ``level`` had other noise been drawn.

    Each denominator keeps the part of its deviation that is the training's own, and the rest is
    drawn anew, as a gamma variable.
    """
    standardizer = comparison.standardizer
    dof = np.broadcast_to(standardizer.dof_at(grid), len(grid))
    near = power > level * math.exp(-4 / math.sqrt(dof.min()))
    if comparison.sampling.oversampling(grid) > 1:
        near &= summits(power)
    chosen = np.flatnonzero(near)
    if len(chosen) < count:
        return 0.0
    chosen = chosen[np.argsort(-power[chosen])[: _HIGHEST + count]]
    ordinates, dof = Ordinates(comparison, grid), dof[chosen]
    noise, steady = ordinates.noise[chosen], ordinates.steady[chosen]
    own = np.clip(1 - comparison.dy_power / steady, 0, 1 - 1e-9) ** 2
    mean = own * np.minimum(noise, 1e290) + (1 - own) * steady
    shape = dof * (mean / steady) ** 2 / (1 - own)
    needed = ordinates.periodogram()[chosen] / standardizer.ratio_at(np.array(level), dof)
    return float(count_tails(scipy.special.gammainc(shape, shape * needed / mean), count)[-1])
