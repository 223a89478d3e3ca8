"""The errors of a fitted orbit, with its eccentricity free, in the fitted noise.

An error is the distance from the listed value that holds 68 % of the probability. That comes from
a fixed set of draws, which start from the linearized errors and are weighted by the likelihood.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from ..orbits.kepler import MOST_ECCENTRIC
from ..orbits.system import System
from ..runtime.arrays import Array, chunks
from .coordinates import (
    AT_ONCE,
    Coordinates,
    Elements,
    coefficients,
    integrated,
    linear_steps,
    linearized,
)

ONE_SIGMA = 0.6827

#: The draws of the linearized errors, and of each round. All but the last only place the next.
_LINEAR = 1024
_ROUNDS = (256, 256, 512, 4096)

#: The degrees of freedom of the Student's t that the draws follow.
_TAILS = 4

#: Errors are rough if the draws are worth fewer than this, or if this share lies beyond three.
_LEAST_DRAWS = 600
_MOST_BEYOND = 0.025


@dataclass(frozen=True, eq=False)
class Spread:
    """The ``listed`` elements of an orbit, and draws of them whose ``weights`` add up to 1."""

    listed: Elements
    draws: Elements
    weights: Array

    def quantile(self, values: Array, share: float) -> float:
        """Of a value for each draw."""
        order = np.argsort(values)
        totals = np.cumsum(self.weights[order]) - self.weights[order] / 2
        return float(np.interp(share, totals, values[order]))

    def error(self, values: Array, listed: Array) -> float:
        """Of a value for each draw."""
        return self.quantile(np.abs(values - listed), ONE_SIGMA)

    @property
    def is_rough(self) -> bool:
        """Whether one error cannot describe the period, K, the eccentricity or the conjunction."""
        names = "period", "semi_amplitude", "eccentricity", "conjunction"
        pairs = [(getattr(self.draws, name), getattr(self.listed, name)) for name in names]
        beyond = [self.weights @ (np.abs(a - b) > 3 * self.error(a, b)) for a, b in pairs]
        return bool(
            1 / np.sum(self.weights**2) < _LEAST_DRAWS
            or max(beyond) > _MOST_BEYOND
            or self.listed.eccentricity > MOST_ECCENTRIC - 1e-3
        )


@cache
def _normal(count: int, columns: int) -> Array:
    """Standard normal rows that fill their space evenly: the middles of Sobol's cells."""
    corners = scipy.stats.qmc.Sobol(columns, scramble=False).random(count)
    return scipy.special.ndtri(corners + 0.5 / count)


def _free_samples(system: System) -> float:
    """The degrees of freedom that tell the level of the noise. Shaping its kernels uses some up."""
    dof, star = system.noise().dof, system.design.star
    return max(dof - (0 if star is None else star.n_parameters), dof / 2, 1)


def spread(system: System, index: int, weighted: bool) -> Spread:
    """One orbit's errors, with the others linearized. Unless ``weighted``, so is this one."""
    own, slopes = Coordinates.of(system, index), linearized(system)
    listed, mine = Elements.of(own.orbit), slopes.pop(index)
    others = np.hstack([mine[:, :0], *slopes])
    if slopes:
        others = scipy.linalg.orth(others / np.linalg.norm(others, axis=0).clip(1e-100), 1e-7)
    # Student's t widens the errors for the fitted level of the noise.
    dof = _free_samples(system)
    widening = scipy.special.stdtrit(dof, 0.8413) * np.sqrt(max(system.noise().dof, 1) / dof)
    normal = _normal(_LINEAR, mine.shape[1]) * widening
    x, amplitudes = own.near(linear_steps([mine - others @ (others.T @ mine)], normal)[0])
    weights = np.full(len(x), 1 / len(x))
    if weighted:
        x, amplitudes, weights = _reweighted(_Density(system, own, others), x)
    return Spread(listed, own.elements(x, amplitudes, float(listed.omega)), weights)


class _Density:
    """One orbit's posterior. Its amplitudes and the level of the noise are integrated out."""

    def __init__(self, system: System, own: Coordinates, others: Array) -> None:
        self.own, self._times, self._others = own, system.times, others
        noise = system.noise()
        self._plain = noise.of(system.design.matrix(system.y))
        self._data = self._projected((system.residual + own.orbit.velocity(system.times))[:, None])
        # Data that scatter less than their errors do not lower the level.
        self._unseen = max(noise.dof - noise.chi_squared, 0)
        self._dof = _free_samples(system) + len(own.orbit.parameters) - 2

    def _projected(self, columns: Array) -> Array:
        whitened = self._plain.projected(columns)
        found = -self._others @ (self._others[: len(whitened)].T @ whitened)
        found[: len(whitened)] += whitened
        return np.asarray(found)

    def __call__(self, x: Array, normal: Array) -> tuple[Array, Array]:
        """The logarithm at coordinates within the bounds, and a draw of the amplitudes."""
        columns = self.own.columns(x, self._times).transpose(1, 0, 2)
        columns = self._projected(columns.reshape(len(self._times), -1))
        matrices = np.empty((len(x), len(columns), self.own.n_linear + 1))
        matrices[..., :-1] = columns.reshape(len(columns), len(x), -1).transpose(1, 0, 2)
        matrices[..., -1:] = self._data
        chi_squared, volume, lower = integrated(matrices)
        total = chi_squared + self._unseen
        amplitudes = coefficients(lower, normal * np.sqrt(total / max(self._dof - 2, 1))[:, None])
        prior = self.own.log_prior(x) + self.own.log_amplitude_prior(amplitudes)
        return prior + volume - self._dof / 2 * np.log(total), amplitudes

    def at(self, x: Array, normal: Array) -> tuple[Array, Array]:
        """The same, a part of the draws at a time."""
        parts = chunks(len(x), max(AT_ONCE // len(self._times), 8))
        values, amplitudes = zip(*(self(x[part], normal[part]) for part in parts), strict=True)
        return np.concatenate(values), np.concatenate(amplitudes)


def _reweighted(density: _Density, start: Array) -> tuple[Array, Array, Array]:
    """Coordinates, amplitudes and weights, by importance sampling that adapts to the weights."""
    own, mean, matrix = density.own, start.mean(axis=0), np.atleast_2d(np.cov(start.T))
    for count in _ROUNDS:
        normal = _normal(count, own.size + 1 + own.n_linear)
        scales = scipy.special.chdtri(_TAILS, scipy.special.ndtr(normal[:, own.size])) / _TAILS
        steps = normal[:, : own.size] / np.sqrt(scales)[:, None]
        x = mean + steps @ np.linalg.cholesky(matrix).T
        inside = np.isfinite(own.log_prior(x))
        x, steps = x[inside], steps[inside]
        values, amplitudes = density.at(x, normal[inside, own.size + 1 :])
        values += (_TAILS + own.size) / 2 * np.log1p(np.sum(steps**2, axis=1) / _TAILS)
        weights = scipy.special.softmax(values)
        # A few heavy draws say where to go, but not how wide the peak is.
        trust = 1 / (1 + own.size * np.sum(weights**2)) - 1 / (1 + own.size) / 2
        mean = weights @ x
        matrix = matrix + trust * ((x - mean).T * weights @ (x - mean) - matrix)
    return x, amplitudes, weights
