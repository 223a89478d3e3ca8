"""Exposures that follow each other closely, averaged for the joint fit."""

import numpy as np
import scipy

from ..runtime.arrays import Array
from .joint import Series

#: Samples of one night and instrument are a visit if they are within this share of a rotation.
_VISIT = 1 / 200


def visit_means(
    times: Array, night: Array, instrument: Array, kept: Array, period: float
) -> "scipy.sparse.csr_array":
    """The matrix that takes the mean of each visit's ``kept`` samples."""
    first = times[np.unique(night, return_index=True)[1]][night]
    keys = np.column_stack([night, (times - first) // (_VISIT * period), instrument])[kept]
    visit = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    entries = 1 / np.bincount(visit)[visit], (visit, np.flatnonzero(kept))
    return scipy.sparse.csr_array(entries, shape=(visit.max() + 1, len(times)))


def indicator_visits(
    means: "scipy.sparse.csr_array", times: Array, members: Array, values: Array
) -> Series:
    """An indicator by visit, with an offset for each instrument."""
    members, values = means @ (members * 1.0), means @ np.nan_to_num(values)
    members = members[:, members.any(axis=0)]
    values = values - members @ (values @ members / members.sum(axis=0))
    scale = float(values.std()) or 1.0
    return Series(means @ times, np.column_stack([members, values / scale]), scale)
