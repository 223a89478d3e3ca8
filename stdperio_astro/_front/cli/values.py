"""The values of flags, from the text that was typed."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import Any

from astropy import units as u

from ..formats.units import as_time_unit, as_unit

_NUMBER_AND_UNIT = re.compile(r"\s*\+?((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*")
_PER_TIME = re.compile(r"(?:1|c|cycles?)?\s*(?:/|per )(.+)")


def _split(text: str, wanted: str, zero: bool = False) -> tuple[float, str]:
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if not match or not math.isfinite(number := float(match[1])) or not (number or zero):
        raise _refusal(text, wanted)
    return number, match[2]


def _refusal(text: str, wanted: str) -> ArgumentTypeError:
    return ArgumentTypeError(f"give {wanted}, not {text!r}")


def _quantity(
    text: str, wanted: str, parse: Callable[[str], Any], like: u.UnitBase, zero: bool = False
) -> u.Quantity:
    number, spelled = _split(text, wanted, zero)
    unit = parse(spelled)
    if unit is None or not unit.is_equivalent(like):
        raise _refusal(text, wanted)
    return number * unit


def _frequency_unit(text: str) -> u.UnitBase | None:
    if (match := _PER_TIME.fullmatch(text)) and (unit := as_time_unit(match[1])):
        return unit**-1
    # As a unit of values, "ms-1" would be a speed; it is then refused.
    return as_unit(text)


def mass_unit(text: str) -> u.UnitBase | None:
    """The unit that a text names. Without one, a mass is in solar masses."""
    solar = text.lower().replace("_", "") in ("", "msun", "msol", "solmass", "m\u2609", "m\u2299")
    return u.M_sun if solar else as_unit(text)


def frequency(text: str) -> u.Quantity:
    """Such as ``3mHz`` or ``0.5/d``."""
    wanted = "a frequency with its unit, such as 3mHz, 50uHz or 0.5/d"
    return _quantity(text, wanted, _frequency_unit, u.Hz, zero=True)


def period(text: str) -> u.Quantity:
    """Such as ``90s`` or ``3.2 d``."""
    return _quantity(text, "a positive time with its unit, such as 90s or 3.2d", as_time_unit, u.s)


def exposure(text: str) -> u.Quantity | str:
    """A duration such as ``900s``, or else the name or the number of a column."""
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if text.isdecimal() or not match:
        return text
    return _quantity(text, "a column, or a time such as 900s", as_time_unit, u.s, zero=True)


def stellar_mass(text: str) -> u.Quantity:
    """A mass. A bare number is in solar masses."""
    return _quantity(text, "a positive mass, such as 0.8 or 0.8Msun", mass_unit, u.kg)


def mass_or_column(text: str) -> u.Quantity | str:
    """A mass, or else the name of a column."""
    return stellar_mass(text) if re.match(r"\s*(?:[-+.\d]|$)", text) else text


def uncertainty(text: str) -> u.Quantity:
    """A size in any unit, or in none."""
    wanted = "an uncertainty with the unit of the values, such as 0.3m/s"
    number, spelled = _split(text, wanted, zero=True)
    if (unit := as_unit(spelled)) is None:
        raise _refusal(text, wanted)
    return number * unit


def slow_noise(text: str) -> str | float | u.Quantity:
    """``auto``, ``inf``, or an rms with the unit of the values."""
    if text in ("auto", "inf"):
        return text if text == "auto" else math.inf
    try:
        return uncertainty(text)
    except ArgumentTypeError:
        raise _refusal(text, "auto, inf, or an rms with its unit, such as 20m/s") from None


def probability(text: str) -> float:
    """A number between 0 and 1, or a percentage."""
    wanted = "a probability above 0 and below 1, such as 0.01 or 90%"
    number, spelled = _split(text, wanted)
    number /= 100 if spelled == "%" else 1
    if spelled not in ("", "%") or number >= 1:
        raise _refusal(text, wanted)
    return number


def whole_number(text: str) -> int:
    """An integer from 0 up. It may be written as ``1e5``."""
    if text.strip().isdecimal():
        return int(text)
    number, spelled = _split(text, "a whole number, 0 or more", zero=True)
    if spelled or not number.is_integer():
        raise _refusal(text, "a whole number, 0 or more")
    return int(number)


def smoothing(text: str) -> int | str | u.Quantity:
    """``auto``, a number of bins, or a frequency width."""
    if text == "auto" or text.isdecimal():
        return text if text == "auto" else int(text)
    return _quantity(text, "auto, a number of bins or a width such as 50uHz", _frequency_unit, u.Hz)


def window(text: str) -> str | tuple[Any, ...]:
    """A window's name, and after commas its parameters."""
    from scipy.signal import get_window

    name, *rest = (part.strip() for part in text.lower().split(","))
    try:
        # Some parameters count things, and scipy refuses them as floats.
        numbers = [int(part) if part.isdecimal() else float(part) for part in rest]
        get_window(chosen := (name, *numbers) if rest else name, 1024)
    except (ValueError, TypeError):
        raise ArgumentTypeError(
            f"--window {text} is not one of scipy.signal.get_window; give such as hann or tukey,0.2"
        ) from None
    return chosen


def extension(text: str) -> int | str:
    """The number or the name of a FITS extension."""
    return int(text) if text.isdecimal() else text
