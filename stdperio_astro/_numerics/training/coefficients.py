"""The offsets and indicator coefficients of the data, with errors from the training."""

from functools import partial

import numpy as np

from ..noise.process import Noise
from ..runtime.arrays import Array
from ..spectra.pipeline import Pipeline
from .stack import Stack

#: Training series whose own coefficients scatter this many times more than their noise can explain
#: have zero points of their own.
_ARBITRARY = 10.0


def fitted(y: Array, dy: Array | None, pipeline: Pipeline, stack: Stack) -> tuple[Array, Array]:
    """The least-squares coefficients and their standard errors. ``dy`` is what the training lacks.

    The errors are those under the model of the training, or the scatter of the series' own
    coefficients if that is larger. The model misses noise slower than the span; the scatter is
    rough with few series, and zero if their means were removed.
    """
    estimators = pipeline.estimators()
    errors = np.sqrt(np.diag(Noise(stack.process(), pipeline.sampling, dy).covariance(estimators)))
    if len(stack) > 1 and len(stack.pipeline.sampling) == len(y):
        scatter = stack.each(partial(_applied, estimators)).std(axis=0, ddof=1)
        errors = np.where(scatter > _ARBITRARY * errors, errors, np.maximum(errors, scatter))
    return estimators @ y, errors


def _applied(estimators: Array, series: Array) -> Array:
    return np.asarray(series @ estimators.T)
