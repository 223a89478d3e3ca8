"""Whether an orbit is eccentric, and the shape from which to start its fit."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..noise.likelihood import Fit
from ..runtime.arrays import Array
from .kepler import Orbit, true_anomaly
from .system import System

#: The gain in log-likelihood that calls for eccentricity. A circle reaches it once in a hundred.
_ECCENTRIC = 4.6

#: The eccentricities that are tried, each with its number of phases: narrow spikes need more.
_RINGS = {0.25: 5, 0.55: 10, 0.8: 20}

_TURN = 512


@cache
def _starts() -> tuple[Array, Array]:
    """The shapes, and for each ``exp(i v)`` over one turn of the mean anomaly."""
    shapes = np.concatenate([e * np.exp(2j * np.pi * np.arange(n) / n) for e, n in _RINGS.items()])
    mean = 2 * np.pi * np.arange(_TURN) / _TURN + np.angle(shapes)[:, None]
    return shapes, np.exp(1j * true_anomaly(mean, np.abs(shapes)[:, None]))


def best_shape(
    system: System, fit: Fit, frequency: float, known: bool = False
) -> tuple[float, Orbit]:
    """Of some eccentric orbits near a frequency, the one that explains most of a fit's residual.

    Returns the fall in chi-squared, and the orbit.
    """
    shapes, curves = _starts()
    frequencies = frequency + system.design.bin * np.array([0.0] if known else [-0.2, 0.0, 0.2])
    place = np.rint(np.outer(system.times, frequencies) * _TURN).astype(int) % _TURN
    columns = fit.projected(
        np.ascontiguousarray(curves.T[place]).reshape(len(place), -1).view(float)
    )
    pairs = columns.reshape(len(columns), -1, 2).transpose(1, 2, 0)
    normal, pull = pairs @ pairs.transpose(0, 2, 1), pairs @ fit.residual
    normal += (1e-9 * normal.max() + 1e-300) * np.eye(2)
    gains = (pull * np.linalg.solve(normal, pull[..., None])[..., 0]).sum(axis=1)
    at, shape = divmod(int(gains.argmax()), len(shapes))
    return float(gains.max()), Orbit(float(frequencies[at]), 0j, complex(shapes[shape]), known)


def shaped(system: System, index: int) -> System:
    """The system with one orbit eccentric if the data call for it, and else circular."""
    orbit, own = system.orbits[index], (system, system.likelihood(system.noise))
    rest = system.noise.of(system.design.table(system.without(index).residual))
    ellipse = system.replaced(index, best_shape(system, rest, orbit.frequency, orbit.known)[1])
    circle = own
    if orbit.shape is not None:
        circle = system.replaced(index, replace(orbit, shape=None))
        ellipse = max(own, ellipse, key=lambda option: option[1])
    # The fitted parameters take their share of the noise, which inflates a gain.
    share = max(system.noise.dof - 2, 0) / (len(system.y) - system.design.columns.shape[1])
    gain = ellipse[1] - circle[1]
    if gain * share > _ECCENTRIC and (aside := circle[0].strays).size:
        noise = circle[0].steady_noise
        gain = ellipse[0].likelihood(noise, aside) - circle[0].likelihood(noise, aside)
    return (ellipse if gain * share > _ECCENTRIC else circle)[0]
