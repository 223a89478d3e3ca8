"""Training series at the observed times, read a few at a time from wherever they are stored."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..noise.process import FIT_SAMPLES, FIT_SERIES, Exposed, Noise, Process, fit_process
from ..noise.ties import Ties
from ..runtime.arrays import Array, chunks
from ..runtime.progress import progress
from ..runtime.workers import alone, ordered_map
from ..spectra.pipeline import Pipeline
from ..spectra.sampling import Frequencies, Grid
from . import screening
from .loader import Loader

_BLOCK_SAMPLES = 2**20
_SAMPLES_AT_ONCE = 2**23
_KEPT_SPECTRA = 3


def is_dask(array: Any) -> bool:
    """Whether this is a dask array. Dask is not imported to find out."""
    return hasattr(array, "__dask_graph__") and hasattr(array, "rechunk")


@dataclass(frozen=True)
class Piece:
    """Rows of stored samples, one series each. ``labels`` names them in messages."""

    rows: Any
    labels: Sequence[str]


@dataclass
class Tally:
    """What a pass over the series gives: a sum over them, and a list of anything else."""

    total: Array | float = 0.0
    items: list[Any] = field(default_factory=list)

    @classmethod
    def of(cls, tallies: Iterable["Tally"]) -> "Tally":
        """The sum of several, which are left as they are."""
        result = cls()
        for tally in tallies:
            result.total += tally.total
            result.items += tally.items
        return result


Visitor = Callable[[Any, Sequence[str], int], Tally]


class Stack:
    """The L training series of one analysis, with their mean periodogram."""

    def __init__(self, pieces: Sequence[Piece], loader: Loader, pipeline: Pipeline) -> None:
        self.pieces = pieces
        self.loader = loader
        self.pipeline = pipeline
        self.labels = [label for piece in pieces for label in piece.labels]
        self._spectra: dict[Grid, Array] = {}
        self._process: Process | None = None
        self._ties: dict[Grid, Ties] = {}
        #: Marks for finding the data across the cuts of long series, kept here for the next star.
        self.landmarks: screening.Landmarks | None = None
        self._sample = self._probe()

        first = self._visit(partial(_survey, loader, pipeline))
        self.fourier = _frozen(first.total / len(self))
        self.fingerprints = np.array([item[0] for item in first.items])
        self.fills: list[slice | None] = [item[1] for item in first.items]
        #: Whether each series is constant or a straight line.
        self.flat: list[bool] = [item[2] for item in first.items]

    def __len__(self) -> int:
        return len(self.labels)

    def unchanged(self) -> bool:
        """Whether the stored series, which may be the caller's own array, are as they were."""
        return self._probe() == self._sample

    def _probe(self) -> list[bytes]:
        step = max(1, self.loader.resampler.width // 61)
        return [piece.rows[:, ::step].tobytes() for piece in self.pieces if not is_dask(piece.rows)]

    def _check_unchanged(self) -> None:
        if not self.unchanged():
            raise ValueError(
                "training was changed after this periodogram was built from it. Large arrays are "
                "not copied: pass a copy, or build the periodogram again."
            )

    def mean_power(self, frequencies: Frequencies) -> Array:
        """The mean periodogram. Grids are remembered, so the result is read-only."""
        if isinstance(frequencies, Grid):
            known = {self.pipeline.sampling.fourier: self.fourier, **self._spectra}
            for grid, spectrum in known.items():
                if (part := frequencies.within(grid)) is not None:
                    return spectrum[part]
        visitor = partial(_total_power, self.loader, self.pipeline, frequencies)
        size = frequencies.length if isinstance(frequencies, Grid) else 0
        spectrum = _frozen(self._visit(visitor, max(size, len(frequencies))).total / len(self))
        if isinstance(frequencies, Grid):
            self._spectra = dict([*self._spectra.items(), (frequencies, spectrum)][-_KEPT_SPECTRA:])
        return spectrum

    def each(self, function: Callable[[Array], Array]) -> Array:
        """The rows that ``function`` makes of the series."""
        return np.concatenate(self._visit(partial(_mapped, self.loader, function)).items)

    def process(self) -> Process:
        """The noise model, without the measurement noise."""
        if self._process is None:
            self._check_unchanged()
            left = min(FIT_SERIES, max(1, FIT_SAMPLES // len(self.pipeline.sampling)))
            head = []
            for piece in self.pieces:
                if left > 0:
                    head.append(piece.rows[:left])
                    left -= len(piece.labels)
            fit = partial(_fit, self.loader, self.pipeline, self.labels)
            if any(map(is_dask, head)):
                import dask

                self._process = dask.delayed(fit)(*head).compute()
            else:
                self._process = fit(*head)
        assert self._process is not None
        return self._process

    def ties(self, grid: Grid, is_max: bool) -> str | None:
        """Why fitted terms or exposures tie an even series' ordinates together, if they do."""
        sampling = self.pipeline.sampling
        alike = self.pipeline.nuisance is None and not np.ndim(self.loader.resampler.exposure)
        if alike or not sampling.is_even:
            return None
        if grid not in self._ties:
            noise = Noise(self.process(), sampling, self.loader.dy)
            self._ties[grid] = Ties(self.pipeline, noise, grid)
        return self._ties[grid].reason(is_max)

    def _visit(self, visitor: Visitor, size: int = 0) -> Tally:
        self._check_unchanged()
        size = max(size, self.loader.resampler.width, self.pipeline.sampling.n_slots)
        rows = max(1, _BLOCK_SAMPLES // size)
        if any(is_dask(piece.rows) for piece in self.pieces):
            return self._visit_with_dask(partial(alone, _in_blocks, visitor, rows))
        blocks = list(self._blocks(rows))
        at_once = min(len(blocks), max(2, _SAMPLES_AT_ONCE // (rows * size)))
        tallies = ordered_map(visitor, blocks, at_once)
        return Tally.of(progress(tallies, len(blocks), f"Reading {len(self):,} training series"))

    def _blocks(self, rows: int) -> Iterator[tuple[Any, Sequence[str], int]]:
        first = 0
        for piece in self.pieces:
            for part in chunks(len(piece.labels), rows):
                yield piece.rows[part], piece.labels[part], first + part.start
            first += len(piece.labels)

    def _visit_with_dask(self, visitor: Visitor) -> Tally:
        """Reduce each chunk where it lives, and add the results in a tree."""
        import dask
        import dask.array

        tasks, first = [], 0
        for piece in self.pieces:
            rows = dask.array.asarray(piece.rows)
            if rows.numblocks[1] > 1:
                rows = rows.rechunk({0: max(1, rows.chunksize[0] // rows.numblocks[1]), 1: -1})
            for chunk, count in zip(rows.to_delayed().ravel(), rows.chunks[0], strict=True):
                labels = dask.delayed(self.labels[first : first + count], traverse=False)
                tasks.append(dask.delayed(visitor)(chunk, labels, first))
                first += count
        while len(tasks) > 1:
            tasks = [dask.delayed(Tally.of)(tasks[p]) for p in chunks(len(tasks), 4)]
        result: Tally = tasks[0].compute()
        return result


def _frozen(values: Array | float) -> Array:
    values = np.asarray(values)
    values.flags.writeable = False
    return values


def _in_blocks(visitor: Visitor, size: int, rows: Any, labels: Sequence[str], first: int) -> Tally:
    parts = chunks(len(labels), size)
    return Tally.of(visitor(rows[p], labels[p], first + p.start) for p in parts)


def marks(pipeline: Pipeline, series: Array) -> Array:
    """The fingerprints of series, without the offsets that would make them all look alike."""
    return screening.fingerprints(
        series if pipeline.nuisance is None else pipeline.detrended(series)
    )


def _survey(
    loader: Loader, pipeline: Pipeline, rows: Any, labels: Sequence[str], first: int
) -> Tally:
    """The first pass, which screens each series while it is at hand."""
    series = loader.clean(rows, labels)
    prints = screening.fingerprints(series)
    flat = [
        not mark.any() and np.ptp(np.diff(row)) <= 1e-14 * np.abs(row).max()
        for mark, row in zip(prints, series, strict=True)
    ]
    if pipeline.nuisance is not None:
        prints = marks(pipeline, series)
    items = list(zip(prints, screening.longest_fills(series), flat, strict=True))
    return Tally(
        pipeline.total_power(loader.noisy(series, first), pipeline.sampling.fourier), items
    )


def _total_power(
    loader: Loader,
    pipeline: Pipeline,
    frequencies: Frequencies,
    rows: Any,
    labels: Sequence[str],
    first: int,
) -> Tally:
    series = loader.noisy(loader.clean(rows, labels), first)
    return Tally(pipeline.total_power(series, frequencies))


def _mapped(
    loader: Loader, function: Callable[[Array], Array], rows: Any, labels: Sequence[str], first: int
) -> Tally:
    return Tally(items=[function(loader.noisy(loader.clean(rows, labels), first))])


def _fit(loader: Loader, pipeline: Pipeline, labels: Sequence[str], *pieces: Any) -> Process:
    steady = loader.at_longest_exposure()
    process = fit_process(pipeline, np.concatenate([steady.clean(rows, labels) for rows in pieces]))
    if not np.ndim(loader.resampler.exposure):
        return process
    return Exposed(process, loader.extra_noise(np.concatenate(pieces), labels))
