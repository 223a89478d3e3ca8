"""The signals whose detection is asked about, as complex amplitudes on the searched grid."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .arrays import Array, chunks, squared_modulus
from .fourier import dirichlet
from .pipeline import Pipeline
from .sampling import Grid

#: Grid points that are followed one by one for a single sinusoid. The rest hold little of it.
STRONG_POINTS = 64

_LOCAL_BINS = 512


@dataclass(frozen=True, eq=False)
class Signal:
    """One signal. With ``random_phases``, the rows are its sines and then its cosines."""

    rows: Array
    random_phases: bool = False

    @property
    def n_phases(self) -> int:
        """The number of unknown phases."""
        return len(self.rows) // 2 if self.random_phases else 0

    def at(self, phases: Array) -> Array:
        """The amplitudes for each row of phases."""
        if not self.random_phases:
            return self.rows
        phases = phases[:, : self.n_phases]
        return np.concatenate([np.cos(phases), np.sin(phases)], axis=1) @ self.rows

    def phase_rule(self) -> Array:
        """Rows of phases whose plain mean integrates over them."""
        if self.n_phases <= 1:
            return half_turn(16 if self.random_phases else 1)[:, None]
        # An additive sequence on the generalized golden ratio fills any dimension evenly.
        ratio = 2.0
        for _ in range(60):
            ratio = (1 + ratio) ** (1 / (self.n_phases + 1))
        return 2 * np.pi * np.outer(np.arange(128) + 0.5, ratio ** -np.arange(1, self.n_phases + 1))


def half_turn(count: int) -> Array:
    """Evenly spaced phases. Half a turn is enough, because a signal's sign does not matter."""
    return np.pi * (np.arange(count) + 0.5) / count


class Signals(Protocol):
    """A numbered list of signals."""

    def __len__(self) -> int: ...

    def signal(self, index: int, pipeline: Pipeline, grid: Grid) -> Signal: ...


@dataclass(frozen=True, eq=False)
class Templates:
    """Noise-free series at the observed times, one a row."""

    series: Array

    def __len__(self) -> int:
        return len(self.series)

    def signal(self, index: int, pipeline: Pipeline, grid: Grid) -> Signal:
        return Signal(pipeline.transform(self.series[index : index + 1], grid))


@dataclass(frozen=True, eq=False)
class Sinusoids:
    """Sums of ``amplitude * sin(2 pi frequency t + phase)``, with axes (signal, sinusoid)."""

    amplitude: Array
    frequency: Array
    phase: Array | None

    def __len__(self) -> int:
        return len(self.amplitude)

    def signal(self, index: int, pipeline: Pipeline, grid: Grid) -> Signal:
        angle = 2 * np.pi * np.outer(self.frequency[index], pipeline.sampling.times)
        amplitude = self.amplitude[index]
        if self.phase is not None:
            series = amplitude @ np.sin(angle + self.phase[index][:, None])
            return Signal(pipeline.transform(series[None], grid))
        series = np.concatenate([np.sin(angle), np.cos(angle)]) * np.tile(amplitude, 2)[:, None]
        return Signal(pipeline.transform(series, grid), random_phases=True)


@dataclass(frozen=True, eq=False)
class Footprints:
    """Unit sinusoids at the grid points where they stand highest above the noise.

    ``sine`` and ``cosine`` are amplitudes over the root of the noise power, with axes (frequency,
    point). ``rest`` is their mean squared modulus, summed over all the other points.
    """

    points: Array
    sine: Array
    cosine: Array
    rest: Array

    def at(self, phases: Array) -> Array:
        """The amplitudes at phases of shape (..., frequency)."""
        return np.cos(phases)[..., None] * self.sine + np.sin(phases)[..., None] * self.cosine


def footprints(pipeline: Pipeline, grid: Grid, spectrum: Array, frequencies: Array) -> Footprints:
    """The footprints of sinusoids in noise of the expected periodogram ``spectrum``."""
    sampling = pipeline.sampling
    plain = sampling.is_even and pipeline.taper is None and not pipeline.detrend
    local = plain and grid.length == sampling.n_slots and len(grid) > 8 * _LOCAL_BINS
    scale = spectrum**-0.5
    pieces = []
    for part in chunks(len(frequencies), 2**18 // (_LOCAL_BINS if local else grid.length)):
        if local:
            points, sine, cosine = _local_amplitudes(grid, frequencies[part])
        else:
            angle = 2 * np.pi * np.outer(frequencies[part], sampling.times)
            both = pipeline.transform(np.concatenate([np.sin(angle), np.cos(angle)]), grid)
            sine, cosine = np.split(both, 2)
            points = np.broadcast_to(np.arange(len(grid)), sine.shape)
        sine, cosine = sine * scale[points], cosine * scale[points]
        strength = (squared_modulus(sine) + squared_modulus(cosine)) / 2
        count = min(STRONG_POINTS, len(grid))
        best = np.argpartition(strength, -count, axis=1)[:, -count:]
        *kept, strong = (np.take_along_axis(a, best, 1) for a in (points, sine, cosine, strength))
        pieces.append([*kept, np.maximum(strength.sum(axis=1) - strong.sum(axis=1), 0)])
    return Footprints(*(np.concatenate(column) for column in zip(*pieces, strict=True)))


def _local_amplitudes(grid: Grid, frequencies: Array) -> tuple[Array, Array, Array]:
    """The transform of sinusoids on an unwindowed even grid, in the bins around each."""
    n = grid.length
    start = np.rint(frequencies * n).astype(int) - grid.first - _LOCAL_BINS // 2
    points = np.clip(start, 0, len(grid) - _LOCAL_BINS)[:, None] + np.arange(_LOCAL_BINS)
    searched = (points + grid.first) / n
    up = dirichlet(frequencies[:, None] - searched, n) / (2 * n**0.5)
    down = dirichlet(-frequencies[:, None] - searched, n) / (2 * n**0.5)
    return points, -1j * (up - down), up + down
