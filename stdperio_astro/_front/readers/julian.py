"""Julian dates: knowing them without a unit, and the zero point that they count from."""

import re

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..._objects.inputs.time_system import FULL_DATES, MJD, TimeSystem
from ..formats.names import JULIAN, words
from ..formats.sheet import Column

#: Julian dates from 1968 to 2050, less 2,400,000 or as MJD.
_REDUCED = (40_000, 70_000)

_YEARS = (1950, 2100)

_ZEROS = {"mjd": MJD, "bmjd": MJD, "rjd": 2400000.0, "tjd": 2457000.0}
_ZEROS |= {"btjd": 2457000.0, "bkjd": 2454833.0, "modified": MJD, "emjd": MJD}
_MINUS, _LARGE = r"(?:[-\u2212\u2013]+|minus)\s*", r"2[, ]?4\d\d[, ]?\d{3}(?:\.\d+)?"
_OFFSET = re.compile(rf"{_MINUS}({_LARGE})|({_LARGE})\s*\+")
#: Such as MJD-50000, which counts from a date that is itself shortened.
_FURTHER = re.compile(
    rf"(?i)([a-z]*jd)(?:_?(?:tdb|utc))?\s*{_MINUS}([45]\d,?\d{{3}}(?:\.\d+)?)(?!\d)"
)

#: The words that name a time scale, and those that say where the times hold.
_SCALES = {name: name.upper() for name in ("tdb", "utc", "tt", "tai", "tcb", "tcg")}
_SCALES |= {"btjd": "TDB", "bkjd": "TDB", "bjdtdb": "TDB", "bjdutc": "UTC", "jdutc": "UTC"}
_PLACES = dict.fromkeys(
    ["bjd", "jdb", "bmjd", "btjd", "bkjd", "bjdtdb", "bjdutc", "barycentric"], "B"
)
_PLACES |= {"hjd": "H", "heliocentric": "H"}
#: The words for times as a clock on Earth shows them.
_ON_EARTH = {"utc", "ut", "jdutc", "mjdutc", "geocentric", "geocenter", "topocentric"}
_DENIED = re.compile(r"(?i)\b(?:not|non|no|without)[ _-](?:\w+ ){0,4}?bary\w+")

#: Rayleigh's statistic beyond which times keep to the night. Chance passes it once in 20,000.
_NIGHTLY = 10


def _within(values: np.ndarray, ends: tuple[int, int]) -> bool:
    # The middle nine tenths, so that one mistyped time does not change the reading.
    finite = values[np.isfinite(values)]
    return bool(finite.size and np.mean((ends[0] <= finite) & (finite <= ends[1])) >= 0.9)


def are_full_dates(values: np.ndarray) -> bool:
    return _within(values, FULL_DATES)


def are_reduced_dates(values: np.ndarray) -> bool:
    return _within(values, _REDUCED)


def from_another_zero(days: np.ndarray) -> np.ndarray:
    """The rows of the fewer kind, if full Julian dates are mixed with shortened ones."""
    full, short = (FULL_DATES[0] <= days) & (days <= FULL_DATES[1]), np.abs(days) < _REDUCED[1]
    if not (full | short | np.isnan(days)).all():
        return np.zeros(0, int)
    return np.flatnonzero(min(full, short, key=np.count_nonzero))


def hint_of_days(times: np.ndarray) -> str | None:
    """What shows finite times without a unit to be in days, if anything does."""
    if are_full_dates(times):
        return "they are Julian dates"
    steps = np.diff(np.unique(times))
    if len(steps) < 3:
        return None
    # Seconds from a clock come in steady steps, and reach 50,000 in the afternoon.
    usual = np.median(steps)
    if usual > 0.5 and np.mean(np.abs(steps - usual) < 0.1 * usual) > 0.8:
        return None
    if are_reduced_dates(times):
        return "they are shortened Julian dates"
    if are_years(times) and np.ptp(times) < 50 and usual > 0.5:  # Seasons keep to the year.
        return None
    nights = times[np.unique(np.floor(times), return_index=True)[1]]
    clustering = abs(np.exp(2j * np.pi * nights).mean())
    # Whole numbers cluster too, but exactly.
    if usual > 0.5 and clustering < 0.995 and len(nights) * clustering**2 > _NIGHTLY:
        return "they keep to one part of the day"
    return None


def time_system(column: Column, days: np.ndarray, given: str) -> TimeSystem:
    """The zero point and the scale of times in days, as far as the file or the option tells."""
    texts = [given, column.unit, column.description, column.name]
    # The option comes first, then an offset in figures, and last a word such as MJD.
    zeros = [_offset(given), _named_zero(given), *map(_offset, texts), *map(_named_zero, texts)]
    zeros = [0.0] if are_full_dates(days) else [*zeros, column.zero]
    zero = next((zero for zero in zeros if zero is not None), None)
    julian = are_reduced_dates(days) and not JULIAN.isdisjoint(words(" ".join(texts)))
    assumed = zero is None and julian
    scale = _named(_SCALES, [*texts, column.scale])
    place = _named(_PLACES, [_DENIED.sub("", text) for text in texts])
    return TimeSystem(_ZEROS["rjd"] if assumed else zero, scale, place or "", assumed)


def is_on_earth(column: Column, given: str) -> bool:
    """Whether times are labelled as not barycentric. A plain JD or MJD says nothing either way."""
    text = " ; ".join([column.unit, column.description, column.name])
    found = set(words(f"{given} {_DENIED.sub('geocentric', text)}"))
    if found.isdisjoint(JULIAN):  # A comment may speak of another time, such as the file's.
        found -= {"utc", "ut"} - set(words(f"{column.unit} {column.name}"))
    return bool(found & _ON_EARTH) and found.isdisjoint(_PLACES)


def _named(meanings: dict[str, str], texts: list[str]) -> str | None:
    """The one meaning in the first text that has any. Two, as in "TDB, from UTC", tell nothing."""
    found = ({meanings[word] for word in words(text) if word in meanings} for text in texts)
    first = next(filter(None, found), set())
    return first.pop() if len(first) == 1 else None


def _offset(text: str) -> float | None:
    if match := _OFFSET.search(text):
        return float(re.sub("[, ]", "", match[1] or match[2]))
    if match := _FURTHER.search(text):
        return _ZEROS.get(match[1].lower(), _ZEROS["rjd"]) + float(match[2].replace(",", ""))
    return None


def _named_zero(text: str) -> float | None:
    return next((_ZEROS[word] for word in words(text) if word in _ZEROS), None)


def julian_dates(t: u.Quantity | Time, zero: float | None) -> np.ndarray | None:
    """Times as Julian dates, NaN if missing. With no ``zero``, they are good to a day."""
    if isinstance(t, Time):
        return np.where(t.mask, np.nan, np.asarray(getattr(t.jd, "unmasked", t.jd)))
    days = t.to_value(u.day)
    if zero is None:
        return days + _ZEROS["rjd"] if are_reduced_dates(days) else None
    return np.asarray(days + zero)


def are_years(values: np.ndarray) -> bool:
    return _within(values, _YEARS)
