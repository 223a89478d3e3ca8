"""Reading training series from one file or many."""

from dataclasses import dataclass

import numpy as np
from astropy import units as u

from ..._objects.training.training_set import TrainingSet
from ..formats.cells import measurements
from ..formats.files import open_sheet
from ..formats.sheet import Column, Sheet, Source
from ..formats.units import stated_unit, value_unit
from ..problems import Problems, message_of
from .observed_file import Description
from .selection import (
    Keys,
    Paths,
    check_alike,
    chosen_columns,
    list_files,
    names_in,
    training_columns,
)
from .times import Timing, read_timing


@dataclass(frozen=True, eq=False)
class Training:
    """Training series, the account of each file, and the notes that concern no single one."""

    training_set: TrainingSet
    descriptions: tuple[Description, ...]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _File:
    source: Source
    series: np.ndarray | list[np.ndarray]
    unit: u.UnitBase | None
    timing: Timing
    description: Description


def read_training(
    paths: Paths,
    *,
    time_column: str | int | None = None,
    columns: Keys | None = None,
    time_unit: str | u.UnitBase | None = None,
    unit: str | u.UnitBase | None = None,
    cadence: str | float | u.Quantity | None = None,
    includes_measurement_noise: bool = False,
    fill_value: float | None = None,
    decimal: str | None = None,
    hdu: int | str | None = None,
    series_in: str | None = None,
) -> Training:
    """Read training series from files or a folder. docs/file_formats.rst explains the options."""
    found, notes = list_files(paths)
    files, problems = [], Problems()
    for path in found:
        source = Source(path, training=True, decimal=decimal, hdu=hdu, series_in=series_in)
        source.asked = names_in(time_column, columns)
        with problems.noted(), source.problems.raised():
            sheet = open_sheet(source)
            exact, offered = (
                ([], sheet.columns) if columns is None else chosen_columns(sheet, columns)
            )
            timing = read_timing(sheet, exact, time_column, time_unit, cadence)
            chosen = training_columns(sheet, exact, [c for c in offered if c is not timing.column])
            if columns is None:
                check_alike(sheet, chosen)
            files.append(_read_file(sheet, chosen, timing, unit, fill_value))
    problems.check()

    series = files[0].series if len(files) == 1 else _pool(files)
    timing_options = _timing_options(files)
    try:
        training_set = TrainingSet(
            series,
            unit=files[0].unit,
            includes_measurement_noise=includes_measurement_noise,
            **timing_options,
        )
    except ValueError as error:
        others = f" and {len(found) - 1} more" if len(found) > 1 else ""
        raise ValueError(f"{found[0]}{others}: " + message_of(error)) from error
    training_set._places = tuple(
        f"'{told.path}'" if len(told.value_columns) == 1 else f"'{column}' of {told.path}"
        for told in (file.description for file in files)
        for column in told.value_columns
    )
    return Training(training_set, tuple(file.description for file in files), tuple(notes))


def _read_file(
    sheet: Sheet,
    chosen: list[Column],
    timing: Timing,
    unit: str | u.UnitBase | None,
    fill_value: float | None,
) -> _File:
    source = sheet.source
    for column in chosen:
        column.unit = stated_unit(column) or sheet.unit
    units = [value_unit(source, column, unit, "unit") for column in chosen]
    common, spelled = units[0]
    rows = [
        _convert(source, measurements(sheet, column, fill_value), own, common, column, chosen[0])
        for column, (own, _) in zip(chosen, units, strict=True)
    ]
    if sheet.flagged is not None and (count := np.sum(sheet.flagged & np.isfinite(rows[0]))):
        source.note(f"{count} values with severe quality flags were kept: training takes no gaps")
    first = chosen[0].number - 1
    in_one_block = chosen == sheet.columns[first : first + len(chosen)]
    untouched = all(row is column.data for row, column in zip(rows, chosen, strict=True))
    series: np.ndarray | list[np.ndarray] = rows
    if sheet.matrix is not None and in_one_block and untouched:
        series = sheet.matrix[first : first + len(chosen)]  # A memory map stays one.
    description = Description(
        path=source.path,
        n_rows=len(sheet),
        time_column=timing.label,
        times=timing.meaning,
        value_columns=tuple(column.label for column in chosen),
        unit=spelled,
        notes=tuple(source.notes),
    )
    return _File(source, series, common, timing, description)


def _convert(
    source: Source,
    values: np.ndarray,
    unit: u.UnitBase | None,
    target: u.UnitBase | None,
    this: object,
    first: object,
) -> np.ndarray:
    """Bring values to the unit of the first series."""
    if unit is None and target is None:
        return values
    if unit is None or target is None or not unit.is_equivalent(target):
        own, other = ("no unit" if each is None else f"unit '{each}'" for each in (unit, target))
        raise source.error(
            f"{this} has {own} but {first} has {other}; give one unit for all with "
            f"{source.option('unit')}, or choose with {source.option('columns')}"
        )
    return values if unit == target else values.astype(float) * unit.to(target)


def _pool(files: list[_File]) -> list[np.ndarray]:
    first = files[0]
    return [
        _convert(file.source, row, file.unit, first.unit, "this file", first.source.path)
        for file in files
        for row in file.series
    ]


def _timing_options(files: list[_File]) -> dict[str, object]:
    """The ``cadence`` or ``times`` of all the series."""
    untimed = [file for file in files if file.timing.times is None and file.timing.cadence is None]
    if len(untimed) == len(files):
        return {}
    if untimed:
        source = untimed[0].source
        raise source.error(
            "this file has no times, but others have; "
            f"give the step of all with {source.option('cadence')}"
        )
    cadences = [file.timing.cadence for file in files]
    if all(step is not None for step in cadences) and all(step == cadences[0] for step in cadences):
        return {"cadence": cadences[0]}
    times = [file.timing.sample_times(file.description.n_rows) for file in files]
    if len(files) == 1:
        return {"times": times[0]}
    return {"times": [t for t, file in zip(times, files, strict=True) for _ in file.series]}
