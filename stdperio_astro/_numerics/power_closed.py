"""Detection probabilities and limits in closed form, for independent ordinates."""

import numpy as np

from .arrays import Array, chunks, squared_modulus
from .noncentral import Exceedance, at_least, log_miss
from .signals import Footprints, Signal, half_turn

_PHASES = 8
_TABLE = 8192


def probability(
    signal: Signal, spectrum: Array, levels: Array, n_training: int, n_peaks: int
) -> Array:
    """The chance that ``n_peaks`` ordinates or more exceed each level."""
    phases = signal.phase_rule()
    exceedances = [Exceedance(level, n_training) for level in levels]
    total = np.zeros(len(levels))
    for part in chunks(len(phases), 2**20 // len(spectrum)):
        ratio = squared_modulus(signal.at(phases[part])) / spectrum
        total += [at_least(exceedance(ratio), n_peaks).sum() for exceedance in exceedances]
    return total / len(phases)


class MaxTestCurves:
    """The max test's detection probability against amplitude, for many sinusoids at one level."""

    def __init__(
        self, prints: Footprints, phase: Array | None, level: float, n_training: int, n: int
    ) -> None:
        phases = half_turn(_PHASES)[:, None] if phase is None else phase[None]
        self._root = np.abs(prints.at(phases))
        exceedance = Exceedance(level, n_training)
        self._step = np.sqrt(exceedance.certain) / _TABLE
        self._table = log_miss(exceedance((self._step * np.arange(_TABLE + 2)) ** 2))
        self._others = (n - self._root.shape[-1]) * self._table[0]
        self._rest = prints.rest * exceedance.slope / max(1 - exceedance.null, 1e-16)

    def probability(self, amplitude: Array) -> Array:
        """The detection probability of each sinusoid at its amplitude."""
        place = np.minimum(self._root * (amplitude / self._step)[:, None], _TABLE)
        index = place.astype(int)
        below = self._table[index]
        strong = (below + (place - index) * (self._table[index + 1] - below)).sum(axis=-1)
        return -np.expm1(strong + self._others - self._rest * amplitude**2).mean(axis=0)

    def amplitude(self, probability: Array) -> Array:
        """The amplitude at which each sinusoid is detected with its probability."""
        strongest = np.maximum(self._root.max(axis=-1).min(axis=0), 1e-100)
        high = _TABLE * self._step / strongest
        low = high * 1e-9
        for _ in range(26):
            middle = np.sqrt(low * high)
            enough = self.probability(middle) >= probability
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.sqrt(low * high)
