"""Many draws of a system's noise at once: their coordinates, their prior, and their whitening."""

import numpy as np
import scipy

from ..activity.joint import Joint, Series, of_series
from ..activity.shared import Shared
from ..noise.covariance import Factor, Kind
from ..noise.likelihood import Fit, refit_with_ceiling
from ..runtime.arrays import Array

#: The knee of a correlated term's prior, as a share of the white noise.
_KNEE = 0.1

#: No term's rms is more than this many times the largest residual or error.
_LARGEST = 10.0


class Noise:
    """The free terms of a fit, each with one coordinate whose prior is standard normal.

    The prior of a term's rms is ``1 / hypot(rms, knee)`` up to ``largest``. The slow terms together
    stay under the ``ceiling`` of the search, unless the data clearly hold more.
    """

    def __init__(self, fit: Fit) -> None:
        fit, covariance = refit_with_ceiling(fit), fit.covariance
        raised = fit.slow_variance > 1.001 * covariance.ceiling
        self.ceiling = np.inf if raised else fit.ceiling
        free = ~covariance.slow | (self.ceiling > 0)
        free &= [term.kind is not Kind.SPOTS for term in covariance.free]
        self.terms = [term for term, kept in zip(covariance.free, free, strict=True) if kept]
        self._slow, self.size = covariance.slow[free], len(self.terms)
        self._units = np.array([term.variance[term.variance > 0].mean() for term in self.terms])
        self._fitted = np.sqrt(fit.variances[free] * self._units)
        self.white = float(np.sqrt(np.median(fit.white_variance[covariance.kept])))
        self.knees = self.white * np.array([1 if term.is_white else _KNEE for term in self.terms])
        scatter = np.maximum(
            np.abs(fit.plain_residual), np.sqrt(covariance.variance(fit.variances))
        )
        self.largest = _LARGEST * float(scatter[covariance.kept].max())
        self._range = np.arcsinh(self.largest / self.knees)

        terms, self._times = [*self.terms, *covariance.fixed], covariance.times
        self._aside, self._diagonals = covariance.aside, np.array([x.variance for x in terms])
        self._decay = np.concatenate([term.decay for term in terms])
        self._owner = np.repeat(np.arange(len(terms)), [len(term.decay) for term in terms])
        self._left = np.hstack([term.left.reshape(len(self._times), -1) for term in terms])
        self._right = np.hstack([term.right.reshape(len(self._times), -1) for term in terms])

    def rms(self, z: Array) -> Array:
        """Each term's, with the axes (draw, term)."""
        return np.asarray(
            self.knees * np.sinh(self._range * scipy.special.ndtr(z[:, : len(self.terms)]))
        )

    def log_prior(self, z: Array) -> Array:
        """Minus infinity above the ceiling."""
        under = self.rms(z) ** 2 @ self._slow <= self.ceiling
        return np.where(under, -np.sum(z**2, axis=1) / 2, -np.inf)

    def start(self, rng: np.random.Generator, count: int) -> Array:
        """Coordinates around those of the fit."""
        shape = count, len(self.terms)
        rms = np.hypot(self._fitted * rng.uniform(0.7, 1.2, shape), self.knees * rng.random(shape))
        excess = np.maximum(rms**2 @ self._slow / (0.9 * self.ceiling or 1.0), 1)
        rms[:, self._slow] /= np.sqrt(excess)[:, None]
        return scipy.special.ndtri(np.arcsinh(rms / self.knees) / self._range)

    def _variances(self, z: Array) -> Array:
        """Of the free terms and then of the fixed ones."""
        variances = np.ones((len(z), len(self._diagonals)))
        variances[:, : len(self.terms)] = self.rms(z) ** 2 / self._units
        return variances

    def whitened(self, z: Array, matrices: Array) -> tuple[Array, Array]:
        """Matrices (draw, sample, column) in each draw's noise, and half of its log-determinant.

        The draws are solved as one long series, with gaps that no correlation crosses.
        """
        variances = self._variances(z)
        gap = np.ptp(self._times) + 50 / self._decay.min(initial=np.inf)
        times = (self._times + gap * np.arange(len(z))[:, None]).ravel()
        left = (self._left * variances[:, None, self._owner]).reshape(len(times), -1)
        variance = (variances @ self._diagonals + self._aside).ravel()
        factor = Factor(times, self._decay, variance, left, np.tile(self._right, (len(z), 1)))
        whitened = factor.whitened(matrices.reshape(len(times), -1)).reshape(matrices.shape)
        return whitened, np.log(factor.root).reshape(len(z), -1).sum(axis=1)


