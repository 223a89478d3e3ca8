"""Reading one observed series."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time

from .cells import is_numeric, measurements, numbers
from .files import open_sheet
from .names import is_value_name, role_by_name
from .roles import FEWEST_TO_JUDGE, find_column, possible_series, runs_like_time
from .sheet import Column, Description, Sheet, Source, listing
from .times import read_timing
from .units import stated_unit, value_unit

#: Errors this many times the scatter of the values are in another unit.
_IMPLAUSIBLE_ERROR = 30


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows of a file, in its order. Missing numbers are NaN, and missing dates masked.

    Attributes
    ----------
    t : `~astropy.units.Quantity` or `~astropy.time.Time`
    y : `~astropy.units.Quantity` or ndarray
    dy : `~astropy.units.Quantity`, ndarray or None
        In the unit of ``y``.
    description : `Description`
    """

    t: u.Quantity | Time
    y: u.Quantity | np.ndarray
    dy: u.Quantity | np.ndarray | None
    description: Description


def read_observations(
    path: str | os.PathLike[str],
    *,
    time_column: str | int | None = None,
    value_column: str | int | None = None,
    error_column: str | int | None = None,
    time_unit: str | u.UnitBase | None = None,
    unit: str | u.UnitBase | None = None,
    error_unit: str | u.UnitBase | None = None,
    cadence: str | float | u.Quantity | None = None,
    fill_value: float | None = None,
    decimal: str | None = None,
    hdu: int | str | None = None,
) -> Observations:
    """Read an observed series from a file.

    Parameters
    ----------
    path : path-like
        Text, CSV, ``.rdb``, ECSV, IPAC, FITS or ``.npy``, gzipped or not.
    time_column, value_column, error_column : str or int, optional
        A name, or a number counted from 1. Errors are read only if their column is given.
    time_unit : str or unit, optional
        A unit of time; ``jd``, ``bjd`` or ``mjd``; or ``iso``, ``dmy`` or ``mdy`` for dates.
    unit, error_unit : str or unit, optional
        Like ``time_unit``, these replace what the file states, and do not convert from it.
    cadence : str or `~astropy.units.Quantity`, optional
        The step between rows, such as ``"20 s"``, for a file without times.
    fill_value : float, optional
        A value, or an error, that stands for a missing one.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers do not show it.
    hdu : int or str, optional
        The FITS extension, where several hold data.

    Raises
    ------
    ValueError
        If the file is faulty, or can be read in more than one way.
    OSError
        If the file cannot be opened.
    """
    source = Source(Path(path).expanduser())
    if error_unit is not None and error_column is None:
        raise source.error(f"{source.option('error_unit')} needs {source.option('error_column')}")
    sheet = open_sheet(source, decimal=decimal, hdu=hdu)
    values = None if value_column is None else find_column(sheet, value_column, "value_column")
    errors = None if error_column is None else find_column(sheet, error_column, "error_column")
    if values is not None and values is errors:
        raise source.error(f"{values} is chosen both as values and as errors")
    taken = [column for column in (values, errors) if column is not None]
    timing = read_timing(sheet, taken, time_column, time_unit, cadence)
    if values is None:
        values = _find_values(sheet, [c for c in sheet.columns if c not in (timing.column, errors)])
        if time_column is None and timing.column is not None:
            _check_not_swapped(sheet, timing.column, values)

    y = _read(sheet, values, fill_value)
    y_unit, spelled = value_unit(source, values, unit, "unit")
    dy, error_spelled = None, None
    if errors is not None:
        dy = _read(sheet, errors, fill_value)
        if error_unit is None and stated_unit(errors) in ("", stated_unit(values)):
            if not stated_unit(errors):
                _check_same_unit(source, y, dy, errors, spelled)
            error_spelled = spelled
        else:
            dy_unit, error_spelled = value_unit(source, errors, error_unit, "error_unit")
            if y_unit is None or dy_unit is None or not dy_unit.is_equivalent(y_unit):
                raise source.error(
                    f"the errors are in {error_spelled} but the values in {spelled or 'no unit'}; "
                    f"set {source.option('unit')} or {source.option('error_unit')}"
                )
            dy = dy * dy_unit.to(y_unit)

    description = Description(
        path=source.path,
        n_rows=len(sheet),
        time_column=timing.label,
        times=timing.meaning,
        value_columns=(values.label,),
        unit=spelled,
        error_column=None if errors is None else errors.label,
        error_unit=error_spelled,
        notes=tuple(source.notes),
    )
    if y_unit is not None:
        y, dy = y << y_unit, None if dy is None else dy << y_unit
    return Observations(timing.sample_times(len(sheet)), y, dy, description)


def _find_values(sheet: Sheet, free: list[Column]) -> Column:
    found = [column for column in free if is_value_name(column.name)]
    if not found and len(free) == 1 and role_by_name(free[0].name) is None:
        found = free
    found = found or possible_series(sheet, free)
    if len(found) == 1:
        if others := [column for column in free if column not in found and is_numeric(column)]:
            sheet.source.note(f"the values are {found[0]}; not read: {listing(others)}")
        return found[0]
    problem = "several columns may hold the values" if found else "no column looks like values"
    raise sheet.source.error(
        f"{problem} ({listing(found or sheet.columns)}); "
        f"choose with {sheet.source.option('value_column')}"
    )


def _check_not_swapped(sheet: Sheet, times: Column, values: Column) -> None:
    """Do not trust names that the numbers contradict."""
    if len(sheet) < FEWEST_TO_JUDGE or not is_numeric(times):
        return
    if runs_like_time(numbers(sheet, values)) and not runs_like_time(numbers(sheet, times)):
        raise sheet.source.error(
            f"{values} runs like times, and {times} does not; choose with "
            f"{sheet.source.option('time_column')} and {sheet.source.option('value_column')}"
        )


def _read(sheet: Sheet, column: Column, fill_value: float | None) -> np.ndarray:
    values = np.array(measurements(sheet, column, fill_value), dtype=float)
    missing = int(np.isnan(values).sum())
    if missing == values.size:
        raise sheet.source.error(f"every value of {column} is missing")
    if missing:
        sheet.source.note(f"{column} is missing in {missing} of {values.size} rows")
    return values


def _check_same_unit(
    source: Source, y: np.ndarray, dy: np.ndarray, errors: Column, spelled: str | None
) -> None:
    """Errors without a unit take that of the values, unless their size speaks against it."""
    good = np.isfinite(y) & np.isfinite(dy)
    scatter = np.std(y[good]) if good.sum() >= 20 else 0.0
    if scatter > 0 and (ratio := np.median(dy[good]) / scatter) > _IMPLAUSIBLE_ERROR:
        raise source.error(
            f"{errors} has no unit, and is {ratio:.0f} times the scatter of the values; "
            f"give both units with {source.option('unit')} and {source.option('error_unit')}"
        )
    if spelled is not None:
        source.note(f"{errors} has no unit, and was taken to be in {spelled} like the values")
