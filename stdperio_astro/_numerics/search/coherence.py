"""Find series that share noise, at any lag, from the agreement of their Fourier phases."""

import math
from functools import partial

import numpy as np
import scipy

from ..runtime.arrays import Array, squared_modulus
from ..runtime.engine import Engine, Stream
from ..simulation.draws import SimulatedSearch
from ..spectra.pipeline import Pipeline
from ..spectra.sampling import Grid
from .comparison import Comparison

_ALL_PAIRS = 64


def dependent_pairs(
    comparison: Comparison, chance: float, engine: Engine, tied: SimulatedSearch | None
) -> list[tuple[int, int]]:
    """The pairs that agree by more than that chance. The data have the index L.

    ``tied`` simulates independent series if gaps or leakage tie their ordinates together.
    """
    stack = comparison.stack
    sketch = partial(_phases, stack.pipeline)
    phases = stack.each(sketch)
    if not comparison.standardizer.is_short:
        phases = np.concatenate([phases, sketch(comparison.y[None])])
    pairs = _pairs(len(phases))
    trials = 4 * phases.shape[1] * max(len(pairs), 1)
    limit = np.full(2, stack.pipeline.redundancy * math.log(trials / chance))
    if tied is not None:
        task = tied.task(partial(_simulated_phases, tied))
        simulated = engine.run(task, Stream.DIAGNOSIS, _ALL_PAIRS)
        limit = np.maximum(limit, 1.5 * _coherence(simulated, _pairs(_ALL_PAIRS)).max(axis=0))
    return [pairs[i] for i in np.flatnonzero((_coherence(phases, pairs) > limit).any(axis=1))]


def _phases(pipeline: Pipeline, series: Array) -> Array:
    """The Fourier phases of each series in its lowest bins, as unit complex numbers."""
    fourier = pipeline.sampling.fourier
    amplitudes = pipeline.transform(series, Grid(1, min(len(fourier), 2048), fourier.length))
    return np.exp(1j * np.angle(amplitudes))


def _simulated_phases(source: SimulatedSearch, rng: np.random.Generator, count: int) -> Array:
    pipeline = source.standardizer.training
    return _phases(pipeline, source.noise.draw(rng, count)[:, : len(pipeline.sampling)])


def _pairs(count: int) -> list[tuple[int, int]]:
    """All pairs of a few series. Of many, each with its neighbours and with the last."""
    reach = count if count <= _ALL_PAIRS else 4
    near = {(i, j) for j in range(count) for i in range(max(j - reach, 0), j)}
    return sorted(near | {(i, count - 1) for i in range(count - 1)})


def _coherence(phases: Array, pairs: list[tuple[int, int]]) -> Array:
    """The highest squared correlation over all lags: of the lowest bins, and of all of them."""
    result = np.empty((len(pairs), 2))
    for row, (i, j) in enumerate(pairs):
        cross = phases[i] * phases[j].conj()
        for column, part in enumerate([cross[:128], cross]):
            result[row, column] = squared_modulus(scipy.fft.fft(part, 2 * len(part))).max() / len(
                part
            )
    return result
