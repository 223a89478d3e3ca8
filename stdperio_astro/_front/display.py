"""The units in which frequencies and periods are shown to people."""

from typing import Any

import numpy as np
from astropy import units as u


def frequency_unit(frequency: u.Quantity) -> u.UnitBase:
    """The frequencies' own unit, or for hertz a multiple that suits the highest."""
    if frequency.unit != u.Hz:
        return frequency.unit
    highest = np.max(frequency.value, initial=0)
    return u.Hz if highest >= 1 else u.mHz if highest >= 1e-4 else u.uHz


def period_unit(period: u.Quantity) -> u.UnitBase:
    """The largest usual unit in which the middle of the periods is not a small fraction."""
    middle = np.sqrt(period.min() * period.max())
    return next((unit for unit in (u.day, u.h, u.min) if middle >= 1.5 * unit), u.s)


def unit_text(unit: Any) -> str:
    """A unit as people type it: ``m/s``, ``1/d``, ``ppm``."""
    if unit is None:
        return ""
    for name, scale in [("ppm", 1e-6), ("ppt", 1e-3)]:
        if unit == u.Unit(scale):
            return name
    return str(unit).replace(" / ", "/")