class SharedNoise(Noise):
    """The same with a shared process in place of its kernel, by the exact joint likelihood.

    The further coordinates are those of `Joint` for the period, the envelope, and each series' a
    and b. The others stay as they were fitted.
    """

    def __init__(self, fit: Fit, shared: Shared, gain: Array | None) -> None:
        super().__init__(fit)
        self.shared, times = shared, fit.covariance.times
        own = Series(times, np.zeros((len(times), 1)), 1.0, 0.0, 1.0 if gain is None else gain)
        self._joint = Joint(shared.period, [*shared.indicators, own])
        self._rows = np.argsort(self._joint.order)[-len(times) :]
        self._free = np.zeros(len(shared.x), bool)
        self._free[:3] = shared.period.error > 0, True, True
        of_series(self._free)[:, : 1 + bool(shared.indicators)] = True
        self.size += int(self._free.sum())

    def coordinates(self, z: Array) -> Array:
        """All those of `Joint`, with the axes (draw, coordinate)."""
        x = np.tile(self.shared.x, (len(z), 1))
        x[:, self._free] = z[:, len(self.terms) :]
        return x

    def log_prior(self, z: Array) -> Array:
        deviations = self._joint.deviations(self.coordinates(z))
        # Far out, the timescales would overflow.
        own = np.where(np.abs(deviations[:, :3]).max(axis=1) < 10, 0, np.inf)
        return super().log_prior(z[:, : len(self.terms)]) - np.sum(deviations**2, axis=1) / 2 - own

    def start(self, rng: np.random.Generator, count: int) -> Array:
        information = np.linalg.inv(self.shared.covariance)[np.ix_(self._free, self._free)]
        steps = rng.standard_normal((count, len(information)))
        steps = steps @ np.linalg.inv(np.linalg.cholesky(information))
        return np.hstack([super().start(rng, count), self.shared.x[self._free] + steps])

    def whitened(self, z: Array, matrices: Array) -> tuple[Array, Array]:
        joint, rows, count = self._joint, self._rows, self._joint.matrix.shape[1] - 1
        merged = np.zeros((len(z), len(joint.times), count + matrices.shape[2]))
        merged[..., :count], merged[..., -1] = joint.matrix[:, :-1], joint.matrix[:, -1]
        merged[:, rows, count:], determinants = matrices, np.zeros(len(z))
        left, right = np.zeros((2, len(joint.times), len(self._decay)))
        right[rows], x = self._right, self.coordinates(z)
        of_series(x)[:, -1, :2] *= self.shared.scale
        # The velocities' cycle and their own noise are those of the other terms.
        of_series(x)[:, -1, 2:5] = 0, -np.inf, -np.inf
        for draw, variances in enumerate(self._variances(z)):
            term, left[rows] = joint.term(x[draw]), self._left * variances[self._owner]
            term.variance[rows] += variances @ self._diagonals + self._aside
            decay = np.append(term.decay, self._decay)
            both = np.hstack([term.left, left]), np.hstack([term.right, right])
            factor = Factor(joint.times, decay, term.variance, *both)
            merged[draw], determinants[draw] = (
                factor.whitened(merged[draw]),
                np.log(factor.root).sum(),
            )
        # The offsets of the indicators are integrated out.
        basis, triangle = np.linalg.qr(merged[..., :count])
        determinants += np.log(np.abs(triangle.diagonal(axis1=1, axis2=2))).sum(axis=1)
        rest = merged[..., count:]
        return rest - basis @ (basis.transpose(0, 2, 1) @ rest), determinants
