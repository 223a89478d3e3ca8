"""The variances of a covariance's terms, by restricted maximum likelihood."""

from functools import cached_property

import numpy as np
import scipy

from ..runtime.arrays import Array
from ..runtime.memo import once
from .covariance import Covariance, Factor, Kind, Term

#: The fit stops when a step promises less than this gain in the logarithm of the likelihood.
_GAIN = 0.05

#: The loss in log-likelihood at two standard deviations.
CLEARLY = 2.0

#: The chance that a check of the data goes wrong in Gaussian noise of the fitted kind.
CHANCE = 1e-3

#: The standard deviations from its prediction at which a sample may be an outlier.
SUSPECT = 3.5

_STEPS = 60


class Fit:
    """Generalized least squares at given ``variances``, with its restricted likelihood.

    ``matrix`` is the design matrix, with the data last. All the columns cost their degree
    of freedom, but the last ``n_fixed`` of them are fixed at zero.
    """

    def __init__(
        self,
        covariance: Covariance,
        matrix: Array,
        variances: Array,
        n_fixed: int = 0,
        factor: Factor | None = None,
    ) -> None:
        self.covariance, self.matrix, self.variances, self.n_fixed = (
            covariance,
            matrix,
            variances,
            n_fixed,
        )
        self.factor = factor or covariance.factor(variances)
        basis, self._triangle = _qr(self.factor.whitened(matrix))
        #: The whitened columns, made orthonormal.
        self.basis = basis[:, :-1]
        #: The whitened data, less the columns that are fitted.
        self.residual = basis[:, -1 - n_fixed :].dot(self._triangle[-1 - n_fixed :, -1])
        self.chi_squared = float(self.residual @ self.residual)
        determinants = np.log(self.factor.root).sum()
        determinants += np.log(np.abs(self._triangle.diagonal()[:-1]) + 1e-300).sum()
        self.log_likelihood = float(-determinants - self.chi_squared / 2)

    def of(self, matrix: Array, n_fixed: int = 0) -> "Fit":
        """The fit of another matrix at the same covariance."""
        return Fit(self.covariance, matrix, self.variances, n_fixed, self.factor)

    def with_kernels(self, terms: list[Term]) -> "Fit":
        """The same fit, with more free terms whose variances are zero."""
        own = self.covariance
        covariance = Covariance(own.times, own.fixed, own.free + terms, own.ceiling, own.aside)
        return Fit(covariance, self.matrix, np.append(self.variances, np.zeros(len(terms))))

    def widened(self, columns: Array) -> Array:
        """The matrix with more columns before the data."""
        return np.column_stack([self.matrix[:, :-1], columns, self.matrix[:, -1]])

    @property
    def dof(self) -> int:
        """The samples, less the outliers and the columns."""
        return self.covariance.n_kept - self.basis.shape[1]

    @property
    def slow_variance(self) -> float:
        """The variance of the slow terms together."""
        return float(self.variances[self.covariance.slow].sum())

    @property
    def variance(self) -> float:
        """The variance of a typical sample."""
        return float(np.median(self.covariance.variance(self.variances)[self.covariance.kept]))

    @property
    def ceiling(self) -> float:
        """The most variance that slow noise may have, if this is the noise that signals leave.

        A star that scatters more than the given ceiling, beyond its errors, may do so slowly too.
        """
        fitted = self.covariance.variance(self.variances) - self.covariance.variance(
            0 * self.variances
        )
        return max(self.covariance.ceiling, float(np.median(fitted[self.covariance.kept])))

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(np.triu(self._triangle[:-1, :-1]))

    @property
    def coefficients(self) -> Array:
        """The columns' coefficients, when all are fitted."""
        return self._inverse @ self._triangle[:-1, -1]

    @property
    def errors(self) -> Array:
        """The covariance matrix of the `coefficients`."""
        return self._inverse @ self._inverse.T

    def projected(self, columns: Array) -> Array:
        """Other columns whitened, less what the matrix's own explain."""
        whitened = self.factor.whitened(columns)
        return whitened - self.basis.dot(self.basis.T.dot(whitened))

    @property
    def white_variance(self) -> Array:
        """Each sample's variance from the terms that have no correlation."""
        fixed = [term.variance for term in self.covariance.fixed if term.is_white]
        pairs = zip(self.variances, self.covariance.free, strict=True)
        return np.sum(fixed + [size * term.variance for size, term in pairs if term.is_white], 0)

    @property
    def jitter(self) -> Array:
        """Each sample's variance from the jitters of the instruments."""
        pairs = zip(self.variances, self.covariance.free, strict=True)
        return np.sum([size * term.variance for size, term in pairs if term.kind is Kind.JITTER], 0)

    @property
    def plain_residual(self) -> Array:
        """The data less the columns that are fitted."""
        return self.factor.coloured(self.residual[:, None])[:, 0]

    def left_out(self) -> Array:
        """Each sample's distance from its prediction by all the others, in standard deviations."""
        weighted = self.factor.weighted(np.column_stack([self.basis, self.residual]))
        inverse = self.factor.inverse_diagonal()
        precision = inverse - (weighted[:, :-1] ** 2).sum(axis=1)
        # The variance that sets an outlier aside is no part of the prediction's. For a gross one
        # the difference is lost to rounding, and its floor still leaves the sample far out.
        spread = precision * np.maximum(1 - precision * self.covariance.aside, 1e-11)
        # A sample that has a column to itself cannot be predicted.
        predicted = precision > 1e-6 * inverse
        return weighted[:, -1] / np.sqrt(np.where(predicted, spread, np.inf))

    @once
    def _slopes(self) -> tuple[Array, Array]:
        """The gradient in the variances, and an estimate of their information matrix."""
        weighted = self.factor.weighted(np.column_stack([self.basis, self.residual]))
        forms, products = self.covariance.products(weighted)
        whole, seen = (
            self.covariance.traces(self.variances, self.factor),
            weighted[:, -1].dot(products),
        )
        expected = whole - (forms - seen)
        # A term that the columns explain in full, as the jitter of one sample, is sent to zero.
        hidden = expected < 3e-3 * whole
        expected = np.where(hidden, whole, expected)
        # The average information is the expected one times seen / expected.
        responses = self.projected(products) * np.sqrt(expected / np.maximum(seen, 1e-9 * expected))
        information = responses.T @ responses / 2
        # No term has less information than one that is spread evenly over all the samples.
        least = expected**2 / (2 * len(weighted))
        information += np.diag(np.maximum(least - information.diagonal(), 0))
        return (np.where(hidden, 0, seen) - expected) / 2, information

    def step(self, ceiling: float = np.inf) -> tuple[Array, float]:
        """The Newton step, and the gain that it promises.

        It keeps the variances from being negative, and the slow ones under the ``ceiling``.
        """
        gradient, information = self._slopes()
        scale = np.sqrt(information.diagonal())
        normal = information / scale / scale[:, None]
        normal.flat[:: len(scale) + 1] += 1e-4
        upper = scipy.linalg.lapack.dpotrf(normal)[0]
        target = scipy.linalg.lapack.dtrtrs(upper, gradient / scale, trans=1)[0]
        target += upper.dot(self.variances * scale)
        variances = scipy.optimize.nnls(upper, target, maxiter=1000)[0] / scale
        if variances @ (slow := self.covariance.slow) > ceiling:
            # A row of great weight holds their sum at the ceiling.
            weight = 1e4 / np.linalg.norm(slow / scale)
            both = np.vstack([upper, weight * slow / scale]), np.append(target, weight * ceiling)
            variances = scipy.optimize.nnls(*both, maxiter=1000)[0] / scale
            variances[slow] *= ceiling / max(variances @ slow, ceiling, 1e-300)
        step = variances - self.variances
        return step, float(gradient @ step - step @ information @ step / 2)


