"""The rotation period of a star, from its activity indicators, which hold no planet."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..noise import kernels
from ..noise.covariance import Covariance, Kind, Term
from ..noise.kernels import CYCLES, MULTIPLE, Rotation
from ..noise.likelihood import CHANCE, SUSPECT, Fit, first_fit, refit_noise
from ..runtime.arrays import Array
from ..runtime.memo import once
from ..spectra.nuisance import Nuisance
from ..spectra.sampling import Grid
from .design import nights
from .likelihood_ratio import highest_peaks
from .scan import scan

#: The periods that are tried, in days.
_SHORTEST, _LONGEST = 1.5, 180.0

#: The gains in log-likelihood that show rotation, and that hint at it (validation table
#: ``rotation``, and the spots of the table ``campaigns``).
_SURE = 9.0
_HINT = 4.0

#: The harmonics that are looked for in an indicator.
_HARMONICS = 3

#: The most indicators that share a process with the velocities.
_MOST_SHARING = 4

_STEP = 0.025
_LEAST_NIGHTS = 15
_CANDIDATES = 3


class Indicator:
    """One indicator as a series: averaged by night and instrument, with its own noise fitted.

    ``row`` is the night that each of the campaign's samples counts toward, or -1.
    """

    def __init__(
        self, times: Array, instrument: Array, values: Array, row: Array, day: float
    ) -> None:
        self._row = row
        members = instrument[:, None] == np.unique(instrument)
        scatter = np.array([values[rows].std() for rows in members.T])
        self.times, self._terms = (
            times,
            kernels.jitters(members) + kernels.default_kernels(times, day, None),
        )
        self._floor = [Term(Kind.ROUNDING, np.full(len(times), 1e-6))]
        covariance = Covariance(times, self._floor, self._terms)
        self._n_offsets = members.shape[1]
        # Instruments may give the same indicator on different scales.
        matrix = np.column_stack([members, values / (members @ scatter)])
        self.null = refit_noise(first_fit(covariance, matrix))
        # A few outlying nights would line up with some period, so each gets a column of its own.
        for _ in range(len(times) // 20):
            if (distances := np.abs(self.null.left_out())).max() < SUSPECT:
                break
            outlier = np.arange(len(times)) == distances.argmax()
            self.null = refit_noise(self.null.of(self.null.widened(outlier)))
        self.matrix = self.null.matrix

    @property
    def trusted(self) -> Array:
        """Which of the campaign's samples have a value, on a night that is no outlier."""
        return np.append(~self.matrix[:, self._n_offsets : -1].any(axis=1), False)[self._row]

    @once
    def follows_star(self) -> bool:
        """Whether it varies from night to night with a memory, as no measurement error does."""
        jitters = [term for term in self._terms if term.is_white]
        white = refit_noise(first_fit(Covariance(self.times, self._floor, jitters), self.matrix))
        return self.null.log_likelihood - white.log_likelihood > -math.log(CHANCE)

    def with_rotation(self, period: float, cycles: float, variances: Array | None = None) -> Fit:
        """The noise with rotation terms as well, at the given variances or at a first guess."""
        spots = kernels.harmonics(self.times, period, cycles)[:_HARMONICS]
        if variances is None:
            variances = np.append(
                self.null.variances * 0.7, 0.2 / np.arange(1, _HARMONICS + 1) ** 3
            )
        return Fit(Covariance(self.times, self._floor, self._terms + spots), self.matrix, variances)

    def score(self, periods: Array) -> Array:
        """How far the power near each period stands above the fitted noise, in sigmas."""
        length = int(2 * (self.times[-1] - self.times[0])) + 1
        grid = Grid(1, int(1.3 * length / periods.min()), length)
        found = scan(self.null, grid)
        # The line's shape is the same at every period on a logarithmic axis, so bin on one.
        step = np.log(periods[1] / periods[0])
        place = np.rint(-np.log(grid.values() * periods[0]) / step).astype(int)
        excess, total, spread = (
            np.bincount(place - place.min(), x)
            for x in (found.weight * (found.power - 1), found.weight, found.weight**2)
        )
        offsets = np.subtract.outer(np.arange(len(periods)), np.arange(len(excess)) + place.min())
        profile = 1 / (1 + (2 * np.pi * CYCLES * np.expm1(offsets * step)) ** 2)
        # However many ordinates a line covers, no more than half the nights are independent.
        variance = profile**2 @ spread + (profile @ total) ** 2 / len(self.times)
        return profile @ excess / np.sqrt(variance)


