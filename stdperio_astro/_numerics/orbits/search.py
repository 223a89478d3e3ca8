"""Find the planets: add signals past the first weak one, then drop those that the rest do not bear.

Planets that are yet to be found look like red noise, and hide each other. So the search goes on
until several signals in a row are insignificant, and only then judges each one given the others.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..campaign.periodogram import highest_peaks, trial
from ..runtime.arrays import Array
from ..runtime.progress import progress
from ..spectra.sampling import Grid
from .aliases import Rival, are_aliases, rivals, source_outside
from .kepler import Orbit
from .shapes import best_shape, shaped
from .system import System

#: Insignificant signals in a row after which the search stops.
_PATIENCE = 3

#: A search over shapes as well has this many times the power more trials than one over circles.
#: That is several times the count for a Keplerian periodogram, so circles keep their rate.
_SHAPE_TRIALS = 1000.0

_CANDIDATES = 3
_SWAPS = 3


@dataclass(frozen=True)
class Judged:
    """An orbit's power given the other orbits, and the logarithm of its false alarm probability."""

    power: float
    log_fap: float


@dataclass(frozen=True)
class Found:
    """A system, each orbit's significance and rival aliases, and the orbits that were dropped."""

    system: System
    judged: list[Judged]
    rivals: list[list[Rival]]
    dropped: list[Orbit]


