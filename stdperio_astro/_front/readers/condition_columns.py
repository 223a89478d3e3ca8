"""The columns that say how each sample was taken: activity indicators and exposure."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..formats.cells import is_numeric, labels, measurements
from ..formats.names import words
from ..formats.sheet import Column, Sheet
from ..formats.units import as_time_unit, as_unit, stated_unit, time_unit_in_name
from .origins import Origin
from .roles import columns_called, find_column, is_word
from .selection import separate

#: The usual activity indicators, by the letters and digits of their names.
_INDICATORS = {
    "S index": r"s(?:index|ind|value|val|mw|hk|mwo|caii)?",
    "R'HK": r"(?:log(?:10)?)?rp?hkp?",
    "H alpha": r"i?h(?:a|alpha|\u03b1)(?:index|emission)?",
    "Ca II": r"caiiemission",
    "FWHM": r"fwhm",
    "bisector": r"bis(?:s|span|pan|ector|ectorspan)?|vspan",
    "contrast": r"contrast",
    "chromatic index": r"crx",
    "line width": r"dlw",
    "second derivative": r"d2v",
}

#: The numbers that archives write in place of a missing indicator.
_PLACEHOLDER = re.compile(r"0|-1|-?9{2,}(?:\.9+)?|-9\.9+|-10{2,}")

#: The words in the names of flags that are set in unfit rows, or in the others.
_BAD = {"flag", "flags", "flagged", "quality", "mask", "bad", "outlier", "reject", "rejected"}
_BAD |= {"exclude", "excluded"}
_GOOD = {"valid", "good", "ok", "qc", "use", "used"}
_UNSET = ["0", "false", "f", "no", "n"]


def indicator_kind(name: str) -> str | None:
    """The usual indicator that a name stands for, if any."""
    letters = re.sub(
        r"^(?:spectro)?(?:ccf|drs)?|(?:ccf|drs)$", "", re.sub(r"[\W_]", "", name.casefold())
    )
    return next((kind for kind, form in _INDICATORS.items() if re.fullmatch(form, letters)), None)


def find_indicators(
    sheet: Sheet, keys: str | int | Sequence[str | int] | None, free: list[Column], required: bool
) -> list[Column]:
    """The columns that ``keys`` name, or for ``"auto"`` the usual indicators."""
    listed = [] if keys is None else separate(sheet, keys)
    if len(listed) == 1 and is_word(sheet, listed[0], "none"):
        return []
    if len(listed) == 1 and is_word(sheet, listed[0], "auto"):
        kinds: dict[str | None, Column] = {}
        for column in free:
            kinds.setdefault(indicator_kind(column.name), column)
        return [column for kind, column in kinds.items() if kind and is_numeric(column)]
    found = []
    for key in listed:
        if required or columns_called(sheet, key):
            with sheet.source.problems.noted():
                found.append(find_column(sheet, key, "indicators"))
        elif kind := indicator_kind(str(key)):
            found += [column for column in free if indicator_kind(column.name) == kind][:1]
    for column in found:
        if column not in free:
            raise sheet.source.error(f"{column} is already in use, and cannot be an indicator")
    return list(dict.fromkeys(found))


def read_indicator(
    sheet: Sheet, column: Column, origins: list[Origin], fill_value: float | None
) -> np.ndarray:
    """An indicator with its unit, and NaN for the placeholders of each instrument."""
    values = np.array(measurements(sheet, column, fill_value), dtype=float)
    missing = np.zeros(len(values), bool)
    for origin in origins:
        missing[origin.rows] = _placeholders(values[origin.rows])
    if missing.any():
        marks = ", ".join(f"{value:.7g}" for value in np.unique(values[missing]))
        sheet.source.note(f"{column} is {marks} in {missing.sum()} rows, taken as missing")
    values[missing | np.isinf(values)] = np.nan
    unit = as_unit(stated_unit(column)) if stated_unit(column) else None
    return values if unit is None else values << unit


def is_placeholder(value: float) -> bool:
    return bool(_PLACEHOLDER.fullmatch(f"{value + 0.0:.7g}"))


def _placeholders(values: np.ndarray) -> np.ndarray:
    """Where a placeholder lies beyond the other values, or repeats far more often than they do."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    marks = np.array([is_placeholder(value) for value in distinct.tolist()], bool)
    if not marks.all():
        real, most = distinct[~marks], counts[~marks].max()
        margin = 0.1 * np.ptp(real)
        beyond = (distinct < real[0] - margin) | (distinct > real[-1] + margin)
        marks &= beyond | (counts > 2 * most + 1)
    return np.isin(values, distinct[marks])


def point_out_flags(
    sheet: Sheet, free: list[Column], values: Column, used: np.ndarray, times: np.ndarray
) -> None:
    """Name the rows that an unknown flag singles out. Only its authors know if they are unfit."""
    for column in free:
        found = set(words(column.name))
        is_remark = re.fullmatch(rf"(?i)[fnq]_{re.escape(values.name)}", column.name)
        if isinstance(column.data, Time) or not (is_remark or found & (_BAD | _GOOD)):
            continue
        cells = np.char.lower(labels(column))
        fails = (
            np.isin(cells, _UNSET) if found & _GOOD else ~np.isin(cells, [*_UNSET, "ok", "good"])
        )
        rows = np.flatnonzero(fails & used & (cells != ""))
        if 0 < len(rows) < used.sum():
            typed = ",".join(f"{time:.13g}" for time in times[rows])
            remedy = f"`leave them out|exclude={typed!r}`" if len(rows) <= 12 else "remove them"
            sheet.source.note(
                f"{column} flags {len(rows)} of the rows that are used, the first at "
                f"{sheet.place(rows[0])}; if it marks them as unfit, {remedy}"
            )


def read_exposure(sheet: Sheet, key: Any, used: np.ndarray) -> tuple[Column, u.Quantity]:
    """The column of exposure times, and its durations."""
    if str(key).isdecimal() and not columns_called(sheet, key):
        raise sheet.source.error(
            f"there is no column {key}; a duration needs its unit, as in "
            f"{sheet.source.option('exposure', f'{key}s')}"
        )
    column = find_column(sheet, key, "exposure")
    values = np.array(measurements(sheet, column, None), dtype=float)
    unit = as_time_unit(column.unit) or time_unit_in_name(column.name)
    if unit is None and column.unit.strip("- "):
        raise sheet.source.error(f"{column} is in {column.unit!r}, and so holds no exposure times")
    if unit is None:
        sheet.source.note(f"{column} has no unit, and was taken to be in seconds")
    bad = used & ~(np.isfinite(values) & (values >= 0))
    sheet.report(column, np.flatnonzero(bad), "is no exposure time; correct it")
    return column, values << (unit or u.s)
