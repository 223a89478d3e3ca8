"""Orbits, offsets, indicators and noise, fitted together."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from ..campaign.design import Design
from ..campaign.likelihood_ratio import Periodogram, Trial, trial
from ..campaign.scan import scan
from ..noise.likelihood import Fit, refit_noise
from ..runtime.arrays import Array
from ..runtime.memo import once
from ..spectra.nuisance import without_dependent
from ..spectra.sampling import Grid
from .fitting import best_orbits
from .kepler import Orbit
from .priors import log_prior, prior_slopes

#: The samples that each orbit must have to itself.
SAMPLES_AN_ORBIT = 6

_ROUNDS = 8


class System:
    """The velocities ``y`` with these ``orbits``. Times count from the middle of the data."""

    def __init__(self, design: Design, y: Array, orbits: Sequence[Orbit] = ()) -> None:
        self.design, self.y, self.orbits = design, y, list(orbits)
        self.epoch = float(design.times.mean())
        self.times = design.times - self.epoch
        if design.shift is not None:
            self.times += design.shift.columns @ design.shift.sizes
        self._white_powers: dict[Grid, Array] = {}
        self._without: dict[int, System] = {}

    def __len__(self) -> int:
        return len(self.orbits)

    @cached_property
    def residual(self) -> Array:
        """The data less the orbits."""
        return self.y - sum(orbit.velocity(self.times) for orbit in self.orbits)

    @cached_property
    def matrix(self) -> Array:
        """The residual, with columns for every way in which the orbits could still change."""
        if not self.orbits:
            return self.design.matrix(self.y)
        slopes = np.hstack([orbit.slopes(self.times) for orbit in self.orbits])
        return without_dependent(self.design.matrix(self.residual, slopes))

    @once
    def noise(self) -> Fit:
        """Fit the Gaussian process to what the orbits leave."""
        return self.design.noise(self.matrix)

    @once
    def white(self) -> Fit:
        """Fit white noise alone."""
        return self.design.white_noise(self.matrix)

    def white_power(self, grid: Grid) -> Array:
        """The weighted periodogram of what the orbits leave, in white noise."""
        if grid not in self._white_powers:
            self._white_powers[grid] = scan(self.white(), grid).power
        return self._white_powers[grid]

    @once
    def periodogram(self) -> Periodogram:
        """The search for one more signal."""
        return Periodogram(self.design, self.noise(), self.white())

    @property
    def has_room(self) -> bool:
        """Whether enough samples are left for one more orbit."""
        return self.design.dof + self.design.linear.n_optional >= SAMPLES_AN_ORBIT * (len(self) + 1)

    @property
    def is_resolved(self) -> bool:
        """Whether the span tells all periods apart. Else huge amplitudes can cancel each other."""
        return all(
            self.design.resolves(one.frequency, [other.frequency])
            or bool(one.stated or other.stated)
            for one, other in combinations(self.orbits, 2)
        )

    def is_long(self, orbit: Orbit) -> bool:
        """Whether an orbit is longer than the span, so that its period is not measured."""
        return orbit.frequency * self.design.span < 1 and not orbit.is_trusted

    def changed(self, orbits: Sequence[Orbit]) -> "System":
        """The same data with other orbits, as they are."""
        return System(self.design, self.y, orbits)

    def of_only(self, orbits: Sequence[Orbit]) -> "System":
        """Some of the orbits, with the others taken out of the data."""
        others = sum(each.velocity(self.times) for each in self.orbits if each not in orbits)
        return System(self.design, self.y - others, orbits)

    def redesigned(self, **changes: Any) -> "System":
        """The same data and orbits, with some fields of the design changed."""
        return System(replace(self.design, **changes), self.y, self.orbits)

    def without(self, index: int) -> "System":
        """With one orbit left out. The others can make up for it through the `matrix`."""
        if index not in self._without:
            self._without[index] = self.changed(self.orbits[:index] + self.orbits[index + 1 :])
        return self._without[index]

    def fitted(self, orbits: Sequence[Orbit], start: Fit) -> tuple["System", Fit]:
        """The best orbits near these, with the noise refitted in turn from that of ``start``."""
        system, noise, matrix = self.changed(orbits), start, self.design.matrix(self.y)
        for _ in range(_ROUNDS):
            before = noise.factor.pivots
            best = best_orbits(system.orbits, self.times, noise.of(matrix), self.design.bin)
            system = system.changed(best)
            noise = refit_noise(noise.of(system.matrix))
            if np.abs(np.log(noise.factor.pivots / before)).mean() < 0.05:
                break
        return system, noise

    def refitted(self) -> "System":
        """With the best orbits near its own."""
        return self.fitted(self.orbits, self.noise())[0] if self.orbits else self

    def added(self, orbit: Orbit) -> "System":
        """The system refitted with one more orbit."""
        return self.fitted([*self.orbits, orbit], self.tried(orbit).fit)[0]

    def replaced(self, index: int, orbit: Orbit) -> tuple["System", float]:
        """The system refitted with one orbit replaced, and its `likelihood`."""
        orbits = [*self.orbits[:index], orbit, *self.orbits[index + 1 :]]
        fitted, noise = self.fitted(orbits, self.noise())
        return fitted, fitted.likelihood(noise)

    def tried(self, orbit: Orbit) -> Trial:
        """The log-likelihood ratio of one more orbit of that frequency and eccentricity vector."""
        return trial(self.noise(), orbit.columns(self.times))

    def alone(self, noise: Fit) -> Fit:
        """The best noise near that one, with the orbits fixed as they are."""
        return refit_noise(noise.of(self.design.matrix(self.residual)))

    def likelihood(self, noise: Fit) -> float:
        """The log-likelihood of the orbits as they are, with their prior and their best noise."""
        return self.alone(noise).log_likelihood + log_prior(self.orbits)

    def share(self) -> float:
        """What a gain in `likelihood` is worth: fitted orbits take part of the noise with them."""
        return max(self.noise().dof - 2, 0) / self.design.dof

    def errors(self) -> list[Array]:
        """The covariance matrix of each orbit's parameters."""
        slopes = np.hstack([orbit.slopes(self.times) for orbit in self.orbits])
        jacobian = self.noise().of(self.design.matrix(self.y)).projected(slopes)
        normal = jacobian.T @ jacobian + prior_slopes(self.orbits)[1]
        scale = np.sqrt(normal.diagonal()) + 1e-100
        normal = normal / scale / scale[:, None] + 1e-12 * np.eye(len(scale))
        matrix = np.linalg.inv(normal) / scale / scale[:, None]
        # Student's t widens the errors for the fitted level of the noise.
        matrix *= scipy.special.stdtrit(max(self.noise().dof, 1), scipy.special.ndtr(1)) ** 2
        ends = np.cumsum([len(orbit.parameters) for orbit in self.orbits]).tolist()
        return [matrix[a:b, a:b] for a, b in zip([0, *ends], ends, strict=False)]
