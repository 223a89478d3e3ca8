"""Reading the observed series of one file."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..._objects.inputs.time_system import TimeSystem
from ..formats.cells import is_numeric, measurements
from ..formats.files import open_sheet
from ..formats.layouts import Layout, columns_of, recognize
from ..formats.names import role_by_name
from ..formats.sheet import Column, Sheet, Source, listing
from ..formats.units import stated_unit, value_unit
from ..problems import Problems
from . import condition_columns, groups
from .julian import julian_dates
from .measured import (
    IMPLAUSIBLE_ERROR,
    check_not_errors,
    check_not_swapped,
    find_errors,
    find_values,
)
from .origins import Origin
from .roles import find_column, is_word
from .selection import names_in
from .times import Timing, read_timing

#: A placeholder this many times the scatter from the other values is no measurement.
_FAR = 20

#: Errors that differ by this factor may be in m/s and in km/s.
OTHER_UNIT = 100

#: No spectrograph is good to so few m/s, so smaller errors are in km/s.
FINEST_ERROR = 0.05


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to read observations. `read_timeseries` explains each option."""

    time_column: str | int | None = None
    value_column: str | int | None = None
    error_column: str | int | None = None
    instrument_column: str | int | None = None
    instrument_name: str = ""
    indicators: str | int | Sequence[str | int] | None = None
    exposure: str | int | None = None
    time_unit: str | u.UnitBase | None = None
    unit: str | u.UnitBase | None = None
    error_unit: str | u.UnitBase | None = None
    cadence: str | float | u.Quantity | None = None
    fill_value: float | None = None
    decimal: str | None = None
    hdu: int | str | None = None
    keep_flagged: bool = False
    star: str | None = None
    #: Whether a format that is always in one unit, but does not state it, gets that unit.
    unit_by_custom: bool = True
    #: Whether the options serve other files too. They then replace no unit of time or of errors
    #: that a file states, and the file need not have every column that they name.
    shared: bool = False


