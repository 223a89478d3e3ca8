"""The peaks of a periodogram as circular orbits, without the search's closer look at each."""

import numpy as np

from ..orbits.activity import with_activity, without_orbit
from ..orbits.kepler import Orbit
from ..orbits.system import System
from ..runtime.arrays import Array
from ..spectra.sampling import Grid


def significant_sinusoids(system: System, grid: Grid, level: float, most: int) -> System:
    """Add the highest peak as a circular orbit, for as long as it reaches the level."""
    design, values = system.design, grid.values()
    while len(system) < most and system.has_room:
        power = system.periodogram().power(grid)
        frequency = design.lowest_alias(values[power.argmax()], values[0])
        taken = [orbit.frequency for orbit in system.orbits]
        if power.max() < level or not design.resolves(frequency, taken):
            break
        system = with_activity(system.added(Orbit(frequency)))
    return system


def powers(system: System) -> Array:
    """Of each sinusoid given the others, in the activity that is fitted without it."""
    found = []
    for index, orbit in enumerate(system.orbits):
        null = system.without(index)
        refitted = without_orbit(system, null, orbit.frequency)
        found.append((null if refitted is None else refitted).tried(orbit).power)
    return np.array(found)
