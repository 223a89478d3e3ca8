"""The covariance of a Gaussian process, a sum of kernels, solved in linear time by celerite2.

Only this module calls celerite2. Its ``driver`` is undocumented, so its version is bounded.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property, partial

import numpy as np
from celerite2 import driver

from ..runtime.arrays import Array, chunks

#: The samples that a pass through the recursion takes at a time.
_BLOCK = 64


class Kind(StrEnum):
    """What a term stands for. The values are the names in a result's ``noise_terms``."""

    ROUNDING = "rounding"
    ERRORS = "errors"
    JITTER = "jitter"
    COMMON_JITTER = "jitter (simultaneous)"
    MISSING_INDICATOR = "missing indicator"
    SIMULATIONS = "simulations"
    EXPONENTIAL = "correlated (exponential)"
    CORRELATED = "correlated"
    STEEP = "correlated (steep)"
    ROTATION = "rotation"
    LONG_LIVED = "rotation (long-lived)"
    SHOULDER = "rotation (shoulder)"
    SPOTS = "rotation (quasi-periodic)"
    GIVEN = "given kernel"


@dataclass(frozen=True, eq=False)
class Term:
    """One kind of noise at the sorted times t, for a variance of 1.

    Sample i has the ``variance[i]``, and with an earlier sample j the covariance
    ``sum(left[i] * right[j] * exp(-decay * (t[i] - t[j])))``. White noise has no ``decay``.
    A ``slow`` term counts toward the ceiling on the star's slow noise.
    """

    kind: Kind
    variance: Array
    timescale: float = 0.0
    decay: Array = field(default_factory=lambda: np.zeros(0))
    left: Array = field(default_factory=lambda: np.zeros(0))
    right: Array = field(default_factory=lambda: np.zeros(0))
    slow: bool = False
    #: What `at` calls. White noise has none.
    kernel: Callable[[Array, Array], "Term"] | None = None
    #: The factor by which each sample was `scaled`.
    gain: Array | float = 1.0

    def scaled(self, gain: Array) -> "Term":
        """The same correlated noise, times a factor for each sample."""
        left, right = self.left * gain[:, None], self.right * gain[:, None]
        variance = self.variance * gain**2
        return replace(self, variance=variance, left=left, right=right, gain=self.gain * gain)

    def at(self, times: Array, exposure: Array) -> "Term":
        """The same correlated noise at other sorted times, with these exposures and no gain."""
        assert self.kernel is not None
        return self.kernel(times, exposure)

    @property
    def is_white(self) -> bool:
        """Whether the samples are independent."""
        return not len(self.decay)


def damped(
    kind: Kind,
    timescale: float,
    times: Array,
    rates: Array,
    variances: Array,
    gain: Array | float = 1.0,
) -> Term:
    """The covariance ``sum(Re(variances * gain[i] * gain[j] * exp(-rates * lag)))``.

    ``rates`` and ``variances`` are complex, and ``gain`` has the axes (sample, rate).
    """
    phasor = np.exp(1j * np.outer(times, rates.imag))
    left, right, twice = variances * gain * phasor.conj(), gain * phasor, rates.imag != 0
    return Term(
        kind,
        np.full(len(times), variances.real.sum()),
        timescale,
        decay=np.append(rates.real, rates.real[twice]),
        left=np.column_stack([left.real, -left.imag[:, twice]]),
        right=np.column_stack([right.real, right.imag[:, twice]]),
        kernel=partial(_at_instants, kind, timescale, rates, variances),
    )


def _at_instants(
    kind: Kind, timescale: float, rates: Array, variances: Array, times: Array, exposure: Array
) -> Term:
    """A kernel that is fitted to the data is already averaged over their exposures."""
    return damped(kind, timescale, times, rates, variances)


