"""The noise spectrum behind detection probabilities and limits, which errs high where unsure."""

from functools import cache, partial

import numpy as np

from ..noise.process import Noise
from ..runtime.arrays import Array
from ..runtime.engine import Engine, Stream
from ..spectra.pipeline import Pipeline
from ..spectra.sampling import Frequencies, Grid
from .law import LawChoice

#: The standard errors by which an uncertain spectrum is raised. A signal is found wherever the
#: estimate is lowest, so an unbiased one promises too much. Validation: table ``limits``.
_CAUTION = 1.8

#: The degrees of freedom of the widest averages, which are not raised.
_SURE = 320

_MODEL_DRAWS = 1000


def cautious_spectrum(laws: LawChoice, grid: Grid, engine: Engine) -> Array:
    """The smoothed training spectrum, raised by as much as its error exceeds the least."""
    comparison, stack = laws.comparison, laws.comparison.stack
    estimator = comparison.estimator((grid.indices.stop - 1) / grid.length)
    error = np.sqrt(1 / estimator.dof_at(grid) + laws.common_variance / len(stack))
    factor = 1 + _CAUTION * np.maximum(error - _SURE**-0.5, 0)
    if not comparison.sampling.is_even:
        # Smoothing flattens the aliases of strong noise. It does the same to the noise model's
        # periodogram, which tells by how much.
        noise = Noise(stack.process(), comparison.sampling, stack.loader.dy)

        def model(frequencies: Frequencies) -> Array:
            assert isinstance(frequencies, Grid)
            return total(frequencies)

        @cache
        def total(frequencies: Grid) -> Array:
            draw = partial(_periodograms, comparison.pipeline, noise, frequencies)
            task = comparison.simulated(frequencies).task(draw)
            return engine.total(task, Stream.DIAGNOSIS, _MODEL_DRAWS) + 1e-290

        factor = factor * model(grid) / estimator.denominator(model, grid)
    return comparison.spectrum_estimate(grid, factor)


def _periodograms(
    pipeline: Pipeline, noise: Noise, grid: Grid, rng: np.random.Generator, count: int
) -> Array:
    return pipeline.power(noise.draw(rng, count), grid)
