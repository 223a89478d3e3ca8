"""What is fitted beside every signal: an offset for each instrument, and the indicators."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.arrays import Array

#: An indicator this many robust standard deviations from its instrument's median is an outlier.
#: Gaussian values get there less than once in a million.
_OUTLIER = 7.0

#: An instrument with fewer values than this is judged by the scatter of all instruments.
_FEW = 8

#: A column is explained by those before it if less than this share of its length is left.
_COLLINEAR = 1e-6


@dataclass(frozen=True, eq=False)
class Nuisance:
    """``instrument`` numbers each sample's instrument from 0. ``raw`` is (N, k), NaN if missing."""

    instrument: Array
    raw: Array

    @cached_property
    def n_instruments(self) -> int:
        """The number of instruments."""
        return int(self.instrument.max()) + 1

    @property
    def is_trivial(self) -> bool:
        """Whether there is nothing to fit but the mean."""
        return self.n_instruments == 1 and not self.raw.shape[1]

    @cached_property
    def members(self) -> Array:
        """Whether each sample is of each instrument, with axes (sample, instrument)."""
        return self.instrument[:, None] == np.arange(self.n_instruments)

    @cached_property
    def outlying(self) -> Array:
        """The values that are too far out to be measurements, which count as missing."""
        outlying = np.zeros(self.raw.shape, bool)
        for values, flags in zip(self.raw.T, outlying.T, strict=True):
            groups = [rows for rows in (self.members.T & ~np.isnan(values)) if rows.any()]
            distances = [np.abs(values[rows] - np.median(values[rows])) for rows in groups]
            for rows, own in zip(groups, distances, strict=True):
                pool = own if len(own) >= _FEW else np.concatenate(distances)
                scatter = np.quantile(pool, 0.8, method="lower") / 1.2816
                flags[rows] = (own > _OUTLIER * scatter) & (scatter > 0) & (len(pool) >= _FEW)
        return outlying

    @cached_property
    def indicators(self) -> Array:
        """The indicators about their mean in each instrument, NaN where missing or outlying."""
        values = np.where(self.outlying, np.nan, self.raw)
        counts = self.members.T.astype(float) @ ~np.isnan(values)
        means = (self.members.T @ np.nan_to_num(values) / np.maximum(counts, 1))[self.instrument]
        return np.where(np.abs(values - means) < 1e-13 * np.abs(means), 0.0, values - means)

    @cached_property
    def _design(self) -> tuple[Array, Array]:
        # Rows that lack an indicator get an offset of their own, which stands for its mean there.
        missing = np.isnan(self.indicators)
        columns = np.column_stack([self.members, np.nan_to_num(self.indicators), missing])
        return columns, independent(columns)

    @property
    def columns(self) -> Array:
        """Independent columns: the offsets, the `used` indicators, then offsets where they lack."""
        columns, kept = self._design
        return columns[:, kept]

    @property
    def used(self) -> Array:
        """Which indicators are neither constant nor a combination of those before them."""
        return self._design[1][self.n_instruments :][: self.raw.shape[1]]


def independent(columns: Array) -> Array:
    """Which columns are no combination of those before them."""
    basis, kept = np.zeros((len(columns), 0)), np.zeros(columns.shape[1], bool)
    for index, column in enumerate(columns.T):
        rest = column / (np.abs(column).max() or 1.0)
        length = np.linalg.norm(rest)
        for _ in range(2):
            rest = rest - basis @ (basis.T @ rest)
        if (left := np.linalg.norm(rest)) > _COLLINEAR * length:
            basis, kept[index] = np.column_stack([basis, rest / left]), True
    return kept


def without_dependent(matrix: Array) -> Array:
    """The `independent` columns of a matrix, and its last, which holds the data."""
    return matrix[:, np.append(independent(matrix[:, :-1]), True)]