@dataclass(frozen=True)
class Description:
    """What was read from one file, in words to print."""

    path: Path
    #: Samples in each series, missing ones included.
    n_rows: int
    time_column: str | None
    #: How the times were understood.
    times: str
    value_columns: tuple[str, ...]
    #: As the file or the option spells it.
    unit: str | None
    error_column: str | None = None
    error_unit: str | None = None
    instrument_column: str | None = None
    indicator_columns: tuple[str, ...] = ()
    exposure_column: str | None = None
    #: Each choice that the reader made, and each thing that it left out.
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows of a file, in its order. Missing numbers are NaN, and missing dates masked."""

    t: u.Quantity | Time
    y: u.Quantity | np.ndarray
    #: In the unit of ``y``.
    dy: u.Quantity | np.ndarray | None
    description: Description
    origins: list[Origin]
    indicators: dict[str, np.ndarray] = field(default_factory=dict)
    exposure: u.Quantity | None = None
    #: What is known of the zero point and the scale of numeric times.
    time_system: TimeSystem = field(default_factory=TimeSystem)
    #: As on a `Sheet`.
    lines: Sequence[int] | None = None
    rows: np.ndarray | None = None
    #: The values that were masked for their quality flags.
    n_flagged: int = 0
    #: Whether the unit of the values is the file's own.
    states_unit: bool = False
    #: The star, if the file names it.
    star: str | None = None

    @property
    def source(self) -> Source:
        return self.origins[0].source


def read_observations(path: str | os.PathLike[str], **keywords: Any) -> Observations:
    """Read one file with these `Options`. Errors and indicators are found only for ``"auto"``."""
    options = Options(**keywords)
    source = _source(path, options)
    with source.problems.raised():
        sheet, star = groups.choose_star(open_sheet(source), options.star, *_keys(options))
        return _read(sheet, options, star)


def open_stars(path: Path, **keywords: Any) -> dict[str, Callable[[], Observations]]:
    """For each star of a table, what reads its rows. A fault in those stops no other star."""
    options = Options(**keywords)
    source = _source(path, replace(options, star="all"))
    with source.problems.raised():
        sheet = open_sheet(source)
        stars = groups.find_stars(sheet, *_keys(options))[1]
    if not stars:
        raise source.error(f"no column names stars ({listing(sheet.columns)}); leave out `star`")

    def read(name: str) -> Observations:
        own = replace(source, notes=[*source.notes], warnings=[], problems=Problems())
        with own.problems.raised():
            return _read(replace(sheet.take(stars[name]), source=own), options, name)

    return {name: partial(read, name) for name in stars}


def _keys(options: Options) -> list[Any]:
    """The options that each choose one column."""
    return [
        options.time_column, options.value_column, options.error_column,
        options.instrument_column, options.exposure,
    ]  # fmt: skip


def _source(path: str | os.PathLike[str], options: Options) -> Source:
    source = Source(Path(path).expanduser(), decimal=options.decimal, hdu=options.hdu)
    source.asked = names_in(*_keys(options), options.indicators)
    source.by_star = options.star is not None and groups.star_key(options.star) != "none"
    if options.error_unit is not None and options.error_column is None:
        raise source.error(f"{source.option('error_unit')} needs {source.option('error_column')}")
    return source


def _choose(sheet: Sheet, options: Options, layout: Layout) -> tuple[Timing, Column, Column | None]:
    """The times, values and errors: by the options, else by the layout, else by name and place."""

    def usual(keys: Sequence[str], *taken: Column | None) -> Column | None:
        return next((each for each in columns_of(sheet, keys) if each not in taken), None)

    values = errors = None
    find = is_word(sheet, options.error_column, "auto")
    if options.value_column is not None:
        values = find_column(sheet, options.value_column, "value_column")
    if not (options.error_column is None or find or is_word(sheet, options.error_column, "none")):
        errors = find_column(sheet, options.error_column, "error_column")
        if values is errors:
            raise sheet.source.error(f"{values} is chosen both as values and as errors")
    key = options.time_column
    if key is None and options.cadence is None and (times := usual([layout.time], values, errors)):
        key = times.number
    taken = [column for column in (values, errors) if column is not None]
    timing = read_timing(sheet, taken, key, options.time_unit, options.cadence, options.shared)
    free = [column for column in sheet.columns if column not in (timing.column, errors)]
    if values is None and (values := usual(layout.values, timing.column, errors)) and layout.signs:
        sheet.source.note(
            f"the columns are those of {layout.name}, whose velocity is {values.name}"
        )
    guessed, values = values is None, values or find_values(sheet, free)
    if guessed and key is None and timing.column is not None:
        check_not_swapped(sheet, timing.column, values)
    if find:
        own = (
            usual([layout.error], timing.column, values) if usual(layout.values) is values else None
        )
        errors = own or find_errors(sheet, values, free)
        if guessed and errors is None:
            check_not_errors(sheet, values, free)
    return timing, values, errors


def _read(sheet: Sheet, options: Options, star: str | None) -> Observations:
    source, required, layout = sheet.source, not options.shared, recognize(sheet)
    timing, values, errors = _choose(sheet, options, layout)
    free = [column for column in sheet.columns if column not in (timing.column, values, errors)]

    t: Any = timing.sample_times(len(sheet))
    y: Any = _numbers(sheet, values, options.fill_value)
    if is_word(sheet, options.error_column, "auto"):
        _check_no_placeholder(sheet, values, y)
    n_flagged = _mask_flagged(sheet, y, options.keep_flagged)
    dy: Any = None if errors is None else _read_errors(sheet, errors, y, options.fill_value)
    used = ~np.isnan(y) & ~(t.mask if isinstance(t, Time) else np.isnan(t))
    if not stated_unit(values):
        custom = options.unit_by_custom and values in columns_of(sheet, layout.values)
        unit = sheet.unit or (_customary_unit(source, layout, dy, used) if custom else "")
        for column in filter(None, (values, errors)):
            column.unit = stated_unit(column) or unit
    y_unit, spelled = _unit(source, values, options.unit, "unit", True)
    wanted = _wanted_unit(source, y_unit, options.unit)
    error_spelled = None
    if errors is not None:
        dy, error_spelled = _errors(sheet, errors, values, y, dy, used, (y_unit, spelled), options)

    labelled, origins = groups.read_origins(
        sheet, options.instrument_column, options.instrument_name, free, used, required, layout
    )
    if dy is not None:
        _check_sizes(source, origins, np.where(used, dy, np.nan), y_unit)
    free = [column for column in free if column not in labelled]
    timed, exposure = None, None
    if options.exposure is not None:
        timed, exposure = condition_columns.read_exposure(sheet, options.exposure, used)
    indicators = {
        column: condition_columns.read_indicator(sheet, column, origins, options.fill_value)
        for column in condition_columns.find_indicators(sheet, options.indicators, free, required)
    }
    others = [column for column in free if column is not timed and column not in indicators]
    if sheet.flagged is None and not layout.flags:
        zero = timing.system.zero
        dates = julian_dates(t, zero) if isinstance(t, Time) or zero is not None else None
        times = t.value if dates is None else dates
        condition_columns.point_out_flags(sheet, others, values, used, times)
    if errors is not None:
        others = [column for column in others if role_by_name(column.name) != "errors"]
    if options.value_column is None and (others := list(filter(is_numeric, others))):
        source.note(f"the values are {values}; not read: {listing(others)}")

    description = Description(
        path=source.path,
        n_rows=len(sheet),
        time_column=timing.label,
        times=timing.meaning,
        value_columns=(values.label,),
        unit=spelled,
        error_column=None if errors is None else errors.label,
        error_unit=error_spelled,
        instrument_column=", ".join(column.label for column in labelled) or None,
        indicator_columns=tuple(column.label for column in indicators),
        exposure_column=None if timed is None else timed.label,
        notes=tuple(source.notes),
    )
    if y_unit is not None:
        y, dy = (each if each is None else (each << y_unit).to(wanted) for each in (y, dy))
    named = {column.label: each for column, each in indicators.items()}
    return Observations(
        t, y, dy, description, origins, named, exposure,
        timing.system, sheet.lines, sheet.rows, n_flagged, bool(stated_unit(values)), star,
    )  # fmt: skip


def _numbers(sheet: Sheet, column: Column, fill_value: float | None) -> np.ndarray:
    values = np.array(measurements(sheet, column, fill_value), dtype=float)
    missing = int(np.isnan(values).sum())
    if missing == values.size:
        raise sheet.source.error(f"every value of {column} is missing")
    if missing:
        sheet.source.note(f"{column} is missing in {missing} of {values.size} rows")
    return values


def _check_no_placeholder(sheet: Sheet, column: Column, y: np.ndarray) -> None:
    """Refuse a value such as -9999 that lies far from all the others."""
    finite = y[np.isfinite(y)]
    for extreme in {finite.min(), finite.max()} if finite.size else ():
        rest = finite[finite != extreme]
        suspect = condition_columns.is_placeholder(extreme) and abs(extreme) > 1 and rest.size > 3
        if suspect and np.abs(rest - extreme).min() > _FAR * np.std(rest):
            option = sheet.source.option("fill_value", float(extreme))
            problem = f"looks like a mark for a missing value; if so, give {option}"
            sheet.report(column, np.flatnonzero(y == extreme)[:1], problem)


def _mask_flagged(sheet: Sheet, y: np.ndarray, keep: bool) -> int:
    """Set the values with severe quality flags to NaN, and count them."""
    count = 0 if sheet.flagged is None else int(np.sum(sheet.flagged & ~np.isnan(y)))
    flagged = f"{count} values with severe quality flags ({sheet.flagged_by})"
    option = sheet.source.option("keep_flagged", True)
    if count and keep:
        sheet.source.note(f"{flagged} were kept")
    elif count:
        y[sheet.flagged] = np.nan
        if np.isnan(y).all():
            raise sheet.source.error(f"there are only {flagged}; keep them with {option}")
        sheet.source.note(f"{flagged} were masked; keep them with {option}")
    return 0 if keep else count


def _read_errors(sheet: Sheet, errors: Column, y: np.ndarray, fill: float | None) -> np.ndarray:
    """The numbers of the errors. A value that has none becomes missing too."""
    dy = np.array(measurements(sheet, errors, fill), dtype=float)
    option = sheet.source.option("error_column", "none")
    if (lacking := np.isnan(dy) & ~np.isnan(y)).any():
        y[lacking] = np.nan
        if np.isnan(y).all():
            raise sheet.source.error(f"{errors} is empty; do without errors, with {option}")
        sheet.source.note(
            f"{lacking.sum()} of {len(y)} rows were left out, the first at "
            f"{sheet.place(int(lacking.argmax()))}, because {errors} is empty; fill it in, or "
            f"weigh all rows alike with {option}"
        )
    if zeros := np.count_nonzero((dy == 0) & ~np.isnan(y)):
        sheet.source.note(f"{errors} is 0 in {zeros} rows; check that they are measurements")
    return dy


def _customary_unit(source: Source, layout: Layout, dy: np.ndarray | None, used: np.ndarray) -> str:
    """The unit of a format, unless the errors show that someone has converted the file."""
    if not layout.unit or (dy is not None and used.any() and np.median(dy[used]) < FINEST_ERROR):
        return ""
    source.note(f"the velocities are in {layout.unit}, as always in {layout.name}")
    return layout.unit


def _unit(
    source: Source, column: Column, given: Any, keyword: str, shared: bool
) -> tuple[u.UnitBase | None, str | None]:
    if shared and given is not None and stated_unit(column):
        try:
            return value_unit(source, column, None, keyword)
        except ValueError:
            pass
    return value_unit(source, column, given, keyword)


def _wanted_unit(source: Source, own: u.UnitBase | None, given: Any) -> u.UnitBase | None:
    """The unit to convert to. The option relabels no values whose unit the file gives."""
    if given is None or own is None:
        return own
    wanted = value_unit(source, Column(0, []), given, "unit")[0]
    if wanted != own:
        done = f"were converted to {wanted}" if own.is_equivalent(wanted) else "stay so"
        source.note(f"the values are in {own} and {done}; `unit` labels only those without a unit")
    return wanted if own.is_equivalent(wanted) else own


def _errors(
    sheet: Sheet,
    errors: Column,
    values: Column,
    y: np.ndarray,
    dy: np.ndarray,
    used: np.ndarray,
    unit: tuple[u.UnitBase | None, str | None],
    options: Options,
) -> tuple[np.ndarray, str | None]:
    """The errors in the ``unit`` of the values, and the spelling of their own."""
    source, (y_unit, spelled) = sheet.source, unit
    bad = np.flatnonzero(used & ~(np.isfinite(dy) & (dy >= 0)))
    sheet.report(errors, bad, "is no error for its value; correct it, or remove the row")
    if options.error_unit is None and stated_unit(errors) in ("", stated_unit(values)):
        _check_same_unit(source, y, dy, errors, spelled)
        return dy, spelled
    dy_unit, own = _unit(source, errors, options.error_unit, "error_unit", options.shared)
    if y_unit is None or dy_unit is None or not dy_unit.is_equivalent(y_unit):
        raise source.error(
            f"the errors are in {own} but the values in {spelled or 'no unit'}; set "
            f"{source.option('unit', None if y_unit else own)} or {source.option('error_unit')}"
        )
    return dy * dy_unit.to(y_unit), own


def _check_sizes(
    source: Source, origins: list[Origin], dy: np.ndarray, unit: u.UnitBase | None
) -> None:
    """Point out errors whose size suggests km/s where m/s was said, or beside m/s."""
    sizes = sorted((np.median(x.values(dy)), x.label) for x in origins if x.values(dy).size)
    if not (sizes := [each for each in sizes if each[0] > 0]):
        return
    (least, finest), (most, coarsest) = sizes[0], sizes[-1]
    if OTHER_UNIT * least < most:
        source.note(
            f"the errors of {coarsest} are {most / least:.0f} times those of {finest}; "
            "check that all rows are in one unit"
        )
    speed = u.m / u.s
    if unit is not None and unit.is_equivalent(speed) and least * unit < FINEST_ERROR * speed:
        source.warn(
            f"errors of {unit.to(speed, least):.2g} m/s{f' for {finest}' * (len(sizes) > 1)} look "
            f"like km/s, as no spectrograph reaches {FINEST_ERROR} m/s. If they are, amplitudes "
            "and masses are 1000 times too small; correct the unit in the file, or in `unit`"
        )


def _check_same_unit(
    source: Source, y: np.ndarray, dy: np.ndarray, errors: Column, spelled: str | None
) -> None:
    """Errors without a unit take that of the values, unless their size speaks against it."""
    good = np.isfinite(y) & np.isfinite(dy)
    scatter = np.std(y[good]) if good.sum() >= 20 else 0.0
    ratio = np.median(dy[good]) / scatter if scatter > 0 else 0.0
    large = f"is {ratio:.0f} times the scatter of the values"
    if stated_unit(errors):
        if ratio > IMPLAUSIBLE_ERROR:
            source.note(
                f"{errors} {large}; if its unit is wrong, give {source.option('error_unit')}"
            )
    elif ratio > IMPLAUSIBLE_ERROR:
        raise source.error(
            f"{errors} has no unit, and {large}; give both units, as in "
            f"{source.option('unit', 'km/s')} {source.option('error_unit', 'm/s')}"
        )
    elif spelled is not None:
        source.note(f"{errors} has no unit, and was taken to be in {spelled} like the values")