class Covariance:
    """The sum of ``fixed`` terms and of ``free`` ones, whose variances are to be fitted.

    ``ceiling`` is the most variance that the slow terms are taken to have, unless the data show
    more. ``aside`` is the variance that is added to outliers to leave them no weight.
    """

    def __init__(
        self,
        times: Array,
        fixed: Sequence[Term],
        free: Sequence[Term],
        ceiling: float = np.inf,
        aside: Array | None = None,
    ) -> None:
        self.times, self.fixed, self.free, self.ceiling = times, list(fixed), list(free), ceiling
        self.aside = np.zeros(len(times)) if aside is None else aside
        #: Which samples are no outliers, and which of the free terms are slow.
        self.kept, self.slow = self.aside == 0, np.array([term.slow for term in free], bool)
        self.n_kept = np.count_nonzero(self.kept)
        terms, n = [*free, *fixed], len(times)
        self._correlated = [
            (i, (times, x.decay, x.left, x.right)) for i, x in enumerate(free) if not x.is_white
        ]
        self._ones = np.ones(len(fixed))
        self._diagonals = np.array([term.variance for term in terms])
        self._decay = np.concatenate([term.decay for term in terms])
        self._left = np.concatenate([term.left.reshape(n, -1) for term in terms], axis=1)
        self._right = np.concatenate([term.right.reshape(n, -1) for term in terms], axis=1)
        self._owner = np.repeat(np.arange(len(terms)), [len(term.decay) for term in terms])

    def variance(self, variances: Array) -> Array:
        """The diagonal, without what is added to outliers."""
        return np.concatenate([variances, self._ones]).dot(self._diagonals)

    def factor(self, variances: Array) -> "Factor":
        """The Cholesky factor. Terms of zero variance cost nothing."""
        every = np.concatenate([variances, self._ones])
        weights = every[self._owner]
        active = weights.nonzero()[0]
        left, right = self._left.take(active, 1) * weights[active], self._right.take(active, 1)
        diagonal = every.dot(self._diagonals) + self.aside
        return Factor(self.times, self._decay[active], diagonal, left, right)

    def traces(self, variances: Array, factor: "Factor") -> Array:
        """``tr(C^-1 K)`` for each free term K, to a part in a thousand. ``factor`` is that of C.

        They are the slopes of the logarithm of the determinant, taken by differences: the reverse
        pass of celerite2 0.3 gives wrong slopes for more than four columns.
        """
        if factor.traces is None:
            diagonal = self._diagonals[: len(variances)].dot(1 / factor.pivots)
            if not factor.n_states:
                return diagonal
            steps = 1e-5 * variances + 1e-3 / diagonal
            rounding = 1e-12 * np.linalg.norm(self.variance(variances) / factor.pivots)
            rises, todo = np.zeros(len(variances)), np.ones(len(variances), bool)
            # Where there is little white noise, a smooth term needs a longer step to show.
            for _ in range(8):
                pivots = [self.factor(each).pivots for each in variances + np.diag(steps)[todo]]
                rises[todo] = np.log(np.array(pivots) / factor.pivots).sum(axis=1) / steps[todo]
                if not (todo := rises * steps <= rounding).any():
                    break
                steps[todo] *= 30
            factor.traces = np.abs(rises) + 1e-300
        return factor.traces

    def products(self, columns: Array) -> tuple[Array, Array]:
        """For each free term K: the sum of ``v'K v`` over the columns, and ``K v`` for the last."""
        columns, diagonals = np.ascontiguousarray(columns), self._diagonals[: len(self.free)]
        last, below = columns[:, -1:].copy(), np.zeros((len(diagonals), *columns.shape))
        above = (diagonals * last.T)[..., None]
        for index, kernel in self._correlated:
            driver.matmul_lower(*kernel, columns, below[index])
            driver.matmul_upper(*kernel, last, above[index])
        forms = diagonals.dot(np.square(columns).sum(axis=1))
        forms += 2 * below.reshape(len(below), -1).dot(columns.ravel())
        return forms, (below[..., -1] + above[..., 0]).T


class Factor:
    """``C = L diag(pivots) L'``, with L unit lower triangular. It acts on columns of samples."""

    #: Kept here by `Covariance.traces`, for all the fits that share this factor.
    traces: Array | None = None

    def __init__(
        self, times: Array, decay: Array, variance: Array, left: Array, right: Array
    ) -> None:
        """The pivots and the gains overwrite ``variance`` and ``right``."""
        self.pivots, self._lower = variance, (times, decay, left, right) if len(decay) else None
        try:
            if len(decay):
                driver.factor(times, decay, variance, left, right, variance, right)
        except driver.LinAlgError as error:
            raise np.linalg.LinAlgError("The covariance is not positive definite.") from error

    @cached_property
    def root(self) -> Array:
        """The square roots of the pivots, as a column."""
        return np.sqrt(self.pivots)[:, None]

    def inverse_diagonal(self) -> Array:
        """The diagonal of ``C^-1``, by a pass from the last block of samples to the first."""
        diagonal, count = 1 / self.pivots, self.n_states
        later = np.zeros((count, count))
        for rows in reversed(list(chunks(len(diagonal), _BLOCK))) if count else []:
            inner, onward = self.transfer(rows)
            form = inner.T @ inner + onward.T @ later @ onward
            diagonal[rows], later = form.diagonal()[count:], form[:count, :count]
        return diagonal

    def _applied(self, name: str, columns: Array) -> Array:
        if self._lower is None:
            return columns
        columns = np.ascontiguousarray(columns)
        return np.asarray(getattr(driver, name)(*self._lower, columns, columns.copy()))

    def innovations(self, columns: Array) -> Array:
        """Each sample less its prediction from the earlier ones. The result may be the input."""
        return self._applied("solve_lower", columns)

    @property
    def n_states(self) -> int:
        """The running sums through which the earlier samples enter an innovation."""
        return 0 if self._lower is None else len(self._lower[1])

    def transfer(self, rows: slice) -> tuple[Array, Array]:
        """The recursion over some samples as two matrices, to their whitened values and next sums.

        Both act on the running sums before those samples, followed by the samples.
        """
        assert self._lower is not None
        times, decay, left, gains = self._lower
        own, before = times[rows], times[max(rows.start - 1, 0)]
        carried = left[rows] * np.exp(-np.outer(own - before, decay))
        given = np.hstack([-carried, np.eye(len(own))])
        inner = driver.solve_lower(own, decay, left[rows], gains[rows], given, given.copy())
        onward = (gains[rows] * np.exp(-np.outer(own[-1] - own, decay))).T @ inner
        onward[:, : len(decay)] += np.diag(np.exp(-(own[-1] - before) * decay))
        # Smaller numbers would only turn subnormal, which is slow.
        return inner / self.root[rows] * (np.abs(inner) > 1e-100), onward

    def whitened(self, columns: Array) -> Array:
        """Columns in which this noise is white, of unit variance."""
        return self.innovations(columns) / self.root

    def weighted(self, whitened: Array) -> Array:
        """``C^-1 v``, from v whitened."""
        return self._applied("solve_upper", whitened / self.root)

    def coloured(self, white: Array) -> Array:
        """The inverse of `whitened`."""
        return self._applied("matmul_lower", white * self.root)
