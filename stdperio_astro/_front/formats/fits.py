"""FITS tables and images, with their null values and times as the standard defines them."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, Table

from .array_sheets import from_array, from_table
from .names import is_time_name, is_wavelength_name, split_unit, words
from .sheet import Sheet, Source
from .units import as_time_unit, time_unit_in_name

#: The values of CTYPE that mark a linear axis of time: the word itself, and the time scales.
_TIME_TYPES = {"TIME", "TAI", "TT", "TDT", "ET", "IAT", "UT1", "UTC", "GMT", "UT", "GPS", "TCG"}
_TIME_TYPES |= {"TCB", "TDB", "LOCAL", "JD", "MJD"}

#: The keywords for the zero point of time, with the Julian date that each counts from.
_REFERENCES = {"BJDREF": 0.0, "MJDREF": 2400000.5, "JDREF": 0.0}

#: The quality bits that mark a cadence as unfit for use: lightkurve's default masks.
_SEVERE = {"KEPLER": 1130799, "K2": 1130799, "TESS": 17087}


def read_fits(source: Source, handle: Path | io.BytesIO) -> Sheet:
    # The file is opened here so that it is closed even when astropy gives up on it.
    with handle.open("rb") if isinstance(handle, Path) else handle as stream:
        with source.parsing("FITS"):
            hdus = fits.open(stream, memmap=False, lazy_load_hdus=False, uint=False)
            names = {index: each.name for index, each in enumerate(hdus) if each.size}
            last = hdus.fileinfo(len(hdus) - 1)
        stream.seek(min(last["datLoc"] + last["datSpan"], stream.seek(0, os.SEEK_END)))
        if stream.read(2) == b"XT":
            if not names:
                raise source.error("the file is cut short in a header; copy it again")
            source.note("the file is cut short, and its last extension is lost")
        hdu = hdus[source.choose_part(names, ignored=("APERTURE", "GTI"))]
        # The time keywords of the primary header hold for every extension.
        header = {**hdus[0].header, **hdu.header} if not hdu.is_image else hdu.header
        with source.parsing("FITS"):
            if hdu.is_image:
                header, image = header.copy(), hdu.data
            else:
                table = _masked_table(source, hdu)
    return _image(source, image, header) if hdu.is_image else _table(source, table, hdu, header)


def _masked_table(source: Source, hdu: Any) -> Table:
    """The table, masked where the stored value, before any scaling, is TNULL."""
    stored, masks = hdu.data.view(np.ndarray), {}
    for column, field in zip(hdu.columns, stored.dtype.names, strict=True):
        cells, null = stored[field], column.null
        if isinstance(hdu, fits.TableHDU):
            masks[column.name] = np.isin(
                np.char.strip(cells), [b"", str(null or "").strip().encode()]
            )
            cells[masks[column.name]] = b"0"
        elif isinstance(null, int) and cells.dtype.kind in "iu":
            masks[column.name] = cells == null
            if column.bzero == 2 ** (8 * cells.itemsize - 1) and not masks[column.name].any():
                # Astropy writes the TNULL of an unsigned column as the value after scaling.
                masks[column.name] = cells == null - int(column.bzero)
                if masks[column.name].any():
                    source.note(f"the TNULL of column {column.name!r} matches only after scaling")
        column.null = None
    table = Table.read(hdu, unit_parse_strict="silent")
    for name, mask in masks.items():
        if name in table.colnames and mask.any():
            table[name] = MaskedColumn(table[name], mask=mask)
    return table


def _table(source: Source, table: Table, hdu: Any, header: dict[str, Any]) -> Sheet:
    units = {column.name: column.unit for column in hdu.columns}
    timed = {}
    for column in hdu.columns:
        name, named_unit = split_unit(column.name)
        if is_time_name(name) or _is_time_type(column.coord_type):
            timed[name] = column
            declared = _is_time_type(column.coord_type) or "TIMESYS" in header
            units[column.name] = (
                column.coord_unit
                or column.unit
                or named_unit
                or str(time_unit_in_name(name) or time_unit_in_name(column.coord_type or "") or "")
                or header.get("TIMEUNIT", "s" if declared else "")
            )
    sheet = from_table(source, table, units)
    for each in sheet.columns:
        if each.name in timed and isinstance(each.data, np.ndarray):
            column = timed[each.name]
            each.is_time = _is_time_type(column.coord_type)
            if not time_unit_in_name(each.name):
                each.zero = _zero(header)
            named = _is_time_type(column.coord_type) and not time_unit_in_name(column.coord_type)
            each.scale = str(header.get("TIMESYS", ""))
            if str(where := header.get("TREFPOS", header.get("TIMEREF"))).startswith("GEOCENT"):
                each.description += f" {where}"
            if named and column.coord_type.strip().upper() != "TIME":
                each.scale = column.coord_type
            if column.coord_inc or column.coord_ref_point or column.coord_ref_value:
                steps = each.data.astype(float) - (column.coord_ref_point or 0)
                each.data = (column.coord_ref_value or 0) + (column.coord_inc or 1) * steps
    severe = _SEVERE.get(str(header.get("TELESCOP") or header.get("MISSION")).strip().upper())
    # Each quarter or sector of those missions has its own level.
    sheet.instrument = "" if severe else sheet.instrument or str(header.get("INSTRUME", ""))
    quality = [
        each.data for each in sheet.columns if each.name.upper() in ("QUALITY", "SAP_QUALITY")
    ]
    if severe and quality and isinstance(quality[0], np.ndarray):
        sheet.flagged = np.nan_to_num(quality[0]).astype(np.int64) & severe != 0
        sheet.flagged_by = "QUALITY"
    return sheet


def _is_time_type(kind: Any) -> bool:
    return str(kind).strip().upper().partition("(")[0] in _TIME_TYPES


def _zero(header: dict[str, Any]) -> float | None:
    """The Julian date from which the header's times count."""
    offset = header.get("TIMEOFFS", header.get("TIMEZERO", 0))
    unit = as_time_unit(str(header.get("TIMEUNIT", "s"))) or u.s
    for key, start in _REFERENCES.items():
        parts = [header[key + end] for end in "IF" if key + end in header] or [header.get(key)]
        if all(isinstance(part, int | float) for part in [*parts, offset]):
            return float(start + sum(parts) + offset * unit.to(u.day))
    return None