def _qr(matrix: Array) -> tuple[Array, Array]:
    """As numpy's, whose checks would take longer than the work. Only R's upper half is valid."""
    packed, scales, _, _ = scipy.linalg.lapack.dgeqrf(matrix)
    count = min(matrix.shape)
    triangle = packed[:count].copy()
    return scipy.linalg.lapack.dorgqr(packed[:, :count], scales, overwrite_a=True)[0], triangle


def refit_noise(fit: Fit) -> Fit:
    """The fit of the highest likelihood that can be reached from this one."""
    return _climb(fit, np.inf)


def refit_under(ceiling: float, fit: Fit) -> Fit:
    """The best fit whose slow variance is under a ceiling, from the best of all."""
    if (excess := fit.slow_variance - ceiling) <= 0:
        return fit
    slow = fit.covariance.slow
    # The other terms start with what the slow ones give up.
    variances = np.where(
        slow, fit.variances * ceiling / fit.slow_variance, fit.variances + excess / len(slow)
    )
    return _climb(Fit(fit.covariance, fit.matrix, variances, fit.n_fixed), ceiling)


def refit_with_ceiling(fit: Fit) -> Fit:
    """The best fit under the given ceiling, unless the data clearly hold more slow noise."""
    capped = refit_under(fit.covariance.ceiling, fit)
    return capped if capped.log_likelihood > fit.log_likelihood - CLEARLY else fit


def _climb(fit: Fit, ceiling: float) -> Fit:
    for _ in range(_STEPS):
        step, promised = fit.step(ceiling)
        for length in 0.4 ** np.arange(8 if promised > _GAIN else 1):
            variances = np.maximum(fit.variances + length * step, 0)
            try:
                trial = Fit(fit.covariance, fit.matrix, variances, fit.n_fixed)
            except np.linalg.LinAlgError:
                continue
            if trial.log_likelihood > fit.log_likelihood:
                break
        else:
            break
        gained, fit = trial.log_likelihood - fit.log_likelihood, trial
        # A short step that gains what it promised has reached the top of a parabola.
        if promised < _GAIN or (promised < 1 and abs(gained / promised - 1) < 0.15):
            break
    return fit


def residual_variance(matrix: Array) -> float:
    """The variance of the last column about its plain least-squares fit by the others."""
    length = np.asarray(np.linalg.qr(matrix, mode="r"))[-1, -1]
    return float(length**2 / max(len(matrix) - matrix.shape[1] + 1, 1))


def first_fit(covariance: Covariance, matrix: Array) -> Fit:
    """A start that shares the `residual_variance` among the terms."""
    white = np.array([term.is_white for term in covariance.free])
    shares = np.where(white, 0.5, 0.5 / max(int(np.sum(~white)), 1))
    return Fit(covariance, matrix, residual_variance(matrix[covariance.kept]) * shares)
