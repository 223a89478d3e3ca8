"""Orbits, offsets, indicators and noise, fitted together."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from ..campaign.design import Design
from ..campaign.periodogram import Periodogram, Trial, trial
from ..noise.likelihood import Fit, maximized
from ..runtime.arrays import Array
from ..spectra.nuisance import independent
from ..spectra.sampling import Grid
from .kepler import Orbit

#: No period is fitted beyond this many spans, where only the curvature is measured.
_LONGEST = 4.0

#: A Gaussian prior of this width on each part of the shape keeps an orbit from chasing one sample.
_SHAPE_PRIOR = 0.5

#: The samples that each orbit must have to itself.
_SAMPLES_AN_ORBIT = 6

#: Robust standard deviations at which a sample is a stray, and the most that are set aside.
_STRAY = 4.0
_MOST_STRAYS = 6

_ROUNDS = 8
_STEPS = 40


class System:
    """The velocities ``y`` with these ``orbits``. Times count from the middle of the data."""

    def __init__(self, design: Design, y: Array, orbits: Sequence[Orbit] = ()) -> None:
        self.design, self.y, self.orbits = design, y, list(orbits)
        self.epoch = float(design.times.mean())
        self.times = design.times - self.epoch

    def __len__(self) -> int:
        return len(self.orbits)

    @cached_property
    def residual(self) -> Array:
        """The data less the orbits."""
        return self.y - sum(orbit.velocity(self.times) for orbit in self.orbits)

    @cached_property
    def table(self) -> Array:
        """The residual, with columns for every way in which the orbits could still change."""
        if not self.orbits:
            return self.design.table(self.y)
        table = self.design.table(
            self.residual, np.hstack([o.slopes(self.times) for o in self.orbits])
        )
        return table[:, np.append(independent(table[:, :-1]), True)]

    @cached_property
    def periodogram(self) -> Periodogram:
        """The search for one more signal."""
        return Periodogram(self.design, self.table)

    @property
    def noise(self) -> Fit:
        """The noise that the orbits leave."""
        return self.periodogram.null

    @property
    def has_room(self) -> bool:
        """Whether enough samples are left for one more orbit."""
        spare = len(self.y) - self.design.columns.shape[1]
        return spare >= _SAMPLES_AN_ORBIT * (len(self) + 1)

    def changed(self, orbits: Sequence[Orbit]) -> "System":
        """The same data with other orbits, as they are."""
        return System(self.design, self.y, orbits)

    def without(self, index: int) -> "System":
        """With one orbit left out. The others can make up for it through the `table`."""
        return self.changed(self.orbits[:index] + self.orbits[index + 1 :])

    def fitted(self, orbits: Sequence[Orbit], start: Fit) -> tuple["System", Fit]:
        """The best orbits near these, with the noise refitted in turn from that of ``start``."""
        system, noise = self.changed(orbits), start
        for _ in range(_ROUNDS):
            before = noise.factor.pivots
            system = system.changed(system._adjusted(noise))
            noise = maximized(noise.of(system.table))
            if np.abs(np.log(noise.factor.pivots / before)).mean() < 0.05:
                break
        return system, noise

    def added(self, orbit: Orbit) -> "System":
        """The system refitted with one more orbit."""
        return self.fitted([*self.orbits, orbit], self.tried(orbit).fit)[0]

    def replaced(self, index: int, orbit: Orbit) -> tuple["System", float]:
        """The system refitted with one orbit replaced, and its `likelihood`."""
        orbits = [*self.orbits[:index], orbit, *self.orbits[index + 1 :]]
        fitted, noise = self.fitted(orbits, self.noise)
        return fitted, fitted.likelihood(noise)

    def tried(self, orbit: Orbit) -> Trial:
        """The evidence for one more orbit of that frequency and shape."""
        return trial(self.noise, orbit.columns(self.times))

    @cached_property
    def strays(self) -> Array:
        """A column for each of the few samples that lie far from the rest.

        Some narrow orbit passes through any outlier, so a shape must hold without them.
        """
        distances = np.abs(self.noise.left_out())
        worst = np.argsort(-distances)[: min(_MOST_STRAYS, self.noise.dof // 6)]
        far = worst[distances[worst] > _STRAY * np.median(distances) / 0.6745]
        return 1.0 * (np.arange(len(distances))[:, None] == far)

    @cached_property
    def steady_noise(self) -> Fit:
        """The noise without the `strays`."""
        if not self.strays.size:
            return self.noise
        return maximized(self.noise.of(self.noise.widened(self.strays)))

    def likelihood(self, noise: Fit, aside: Array | None = None) -> float:
        """The log-likelihood of the orbits as they are, with their best noise and ``aside``."""
        penalty = sum(orbit.eccentricity**2 for orbit in self.orbits) / (2 * _SHAPE_PRIOR**2)
        return maximized(noise.of(self.design.table(self.residual, aside))).log_likelihood - penalty

    def errors(self) -> list[Array]:
        """The covariance matrix of each orbit's parameters."""
        jacobian = self._jacobian(self.orbits, self.noise.of(self.design.table(self.y)))
        scale = np.linalg.norm(jacobian, axis=0) + 1e-100
        normal = (jacobian / scale).T @ (jacobian / scale)
        matrix = np.linalg.inv(normal + 1e-12 * np.eye(len(scale))) / scale / scale[:, None]
        # Student's law widens the errors for the fitted level of the noise.
        matrix *= scipy.special.stdtrit(max(self.noise.dof, 1), scipy.special.ndtr(1)) ** 2
        return [matrix[part, part] for part in self._parts]

    @cached_property
    def _parts(self) -> list[slice]:
        ends = np.cumsum([len(orbit.parameters) for orbit in self.orbits]).tolist()
        return [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]

    @cached_property
    def _prior(self) -> Array:
        weights = np.zeros(self._parts[-1].stop)
        for orbit, part in zip(self.orbits, self._parts, strict=True):
            if orbit.shape is not None:
                weights[part.stop - 2 : part.stop] = 1 / _SHAPE_PRIOR
        return weights

    def _jacobian(self, orbits: Sequence[Orbit], plain: Fit) -> Array:
        slopes = plain.projected(np.hstack([orbit.slopes(self.times) for orbit in orbits]))
        return np.vstack([slopes, np.diag(self._prior)])

    def _adjusted(self, noise: Fit) -> list[Orbit]:
        """The least-squares orbits at a fixed covariance, by damped Gauss-Newton steps."""
        if not self.orbits:
            return []
        plain, lowest = noise.of(self.design.table(self.y)), self.design.bin / _LONGEST

        def misfit(orbits: list[Orbit]) -> Array:
            left = plain.projected(self.changed(orbits).residual[:, None])[:, 0]
            return np.append(left, -self._prior * np.concatenate([o.parameters for o in orbits]))

        def moved(orbit: Orbit, step: Array) -> Orbit:
            new = orbit.at(orbit.parameters + step)
            # A step stays on its own peak.
            reach = self.design.bin / 2
            frequency = np.clip(new.frequency, orbit.frequency - reach, orbit.frequency + reach)
            return new if orbit.known else replace(new, frequency=max(float(frequency), lowest))

        orbits = self._linear(plain)
        left, damping = misfit(orbits), 1e-4
        for _ in range(_STEPS):
            jacobian = self._jacobian(orbits, plain)
            scale = np.linalg.norm(jacobian, axis=0) + 1e-300
            jacobian /= scale
            normal, pull = jacobian.T @ jacobian, jacobian.T @ left
            while damping < 1e4:
                step = np.linalg.solve(normal + damping * np.eye(len(pull)), pull) / scale
                tried = [moved(o, step[part]) for o, part in zip(orbits, self._parts, strict=True)]
                if (gain := left @ left - (after := misfit(tried)) @ after) > 0:
                    break
                damping *= 10
            else:
                break
            orbits, left, damping = tried, after, max(damping / 10, 1e-9)
            if gain < 1e-3:
                break
        return orbits

    def _linear(self, plain: Fit) -> list[Orbit]:
        """The orbits with their best amplitudes."""
        columns = plain.projected(np.hstack([orbit.columns(self.times) for orbit in self.orbits]))
        amplitudes = np.linalg.lstsq(columns, plain.residual, rcond=1e-6)[0].view(complex)
        return [
            replace(o, amplitude=a) for o, a in zip(self.orbits, amplitudes.tolist(), strict=True)
        ]


def significant_sinusoids(system: System, grid: Grid, level: float, most: int) -> System:
    """Add the highest peak as a circular orbit, for as long as it reaches the level."""
    design, values = system.design, grid.values()
    while len(system) < most and system.has_room:
        power = system.periodogram.power(grid)
        frequency = design.lowest_alias(values[power.argmax()], values[0])
        taken = [orbit.frequency for orbit in system.orbits]
        if power.max() < level or not design.resolves(frequency, taken):
            break
        system = system.added(Orbit(frequency))
    return system
