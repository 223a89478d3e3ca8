"""Activity that differs in size between instruments, as it does between wavelengths."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from ..noise.likelihood import Fit, refit_noise
from ..runtime.arrays import Array
from .design import Design
from .star import Star

#: The log-likelihood ratio that gives an instrument its own size. Noise does so once in a thousand.
_WORTH_A_GAIN = 5.4

#: The samples that an instrument needs for that, and the largest factor between two instruments.
_LEAST_SAMPLES, _MOST_GAIN = 10, 30.0


def best_gain(design: Design, star: Star, noise: Fit) -> Array | None:
    """Each sample's share of the strongest activity, if the instruments clearly differ in it."""
    counts = design.kept @ (design.members * 1)
    enough = [i for i in np.argsort(-counts, kind="stable") if counts[i] >= _LEAST_SAMPLES]
    if len(enough) < 2 or star.spots is None or not star.spots.sure:
        return None

    def fitted(start: Array, gain: Array, rows: Array | float, log_factor: float) -> Fit:
        free = design.with_star(replace(star, gain=gain * np.exp(log_factor * rows))).free
        return refit_noise(Fit(design.covariance(free), noise.matrix, start[: len(free)]))

    gain = np.ones(len(design.times))
    best = fitted(noise.variances, gain, 0.0, 0.0)
    for rows in design.members.T[enough[1:]]:
        at = partial(fitted, best.variances, gain, rows)
        # A gain that is worth its price gains something at a factor of two.
        sides = {side: at(side * np.log(2)).log_likelihood for side in (-1, 1)}
        if sides[side := max(sides, key=sides.__getitem__)] < best.log_likelihood + 1:
            continue
        found = scipy.optimize.minimize_scalar(
            lambda log_factor, at=at: -at(log_factor).log_likelihood,
            bounds=sorted([0, side * np.log(_MOST_GAIN)]),
            options={"xatol": 0.05},
        )
        if -found.fun > best.log_likelihood + _WORTH_A_GAIN:
            best, gain = at(found.x), gain * np.exp(found.x * rows)
    return gain / gain.max() if np.ptp(gain) else None
