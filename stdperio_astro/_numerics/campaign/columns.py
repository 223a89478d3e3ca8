"""The design matrix of a campaign, and which of its optional columns the data call for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..noise.likelihood import Fit
from ..runtime.arrays import Array

#: The log-likelihood ratio that one more column must reach. Noise does so once in a hundred.
WORTH_A_COLUMN = 3.3


@dataclass(frozen=True, eq=False)
class Columns:
    """The offsets and indicators, of which those that are ``used`` are fitted, and a trend.

    The ``optional`` ones are used only if they earn their place. ``trend`` holds the Legendre
    polynomials from the first, and ``degree`` of them are fitted. It may take any of ``degrees``.
    Last come any ``shared`` columns: the activity that the indicators predict.
    """

    nuisance: Array
    used: Array
    optional: Array
    trend: Array
    degree: int
    degrees: range
    shared: Array | None = None
    #: Which columns are optional without those.
    optional_alone: Array | None = None

    @cached_property
    def matrix(self) -> Array:
        """The columns that are fitted."""
        shared = [] if self.shared is None else [self.shared]
        return np.hstack([self.nuisance[:, self.used], self.trend[:, : self.degree], *shared])

    @property
    def shared_part(self) -> slice:
        """Where the shared columns are in the `matrix`."""
        return slice(int(self.used.sum()) + self.degree, self.matrix.shape[1])

    def sharing(self, shared: Array | None, n_offsets: int) -> "Columns":
        """With other shared columns, or none. Beside them, each indicator must earn its place."""
        if (shared is None) == (self.shared is None):
            return replace(self, shared=shared)
        optional = np.arange(len(self.used)) >= n_offsets
        if self.optional_alone is not None:
            optional = self.optional_alone
        before = None if shared is None else self.optional
        return replace(
            self, used=~optional, optional=optional, shared=shared, optional_alone=before
        )

    @property
    def n_optional(self) -> int:
        """How many of those could be left out."""
        return int(np.sum(self.used & self.optional)) + self.degree - self.degrees[0]

    def bare(self) -> "Columns":
        """With none that could be left out."""
        return replace(self, used=self.used & ~self.optional, degree=self.degrees[0])

    def as_chosen(self) -> "Columns":
        """With the choice that was made as the only one."""
        degrees = range(self.degree, self.degree + 1)
        return replace(self, optional=np.zeros_like(self.optional), degrees=degrees)

    def richer(self) -> list[tuple["Columns", Array]]:
        """Each way to fit more: those columns, and the ones among them that are new."""
        found = [
            (replace(self, degree=degree), self.trend[:, self.degree : degree])
            for degree in range(self.degree + 1, self.degrees.stop)
        ]
        for index in np.flatnonzero(self.optional & ~self.used):
            used = self.used | (np.arange(len(self.used)) == index)
            found.append((replace(self, used=used), self.nuisance[:, index : index + 1]))
        return found

    def is_like(self, other: "Columns") -> bool:
        """Whether the same columns are fitted."""
        return self.degree == other.degree and bool((self.used == other.used).all())

    def coefficients(self, fit: Fit) -> tuple[Array, Array]:
        """Those of the offsets and indicators, and their errors: zero for a column not used."""
        both, count = np.zeros((2, len(self.used))), int(self.used.sum())
        both[:, self.used] = fit.coefficients[:count], np.sqrt(fit.errors.diagonal()[:count])
        return both[0], both[1]

    def powers(self, fit: Fit, half_span: float) -> tuple[Array, Array]:
        """The trend in powers of the time from mid-span, from the zeroth, and their covariance."""
        part = slice(first := int(self.used.sum()), first + self.degree)
        change = self._to_powers(half_span)
        return change @ fit.coefficients[part], change @ fit.errors[part, part] @ change.T

    def reported(self, n_offsets: int, half_span: float) -> Array:
        """The matrix from the fitted coefficients to those of all ``nuisance`` and the `powers`.

        The zeroth power goes into the offsets, so that the trend is zero at mid-span.
        """
        change, picked = self._to_powers(half_span), np.eye(len(self.used))[:, self.used]
        constant = np.outer(np.arange(len(self.used)) < n_offsets, change[0])
        return np.block(
            [[picked, constant], [np.zeros((self.degree, picked.shape[1])), change[1:]]]
        )

    def _to_powers(self, half_span: float) -> Array:
        change = np.zeros((self.degree + 1, self.degree))
        for degree in range(1, self.degree + 1):
            change[: degree + 1, degree - 1] = np.polynomial.legendre.leg2poly([0] * degree + [1])
        return np.asarray(change / half_span ** np.arange(self.degree + 1)[:, None])
