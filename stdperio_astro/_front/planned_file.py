"""The file of ``--forecast``: planned times, put on the axis of the observations."""

from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from .formats.cells import labels, numbers
from .formats.files import open_sheet
from .formats.names import fold, is_time_name, role_by_name
from .formats.sheet import Sheet, Source
from .formats.units import as_unit, stated_unit
from .readers import Campaign
from .readers.julian import julian_dates
from .readers.times import read_timing


def read_planned(path: str, observed: Campaign) -> dict[str, Any]:
    """The arguments of ``forecast``: the times, and any errors and instruments beside them."""
    sheet = open_sheet(Source(Path(path).expanduser()))
    planned: dict[str, Any] = {"t": _times(sheet, observed)}
    for column in sheet.columns:
        if fold(column.name) == "instrument":
            names = labels(column)
            sheet.report(column, np.flatnonzero(names == ""), "is no instrument")
            latest = {name: observed.latest_label(name) for name in set(names.tolist())}
            names = np.array([latest[name] for name in names.tolist()])
            own = set([] if observed.instrument is None else observed.instrument) - {""}
            # The search does not label its only instrument.
            alone = np.isin(names, [*own] if len(own) == 1 else [])
            planned["instrument"] = np.where(alone, "", names)
        elif role_by_name(column.name) == "errors" and "error" not in planned:
            errors, stated = numbers(sheet, column).astype(float), stated_unit(column)
            sheet.report(column, np.flatnonzero(~(errors >= 0)), "is no uncertainty")
            unit = as_unit(stated) if stated else getattr(observed.y, "unit", 1)
            if unit is None:
                raise sheet.source.error(f"{column} has the unknown unit {stated!r}; write m/s")
            planned["error"] = errors * unit
    sheet.source.problems.check()
    return planned


def _times(sheet: Sheet, observed: Campaign) -> u.Quantity | Time:
    """Numbers that state no unit or zero point have those of the observations."""
    named = [each for each in sheet.columns if each.is_time or is_time_name(each.name)]
    column, dated = (named or sheet.columns)[0], isinstance(observed.t, Time)
    own = read_timing(sheet, [], column.number, u.day if dated else observed.t.unit, None, True)
    assert own.times is not None
    has_zero = isinstance(own.times, Time) or own.system.zero is not None
    days = np.asarray(julian_dates(own.times, own.system.zero) if has_zero else own.times)
    sheet.report(column, np.flatnonzero(~np.isfinite(days)), "is no time")
    sheet.source.problems.check()
    if dated and isinstance(own.times, Time):
        return own.times
    if dated and has_zero:
        return Time(days, format="jd", scale=observed.t.scale)
    if has_zero and observed.zero is not None:
        return (days - observed.zero) * u.day
    if dated:
        raise sheet.source.error("the observations have dates; give dates or Julian dates here too")
    if has_zero:
        raise sheet.source.error(
            "the observations do not say where their times count from; give plain numbers like "
            "theirs here, or state their zero point, as in MJD or BJD-2450000"
        )
    return own.times
