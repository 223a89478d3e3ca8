"""The times of a file's rows: from a column, or from a cadence."""

from dataclasses import dataclass

import numpy as np
from astropy import units as u
from astropy.time import Time

from .cells import is_numeric, numbers
from .dates import DATE_FORMATS, holds_clock_times, holds_dates, read_dates
from .names import JULIAN, is_time_name, is_value_name, role_by_name, words
from .roles import FEWEST_TO_JUDGE, find_column, runs_like_time
from .sheet import Column, Sheet, listing
from .units import as_cadence, as_time_unit, time_unit_in_name


@dataclass(frozen=True)
class Timing:
    """A file's times, or its cadence, or neither."""

    meaning: str
    #: The column of times, which is no series even when a cadence replaces it.
    column: Column | None = None
    times: u.Quantity | Time | None = None
    cadence: u.Quantity | None = None

    @property
    def label(self) -> str | None:
        return None if self.times is None or self.column is None else self.column.label

    def sample_times(self, n_rows: int) -> u.Quantity | Time | None:
        return self.times if self.cadence is None else np.arange(n_rows) * self.cadence


def read_timing(
    sheet: Sheet,
    taken: list[Column],
    time_column: str | int | None,
    time_unit: str | u.UnitBase | None,
    cadence: str | float | u.Quantity | None,
) -> Timing:
    """Find and read the times. ``taken`` are the columns that the user chose as values."""
    source = sheet.source
    if time_column is not None:
        if cadence is not None:
            raise source.error(
                f"give {source.option('time_column')} or {source.option('cadence')}, not both"
            )
        column: Column | None = find_column(sheet, time_column, "time_column")
        if column in taken:
            raise source.error(f"{column} is chosen both as times and as values")
    else:
        column = _find_times(sheet, taken, expected=cadence is None and not source.training)

    if column is not None and cadence is None:
        times, meaning = _read(sheet, column, time_unit)
        return Timing(meaning, column, times=times)
    if column is None and sheet.empty_line is not None:
        raise source.error(
            f"line {sheet.empty_line} is empty, and without times it may or may not be a "
            "sample; write nan there, or remove the line"
        )
    if cadence is not None:
        step = as_cadence(source, cadence, time_unit)
        if column is not None:
            _check_replaceable(sheet, column)
        return Timing(f"one row every {step}", column, cadence=step)
    if sheet.cadence is not None:
        return Timing(f"one row every {sheet.cadence}, as the header says", cadence=sheet.cadence)
    if time_unit is not None or not source.training:
        named = f"name their column with {source.option('time_column')}, or "
        raise source.error(
            f"no times were found beside the values; {named if len(sheet.columns) > 1 else ''}"
            f"give the step between rows with {source.option('cadence')}"
        )
    source.note(
        "the file has no times, so its cadence cannot be checked against the observations; "
        f"give it with {source.option('cadence')}"
    )
    return Timing("none in the file")


def _find_times(sheet: Sheet, taken: list[Column], expected: bool) -> Column | None:
    free = [column for column in sheet.columns if column not in taken]
    found = [
        column
        for column in free
        if (is_time_name(column.name) or holds_dates(column)) and not holds_clock_times(column)
    ]
    found = found or [
        column for column in free if as_time_unit(column.unit) and _runs(sheet, column)
    ]
    if not found and len(sheet.columns) > 1 and (expected or len(sheet) >= FEWEST_TO_JUDGE):
        # By custom times come first, or just after a count of the rows.
        found = [
            column
            for column in sheet.columns[: min(2, len(sheet.columns) - 1)]
            if column in free
            and role_by_name(column.name) is None
            and not (is_value_name(column.name) and len(sheet) < FEWEST_TO_JUDGE)
            and _runs(sheet, column)
        ]
        if len(sheet) < FEWEST_TO_JUDGE:
            found = [column for column in found if column.number == 1]
        if len(found) == 1:
            sheet.source.note(f"{found[0]} runs like times, and was taken for them")
    if len(found) > 1:
        raise sheet.source.error(
            f"several columns may hold the times ({listing(found)}); "
            f"choose with {sheet.source.option('time_column')}"
        )
    return found[0] if found else None


def _runs(sheet: Sheet, column: Column) -> bool:
    return is_numeric(column) and runs_like_time(numbers(sheet, column))


def _check_replaceable(sheet: Sheet, column: Column) -> None:
    """A cadence may stand in for a column of times only if it hides no gap or disorder."""
    if holds_dates(column):
        dates, _ = _read(sheet, column, None)
        values = np.ma.filled(np.ma.array(np.asarray(dates.mjd), mask=dates.mask), np.nan)
    else:
        values = numbers(sheet, column).astype(float)
    rows = np.flatnonzero(np.isfinite(values))
    if rows.size > 1:
        steps = np.diff(values[rows]) / np.diff(rows)
        usual = np.median(steps)
        uneven = np.flatnonzero(~(np.abs(steps - usual) * np.diff(rows) < 0.5 * usual))
        if uneven.size:
            raise sheet.cell_error(
                column,
                int(rows[uneven[0] + 1]),
                f"is not one step after the row before; leave out "
                f"{sheet.source.option('cadence')} to use the file's times",
            )
    sheet.source.note(f"the cadence replaces the times in {column}")


def _read(
    sheet: Sheet, column: Column, time_unit: str | u.UnitBase | None
) -> tuple[u.Quantity | Time, str]:
    source = sheet.source
    option = source.option("time_unit")
    given = "" if time_unit is None else str(time_unit).strip()
    wants_dates = given.lower() in DATE_FORMATS
    unit = as_time_unit(given)
    if given and unit is None and not wants_dates:
        raise source.error(f"{option} takes s, min, h, d, jd, bjd, mjd or iso, not {given!r}")

    if isinstance(column.data, Time):
        return column.data, f"dates ({column.data.scale.upper()})"
    if holds_dates(column) or (wants_dates and isinstance(column.data, list)):
        if unit is not None:
            source.note(f"{column} holds dates, so the time unit {given} was not used")
        return read_dates(sheet, column, given.lower()), "calendar dates (UTC)"
    if wants_dates:
        raise sheet.cell_error(column, 0, f"is a number, not a date; give its unit with {option}")

    values = numbers(sheet, column)
    finite = values[np.isfinite(values)]
    if not finite.size:
        raise source.error(f"{column} holds no times")
    if finite.size < values.size:
        source.note(f"{column} is missing in {values.size - finite.size} of {values.size} rows")
    stated = as_time_unit(column.unit) or time_unit_in_name(column.name)
    if unit is None:
        if stated is None:
            known = f"is given in {column.unit!r}, not a unit of time" if column.unit else ""
            raise source.error(
                f"{column} {known or 'has no unit'}; "
                f"give s, min, h, d, jd, bjd or mjd with {option}"
            )
        unit, given = stated, column.unit or column.name
    elif stated is not None and stated != unit:
        source.note(f"times that the file gives in {stated} were taken as {unit}, unconverted")
    if values.dtype.kind == "f" and values.itemsize < 8 and finite.size > 1:
        grain = float(np.spacing(np.abs(finite).max()))
        if grain > 0.01 * np.ptp(finite) / finite.size:
            source.note(f"the times are {8 * values.itemsize}-bit, good to only {grain:.2g} {unit}")
    meaning = f"{unit} ({given})" if JULIAN.intersection(words(given)) else str(unit)
    return u.Quantity(np.array(values, dtype=float), unit), f"numbers in {meaning}"
