"""The shared process as fitted, and what it means for the velocities alone.

Given the indicators, the velocities hold the means of G and G' that the indicators predict, which
are two more columns of the design matrix. What the indicators leave unknown is taken as one more
kernel: that of ``a G + b G'``, scaled at each sample to the error of the prediction.

The cycle C only keeps slow variation out of G. It gets no column, since a smoothed indicator can
match a planet of a few orbits by chance. The slow kernels and the raw indicators take its place.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..noise.covariance import Term
from ..noise.kernels import MULTIPLE
from ..runtime.arrays import Array
from ..runtime.memo import once
from .joint import N_SHAPE, Joint, PeriodPrior, Prediction, Series, of_series, priors
from .latent import Latent
from .scoring import Climb, highest

#: A period whose log-posterior on one indicator trails another's by this much is not followed up.
_RULED_OUT = 6.0

#: The starts of a joint fit compete on this many visits and rotations.
_ENOUGH_VISITS, _ENOUGH_ROTATIONS = 100, 6

#: Starts under a wide prior are this share of the period apart.
_START_SPACING = 0.05


@dataclass(frozen=True, eq=False)
class Shared:
    """The coordinates ``x`` of the ``indicators`` and then of the velocities, with their errors.

    The velocities' coordinates are in units of ``scale``. ``times`` are those of their samples.
    """

    period: PeriodPrior
    indicators: Sequence[Series]
    times: Array
    scale: float
    x: Array
    covariance: Array

    @cached_property
    def latent(self) -> Latent:
        """The process G."""
        return self.period.latent(self.x)

    @property
    def scales(self) -> Array:
        """The unit of each series' coordinates."""
        return np.array([*(each.scale for each in self.indicators), self.scale])

    @property
    def period_error(self) -> float:
        """The error of the rotation period."""
        return self.period.error * float(np.sqrt(self.covariance[0, 0]))

    @property
    def direction(self) -> tuple[float, float]:
        """The velocities' a and b, scaled to a variance of 1."""
        angle = np.arctan2(*of_series(self.x)[-1, 1::-1])
        return float(np.cos(angle)), float(np.sin(angle))

    @cached_property
    def _of_indicators(self) -> tuple[Joint, Array]:
        return Joint(self.period, self.indicators), self.x[: -of_series(self.x).shape[1]]

    def measured(self) -> list[Array]:
        """The values of each indicator, less its fitted offsets."""
        joint, x = self._of_indicators
        values = joint.fit(x).plain_residual[np.argsort(joint.order)]
        return np.split(values, np.cumsum([len(each.times) for each in self.indicators])[:-1])

    def predict(self, times: Array, a: float, b: float, c: float = 0.0) -> Prediction:
        """``a G + b G' + c C`` from the indicators alone."""
        if not self.indicators:
            return Prediction(np.zeros((len(times), 0)), lambda: np.full(len(times), a**2 + b**2))
        joint, x = self._of_indicators
        return joint.predict(x, times, a, b, c)

    def columns_at(self, times: Array, count: int = 3) -> Array:
        """The means of the first ``count`` of G, G' and C."""
        return np.column_stack([self.predict(times, *x).means.sum(axis=1) for x in np.eye(count)])

    @cached_property
    def columns(self) -> Array:
        """The means of G and G' at the samples."""
        return self.columns_at(self.times, 2)

    @once
    def kernel(self) -> Term:
        """What the indicators leave unknown. A typical sample has a variance of 1."""
        variance = self.predict(self.times, *self.direction).variance()
        term = self.latent.kernel(self.times, *self.direction)
        return term.scaled(np.sqrt(variance / np.median(variance)))

    def refitted(self, velocities: Series) -> "Shared":
        """The best process near this one, for velocities from which other orbits are taken."""
        x, ratio = self.x.copy(), self.scale / velocities.scale
        of_series(x)[-1, :3] *= ratio
        # Noise that was negligible must be able to grow.
        of_series(x)[-1, 3:5] = np.clip(of_series(x)[-1, 3:5] + np.log(ratio), -3, 1)
        joint = Joint(self.period, [*self.indicators, velocities])
        return _fitted(highest([Climb(joint, x)]), self.times)


def _fitted(best: Climb, times: Array) -> Shared:
    *indicators, last = best.joint.series
    # The sign of G is free, so the largest a is made positive.
    signs, a = np.ones(len(best.x)), of_series(best.x)[:, 0]
    of_series(signs)[:, :2] = np.copysign(1, a[np.abs(a).argmax()])
    errors = np.linalg.inv(best.information) * np.outer(signs, signs)
    return Shared(best.joint.period, indicators, times, last.scale, best.x * signs, errors)


