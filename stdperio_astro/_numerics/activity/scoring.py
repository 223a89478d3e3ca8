"""The maximum of a joint posterior, by Fisher's scoring with slopes taken by differences."""

from collections.abc import Sequence

import numpy as np

from ..runtime.arrays import Array
from .joint import Joint

_DIFFERENCE = 1e-4

#: A climb ends with a step that gains less than this, and no step moves a coordinate further.
_GAIN, _LONGEST_STEP = 0.1, 1.5

_MOST_STEPS = 30

#: A climb is given up if it trails another by this much, and by this many of its last gains.
_BEHIND, _GAINS_LEFT = 2.0, 3.0


class Climb:
    """The coordinates ``x`` on their way up. ``information`` is that of the last step's start."""

    def __init__(self, joint: Joint, x: Array) -> None:
        self.joint, self.x, self.gain = joint, x, np.inf
        self.information, self._damping = np.eye(len(x)), 0.01
        self.value, self._residual, self._log_root = self._at(x)

    def _at(self, x: Array) -> tuple[float, Array, Array]:
        """The log-posterior, and the whitened residuals with the logarithms of their scales."""
        fit, prior = self.joint.fit(x), self.joint.deviations(x)
        log_root = np.append(np.log(fit.factor.root), 0 * prior)
        value = fit.log_likelihood - prior @ prior / 2 - self.joint.period.price
        return value, np.append(fit.residual, prior), log_root

    def step(self) -> None:
        """One step of Levenberg and Marquardt's, with the information of the innovations."""
        moved = zip(*map(self._at, self.x + _DIFFERENCE * np.eye(len(self.x))), strict=True)
        gradient, residual, log_root = (
            (np.array(values) - own) / _DIFFERENCE
            for values, own in zip(moved, (self.value, self._residual, self._log_root), strict=True)
        )
        innovation = residual + self._residual * log_root
        self.information = innovation @ innovation.T + 2 * log_root @ log_root.T
        self.gain = 0.0
        for _ in range(8):
            damped = self.information + self._damping * np.diag(self.information.diagonal())
            step = np.linalg.solve(damped, gradient)
            # A coordinate that would go too far is held back, and the others make up for it.
            stiffer = (
                np.maximum(np.abs(step) / _LONGEST_STEP - 1, 0) / np.linalg.inv(damped).diagonal()
            )
            step = np.linalg.solve(damped + np.diag(stiffer), gradient)
            x = self.x + step / max(np.abs(step).max() / _LONGEST_STEP / 1.5, 1)
            try:
                found = self._at(x)
            except np.linalg.LinAlgError:
                found = -np.inf, x, x
            if found[0] > self.value:
                self.x, self.gain, self._damping = x, found[0] - self.value, self._damping / 4
                self.value, self._residual, self._log_root = found
                return
            self._damping *= 8


def highest(climbs: Sequence[Climb]) -> Climb:
    """The climb that ends highest. They go in step, so that hopeless ones cost little."""
    for _ in range(_MOST_STEPS):
        top = max(each.value for each in climbs)
        climbs = [x for x in climbs if x.value + _GAINS_LEFT * x.gain + _BEHIND > top]
        if not (going := [each for each in climbs if each.gain > _GAIN]):
            break
        for each in going:
            each.step()
    return max(climbs, key=lambda each: each.value)
