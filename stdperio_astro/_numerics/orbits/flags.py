"""Reasons to doubt that a significant orbit is a planet. Each check gives a `Flag`, or None."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..campaign.periodogram import trial
from ..campaign.rotation import Indicator
from ..campaign.scan import scan, waves
from ..noise.likelihood import Fit
from ..noise.terms import HARMONICS, Rotation
from ..runtime.arrays import Array
from .aliases import Rival
from .system import System

#: The chance that a check of the data flags a true planet.
_CHANCE = 0.005

#: A rival alias is named if the odds against it are shorter than this.
_ODDS = 100.0

#: How near a period must be to that of the rotation or to a year, as a share of it. Spots at
#: other latitudes turn faster or slower.
_NEAR = 0.08

#: The least change between the halves that is reported, as a share of the amplitude.
_CHANGE = 0.25

#: The weighted power under which the rest of the data do not show the signal (p above 0.05).
_UNSEEN = 3.0

_FEW_POINTS = 3
_YEAR = 365.25


@dataclass(frozen=True)
class Flag:
    """A word, and the numbers that its explanation needs. Times are in cadences."""

    word: str
    values: Mapping[str, float] = field(default_factory=dict)


@dataclass(eq=False)
class Doubts:
    """The checks of one orbit of a system. ``members`` has the axes (sample, instrument)."""

    system: System
    index: int
    members: Array
    indicators: Mapping[int, Indicator]
    rotation: Rotation | None
    rivals: Sequence[Rival]

    def __post_init__(self) -> None:
        self._orbit, self._design = self.system.orbits[self.index], self.system.design

    def flags(self) -> list[Flag]:
        """All that apply. A trend has no period to doubt."""
        if trend := self._long():
            return [trend]
        checks = [self._rotation, self._activity, self._indicator, self._alias]
        checks += [self._day, self._year, self._unstable, self._instrument, self._points]
        return [flag for check in checks if (flag := check()) is not None]

    def _near(self, frequency: float, width: float) -> bool:
        return abs(self._orbit.frequency - frequency) < max(width, self._design.bin / 2)

    def _long(self) -> Flag | None:
        span = float(np.ptp(self._design.times))
        beyond = self._orbit.frequency * span < 1 and not self._orbit.known
        return Flag("long_period", {"span": span}) if beyond else None

    def _rotation(self) -> Flag | None:
        if self.rotation is None:
            return None
        for harmonic in range(1, HARMONICS + 1):
            if self._near(centre := harmonic / self.rotation.period, _NEAR * centre):
                return Flag("rotation", {"harmonic": harmonic, "period": self.rotation.period})
        return None

    def _activity(self) -> Flag | None:
        """Without rotation terms, spots on a plainly active star can pass for a planet."""
        noise, period = self.system.noise, 1 / self._orbit.frequency
        if self.rotation is not None or self._orbit.known or period > _YEAR / 2 * self._design.day:
            return None
        terms = noise.covariance.free
        white = np.median(noise.white_variance)
        alike = noise.sizes @ [period / 30 < term.timescale < 2 * period for term in terms]
        active = alike > white and abs(self._orbit.amplitude) < 5 * math.sqrt(alike)
        return Flag("activity", {"rms": math.sqrt(alike)}) if active else None

    def _indicator(self) -> Flag | None:
        for number, indicator in self.indicators.items():
            columns = waves(indicator.times, self._orbit.frequency)
            if trial(indicator.null, columns).evidence > math.log(len(self.indicators) / _CHANCE):
                return Flag("indicator", {"indicator": number})
            # A slow cycle is too few cycles to be significant, but may be most of the variance.
            plain = Fit(indicator.null.covariance, indicator.table, 0 * indicator.null.sizes)
            share = 2 * scan(plain, np.array([self._orbit.frequency])).power[0] / plain.chi_squared
            if share > 0.5 and plain.dof > 20:
                return Flag("indicator", {"indicator": number})
        return None

    def _alias(self) -> Flag | None:
        for rival in self.rivals:
            if max(rival.log_odds, rival.log_likelihood) > -math.log(_ODDS):
                values = {"odds": -rival.log_odds, "fit": -rival.log_likelihood}
                return Flag("alias", {"period": 1 / rival.frequency, **values})
        return None

    def _day(self) -> Flag | None:
        day = self._design.day
        cycles = max(round(self._orbit.frequency * day), 1)
        # The sidereal day and the yearly aliases of both lie within this width.
        near = self._near(cycles / day, (cycles + 1.5) / (_YEAR * day))
        return Flag("day", {"cycles": cycles}) if near and cycles <= 3 else None

    def _year(self) -> Flag | None:
        for cycles in (1, 2):
            if abs(self._orbit.frequency * _YEAR * self._design.day / cycles - 1) < _NEAR:
                return Flag("year", {"cycles": cycles})
        return None

    @cached_property
    def _columns(self) -> Array:
        return self._orbit.columns(self.system.times)

    @cached_property
    def _alone(self) -> Fit:
        """The data with this orbit left in, at the noise that is fitted with it."""
        return self.system.noise.of(self.system.without(self.index).table)

    def _power_without(self, columns: Array) -> float:
        """The orbit's weighted power once more columns are fitted."""
        fit = self._alone
        both = fit.projected(np.column_stack([columns, self._columns]))
        left = [
            np.sum((fit.residual - part @ np.linalg.lstsq(part, fit.residual, rcond=1e-7)[0]) ** 2)
            for part in (both[:, :-2], both)
        ]
        return float(left[0] - left[1]) / 2

    def _unstable(self) -> Flag | None:
        times = self.system.times
        late = np.where(times > np.median(times), 0.5, -0.5)[:, None]
        found = trial(self.system.noise, self._columns * late)
        if found.evidence < -math.log(_CHANCE) or found.fit.dof != self.system.noise.dof - 2:
            return None
        step = found.fit.coefficients[-2:]
        early, later = (self._orbit.amplitude + sign * complex(*step) / 2 for sign in (-1, 1))
        if abs(later - early) < _CHANGE * abs(self._orbit.amplitude):
            return None
        turn = abs(np.angle(later / early, deg=True))
        return Flag("unstable", {"early": abs(early), "late": abs(later), "turn": turn})

    def _instrument(self) -> Flag | None:
        if np.count_nonzero(self.members.sum(axis=0) > 1) < 2 or self._power < 2 * _UNSEEN:
            return None
        signal = self._orbit.velocity(self.system.times)[:, None]
        whole = np.sum(self._alone.projected(signal) ** 2)
        for number, rows in enumerate(self.members.T):
            # The others could not have shown it, or should have and do not.
            share = np.sum(self._alone.projected(signal * ~rows[:, None]) ** 2) / whole
            telling = share < 0.1 or share * self._power > 3 * _UNSEEN
            if telling and self._power_without(self._columns * rows[:, None]) < _UNSEEN:
                return Flag("instrument", {"instrument": number})
        return None

    @cached_property
    def _power(self) -> float:
        return self._power_without(np.zeros((len(self.members), 1)))

    def _points(self) -> Flag | None:
        fit = self._alone
        if fit.dof < 5 * _FEW_POINTS or self._power < 2 * _UNSEEN:
            return None
        signal = fit.projected(self._orbit.velocity(self.system.times)[:, None])
        pull = fit.factor.weighted(signal) * fit.factor.coloured(fit.residual[:, None])
        heaviest = np.argsort(-pull[:, 0])[:_FEW_POINTS]
        left = self._power_without((np.arange(len(pull))[:, None] == heaviest) * 1.0)
        # What is left must be both a small part, and too little for a search to find.
        if left > min(self._power / 3, math.log(self._design.top / self._design.bin / _CHANCE)):
            return None
        return Flag("few_points", {"count": _FEW_POINTS, "sample": int(heaviest[0])})
