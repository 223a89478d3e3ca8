"""The chance that the search lists one more sinusoid, beside the orbits that it has found.

With the sinusoid fitted, the likelihood of a covariance does not depend on the sinusoid's size. So
the search's log-likelihood ratio is the least, over all covariances, of the likelihood that one
loses plus the power that it leaves. A library of covariances, each fitted to the data with some
sinusoid added, then gives that ratio at every frequency, phase and size without another fit.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..campaign.columns import WORTH_A_COLUMN
from ..campaign.likelihood_ratio import log_ratio_at
from ..campaign.scan import scan, waves
from ..noise.kernels import lines
from ..noise.likelihood import CLEARLY, Fit, refit_noise, refit_under, refit_with_ceiling
from ..orbits.activity import without_sharing
from ..orbits.kepler import Orbit
from ..orbits.system import System
from ..runtime.arrays import Array, chunks
from ..runtime.memo import once
from ..runtime.progress import progress
from ..spectra.sampling import Grid
from .contest import Contest
from .rivals import few_epochs
from .significance import Significance

#: The phases over which the chance is averaged. Half a cycle serves for the whole.
_PHASES = np.pi * (np.arange(12) + 0.5) / 12

#: The library's sinusoids grow by this factor in power, at most so many times.
_GROWTH, _STEPS = 1.7, 17

#: A trend takes under 4 % of a sinusoid that has more cycles than this in the span.
_FEW_CYCLES = 4

#: An orbit with this many times the power that it needs is taken to pass beside any further one.
_SAFE = 1.5

#: The cells of the map that are worked on at once.
_AT_ONCE = 2**10


@dataclass(frozen=True, eq=False)
class _Sums:
    """Unit sinusoids beside one design matrix, with the axes (covariance, phase, frequency).

    ``strength`` is their chi-squared. ``lost`` is what each covariance loses against the best in
    log-likelihood, with the sinusoid fitted. ``plain`` is its log-likelihood without a sinusoid.
    """

    strength: Array
    lost: Array
    plain: Array

    @classmethod
    def of(cls, library: list[tuple[Fit, float]], matrix: Array, frequencies: Array) -> "_Sums":
        strength, likelihood, plain = [], [], []
        for noise, price in library:
            found = scan(fit := noise.of(matrix), frequencies)
            larger, smaller, axis = found.axes
            larger, smaller = np.maximum([larger, smaller], 1e-9 * found.whole)
            strength.append(smaller + (larger - smaller) * np.cos(_PHASES[:, None] - axis) ** 2)
            own = fit.log_likelihood - price
            likelihood.append([own + found.power - np.log(larger * smaller) / 2])
            plain.append([[own]])
        return cls(np.array(strength), np.max(likelihood, axis=0) - likelihood, np.array(plain))

    def threshold(self, log_ratio: Array) -> Array:
        """The squared semi-amplitude that no covariance can explain as noise."""
        return np.asarray((2 * (log_ratio - self.lost) / self.strength).max(axis=0))

    def chance(self, log_ratio: Array, amplitudes: Array) -> Array:
        """With the axes (phase, frequency, amplitude).

        The noise adds to three fitted numbers, the frequency among them. The root of their
        chi-squared is nearly normal.
        """
        own = np.take_along_axis(self.strength, self.lost.argmin(axis=0)[None], 0)[0, ..., None]
        needed = self.threshold(log_ratio)[..., None]
        return scipy.special.ndtr(np.sqrt(own * amplitudes**2 + 2) - np.sqrt(own * needed))

    def gain_over(self, other: "_Sums", amplitudes: Array) -> Array:
        """The log-likelihood ratio of the further columns, with the sinusoid as noise."""
        fitted, at_zero = (
            (self.plain[..., None] - each.strength[..., None] * amplitudes**2 / 2).max(axis=0)
            for each in (self, other)
        )
        return np.asarray(fitted - at_zero)


class Recovery:
    """A search of the lattice ``grid`` at a false alarm probability ``fap``, which gave a system.

    The library serves for orbits that have up to ``trials`` for each of a sinusoid's.
    """

    def __init__(self, system: System, grid: Grid, fap: float, trials: float = 1.0) -> None:
        self._design, self._fap = system.design, max(fap, 1e-300)
        self._given = system, grid, fap, trials
        self._significance = Significance(system, grid)
        self._level = float(self._significance.distribution.level(np.array(self._fap)))
        noise = refit_with_ceiling(system.noise())
        # As in the search, the kernels are those that the data call for beside the orbits.
        self._system = system = system.redesigned(free=noise.covariance.free, optional=[])
        self._replaced = [
            System(system.design, system.y - orbit.velocity(system.times), system.without(i).orbits)
            for i, orbit in enumerate(system.orbits)
        ]
        powers = {
            orbit: self._significance.judge_quickly(system.without(i), orbit).power
            for i, orbit in enumerate(system.orbits)
            if orbit.stated is None
        }
        self._weak = [
            x for x in sorted(powers, key=powers.__getitem__) if powers[x] < _SAFE * self._level
        ]
        self._ceiling, self._starts = noise.ceiling, self._rival_kernels(noise)
        self._library, anchors = [(noise, 0.0)], self._anchors(grid)
        for frequency in progress(anchors, len(anchors), "Finding the limits"):
            # Over a few cycles, each phase is a different shape.
            for phase in range(1 + self._is_slow(frequency)):
                self._library += self._absorbing(frequency, phase, trials)

    def probability(self, frequencies: Array, amplitudes: Array, trials: float = 1.0) -> Array:
        """The mean over the phase, for ``amplitudes`` with a row for each frequency."""
        found = np.zeros(amplitudes.shape)
        groups: dict[tuple[System, bool], list[int]] = {}
        for row, frequency in enumerate(frequencies.tolist()):
            others = self._others(frequency)
            rare = few_epochs(Contest(others, Orbit(frequency), others, others, 0.0)) is not None
            if others.has_room and not rare:
                key = self._still_listed(others, frequency), self._is_slow(frequency)
                groups.setdefault(key, []).append(row)
        for (others, slow), rows in groups.items():
            size = max(_AT_ONCE // amplitudes.shape[1], 1) if slow else _AT_ONCE
            for part in (rows[each] for each in chunks(len(rows), size)):
                log_ratio = self._log_ratio(frequencies[part], trials)
                chance = self._chance(others, slow, frequencies[part], amplitudes[part], log_ratio)
                found[part] = chance.mean(axis=0)
        # The library keeps a shared process as it is, though a planet could reshape it.
        if (near := self._design.could_reshape(frequencies)).any():
            plain = self._plain().probability(frequencies[near], amplitudes[near], trials)
            found[near] = np.minimum(found[near], plain)
        return found

    @once
    def _plain(self) -> "Recovery":
        return Recovery(without_sharing(self._given[0]), *self._given[1:])

    def usual_limit(self, frequencies: Array) -> float:
        """The median semi-amplitude that reaches the threshold, to set the scale of a map."""
        sums = _Sums.of(self._library, self._design.matrix(self._system.residual), frequencies)
        return math.sqrt(np.median(sums.threshold(np.maximum(self._log_ratio(frequencies), 1))))

    def _chance(
        self, others: System, slow: bool, frequencies: Array, amplitudes: Array, log_ratio: Array
    ) -> Array:
        """Each phase's. The null takes the trend that earns its place on the sinusoid."""
        matrix = others.matrix
        plain = _Sums.of(self._library, matrix, frequencies)
        chance, most = plain.chance(log_ratio, amplitudes), np.zeros(1)
        for _, new in self._design.linear.richer() if slow else []:
            rich = _Sums.of(self._library, np.hstack([new, matrix]), frequencies)
            gain = rich.gain_over(plain, amplitudes) - WORTH_A_COLUMN * new.shape[1]
            chance = np.where(gain > most, rich.chance(log_ratio, amplitudes), chance)
            most = np.maximum(most, gain)
        return chance

    def _log_ratio(self, frequencies: Array, trials: float = 1.0) -> Array:
        power = self._level - self._significance.allowance(frequencies)
        return log_ratio_at(np.maximum(power, -math.log(self._fap)) + math.log(trials))

    def _is_slow(self, frequency: float) -> bool:
        return frequency * self._design.span < _FEW_CYCLES

    def _others(self, frequency: float) -> System:
        """The system, with any orbit that the span cannot tell from the frequency subtracted."""
        system = self._system
        taken = [orbit.frequency for orbit in system.orbits]
        if self._design.resolves(frequency, taken):
            return system
        return self._replaced[int(np.abs(np.subtract(taken, frequency)).argmin())]

    def _still_listed(self, others: System, frequency: float) -> System:
        """Without the orbits that fail beside one more of that frequency. They count as noise."""
        for orbit in (each for each in self._weak if each in others.orbits):
            index = others.orbits.index(orbit)
            # The new orbit's columns matter, and its size does not.
            new = Orbit(frequency, (1 + 1j) * abs(orbit.amplitude))
            y = others.y + new.velocity(others.times)
            beside = System(others.design, y, [*others.without(index).orbits, new])
            if self._significance.judge_quickly(beside, orbit).log_fap > math.log(self._fap):
                others = others.without(index)
        return others

    def _rival_kernels(self, noise: Fit) -> list[tuple[Fit, float]]:
        """The fitted noise, then with the further kernels of each rival, and their price."""
        starts, own = [(noise, 0.0)], list(noise.covariance.free)
        for hinted, price in [(False, CLEARLY), (True, 0.0)]:
            groups = [each for each in self._design.optional if bool(each.hinted) == hinted]
            if more := [term for each in groups for term in each.terms if term not in own]:
                variances = np.append(noise.variances, np.zeros(len(more)))
                fit = Fit(self._design.covariance([*own, *more]), noise.matrix, variances)
                starts.append((fit, price))
        return starts

    def _anchors(self, grid: Grid) -> list[float]:
        """The library's frequencies: one an octave, each rotation term's and each orbit's."""
        low = min(grid.first / grid.length, self._design.bin)
        count = math.ceil(math.log2(max(self._design.top / low, 4)))
        terms = {term: None for fit, _ in self._starts for term in fit.covariance.free}
        return [
            *np.geomspace(1.1 * low, 0.37 * self._design.top, count).tolist(),
            *lines(terms),
            *(orbit.frequency for orbit in self._system.orbits),
        ]

    def _absorbing(self, frequency: float, phase: int, trials: float) -> list[tuple[Fit, float]]:
        """The noise that best explains a sinusoid, which grows until no noise explains it."""
        noise = self._library[0][0].of(self._others(frequency).matrix)
        both = waves(self._design.times, frequency)
        _, lengths, axes = np.linalg.svd(projected := noise.projected(both), full_matrices=False)
        if lengths[phase] < 1e-4 * np.linalg.norm(noise.factor.whitened(both)):
            return []
        # The data's own sinusoid there is replaced.
        own = both @ np.linalg.lstsq(projected, noise.residual, rcond=1e-4)[0]
        least, level = (max(float(self._log_ratio(np.array(frequency), x)), 1) for x in (1, trials))
        found: list[tuple[Fit, float]] = []
        fits = [fit for fit, _ in self._starts]
        for power in 1.2 * least * _GROWTH ** np.arange(_STEPS):
            matrix = noise.matrix.copy()
            matrix[:, -1] += both @ axes[phase] * math.sqrt(2 * power) / lengths[phase] - own
            fits = [refit_under(self._ceiling, refit_noise(fit.of(matrix))) for fit in fits]
            priced = [(fit, price) for fit, (_, price) in zip(fits, self._starts, strict=True)]
            best = max(priced, key=lambda pair: pair[0].log_likelihood - pair[1])
            found += dict.fromkeys([priced[0], best])
            passes = noise.log_likelihood - best[0].log_likelihood + best[1] > level
            # What a trend leaves of a slow sinusoid passes only at a larger size.
            if best[0].slow_variance > 0.99 * self._ceiling if self._is_slow(frequency) else passes:
                break
        return found
