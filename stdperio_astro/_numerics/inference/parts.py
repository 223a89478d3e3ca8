"""The velocities of a fitted system, taken apart into what each term of the model explains."""

from typing import NamedTuple

import numpy as np

from ..noise.prediction import at_samples, at_times
from ..orbits.system import System
from ..runtime.arrays import Array


class Parts(NamedTuple):
    """What the orbits leave of each sample is the sum of these.

    ``removed`` is the share of orbits that were taken out of the data before the search.
    """

    offset: Array
    trend: Array
    indicators: Array
    removed: Array
    correlated: Array
    white: Array


def fitted_columns(system: System) -> Array:
    """The coefficients of the design's columns."""
    return system.noise().coefficients[: system.design.columns.shape[1]]


def _noise(system: System) -> Array:
    return np.asarray(system.residual - system.design.columns @ fitted_columns(system))


def parts(system: System) -> Parts:
    """The trend is zero at mid-span, as it is listed."""
    design, noise, used = system.design, _noise(system), system.design.linear.used.sum()
    ends = [design.members.shape[1], used, used + design.linear.degree, design.nuisance.shape[1]]
    terms = np.split(design.columns * fitted_columns(system), ends, axis=1)
    offset, indicators, trend, shared, removed = (each.sum(axis=1) for each in terms)
    middle = design.linear.powers(system.noise(), design.span / 2)[0][0]
    star = at_samples(system.noise(), noise)
    return Parts(offset + middle, trend - middle, indicators, removed, shared + star, noise - star)


def unexplained_noise(system: System, times: Array, exposure: Array) -> tuple[Array, Array]:
    """The kernels' noise at any times, and its error, in the instrument with the most activity.

    ``exposure`` is that of the samples.
    """
    if system.design.star is not None and system.design.star.gain is not None:
        # No time takes the values of a sample, which may be another instrument's.
        exposure = np.array(-np.inf)
    return at_times(system.noise(), _noise(system), times, exposure)


def correlated_noise(system: System, times: Array, exposure: Array) -> tuple[Array, Array]:
    """The same with any shared process."""
    (value, error), star = unexplained_noise(system, times, exposure), system.design.star
    if star is None or star.shared is None or not star.is_shared:
        return value, error
    # The kernel allows for what the indicators leave unknown at a typical sample only.
    coefficients = fitted_columns(system)[system.design.linear.shared_part]
    both = star.shared.predict(np.append(times, system.design.times), *coefficients)
    variance, typical = np.split(both.variance(), [len(times)])
    unknown = np.maximum(variance - np.median(typical), 0)
    return value + both.means[: len(times)].sum(axis=1), np.sqrt(error**2 + unknown)
