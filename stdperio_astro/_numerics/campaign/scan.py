"""The weighted periodogram at a fixed covariance, with the nuisance columns fitted alongside."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..noise.likelihood import Fit
from ..runtime.arrays import Array, chunks
from ..runtime.progress import shown_chunks
from ..spectra.gridding import Gridding
from ..spectra.sampling import Frequencies, Grid, values_of

#: Samples times frequencies in one batch, which stays in the processor's cache.
_BATCH = 2**14
_LEAST_BATCH = 32

#: The most samples whose pairs are transformed, and the pairs in one transform.
_MOST_PAIRED = 1500
_PAIRS_AT_ONCE = 2**17

#: A direction of a sinusoid is lost to the nuisance columns when less than this share is left.
_LOST = 1e-9


@dataclass(frozen=True, eq=False)
class Scan:
    """With B the cosine and sine: the three entries of ``B'Q B``, and the two of ``B'Q y``."""

    cosines: Array
    sines: Array
    cross: Array
    on_cosine: Array
    on_sine: Array
    #: The trace of ``B'Q B`` before the nuisance columns were taken out.
    whole: Array

    @property
    def axes(self) -> tuple[Array, Array, Array]:
        """The larger and the smaller eigenvalue, zero if lost, and the phase of the larger."""
        swing = (self.cosines - self.sines) / 2 + 1j * self.cross
        values = (self.cosines + self.sines) / 2 + np.abs(swing) * np.array([[1], [-1]])
        larger, smaller = np.where(values > _LOST * self.whole, values, 0)
        return larger, smaller, np.angle(swing) / 2

    @property
    def power(self) -> Array:
        """Half the fall in chi-squared: a unit exponential if the covariance is right."""
        larger, smaller, phase = self.axes
        turned = (self.on_cosine + 1j * self.on_sine) * np.exp(-1j * phase)
        values = np.array([larger, smaller])
        squares = np.array([turned.real, turned.imag]) ** 2
        return (squares / np.where(values > 0, values, np.inf)).sum(axis=0) / 2

    @property
    def weight(self) -> Array:
        """The trace of ``B'Q B``: N over the variance, in white noise."""
        return np.maximum(self.cosines + self.sines, _LOST * self.whole)


def waves(times: Array, frequencies: Array | float) -> Array:
    """The cosine and the sine of each frequency in turn, as columns."""
    return np.exp(2j * np.pi * np.outer(times, frequencies)).view(float)


def scan(fits: Sequence[Fit], frequencies: Frequencies) -> list[Scan]:
    """The periodogram of each fit's residuals. The fits share their times."""
    n = len(fits[0].table)
    if isinstance(frequencies, Grid) and n <= min(len(frequencies) // 6, _MOST_PAIRED):
        sums = _by_pairs(fits, frequencies)
        for fit, own in zip(fits, sums, strict=True):
            # Where a sinusoid is nearly lost, the transform's small error would matter.
            faint = Scan(*own).axes[1] < 1e-6 * own[5]
            own[:, faint] = _by_solving([fit], frequencies.values()[faint])[0]
    else:
        sums = _by_solving(fits, frequencies)
    return [Scan(*own) for own in sums]


def _by_solving(fits: Sequence[Fit], frequencies: Frequencies) -> Array:
    """Whiten every sinusoid, in a time linear in the samples."""
    sums = np.empty((len(fits), 6, len(frequencies)))
    rows = [(np.column_stack([f.basis, f.residual]) / f.factor.root).T.copy() for f in fits]
    for part, columns in _batches(fits[0].covariance.times, frequencies):
        for fit, own, row in zip(fits, sums, rows, strict=True):
            innovations, weights = fit.factor.innovations(columns), 1 / fit.factor.pivots
            inner, whole = row @ innovations, weights @ np.square(innovations)
            own[:2, part] = (whole - np.square(inner[:-1]).sum(axis=0)).reshape(-1, 2).T
            own[2, part] = weights @ (innovations[:, ::2] * innovations[:, 1::2])
            own[2, part] -= (inner[:-1, ::2] * inner[:-1, 1::2]).sum(axis=0)
            own[3:5, part], own[5, part] = inner[-1].reshape(-1, 2).T, whole[::2] + whole[1::2]
    return sums


def _by_pairs(fits: Sequence[Fit], grid: Grid) -> Array:
    """Transform Q over the differences and the sums of all pairs of times.

    That is quadratic in the samples, but nearly free for each frequency. The trace of ``C^-1``
    stands in for each sinusoid's whole weight.
    """
    times, values = fits[0].covariance.times, grid.values()
    later, earlier = np.tril_indices(len(times))
    sums = np.zeros((len(fits), 6, len(grid)))
    entries, weighted = np.empty((len(fits), len(later))), np.empty((len(fits), len(times)))
    for index, fit in enumerate(fits):
        inverse = fit.factor.weighted(fit.factor.whitened(np.eye(len(times))))
        columns = fit.factor.weighted(np.column_stack([fit.basis, fit.residual]))
        sums[index, 5], weighted[index] = np.trace(inverse), columns[:, -1]
        entries[index] = (inverse - columns[:, :-1] @ columns[:, :-1].T)[later, earlier]
    entries *= np.where(later == earlier, 0.5, 1)
    for part in chunks(len(later), _PAIRS_AT_ONCE):
        one, other = times[later[part]], times[earlier[part]]
        mean = Gridding(one - other, values)(entries[:, part]).real
        swing = Gridding(one + other, values)(entries[:, part])
        sums[:, :3] += np.stack([mean + swing.real, mean - swing.real, -swing.imag], axis=1)
    projection = Gridding(times, values)(weighted)
    sums[:, 3], sums[:, 4] = projection.real, -projection.imag
    return sums


def _batches(times: Array, frequencies: Frequencies) -> Iterator[tuple[slice, Array]]:
    values, size = values_of(frequencies), max(_LEAST_BATCH, _BATCH // len(times))
    parts = shown_chunks(len(values), size, "Searching")
    if not isinstance(frequencies, Grid) or len(values) < 2 * size:
        yield from ((part, waves(times, values[part])) for part in parts)
        return
    # On a grid, each batch is the first one turned, which spares the trigonometry.
    steps = waves(times, np.arange(size) / frequencies.length).view(complex)
    for part in parts:
        turn = waves(times, values[part.start]).view(complex)
        yield part, (steps[:, : part.stop - part.start] * turn).view(float)