def _image(source: Source, image: np.ndarray, header: fits.Header) -> Sheet:
    unit, series_in = str(header.get("BUNIT", "")).strip(), source.series_in
    axis, step = _time_axis(source, image.shape, header)
    if axis is not None:
        along = "rows" if np.prod(image.shape[axis + 1 :]) == 1 else "columns"
        series_in = series_in or along
        if step is not None and step < 0:
            source.note("time runs backwards along the image, which was turned round")
            image, step = np.flip(image, axis), -step
    sheet = from_array(source, image, unit, series_in)
    if axis is not None and image.shape[axis] == len(sheet):
        sheet.cadence = step
    # IRAF names the axis only in WAT1_001.
    told = [header.get(f"{key}{n}", "") for key in ("CTYPE", "CUNIT") for n in (1, 2, 3)]
    found = words(" ".join(map(str, [*told, header.get("WAT1_001", "")])))
    sheet.is_spectrum = axis is None and any(map(is_wavelength_name, found))
    return sheet


def _time_axis(
    source: Source, shape: tuple[int, ...], header: fits.Header
) -> tuple[int | None, u.Quantity | None]:
    """The array's axis along which time runs, and the step, as far as the header tells."""
    axes = range(1, len(shape) + 1)
    matrix = "PC"
    if not any(f"PC{i}_{j}" in header for i in axes for j in axes):
        matrix = "CD" if any(f"CD{i}_{j}" in header for i in axes for j in axes) else ""
    for world in sorted(axes, key=lambda i: not _is_time_type(header.get(f"CTYPE{i}"))):
        kind = str(header.get(f"CTYPE{world}", "")).strip()
        spelled = str(header.get(f"CUNIT{world}", "")).strip()
        if _is_time_type(kind):
            spelled = spelled or str(time_unit_in_name(kind) or header.get("TIMEUNIT", "s"))
        if (unit := as_time_unit(spelled)) is None:
            continue
        scale = 1.0 if matrix == "CD" else header.get(f"CDELT{world}", 1.0 if matrix else None)
        row = {j: header.get(f"{matrix}{world}_{j}", j == world and matrix != "CD") for j in axes}
        moving = [j for j in axes if row[j] and shape[-j] > 1]
        if len(moving) > 1:
            raise source.error("time changes along two axes of the image; save one series a row")
        if moving:
            factors = [scale, row[moving[0]]]
            linear = not kind.upper().endswith(("-LOG", "-TAB"))
            known = linear and all(isinstance(each, int | float) and each for each in factors)
            return len(shape) - moving[0], factors[0] * factors[1] * unit if known else None
    return None, None
