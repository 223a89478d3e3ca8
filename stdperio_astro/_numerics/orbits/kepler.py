"""A Keplerian orbit as a velocity, in parameters that stay smooth through a circle."""

from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Array

MOST_ECCENTRIC = 0.96


def true_anomaly(mean: Array, eccentricity: Array | float) -> Array:
    """Solve Kepler's equation by Halley's method, from Danby's start."""
    anomaly = mean + 0.85 * eccentricity * np.sign(np.sin(mean))
    for _ in range(20):
        sine, slope = eccentricity * np.sin(anomaly), 1 - eccentricity * np.cos(anomaly)
        excess = anomaly - sine - mean
        step = excess / (slope - excess * sine / (2 * slope))
        anomaly = anomaly - step
        if np.abs(step).max() < 1e-4:
            break
    ratio = np.sqrt((1 + eccentricity) / (1 - eccentricity))
    return 2 * np.arctan2(ratio * np.sin(anomaly / 2), np.cos(anomaly / 2))


@dataclass(frozen=True)
class Orbit:
    """The velocity ``Re(conj(amplitude) * (exp(i (v - M)) + conj(shape)))``.

    ``shape`` is ``e exp(i M)``, with M the mean anomaly at time zero, and v is the true anomaly.
    It is None for a circle. The frequency of a ``known`` orbit is not fitted.
    """

    frequency: float
    amplitude: complex = 0j
    shape: complex | None = None
    known: bool = False

    @property
    def eccentricity(self) -> float:
        """Zero for a circle."""
        return abs(self.shape or 0)

    @property
    def periastron(self) -> float:
        """The star's argument of periastron. A circle has a quarter turn, as RadVel's does."""
        if self.shape is None:
            return np.pi / 2
        return float(-np.angle(self.shape * self.amplitude) % (2 * np.pi))

    @property
    def conjunction(self) -> float:
        """The time nearest to zero at which the planet is in front of the star."""
        if self.shape is None:
            turn = np.pi / 2 + np.angle(self.amplitude)
        else:
            half, e = (np.pi / 2 - self.periastron) / 2, self.eccentricity
            anomaly = 2 * np.arctan2(np.sqrt(1 - e) * np.sin(half), np.sqrt(1 + e) * np.cos(half))
            turn = anomaly - e * np.sin(anomaly) - np.angle(self.shape)
        return float(((turn / (2 * np.pi) + 0.5) % 1 - 0.5) / self.frequency)

    def _anomaly(self, times: Array) -> tuple[Array, float]:
        start = float(np.angle(self.shape or 0))
        mean = 2 * np.pi * self.frequency * times + start
        return (true_anomaly(mean, self.eccentricity) if self.shape else mean), start

    def columns(self, times: Array) -> Array:
        """The two columns that the real and the imaginary part of the amplitude multiply."""
        anomaly, start = self._anomaly(times)
        return (np.exp(1j * (anomaly - start)) + np.conj(self.shape or 0))[:, None].view(float)

    def velocity(self, times: Array) -> Array:
        """The star's velocity."""
        return self.columns(times) @ [self.amplitude.real, self.amplitude.imag]

    def slopes(self, times: Array) -> Array:
        """Its derivatives by the amplitude's two parts, the frequency, and the shape's two parts.

        Those by what is not fitted are left out.
        """
        anomaly, start = self._anomaly(times)
        turn, e = np.exp(1j * (anomaly - start)), max(self.eccentricity, 1e-7)
        wave, swing = turn + np.conj(self.shape or 0), -(np.conj(self.amplitude) * turn).imag
        near = 1 + e * np.cos(anomaly)
        pace = near**2 / (1 - e**2) ** 1.5 if self.shape is not None else np.ones(len(times))
        slopes = [wave.real, wave.imag]
        if not self.known:
            slopes.append(swing * pace * 2 * np.pi * times)
        if self.shape is not None:
            outward = np.sin(anomaly) * (1 + near) / (1 - e**2)
            both = swing * (outward + 1j * (pace - 1) / e) * np.exp(1j * start)
            both += np.conj(self.amplitude)
            slopes += [both.real, both.imag]
        return np.column_stack(slopes)

    @property
    def parameters(self) -> Array:
        """The values that `slopes` are taken by."""
        values = [self.amplitude.real, self.amplitude.imag, *[self.frequency] * (not self.known)]
        return np.array(
            values if self.shape is None else [*values, self.shape.real, self.shape.imag]
        )

    def at(self, parameters: Array) -> "Orbit":
        """The orbit of other `parameters`."""
        shape = None if self.shape is None else complex(*parameters[-2:])
        if shape and abs(shape) > MOST_ECCENTRIC:
            shape *= MOST_ECCENTRIC / abs(shape)
        frequency = self.frequency if self.known else float(parameters[2])
        return Orbit(frequency, complex(*parameters[:2]), shape, self.known)
