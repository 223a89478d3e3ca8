"""Units and cadences as people spell them."""

import re
import unicodedata
import warnings

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta

from .names import JULIAN, words
from .sheet import Column, Source

_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        u.s: "s sec secs second seconds",
        u.ms: "ms millisecond milliseconds",
        u.min: "min mins minute minutes",
        u.h: "h hr hrs hour hours",
        u.day: "d day days",
        u.yr: "yr year years",
    }.items()
    for spelling in spellings.split()
}
# Plain scales, unlike the named units of astropy.units.cds, read back from any table.
_VALUE_UNITS = {
    "ppm": u.Unit(1e-6),
    "ppt": u.Unit(1e-3),
    "e-/s": u.electron / u.s,
    "electrons/s": u.electron / u.s,
    "counts": u.count,
    "counts/s": u.count / u.s,
    **dict.fromkeys(["mag", "ab", "abmag", "magab", "stmag", "vega", "vegamag"], u.mag),
    **dict.fromkeys(
        ["dimensionless", "relative", "normalized", "normalised"], u.dimensionless_unscaled
    ),
}
# This comes before astropy's parser, to which "ms-1" is a thousand hertz.
_SPEED = re.compile(r"([kc]?m)(?:/s(?:ec)?|ps|_s|[.*]?s(?:\^|\*\*)?[({]?-1[)}]?)")
_UNIT_IN_NAME = re.compile(r"[\s_]([kc]?m(?:/s|ps|_s|s)|ppm)$", re.IGNORECASE)
_CADENCE = re.compile(r"\s*(\+?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)")


def _astropy_unit(text: str) -> u.UnitBase | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for format in ("generic", "fits"):
            try:
                return u.Unit(text, format=format)
            except (ValueError, TypeError):
                continue
    return None


def as_unit(text: str) -> u.UnitBase | None:
    """The unit of values that a text names, if any."""
    plain = unicodedata.normalize("NFKC", text).replace("\u2212", "-").lower().replace(" ", "")
    if match := _SPEED.fullmatch(plain):
        return u.Unit(match[1]) / u.s
    if plain in _VALUE_UNITS:
        return _VALUE_UNITS[plain]
    unit = _astropy_unit(text.strip())
    # The zero point of a magnitude is an offset, which every analysis removes.
    return getattr(unit, "function_unit", unit)


def as_time_unit(text: str) -> u.UnitBase | None:
    """The unit of time that a text such as ``days`` or ``BJD - 2457000`` names, if any."""
    text = text.strip()
    if not text:
        return None
    exact = _astropy_unit(text)
    if exact is not None and exact.is_equivalent(u.s):
        return exact
    found = words(text)
    if found and found[0] in JULIAN:
        return u.day
    first = re.split(r"\s+since\s", text.lower())[0]
    return _TIME_UNITS.get(first)


def time_unit_in_name(name: str) -> u.UnitBase | None:
    """The unit that a name such as ``bjd`` or ``time_s`` implies, if any."""
    found = words(name)
    if found and found[-1] in _TIME_UNITS:
        return _TIME_UNITS[found[-1]]
    return u.day if JULIAN.intersection(found) else None


def stated_unit(column: Column) -> str:
    """The unit that the file gives to a column of values, or an empty string."""
    if column.unit.strip("- "):
        return column.unit
    match = _UNIT_IN_NAME.search(column.name)
    return re.sub(r"ms$", "m/s", match[1].lower()) if match else ""


def value_unit(
    source: Source, column: Column, given: str | u.UnitBase | None, keyword: str
) -> tuple[u.UnitBase | None, str | None]:
    """The unit of a column and its spelling. The option overrides the file."""
    stated = stated_unit(column)
    if given is None:
        if not stated:
            return None, None
        if (unit := as_unit(stated)) is None:
            raise source.error(
                f"{stated!r}, the unit of {column}, is not known; "
                f"give the unit, as in {source.option(keyword, 'm/s')}"
            )
        return unit, stated
    unit = as_unit(given) if isinstance(given, str) else u.Unit(given)
    unit = getattr(unit, "function_unit", unit)
    if unit is None:
        raise source.error(
            f"{given!r} is not a unit; {source.option(keyword)} takes one such as m/s or ppm"
        )
    spelled = str(given).strip() or "dimensionless"
    if stated and as_unit(stated) != unit:
        source.note(f"values that the file gives in {stated} were taken as {spelled}, unconverted")
    return unit, spelled


def as_cadence(
    source: Source, cadence: str | float | u.Quantity, time_unit: str | u.UnitBase | None
) -> u.Quantity:
    """Check a cadence. A bare number takes ``time_unit``."""
    if isinstance(cadence, TimeDelta):
        cadence = cadence.to(u.s)
    step = None
    if isinstance(cadence, u.Quantity):
        step = cadence if cadence.isscalar and cadence.unit.is_equivalent(u.s) else None
    elif match := _CADENCE.fullmatch(str(cadence)):
        unit = as_time_unit(match[2] or str(time_unit or ""))
        step = None if unit is None else float(match[1]) * unit
    if step is None or not 0 < step.value < np.inf:
        raise source.error(
            f"{source.option('cadence')} takes a positive time with its unit, such as 20s, "
            f"not {str(cadence)!r}"
        )
    return step