def indicator_series(times: Array, nuisance: Nuisance, day: float) -> dict[int, Indicator]:
    """The indicators that have enough nights to be searched, by their number."""
    night = nights(times, day)
    groups, found = night * nuisance.n_instruments + nuisance.instrument, {}
    for index in np.flatnonzero(nuisance.used).tolist():
        values = nuisance.indicators[:, index]
        usable = ~np.isnan(values)
        for rows in nuisance.members.T:
            own = rows & usable
            if len(np.unique(night[own])) < 4 or not values[own].any():
                usable &= ~rows
        keys, where, counts = np.unique(groups[usable], return_inverse=True, return_counts=True)
        if len(np.unique(night[usable])) >= _LEAST_NIGHTS:
            when, means = (np.bincount(where, x[usable]) / counts for x in (times, values))
            order = np.argsort(when, kind="stable")
            instrument = keys[order] % nuisance.n_instruments
            row = np.full(len(times), -1)
            row[usable] = np.argsort(order)[where]
            found[index] = Indicator(when[order], instrument, means[order], row, day)
    return found


def clearest(indicators: dict[int, Indicator], period: float) -> list[int]:
    """The numbers of those indicators that best show a rotation period, the best first."""
    gains = _Guess.of(list(indicators.values()), period).gains
    return [list(indicators)[i] for i in np.argsort(-gains, kind="stable")[:_MOST_SHARING]]


def longest_rotation(span: float, day: float) -> float:
    """The longest period that is looked for. Three must fit into the span."""
    return min(_LONGEST * day, span / 3)


def find_rotation(indicators: list[Indicator], day: float, least: float = _HINT) -> Rotation | None:
    """The rotation that the indicators show or hint at, if one gains the ``least`` from it."""
    span = max((each.times[-1] - each.times[0] for each in indicators), default=0.0)
    shortest, longest = _SHORTEST * day, longest_rotation(span, day)
    if longest <= shortest:
        return None
    # The scores reach down to the harmonics of the shortest period.
    shifts = np.rint(np.log(np.arange(1, _HARMONICS + 1)) / _STEP).astype(int)
    periods = shortest * np.exp(_STEP * np.arange(-shifts[-1], np.log(longest / shortest) / _STEP))
    scores = np.maximum([each.score(periods) for each in indicators], 0) ** 2
    indicators = [indicators[i] for i in np.argsort(-scores.max(axis=1))[:_CANDIDATES]]
    lines, periods = scores.sum(axis=0), periods[shifts[-1] :]
    lined_up = [lines[shifts[-1] - shift :][: len(periods)] for shift in shifts]
    total = 1 / np.arange(1, _HARMONICS + 1) @ np.array(lined_up)
    tried = [i for i in highest_peaks(total, _CANDIDATES) if total[i] >= total.max() / 3]
    best = max((_Guess.of(indicators, periods[i]) for i in tried), key=_Guess.total)
    if best.gains.max() < least:
        return None
    best = best.refined()
    power = np.sum([fit.variances[-_HARMONICS:] for fit in best.fits], axis=0)
    for h in range(_HARMONICS, 1, -1):
        if best.period / h >= shortest and power[h - 1] > power[0]:
            shorter = _Guess.of(indicators, best.period / h, h * CYCLES)
            if shorter.total() > best.total() - MULTIPLE:
                best = shorter.refined()
                break
    return Rotation(best.period, bool(best.gains.max() >= _SURE), best.error())


@dataclass(frozen=True)
class _Guess:
    """A rotation period, and each indicator fitted with spots that last that many ``cycles``."""

    indicators: list[Indicator]
    period: float
    cycles: float
    fits: list[Fit]

    @classmethod
    def of(cls, indicators: list[Indicator], period: float, cycles: float = CYCLES) -> "_Guess":
        fits = [refit_noise(each.with_rotation(period, cycles)) for each in indicators]
        return cls(indicators, period, cycles, fits)

    @property
    def gains(self) -> Array:
        pairs = zip(self.fits, self.indicators, strict=True)
        return np.maximum([fit.log_likelihood - each.null.log_likelihood for fit, each in pairs], 0)

    def total(self) -> float:
        return float(self.gains.sum())

    def moved(self, period: float) -> "_Guess":
        """At another period, with the variances as they are."""
        pairs = zip(self.indicators, self.fits, strict=True)
        fits = [each.with_rotation(period, self.cycles, fit.variances) for each, fit in pairs]
        return replace(self, period=period, fits=fits)

    def error(self) -> float:
        """Of the period, from the curvature of the likelihood. The indicators count as one."""
        step = 0.05 * self.period / self.cycles
        sides = self.moved(self.period - step).gains + self.moved(self.period + step).gains
        return step / math.sqrt(max((2 * self.gains - sides).max(), 0.01))

    def refined(self) -> "_Guess":
        """At the best period within the width of its line."""
        width = self.period / self.cycles
        best = scipy.optimize.minimize_scalar(
            lambda period: -self.moved(period).total(),
            bounds=self.period + np.array([-0.2, 0.2]) * width,
            options={"xatol": 0.02 * width},
        )
        return self.moved(float(best.x))
