"""The joint posterior of a system's orbits and noise, for all walkers at once.

The offsets, indicators, trend and amplitudes are integrated out, and then drawn. The draw's prior
counts toward the density, which keeps a Metropolis chain exact.
"""

import numpy as np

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
from .noise_draws import Noise, SharedNoise


class Density:
    """A row of coordinates holds those of each orbit, and then those of the noise.

    A row of coefficients holds each orbit's amplitudes, and then those of the design's columns.
    """

    def __init__(self, system: System) -> None:
        self._system, self.noise, star = system, Noise(system.noise()), system.design.star
        if star is not None and star.shared is not None:
            self.noise = SharedNoise(system.noise(), star.shared, star.gain)
        self.orbits = [Coordinates.of(system, index) for index in range(len(system))]
        self._ends = np.cumsum([own.size for own in self.orbits])
        self._linear_ends = np.cumsum([own.n_linear for own in self.orbits])
        self.size = int(self._ends[-1]) + self.noise.size
        # The joint likelihood needs no columns for a shared process.
        place = system.design.linear.shared_part
        columns = np.delete(system.design.columns, place, axis=1)
        # Offsets may dwarf the noise, so the fitted ones are taken out first.
        self._fitted = np.delete(system.noise().coefficients, place)[: columns.shape[1]]
        self._matrix = np.column_stack([columns, system.y - columns @ self._fitted])
        self._n_linear = int(self._linear_ends[-1]) + columns.shape[1]

    def start(self, rng: np.random.Generator, count: int) -> Array:
        """Coordinates around those of the search, by its linearized errors."""
        slopes = linearized(self._system)
        steps = linear_steps(slopes, rng.standard_normal((count, np.hstack(slopes).shape[1])))
        orbits = [own.near(each)[0] for own, each in zip(self.orbits, steps, strict=True)]
        return np.hstack([*orbits, self.noise.start(rng, count)])

    def __call__(self, x: Array, rng: np.random.Generator) -> Array:
        """For each row, the logarithm of the density and then a draw of the coefficients."""
        *parts, z = np.split(x, self._ends, axis=1)
        found = np.zeros((len(x), 1 + self._n_linear))
        found[:, 0] = self.noise.log_prior(z)
        found[:, 0] += sum(own.log_prior(a) for own, a in zip(self.orbits, parts, strict=True))
        inside = np.flatnonzero(np.isfinite(found[:, 0]))
        for part in chunks(len(inside), AT_ONCE // len(self._matrix)):
            found[inside[part]] += self._likelihood(x[inside[part]], rng)
        return found

    def _likelihood(self, x: Array, rng: np.random.Generator) -> Array:
        *parts, z = np.split(x, self._ends, axis=1)
        times = self._system.times
        columns = [own.columns(a, times) for own, a in zip(self.orbits, parts, strict=True)]
        shared = np.broadcast_to(self._matrix, (len(x), *self._matrix.shape))
        try:
            matrices, determinant = self.noise.whitened(
                z, np.concatenate([*columns, shared], axis=2)
            )
            chi_squared, volume, lower = integrated(matrices)
        except np.linalg.LinAlgError:
            # Only noise with next to no white part is singular to the last digit.
            if len(x) == 1:
                return np.append(-np.inf, np.zeros(self._n_linear))[None]
            return np.vstack([self._likelihood(row[None], rng) for row in x])
        drawn = coefficients(lower, rng.standard_normal((len(x), self._n_linear)))
        pairs = zip(self.orbits, np.split(drawn, self._linear_ends, axis=1), strict=False)
        prior = sum(own.log_amplitude_prior(amplitudes) for own, amplitudes in pairs)
        return np.column_stack([prior + volume - determinant - chi_squared / 2, drawn])

    def parameters(self, rows: Array) -> tuple[list[Elements], Array, Array]:
        """From coordinates and coefficients: the elements, the design's part, and the noise's."""
        *parts, z = np.split(rows[:, : self.size], self._ends, axis=1)
        *amplitudes, linear = np.split(rows[:, self.size :], self._linear_ends, axis=1)
        each = zip(self.orbits, parts, amplitudes, strict=True)
        return [own.elements(x, a) for own, x, a in each], linear + self._fitted, z
