"""The rotation period of a star, from its activity indicators, which hold no planet."""

import numpy as np
import scipy

from ..noise import terms
from ..noise.covariance import Covariance, Term
from ..noise.likelihood import Fit, first_fit, maximized
from ..noise.terms import Rotation
from ..runtime.arrays import Array
from ..spectra.nuisance import Nuisance
from ..spectra.sampling import Grid
from .periodogram import highest_peaks
from .scan import scan

#: The periods that are tried, in days. Three of them must also fit into the span.
_SHORTEST, _LONGEST = 1.5, 180.0

#: The gain in log-likelihood that shows rotation. Indicators without any reach it about once in a
#: hundred (validation table ``rotation``).
_EVIDENCE = 7.5

#: A period that is a multiple of another must gain this much more, since it has the other's
#: harmonics among its own.
_MULTIPLE = 3.0

#: The harmonics that are looked for in an indicator.
_HARMONICS = 3

#: Coherence times, in periods. The search is made with the first.
_COHERENCES = (3.0, 1.5, 6.0, 12.0, 24.0)

#: Standard deviations from what its neighbours predict at which a night is set aside.
_STRAY = 3.5

_STEP = 0.025
_LEAST_NIGHTS = 15
_CANDIDATES = 3


class Indicator:
    """One indicator as a series: averaged by night and instrument, with its own noise fitted."""

    def __init__(self, times: Array, instrument: Array, values: Array, day: float) -> None:
        members = instrument[:, None] == np.unique(instrument)
        scatter = np.array([values[rows].std() for rows in members.T])
        self.times, self._terms = times, terms.jitters(members) + terms.usual(times, day, None)
        self._floor = [Term("rounding", np.full(len(times), 1e-6))]
        covariance = Covariance(times, self._floor, self._terms)
        # Instruments may give the same indicator on different scales.
        table = np.column_stack([members, values / (members @ scatter)])
        self.null = maximized(first_fit(covariance, table))
        # A few stray nights would line up with some period, so each gets a column of its own.
        for _ in range(len(times) // 20):
            if (distances := np.abs(self.null.left_out())).max() < _STRAY:
                break
            stray = np.arange(len(times)) == distances.argmax()
            self.null = maximized(self.null.of(self.null.widened(stray)))
        self.table = self.null.table

    def with_rotation(self, period: float, cycles: float, sizes: Array | None = None) -> Fit:
        """The fit with rotation terms as well: at the given sizes, or else at the best ones."""
        spots = terms.harmonics(self.times, period, cycles)[:_HARMONICS]
        covariance = Covariance(self.times, self._floor, self._terms + spots)
        if sizes is not None:
            return Fit(covariance, self.table, sizes)
        start = np.append(self.null.sizes * 0.7, 0.2 / np.arange(1, _HARMONICS + 1) ** 3)
        return maximized(Fit(covariance, self.table, start))

    def score(self, periods: Array) -> Array:
        """How far the power near each period stands above the fitted noise, in sigmas."""
        length = int(2 * (self.times[-1] - self.times[0])) + 1
        grid = Grid(1, int(1.3 * length / periods.min()), length)
        found = scan([self.null], grid)[0]
        # The line's shape is the same at every period on a logarithmic axis, so bin on one.
        step = np.log(periods[1] / periods[0])
        place = np.rint(-np.log(grid.values() * periods[0]) / step).astype(int)
        excess, total, spread = (
            np.bincount(place - place.min(), x)
            for x in (found.weight * (found.power - 1), found.weight, found.weight**2)
        )
        offsets = np.subtract.outer(np.arange(len(periods)), np.arange(len(excess)) + place.min())
        shape = 1 / (1 + (2 * np.pi * _COHERENCES[0] * np.expm1(offsets * step)) ** 2)
        # However many ordinates a line covers, no more than half the nights are independent.
        variance = shape**2 @ spread + (shape @ total) ** 2 / len(self.times)
        return shape @ excess / np.sqrt(variance)


def indicator_series(times: Array, nuisance: Nuisance, day: float) -> dict[int, Indicator]:
    """The indicators that have enough nights to be searched, by their number."""
    night = np.floor((times - _daybreak(times, day)) / (day / 2)).astype(int)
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
            found[index] = Indicator(when[order], instrument, means[order], day)
    return found


def _daybreak(times: Array, day: float) -> float:
    """A time before the first that lies a quarter of a day ahead of the usual hour."""
    usual = np.angle(np.exp(2j * np.pi * times / day).sum()) / (2 * np.pi)
    return float((np.floor(times[0] / day) + usual - 2.25) * day)


def find_rotation(indicators: list[Indicator], day: float) -> Rotation | None:
    """The rotation that the indicators show, if any does."""
    span = max((each.times[-1] - each.times[0] for each in indicators), default=0.0)
    shortest, longest = _SHORTEST * day, min(_LONGEST * day, span / 3)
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
    tried = periods[highest_peaks(total, _CANDIDATES)]

    def gains(fits: list[Fit]) -> Array:
        pairs = zip(fits, indicators, strict=True)
        return np.maximum([fit.log_likelihood - each.null.log_likelihood for fit, each in pairs], 0)

    def fitted(period: float, cycles: float) -> tuple[float, float, list[Fit]]:
        return period, cycles, [each.with_rotation(period, cycles) for each in indicators]

    def refined(period: float, cycles: float, fits: list[Fit]) -> float:
        def loss(trial: float) -> float:
            pairs = zip(indicators, fits, strict=True)
            return -sum(e.with_rotation(trial, cycles, f.sizes).log_likelihood for e, f in pairs)

        bounds, accuracy = period * (1 + np.array([-0.2, 0.2]) / cycles), 0.01 * period / cycles
        options = {"xatol": accuracy}
        return float(scipy.optimize.minimize_scalar(loss, bounds=bounds, options=options).x)

    best = max((fitted(each, _COHERENCES[0]) for each in tried), key=lambda x: gains(x[2]).sum())
    if gains(best[2]).max() < _EVIDENCE / 2:
        return None
    period, cycles = refined(*best), best[1]
    for h in range(_HARMONICS, 1, -1):
        if period / h >= shortest:
            shorter = fitted(period / h, cycles * h)
            if gains(shorter[2]).sum() > gains(best[2]).sum() - _MULTIPLE:
                period = refined(*shorter)
                break
    best = max((fitted(period, each) for each in _COHERENCES), key=lambda x: gains(x[2]).sum())
    if gains(best[2]).max() < _EVIDENCE:
        return None
    period = refined(*best)
    return Rotation(period, best[1])
