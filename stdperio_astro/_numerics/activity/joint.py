"""The joint likelihood of series that share a latent process, in linear time.

Their samples are merged in time, which keeps the covariance in the celerite form.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..noise.covariance import Covariance, Factor, Kind, Term
from ..noise.kernels import HARMONICS
from ..noise.likelihood import Fit
from ..runtime.arrays import Array
from ..spectra.nuisance import without_dependent
from .latent import Latent

#: The normal priors of the latent process's coordinates, as a mean and a width. The first counts
#: the errors of the period. The others are logarithms.
_SHAPE_PRIOR = [
    (0, 1),
    (0.5, 1.2),  # The longer timescale of the envelope, in rotations.
    (0, 1.5),  # That over the shorter one, less 1.
    (0.5, 2),  # The same two for the part without a period.
    (1.5, 1.5),
    (-0.5, 2),  # The weight of that part over that of the first harmonic.
    *[(-1.2, 1.5)] * (HARMONICS - 1),  # Each further harmonic's over the one before.
]
N_SHAPE = len(_SHAPE_PRIOR)

#: Those of a series, in units of its scatter: a, b and c. Then the logarithms of the rms of its own
#: white noise, of that of its own exponential noise, and of the latter's timescale in rotations.
_SERIES_PRIOR = [(0, 1), (0, 1), (0, 1), (-1, 1.5), (-1.5, 1.5), (1.5, 2)]

#: The timescale of the magnetic cycle, in rotations.
_CYCLE = 30

#: A sample of this variance, against a series' of 1, has no weight and leaves enough digits.
_WEIGHTLESS = 1e7


@dataclass(frozen=True, eq=False)
class Series:
    """One series in units of its ``scale``. ``matrix`` holds its own columns, and then its values.

    ``errors`` are the variances that are known, and ``gain`` multiplies its share of the process.
    """

    times: Array
    matrix: Array
    scale: float
    errors: Array | float = 1e-6
    gain: Array | float = 1.0

    def between(self, start: float, end: float) -> "Series":
        """The samples of a stretch of time."""
        rows = (start <= self.times) & (self.times <= end)
        errors, gain = (np.broadcast_to(x, rows.shape)[rows] for x in (self.errors, self.gain))
        matrix = without_dependent(self.matrix[rows]) if rows.any() else self.matrix[rows]
        return Series(self.times[rows], matrix, self.scale, errors, gain)


@dataclass(frozen=True)
class PeriodPrior:
    """A normal prior on the rotation period, which an ``error`` of zero fixes.

    ``price`` is the gain in log-likelihood that it needs to be preferred to another.
    """

    mean: float
    error: float
    is_given: bool = True
    price: float = 0.0

    @classmethod
    def around(cls, period: float, price: float = 0.0) -> "PeriodPrior":
        """A wide one about a period that the indicators show."""
        return cls(period, 0.15 * period, False, price)

    def latent(self, x: Array) -> Latent:
        """The process at some coordinates."""
        period = max(self.mean + self.error * x[0], self.mean / 10)
        weights = scipy.special.softmax([x[5], 0, *np.cumsum(x[6:N_SHAPE])])
        pairs = np.exp(x[1:5]).reshape(2, 2)
        envelope, aperiodic = (period * x / np.array([1, 1.01 + ratio]) for x, ratio in pairs)
        return Latent(period, envelope, aperiodic, weights)


def priors(count: int) -> Array:
    """The means and the widths of all the coordinates of that many series."""
    return np.array(_SHAPE_PRIOR + _SERIES_PRIOR * count, float).T


def of_series(x: Array) -> Array:
    """A view of the coordinates with the axes (..., series, coordinate)."""
    return x[..., N_SHAPE:].reshape(*x.shape[:-1], -1, len(_SERIES_PRIOR))


class Prediction(NamedTuple):
    """What each series says of a combination of the processes, with the axes (time, series)."""

    means: Array
    #: This takes a slow pass of its own, and most callers need none.
    variance: Callable[[], Array]


class Joint:
    """Merged ``series``. Each has ``a G + b G' + c C``, and white and exponential noise of its own.

    C is slow exponential noise of unit variance, which stands for the magnetic cycle.
    """

    def __init__(self, period: PeriodPrior, series: Sequence[Series]) -> None:
        self.period, self.series = period, list(series)
        times = np.concatenate([each.times for each in series])
        self.order = np.argsort(times, kind="stable")
        self.times = times[self.order]
        self.number = self.merged(range(len(series)))
        self._errors = self.merged([each.errors for each in series])
        self._gain = self.merged([each.gain for each in series])
        columns = scipy.linalg.block_diag(*(each.matrix[:, :-1] for each in series))[self.order]
        self.matrix = np.column_stack([columns, self.merged([x.matrix[:, -1] for x in series])])
        self._mean, self._width = priors(len(series))
        self._epochs, self._epoch = np.unique(self.times, return_inverse=True)
        self._phasors: tuple[float, Array] = 0.0, np.zeros(0)
        # A fit takes only the samples from this, since it is given its factor.
        self._samples = Covariance(self.times, [Term(Kind.ERRORS, self._errors)], [])

    def merged(self, values: Sequence[Array | float] | range) -> Array:
        """One value for each series, or for each of its samples, in the order of the times."""
        pairs = zip(values, self.series, strict=True)
        return np.concatenate([np.full(len(each.times), x) for x, each in pairs])[self.order]

    def term(self, x: Array) -> Term:
        """The covariance of all the samples."""
        latent, (a, b, c, white, slow, memory) = self.period.latent(x), of_series(x).T
        # The first two rates are real, and each of the others takes two columns.
        real, turning = latent.rates[:2].real, latent.rates[2:]
        # Most steps of a fit leave the period as it was.
        if latent.period != (kept := self._phasors)[0]:
            phasor = np.exp(1j * np.outer(self._epochs, turning.imag))[self._epoch]
            kept = self._phasors = latent.period, phasor * self._gain[:, None]
        later, earlier, variance = latent.gains(a, b)
        own, sides = np.column_stack([np.diag(np.exp(slow)), c]), []
        for gains in (later.conj(), earlier):
            side = np.hstack([gains[:, 2:].view(float), gains[:, :2].real, own])[self.number]
            side[:, : 2 * len(turning)].view(complex)[:] *= kept[1]
            side[:, 2 * len(turning) :][:, :2] *= self._gain[:, None]
            sides.append(side)
        variance = variance[self.number] * self._gain**2 + self._errors
        variance += (np.exp(2 * white) + np.exp(2 * slow) + c**2)[self.number]
        rates = np.append(np.exp(-memory), 1 / _CYCLE) / self.period.mean
        decay = np.concatenate([turning.real.repeat(2), real, rates])
        return Term(Kind.SPOTS, variance, 0.0, decay, left=sides[0], right=sides[1])

    def fit(self, x: Array) -> Fit:
        """The least squares of each series' own columns."""
        term = self.term(x)
        factor = Factor(self.times, term.decay, term.variance, term.left, term.right)
        return Fit(self._samples, self.matrix, np.zeros(0), factor=factor)

    def deviations(self, x: Array) -> Array:
        """How many widths of its prior each coordinate is from the mean."""
        return np.asarray((x - self._mean) / self._width)

    def predict(self, x: Array, times: Array, a: float, b: float, c: float = 0.0) -> Prediction:
        """``a G + b G' + c C`` at any times, which are treated as a series without weight."""
        asked = Series(times, np.zeros((len(times), 1)), 1.0, _WEIGHTLESS)
        both = Joint(self.period, [*self.series, asked])
        size = math.hypot(a, b, c) or 1.0
        fit = both.fit(np.append(x, [a / size, b / size, c / size, -np.inf, -np.inf, 0]))
        rows = np.argsort(both.order)[len(self.times) :]
        shares = fit.plain_residual[:, None] * (both.number[:, None] == range(len(self.series)))
        means = -_WEIGHTLESS * fit.factor.weighted(fit.factor.whitened(shares))[rows]

        def variance() -> Array:
            share = _WEIGHTLESS * (1 - _WEIGHTLESS * fit.factor.inverse_diagonal()[rows])
            return size**2 * np.maximum(share, 1e-6)

        return Prediction(size * means, variance)
