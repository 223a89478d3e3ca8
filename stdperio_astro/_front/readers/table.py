"""The public readers: observations as a table that ``from_timeseries`` takes."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from astropy.timeseries import TimeSeries

from ..._objects.inputs.time_system import TIMES_READ
from ..._objects.inputs.timeseries import ROLES
from ..._objects.warnings import DataWarning, warn
from ..records import plain
from .joined_files import Campaign, read_campaign
from .selection import Keys, Paths


def read_timeseries(
    paths: Paths,
    *,
    time_column: str | int | None = None,
    value_column: str | int | None = None,
    error_column: str | int | None = "auto",
    instrument_column: str | int | None = None,
    indicators: Keys | None = "auto",
    exposure: str | int | None = None,
    time_unit: str | u.UnitBase | None = None,
    unit: str | u.UnitBase | None = None,
    error_unit: str | u.UnitBase | None = None,
    cadence: str | float | u.Quantity | None = None,
    fill_value: float | None = None,
    decimal: str | None = None,
    hdu: int | str | None = None,
    keep_flagged: bool = False,
    star: str | None = None,
    instrument_name: str | Sequence[str] | None = None,
) -> QTable:
    """Read observations as ``stdperio search`` does. :doc:`/file_formats` gives the rules.

    Parameters
    ----------
    paths : path-like or list of path-like
        The files of one star.
    time_column, value_column, error_column, instrument_column : str or int, optional
        A name, or a number counted from 1, where the usual names do not settle it. The last two
        may be ``"none"``.
    indicators : str or list, optional
        The columns of activity indicators. By default the usual ones; ``"none"`` for none.
    exposure : str or int, optional
        The column of exposure times.
    time_unit : str or unit, optional
        A unit of time; ``jd``, ``mjd``, ``bjd-2450000`` and the like; or ``iso``, ``dmy`` or
        ``mdy`` for dates.
    unit : str or unit, optional
        The unit of the result. It labels the values of files that neither state a unit nor have
        one by their format. The others are converted to it.
    error_unit : str or unit, optional
        Like ``time_unit``, it replaces what one file states, and does not convert from it. Among
        several files, both serve those that state none.
    cadence : str or `~astropy.units.Quantity`, optional
        The step between rows, such as ``"20 s"``, for a file without times.
    fill_value : float, optional
        A number that stands for a missing one.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.
    hdu : int or str, optional
        The FITS extension, or the table of a VOTable, where several hold data.
    keep_flagged : bool, optional
        Keep the values that the pipeline's quality flags mark as unfit, and the second reduction
        of an exposure.
    star : str, optional
        The star to read from a table of several, in any case and spacing. ``"none"`` takes all
        rows as one star's.
    instrument_name : str or list of str, optional
        The instrument of the files that have no column of them: one name for all, or one for each
        file. Files of one name share an offset.

    Returns
    -------
    `~astropy.table.QTable`
        The columns ``time`` and ``value`` and, where there are any, ``error``, ``instrument``,
        ``exposure`` and the indicators. Missing numbers are NaN.
        `StandardizedPeriodogram.from_timeseries` uses them all. ``meta["files"]`` and
        ``meta["notes"]`` tell each choice that was made.

    Raises
    ------
    ValueError
        If a file is faulty, or can be read in more than one way.
    OSError
        If a file cannot be opened.

    Warns
    -----
    DataWarning
        If the times are labelled as not barycentric, or the errors look like km/s.

    Notes
    -----
    ``TimeSeries.read(paths, format="stdperio.rv")`` takes the same options, and gives the same
    columns as a `~astropy.timeseries.TimeSeries`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from stdperio_astro import read_timeseries
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "star.txt")
    ...     _ = path.write_text("time mnvel errvel tel\\n2458001.8 1.5 1.1 a\\n2458021.7 -2 0.9 b")
    ...     table = read_timeseries(path, unit="m/s")
    >>> table.colnames, table["time"].unit
    (['time', 'value', 'error', 'instrument'], Unit("d"))
    """
    options = {key: value for key, value in locals().items() if key != "paths"}
    return _table(read_campaign(paths, **options))


def read_dated(
    paths: Paths, time_format: str | None = None, time_scale: str | None = None, **options: Any
) -> TimeSeries:
    """The table of `read_timeseries` as a `TimeSeries`. ``time_format`` is its ``time_unit``."""
    defaults = read_timeseries.__kwdefaults__ or {}
    if unknown := sorted(options.keys() - defaults.keys()):
        raise ValueError(f"{unknown[0]!r} is not an option. Those are {', '.join(defaults)}.")
    if time_format is not None and options.setdefault("time_unit", time_format) != time_format:
        raise ValueError("time_format and time_unit differ, but mean the same. Give one of them.")
    found = read_campaign(paths, **defaults | options)
    table = _table(found)
    table["time"] = _dates(found, time_scale, table.meta["notes"])
    if isinstance(dates := table["time"], Time):
        scale, system = dates.scale.upper(), found.time_system
        scale += " assumed" * (time_scale is None and scale != system.scale)
        table.meta[TIMES_READ] = replace(system, zero=0.0, scale=scale).noted(dates)
    return TimeSeries(table, meta=table.meta)


def _dates(found: Campaign, scale: str | None, notes: list[str]) -> Time | TimeDelta:
    """The times as dates or, if their zero point is unknown, as the time since then."""
    t = found.t
    if not isinstance(t, Time):
        days = t.to_value(u.day)
        days = np.ma.masked_invalid(days) if np.isnan(days).any() else days
        if found.zero is not None:
            if scale is None:
                names = (file.description.time_column or "" for file in found.files)
                scale = "utc" if all("utc" in name.lower() for name in names) else "tdb"
                notes.append(f"the dates were taken to be in {scale.upper()}; time_scale sets that")
            return Time(found.zero, days, format="jd", scale=scale)
        t = TimeDelta(days, format="jd")
    if scale is not None and scale.lower() != t.scale:
        kind = f"dates in {t.scale.upper()}" if isinstance(t, Time) else "of no known zero point"
        raise ValueError(
            f"time_scale={scale!r} labels Julian dates, but the times are {kind}. Omit it, or "
            "give the zero point of numbers as in time_unit='bjd-2450000'."
        )
    return t


def _table(found: Campaign) -> QTable:
    columns = {"time": found.t, "value": found.y, "error": found.dy}
    columns |= {"instrument": found.instrument, "exposure": found.exposure}
    table = QTable({name: each for name, each in columns.items() if each is not None})
    names = [f"{name} (indicator)" if name in columns else name for name in found.indicators]
    for name, values in zip(names, found.indicators.values(), strict=True):
        table[name] = values
    table.meta[ROLES] = {
        "signal_column_name": "value",
        "uncertainty": "error",
        "instrument": "instrument",
        "exposure": "exposure",
        "indicators": names,
    }
    table.meta[TIMES_READ] = found.time_system.noted(found.t)
    table.meta["files"] = [plain(asdict(file.description)) for file in found.files]
    table.meta["notes"] = plain([*found.warnings, *found.notes])
    for text in found.warnings:
        warn(text, DataWarning)
    return table
