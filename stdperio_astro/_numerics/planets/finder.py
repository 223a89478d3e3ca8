"""Find the planets: add orbits past the first weak one, then drop those that the rest do not bear.

Planets that are yet to be found look like noise, and hide each other. So the search goes on until
several orbits in a row are insignificant, and only then judges each one given the others.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..campaign.likelihood_ratio import highest_peaks, with_level_fitted
from ..campaign.zero_points import Step
from ..orbits.activity import refit_activity
from ..orbits.adjustments import refit_nuisance
from ..orbits.aliases import Alias, are_aliases
from ..orbits.eccentricity import ECCENTRIC, with_eccentricity
from ..orbits.kepler import Orbit, Statement
from ..orbits.system import System
from ..runtime.progress import progress
from ..spectra.sampling import Grid
from . import rivals
from .known import with_stated
from .moves import Moves
from .significance import Judged, Significance

#: Insignificant orbits in a row after which the search stops.
_PATIENCE = 3

_CANDIDATES = 3


@dataclass(frozen=True)
class Verdict:
    """One orbit of a system: its significance, its aliases, and what a 2:1 pair gains over it.

    ``without_ceiling`` is the log-probability if slow noise may have any size. ``in_white`` says
    that a candidate would be significant in white noise.
    """

    system: System
    index: int
    judged: Judged
    without_ceiling: float
    aliases: Sequence[Alias] = ()
    pair_gain: float = -math.inf
    in_white: bool = False

    @property
    def orbit(self) -> Orbit:
        """The orbit itself."""
        return self.system.orbits[self.index]


class PlanetFinder:
    """A search of the lattice ``grid`` at a false alarm probability ``fap``."""

    def __init__(self, empty: System, grid: Grid, fap: float) -> None:
        self.grid, self.log_fap = grid, math.log(fap) if fap else -math.inf
        self._empty = refit_activity(refit_nuisance(empty))
        self.significance = Significance(self._empty, grid, self.log_fap)
        self._moves = Moves(self.significance, grid)

    def search(
        self, known: Sequence[Statement], most: int
    ) -> tuple[System, list[Verdict], list[Verdict]]:
        """The system, its planets (at most ``most``, unless more are ``known``), and candidates."""
        system = refit_activity(with_stated(self._empty, known)) if known else self._empty
        system, weak = self._add_orbits(system, most)
        if most and len(system):
            system = refit_activity(self._moves.revise_periods(system))
            system = self._moves.drop_weakest(system)
        system, planets, cut = self._cut_list(system, most)
        return system, planets, cut + self._candidates(system, weak, [x.orbit for x in cut])

    def winning_step(self, candidates: list[Verdict]) -> Step | None:
        """The step in a zero point that keeps a candidate from passing, if there is one."""
        beaten = (x for x in candidates if x.judged.beaten_by is rivals.step)
        nulls = (self.significance.contest(each.system, each.index).null for each in beaten)
        return next((rivals.best_step(null)[0] for null in nulls), None)

    def _add_orbits(self, system: System, most: int) -> tuple[System, list[Orbit]]:
        """The best system whose orbits all pass, and the weak orbits that came after it."""
        moves, best, failures = self._moves, system, 0
        weak: list[Orbit] = []
        for _ in progress(range(_PATIENCE * most), most + _PATIENCE, "Adding orbits"):
            if failures == _PATIENCE or len(best) > most:
                break
            grown, beaten = moves.add_orbit(system)
            if grown is None:
                break
            system, failures, weak = grown, failures + 1, [*beaten, *weak, grown.orbits[-1]]
            if moves.last_passes(system):
                system = refit_activity(moves.alternatives(system, len(system) - 1).best)
                if self._is_better(kept := moves.drop_weakest(system), best):
                    best, system, failures, weak = kept, kept, 0, []
        return best, weak

    def _is_better(self, system: System, other: System) -> bool:
        """Whether a system has more orbits than another, or as many with clearly more power."""
        if len(system) != len(other):
            return len(system) > len(other)
        return self._moves.total_power(system) > self._moves.total_power(other) + ECCENTRIC

    def _verdicts(self, system: System) -> list[Verdict]:
        judged = [self.significance.judge(system, index) for index in range(len(system))]
        unbounded = [each.log_fap for each in judged]
        if system.design.has_ceiling:
            unbounded = self.significance.without_ceiling(system)
        others = [self._moves.alternatives(system, index) for index in range(len(system))]
        return [
            Verdict(system, index, judged[index], unbounded[index], each.aliases, each.pair_gain)
            for index, each in enumerate(others)
        ]

    def _cut_list(self, system: System, most: int) -> tuple[System, list[Verdict], list[Verdict]]:
        """The system of the ``most`` strongest orbits, their verdicts, and those of the others.

        Each keeps the period, the shape and the probability that it has beside all that pass.
        """
        verdicts = self._verdicts(system)
        free = sorted((x for x in verdicts if not x.orbit.stated), key=lambda x: x.judged.power)
        if not (cut := free[: max(len(system) - most, 0)]):
            return system, verdicts, []
        listed = [each for each in verdicts if each not in cut]
        system = refit_nuisance(system.changed([each.orbit for each in listed]).refitted())
        return system, [replace(x, system=system, index=i) for i, x in enumerate(listed)], cut[::-1]

    def _candidates(self, system: System, weak: list[Orbit], cut: list[Orbit]) -> list[Verdict]:
        """The next orbits, each beside the planets alone, and those that white noise would pass."""
        if not system.has_room:
            return []
        design, values, log_fap = system.design, self.grid.values(), self.log_fap
        white = with_level_fitted(system.white_power(self.grid), system.white())
        peaks = highest_peaks(white, 4 * _CANDIDATES)
        starts = [Orbit(design.lowest_alias(values[i], values[0])) for i in peaks]
        passing = self.significance.distribution.log_fap(white[peaks]) <= log_fap
        others = [each for each, passes in zip(starts, passing, strict=True) if passes]
        found: list[Verdict] = []
        for orbits, count in [(weak or starts, _CANDIDATES), (others, 2 * _CANDIDATES)]:
            for orbit in orbits:
                frequency, seen = orbit.frequency, [*cut, *(each.orbit for each in found)]
                if (
                    len(seen) < count
                    and design.resolves(frequency, [each.frequency for each in system.orbits])
                    and not any(are_aliases(system.white(), frequency, x.frequency) for x in seen)
                ):
                    near = white[np.abs(values - frequency) < design.bin].max(initial=0)
                    in_white = self.significance.distribution.log_fap(near) <= log_fap
                    found.append(self._candidate(system, orbit, bool(in_white)))
        return sorted(found, key=lambda each: -each.judged.power)

    def _candidate(self, system: System, orbit: Orbit, in_white: bool) -> Verdict:
        grown, new = system.added(orbit), len(system)
        if in_white:
            grown = with_eccentricity(grown, new)
        judged = self.significance.judge_quickly(system, grown.orbits[new])
        if self.significance.is_close(judged):
            grown = refit_nuisance(with_eccentricity(grown, new))
            judged = self.significance.judge(grown, new)
        return Verdict(grown, new, judged, judged.log_fap, in_white=in_white)
