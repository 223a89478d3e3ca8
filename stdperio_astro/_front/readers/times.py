"""The times of a file's rows: from a column, or from a cadence."""

from dataclasses import dataclass, field

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..._objects.inputs.time_system import TimeSystem, zero_name
from ..formats.cells import is_numeric, numbers
from ..formats.names import (
    JULIAN,
    is_time_name,
    is_value_name,
    is_wavelength_name,
    role_by_name,
    words,
)
from ..formats.sheet import Column, Sheet, listing
from ..formats.units import as_cadence, as_time_unit, time_unit_in_name
from .dates import DATE_FORMATS, holds_clock_times, holds_dates, read_dates
from .julian import (
    are_full_dates,
    are_reduced_dates,
    are_years,
    from_another_zero,
    hint_of_days,
    is_on_earth,
    julian_dates,
    time_system,
)
from .roles import FEWEST_TO_JUDGE, find_column, runs_like_time


@dataclass(frozen=True)
class Timing:
    """A file's times, or its cadence, or neither."""

    meaning: str
    #: The column of times, which is no series even when a cadence replaces it.
    column: Column | None = None
    times: u.Quantity | Time | None = None
    cadence: u.Quantity | None = None
    #: What is known of the zero point and the scale of numeric times.
    system: TimeSystem = field(default_factory=TimeSystem)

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
    shared: bool = False,
) -> Timing:
    """Find and read the times. ``taken`` are the columns that the user chose as values.

    A ``time_unit`` that is ``shared`` with other files replaces nothing that this one states.
    """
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
        return _read(sheet, column, time_unit, shared)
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
    if sheet.is_spectrum:
        raise source.spectrum_error()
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
        if (column.is_time or is_time_name(column.name) or holds_dates(column))
        and not holds_clock_times(column)
    ]
    # Calendar dates beside Julian ones only label the rows.
    julian = [c for c in found if JULIAN.intersection(words(c.name)) and is_numeric(c)]
    if julian and all(column in julian or holds_dates(column) for column in found):
        found = julian
    found = found or [
        column for column in free if as_time_unit(column.unit) and _runs(sheet, column)
    ]
    if expected and not found and any(is_wavelength_name(each.name) for each in free[:2]):
        raise sheet.source.spectrum_error()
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
        if expected and len(found) != 1:
            # The rows of several instruments need not be in order.
            found = [c for c in found or free[:1] if _holds_julian_dates(sheet, c)] or found
        if len(found) == 1:
            sheet.source.note(f"{found[0]} runs like times, and was taken for them")
    if len(found) > 1:
        likely = [column for column in found if "bjd" in words(column.name)] or found
        raise sheet.source.error(
            f"several columns may hold the times ({listing(found)}); "
            f"choose one with {sheet.source.option('time_column', likely[0].key)}"
        )
    return found[0] if found else None


def _runs(sheet: Sheet, column: Column) -> bool:
    return is_numeric(column) and runs_like_time(numbers(sheet, column))


def _holds_julian_dates(sheet: Sheet, column: Column) -> bool:
    if not is_numeric(column) or is_value_name(column.name):
        return False
    values = numbers(sheet, column)
    return are_full_dates(values) or (are_reduced_dates(values) and not column.name)


def _check_replaceable(sheet: Sheet, column: Column) -> None:
    """A cadence may stand in for a column of times only if it hides no gap or disorder."""
    if holds_dates(column):
        values = np.asarray(julian_dates(_read(sheet, column, None, False).times, None))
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


def _read(sheet: Sheet, column: Column, time_unit: str | u.UnitBase | None, shared: bool) -> Timing:
    source = sheet.source
    option = source.option("time_unit")
    given = "" if time_unit is None else str(time_unit).strip()
    wants_dates = given.lower() in DATE_FORMATS
    unit = as_time_unit(given)
    if given and unit is None and not wants_dates:
        raise source.error(f"{option} takes s, min, h, d, yr, jd, bjd, mjd or iso, not {given!r}")

    if on_earth := is_on_earth(column, given):
        source.warn(
            f"the times in {column} are labelled as not barycentric, and were not corrected. They "
            "are off by up to 8 minutes over the year, which biases short orbits and can add false "
            "planets beside a strong one. Convert them to BJD"
        )
    if isinstance(column.data, Time):
        return Timing(f"dates ({column.data.scale.upper()})", column, column.data)
    if holds_dates(column) or (wants_dates and isinstance(column.data, list)):
        if unit is not None:
            source.note(f"{column} holds dates, so the time unit {given} was not used")
        if not (on_earth or source.training):
            source.note("calendar dates are seldom barycentric, and no such correction was made")
        return Timing("calendar dates (UTC)", column, read_dates(sheet, column, given.lower()))
    if wants_dates and not shared:
        raise sheet.cell_error(column, 0, f"is a number, not a date; give its unit with {option}")

    values = numbers(sheet, column)
    finite = values[np.isfinite(values)]
    if not finite.size:
        raise source.error(f"{column} holds no times")
    if finite.size < values.size:
        source.note(f"{column} is missing in {values.size - finite.size} of {values.size} rows")
    stated = as_time_unit(column.unit) or time_unit_in_name(column.name)
    if (unit or stated or u.day) == u.day and (rows_off := from_another_zero(values)).size:
        problem = "counts from another zero point than most rows; make all times Julian dates"
        raise sheet.cell_error(column, rows_off[0], f"{problem} ({rows_off.size} rows differ)")
    own_zero = time_system(column, finite * (stated or u.day).to(u.day), "").zero
    if shared and (own_zero is not None or (stated is not None and stated != unit)):
        unit = None
    if unit is None:
        unit, given = stated or _unstated_unit(sheet, column, finite), ""
    elif stated is not None and stated != unit:
        source.note(f"times that the file gives in {stated} were taken as {unit}, unconverted")
    if values.dtype.kind == "f" and values.itemsize < 8 and finite.size > 1:
        grain = float(np.spacing(np.abs(finite).max()))
        if grain > 0.01 * np.ptp(finite) / finite.size:
            source.note(f"the times are {8 * values.itemsize}-bit, good to only {grain:.2g} {unit}")
    if unit == u.yr and are_years(finite):
        source.note(
            "a year was taken as 365.25 d; fractions of calendar years differ from that by up to "
            "a day, which blurs periods of a few days"
        )
    system = time_system(column, finite * unit.to(u.day), given)
    if system.place == "H" and not source.training:
        source.note("the times are heliocentric, which is within seconds of barycentric")
    meaning = f"numbers in {unit}" + ("" if system.zero is None else f" ({zero_name(system.zero)})")
    return Timing(meaning, column, u.Quantity(np.array(values, dtype=float), unit), system=system)


def _unstated_unit(sheet: Sheet, column: Column, times: np.ndarray) -> u.UnitBase:
    """Days, if the numbers themselves show it."""
    stated = column.unit.strip("- ")
    if not stated and (hint := hint_of_days(times.astype(float))):
        sheet.source.note(f"{column} has no unit, and was taken as days: {hint}")
        return u.day
    known = f"is given in {column.unit!r}, not a unit of time" if stated else "has no unit"
    steps = np.diff(np.unique(times))
    # Steady steps of several units are far more often seconds than days.
    steady = steps.size and 2 <= np.median(steps) < 1.5 * np.quantile(steps, 0.2)
    likely = "s" if steady else "d"
    if are_years(times) and np.ptp(times) < 50:
        known, likely = f"{known}, and may hold decimal years", "yr"
    option = sheet.source.option("time_unit", likely)
    raise sheet.source.error(f"{column} {known}; give s, min, h, d, yr, jd or mjd, as in {option}")