def _alone(series: Series, period: PeriodPrior) -> Climb:
    """The process that one series is, without a slope. A wide prior gets several starts."""
    joint, climbs = Joint(period, [series]), []
    count = int(min(2 * period.error / period.mean, 0.5) / _START_SPACING) * period.is_given
    for step in range(-count, count + 1):
        x = priors(1)[0]
        x[0] = step and step * _START_SPACING * period.mean / period.error
        of_series(x)[0, :3] = 0.7, 0, 0.4
        climbs.append(Climb(joint, x))
    return highest(climbs)


def fit_alone(velocities: Series, period: PeriodPrior, times: Array) -> Shared:
    """The process of the velocities, without any indicator."""
    return _fitted(_alone(velocities, period), times)


def first_guesses(anchor: Series, period: PeriodPrior, times: Array) -> list[Shared]:
    """The process as one indicator shows it, with an idle place for the velocities.

    A period that was found, and not given, may be the second harmonic. Its double is tried too.
    """
    periods = [period]
    if not period.is_given and 6 * period.mean < np.ptp(times):
        periods.append(PeriodPrior.around(2 * period.mean, MULTIPLE))
    climbs = sorted((_alone(anchor, each) for each in periods), key=lambda each: -each.value)
    found = [_fitted(x, times) for x in climbs if x.value > climbs[0].value - _RULED_OUT]
    return [replace(x, indicators=[anchor], x=np.append(x.x, x.x[N_SHAPE:])) for x in found]


def fit_jointly(guesses: Sequence[Shared], series: Sequence[Series]) -> Shared:
    """The best process for the indicators and then the velocities.

    Each series starts from its regression on a guess. The indicator of that guess may follow G or
    its slope, so both are tried.
    """
    climbs = []
    for guess in guesses:
        x, stretch = _regressed(guess, series), _densest(series, guess.period.mean)
        turned = x.copy()
        of_series(turned)[:, :2] = of_series(x)[:, 1::-1] * [-1, 1]
        best = highest([Climb(Joint(guess.period, stretch), each) for each in (x, turned)])
        climbs.append(best if stretch is series else Climb(Joint(guess.period, series), best.x))
    best = highest(climbs)
    # A planet could make the velocities call for the longer period, so the indicators must too.
    if best.joint.period.price and len(climbs) > 1:
        other = highest([each for each in climbs if each is not best])
        best = max(best, other, key=_without_velocities)
    return _fitted(best, guesses[0].times)


def _without_velocities(climb: Climb) -> float:
    """The log-posterior that the indicators alone reach from there."""
    joint = Joint(climb.joint.period, climb.joint.series[:-1])
    return highest([Climb(joint, climb.x[: -of_series(climb.x).shape[1]])]).value


def _regressed(guess: Shared, series: Sequence[Series]) -> Array:
    """The guess's process, with each series regressed on it."""
    x = priors(len(series))[0]
    x[:N_SHAPE] = guess.x[:N_SHAPE]
    for own, each in zip(of_series(x), series, strict=True):
        columns, values = each.matrix[:, :-1], each.matrix[:, -1]
        columns = np.hstack([guess.columns_at(each.times), columns])
        # A ridge keeps the coefficients within their prior.
        ridge = np.diag(np.where(np.arange(columns.shape[1]) < 3, 1, 1e-9))
        fitted = np.linalg.solve(columns.T @ columns + ridge, columns.T @ values)
        own[:3], left = fitted[:3], np.mean((values - columns @ fitted) ** 2)
        own[3:5] = np.log(max(left, 0.01) * np.array([0.6, 0.2])) / 2
    return x


def _densest(series: Sequence[Series], period: float) -> Sequence[Series]:
    """A stretch that is enough to choose among starts: the shortest with that many visits."""
    times = np.sort(series[0].times)
    if len(times) < 2 * _ENOUGH_VISITS:
        return series
    first = int(np.argmin(times[_ENOUGH_VISITS:] - times[:-_ENOUGH_VISITS]))
    end = max(times[first + _ENOUGH_VISITS], times[first] + _ENOUGH_ROTATIONS * period)
    parts = [each.between(times[first], end) for each in series]
    return parts if all(len(x.times) > 2 * x.matrix.shape[1] for x in parts) else series