class PlanetFinder:
    """A search of the lattice ``grid`` at a false alarm probability ``fap``."""

    def __init__(self, empty: System, grid: Grid, fap: float) -> None:
        self.grid, self.design = grid, empty.design
        self.log_fap = math.log(fap) if fap else -math.inf
        self._values = grid.values()
        # Fitted frequencies are off the grid, so the law is that of a much finer one.
        fine = Grid(4 * grid.first, 4 * len(grid) - 3, 4 * grid.length)
        self.law = self.design.law(empty.noise, fine)

    def judged(self, others: System, orbit: Orbit) -> Judged:
        """The significance of an orbit beside those of ``others``."""
        power = others.tried(replace(orbit, shape=None)).power
        chance = self._chance(orbit, power)
        if orbit.shape is not None:
            power = trial(others.steady_noise, orbit.columns(others.times)).power
            shapes = math.log(_SHAPE_TRIALS * max(power, 1))
            chance = min(chance, self._chance(orbit, power - shapes))
        return Judged(power, chance)

    def _chance(self, orbit: Orbit, power: float) -> float:
        """The logarithm of the false alarm probability of a power at the orbit's frequency."""
        if orbit.known:
            return min(-power, 0.0)
        helped = np.maximum(power + self.allowance(orbit.frequency), 0.0)
        return max(float(self.law.log_fap(helped)), -power)

    def allowance(self, frequency: Array | float) -> Array:
        """How much less power an orbit needs at a frequency than under one level for all.

        A band in frequency is nearly all short periods, which no planet prefers. Half of the false
        alarms are therefore spread evenly over frequency, and half over its logarithm.
        """
        low, high = self._values[0], self._values[-1] + self.design.bin
        return np.log(
            (1 + (high - low) / (np.clip(frequency, low, high) * math.log(high / low))) / 2
        )

    def each(self, system: System) -> list[Judged]:
        """Each orbit given all the others."""
        return [self.judged(system.without(i), orbit) for i, orbit in enumerate(system.orbits)]

    def with_known(self, empty: System, frequencies: Sequence[float]) -> System:
        """The system of the orbits whose periods are known, as circles."""
        if not len(frequencies):
            return empty
        return empty.fitted([Orbit(f, known=True) for f in frequencies], empty.noise)[0]

    def search(self, start: System, most: int) -> Found:
        """The planets, at most ``most`` unless ``start`` has more."""
        system, weak = start, 0
        for index in range(len(start)):
            system = shaped(system, index)
        rounds = range(max(most - len(start), 0) and most - len(start) + _PATIENCE - 1)
        for _ in progress(rounds, len(rounds), "Adding signals"):
            if weak == _PATIENCE or not system.has_room:
                break
            system, chance = self._grown(system)
            weak = 0 if chance <= self.log_fap else weak + 1
        system, dropped = self._pruned(system, most)
        # Each orbit's best alias and shape can be told only now that the others are known.
        aliases, changed = [], False
        for index in progress(range(len(system)), len(system), "Trying aliases"):
            before = system.orbits[index]
            found = rivals(system, index, self.grid)
            for _ in range(_SWAPS):
                if found and found[0].log_odds > 0:
                    system, found = found[0].system, rivals(found[0].system, index, self.grid)
            system = shaped(system, index)
            now = system.orbits[index]
            changed |= self.design.resolves(now.frequency, [before.frequency])
            changed |= (now.shape is None) != (before.shape is None)
            aliases.append(found)
        if changed:
            count = len(system)
            system, more = self._pruned(system, most)
            dropped += more
            if len(system) < count:
                aliases = [rivals(system, index, self.grid) for index in range(len(system))]
        return Found(system, self.each(system), aliases, dropped)

    def _peaks(self, system: System) -> list[float]:
        """The highest peaks in the fitted noise and in white noise."""
        powers = system.periodogram.power(self.grid), system.periodogram.white_power(self.grid)
        places = np.concatenate([highest_peaks(power, _CANDIDATES) for power in powers])
        found: list[float] = []
        for frequency in self._values[places].tolist():
            frequency = self.design.lowest_alias(frequency, self._values[0])
            if self.design.resolves(
                frequency, [*found, *(orbit.frequency for orbit in system.orbits)]
            ):
                found.append(frequency)
        return found

    def _grown(self, system: System) -> tuple[System, float]:
        """The system with its best next orbit, and that orbit's log false alarm probability."""
        peaks = self._peaks(system)
        if not peaks:
            return system, 0.0
        # The highest peak of an eccentric orbit may be a harmonic.
        halves = [f / 2 for f in peaks if f / 2 >= self._values[0]]
        white = system.periodogram.white
        ellipse = max((best_shape(system, white, f) for f in peaks + halves), key=lambda x: x[0])
        circle = max((Orbit(f) for f in peaks), key=lambda orbit: system.tried(orbit).evidence)
        if (source := source_outside(system, circle.frequency, self.grid)) is not None:
            circle = Orbit(source)
        options = []
        for orbit in (circle, ellipse[1]):
            grown = system.added(orbit)
            found = self.judged(system, grown.orbits[-1])
            options.append((found.log_fap, orbit.shape is not None, grown))
            # Shapes pay so much for their search that a weak one cannot win.
            if system.tried(ellipse[1]).power < found.power + math.log(_SHAPE_TRIALS) / 2:
                break
        chance, _, grown = min(options, key=lambda option: option[:2])
        return shaped(grown, len(system)), chance

    def _weakest(self, system: System) -> tuple[int, float] | None:
        free = [i for i, orbit in enumerate(system.orbits) if not orbit.known]
        found = {i: self.judged(system.without(i), system.orbits[i]) for i in free}
        index = max(found, key=lambda i: (found[i].log_fap, -found[i].power), default=None)
        return None if index is None else (index, found[index].log_fap)

    def _descent(self, system: System) -> Iterator[tuple[System, Orbit | None, float]]:
        """The system as its weakest orbit is dropped again and again, with that orbit's chance."""
        while (weakest := self._weakest(system)) is not None:
            yield system, system.orbits[weakest[0]], weakest[1]
            rest = system.without(weakest[0])
            system = rest.fitted(rest.orbits, rest.noise)[0] if len(rest) else rest
        yield system, None, -math.inf

    def _pruned(self, system: System, most: int) -> tuple[System, list[Orbit]]:
        """The largest system on the way down whose orbits all pass, and those dropped before it.

        An orbit may pass only beside others that would fail without it. That is how hidden planets
        look, but it is also a second try at noise, so such a group must pass together as well.
        """
        descent = self._descent(system)
        path: list[tuple[System, Orbit | None, float]] = []

        def at(place: int) -> tuple[System, Orbit | None, float]:
            while len(path) <= place:
                path.append(next(descent))
            return path[place]

        for first in range(len(system) + 1):
            kept, weakest, chance = at(first)
            if weakest is None:
                break
            if chance <= self.log_fap and len(kept) <= most:
                group = [chance]
                while (following := at(first + len(group))[2]) > self.log_fap:
                    group.append(following)
                # Fisher's combination of the group's probabilities.
                together = scipy.special.gammaincc(len(group), -sum(group))
                if len(group) == 1 or together <= math.exp(self.log_fap):
                    break
        return kept, [orbit for _, orbit, _ in path[:first][::-1] if orbit is not None]

    def candidates(self, system: System, dropped: list[Orbit]) -> list[tuple[System, Judged, bool]]:
        """The next signals: the system with each added, and whether white noise would pass it."""
        if not system.has_room:
            return []
        periodogram, white = system.periodogram, system.periodogram.white_power(self.grid)
        passing = [
            i for i in highest_peaks(white, 20) if self.law.log_fap(white[i]) <= self.log_fap
        ]
        best = self._values[highest_peaks(periodogram.power(self.grid), 20)].tolist()
        chosen: list[float] = []
        for frequencies, count in [
            (self._values[passing].tolist(), 5),
            ([o.frequency for o in dropped], 8),
            (best, _CANDIDATES),
        ]:
            for frequency in frequencies:
                frequency = self.design.lowest_alias(frequency, self._values[0])
                new = self.design.resolves(frequency, [orbit.frequency for orbit in system.orbits])
                if (
                    new
                    and len(chosen) < count
                    and not any(are_aliases(periodogram.white, frequency, f) for f in chosen)
                ):
                    chosen.append(frequency)
        found = []
        for frequency in chosen:
            grown = system.added(Orbit(frequency))
            near = np.abs(self._values - frequency) < self.design.bin
            in_white = self.law.log_fap(white[near].max(initial=0)) <= self.log_fap
            found.append((grown, self.judged(system, grown.orbits[-1]), bool(in_white)))
        return sorted((each for each in found if each[1].power), key=lambda each: each[1].log_fap)
