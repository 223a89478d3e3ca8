"""Arrays and astropy tables as sheets, and the ``.npy`` format."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time, TimeDelta

from .names import INSTRUMENT_KEYS, REFERENCE_KEYS, is_time_name, split_unit
from .sheet import Column, Sheet, Source
from .units import as_time_unit

#: An axis shorter than this counts series, as it is too short to count samples.
_FEWEST_SAMPLES = 16


def read_npy(source: Source, handle: Path | io.BytesIO) -> Sheet:
    with source.parsing("a .npy array of numbers (pickles are never loaded)"):
        if isinstance(handle, Path):
            array = np.load(handle, mmap_mode="r", allow_pickle=False)
        else:
            array = np.load(handle, allow_pickle=False)
    if array.dtype.names:
        return from_table(source, Table(array.ravel(), copy=False))
    return from_array(source, array, "", source.series_in)


def from_array(source: Source, array: np.ndarray, unit: str, series_in: str | None) -> Sheet:
    """One column for each series of an array with one or two axes."""
    if array.dtype.kind not in "fiu":
        raise source.error(f"the array holds {array.dtype}, not real numbers")
    if array.size < 2:
        raise source.error("the file holds no series")
    matrix = np.atleast_2d(array.squeeze())
    if matrix.ndim > 2:
        raise source.error(f"the array has shape {array.shape}; save it with one or two axes")
    n_rows, n_columns = matrix.shape
    if series_in is None and n_rows > n_columns:
        if source.training and n_columns >= _FEWEST_SAMPLES:
            raise source.error(
                f"the array may be {n_rows} series of {n_columns} samples, or {n_columns} of "
                f"{n_rows}; give rows or columns, as in {source.option('series_in', 'columns')}"
            )
        series_in = "columns"
    if n_rows > 1:
        if series_in == "columns":
            matrix = matrix.T
        source.note(f"time runs along the axis of length {matrix.shape[1]} of {array.shape}")
    columns = [Column(number, row, unit=unit) for number, row in enumerate(matrix, 1)]
    return Sheet(source, columns, matrix=matrix)


def from_table(source: Source, table: Table, units: dict[str, Any] | None = None) -> Sheet:
    """The columns of a table. ``units`` spells some of their units as the file does."""
    columns: list[Column] = []
    has_times = any(is_time_name(name) for name in table.colnames)
    for title in table.colnames:
        name, named_unit = split_unit(title)
        data, own_unit = _plain(table[title])
        unit = (units or {}).get(title) or own_unit or named_unit
        parts = {name: data}
        if isinstance(data, np.ndarray) and data.ndim > 1:
            parts = _unpack(name, data, unit, has_times)
            if not parts:
                source.note(f"column {name!r} holds an array in each row, and cannot be read")
        description = table[title].info.description or ""
        for part, values in parts.items():
            columns.append(Column(len(columns) + 1, values, part, unit, description))
    if len({len(column.data) for column in columns}) > 1:
        longest = max(len(column.data) for column in columns)
        columns = [column for column in columns if len(column.data) == longest]
    if not columns and len(table):
        raise source.error("the table holds an array in each row; save one sample in each row")
    instrument, reference = (_stated(table, keys) for keys in (INSTRUMENT_KEYS, REFERENCE_KEYS))
    return Sheet(source, columns, instrument=instrument, reference=reference)


def _stated(table: Table, keys: str) -> str:
    """What the table's metadata, or the keywords of an IPAC table, say under one of some keys."""
    keywords = table.meta.get("keywords")
    for key, value in {**table.meta, **(keywords if isinstance(keywords, dict) else {})}.items():
        value = value.get("value") if isinstance(value, dict) else value
        if str(key).lower() in keys.split("|") and isinstance(value, str):
            return value.strip(" \"'")
    return ""


def _unpack(name: str, data: np.ndarray, unit: str, has_times: bool) -> dict[str, Any]:
    """Make plain columns of a column whose cells are arrays."""
    if data.ndim > 2 or data.dtype.kind not in "fiu":
        return {}
    if is_time_name(name) and data.shape[1] == 2 and as_time_unit(unit) == u.day:
        return {name: data.sum(axis=1)}  # FITS keeps a Julian date in two parts.
    if 1 in data.shape:
        return {name: data.ravel()}
    if not has_times or is_time_name(name):
        return {}
    return {f"{name}_{number}": part for number, part in enumerate(data.T, 1)}


def _plain(column: Any) -> tuple[np.ndarray | list[str] | Time, str]:
    """Take off a table column's unit and mask."""
    if isinstance(column, TimeDelta):
        column = column.to(u.s)
    elif isinstance(column, Time):
        return column, ""
    unit = getattr(column, "unit", None)
    spelled = "" if unit is None else str(unit) or "dimensionless"
    data = np.asarray(getattr(column, "unmasked", column))
    mask = np.broadcast_to(getattr(column, "mask", False), data.shape)
    if data.dtype.kind in "SUM" and data.ndim == 1:
        cells = np.char.decode(data, "latin-1") if data.dtype.kind == "S" else data.astype(str)
        return np.where(mask, "", cells).tolist(), spelled
    if data.dtype.kind in "fiu" and mask.any():
        data = np.where(mask, np.nan, data)
    return data, spelled
