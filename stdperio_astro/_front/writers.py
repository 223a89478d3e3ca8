"""Tables as ECSV or FITS files, with their units and metadata."""

import io
import json
import math
import os
import re
from contextlib import suppress
from typing import Any

import numpy as np
from astropy import units as u
from astropy.io import fits
from astropy.table import Column, QTable, represent_mixins_as_columns
from astropy.table.meta import get_yaml_from_table

from .destinations import atomic, checked
from .records import json_text

TABLE_SUFFIXES = (".ecsv", ".fits")

#: Characters of YAML in one COMMENT card. A backslash after them continues the line.
_YAML_WIDTH = 70
_MIXINS = "__serialized_columns__"


def write_table(table: QTable, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a table with its units and metadata, in the format that its name gives."""
    path = checked(path, TABLE_SUFFIXES, overwrite)
    content = _ecsv(table) if path.suffix.lower() == ".ecsv" else _fits(table)
    with atomic(path, overwrite) as file:
        file.write(content)


def _ecsv(table: QTable) -> bytes:
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    head, rows = re.split(r"(?m)^(?!#)", text.getvalue(), maxsplit=1)
    # Unquoted, a first cell such as #7 would make its row a comment.
    return (head + re.sub(r"(?m)^#\S*", r'"\g<0>"', rows)).encode()


def _fits(table: QTable) -> bytes:
    plain = represent_mixins_as_columns(table)
    hdu = fits.BinTableHDU.from_columns([_column(*each) for each in plain.columns.items()])
    for key, value in table.meta.items():
        if value is not None:
            hdu.header.append(_card(key, value), end=True)
    # Astropy restores from this block the units that FITS lacks, such as electrons.
    plain.meta = {_MIXINS: plain.meta.get(_MIXINS, {})}
    lines = ["--BEGIN-ASTROPY-SERIALIZED-COLUMNS--"]
    for line in get_yaml_from_table(plain):
        *first, last = _pieces(line, _YAML_WIDTH)
        lines += [*(piece + "\\" for piece in first), last]
    for line in [*lines, "--END-ASTROPY-SERIALIZED-COLUMNS--"]:
        hdu.header.append(("COMMENT", line), end=True)
    content = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(content)
    return content.getvalue()


def _column(name: str, column: Column) -> fits.Column:
    """A column of FITS. Text that is not ASCII is escaped."""
    values = np.asarray(column)
    if values.dtype.kind in "USO":
        cells = np.array([str(cell).encode("ascii", "backslashreplace") for cell in column], "S")
        return fits.Column(name, f"{max(cells.itemsize, 1)}A", array=cells)
    code, kind = {"b": ("L", bool), "i": ("K", np.int64)}.get(values.dtype.kind, ("D", float))
    width = str(math.prod(values.shape[1:])) if values.ndim > 1 else ""
    # Without this, a column of the shape (rows, 1) is read back with one axis.
    dim = "(1)" if values.shape[1:] == (1,) else None
    unit = _fits_unit(column.unit)
    return fits.Column(name, width + code, unit, dim=dim, array=values.astype(kind))


def _card(key: str, value: Any) -> fits.Card:
    """A card that keeps the key's case, every digit of a float, and text of any length."""
    lead = f"HIERARCH {key} = "
    if isinstance(value, bool):
        lines = [lead + "FT"[value]]
    elif isinstance(value, float) and math.isinf(value):
        # FITS has no word for infinity, but a number that overflows reads as one.
        lines = [lead + ("1.0E999" if value > 0 else "-1.0E999")]
    elif isinstance(value, int | float) and value == value:
        lines = [lead + repr(value).upper()]
    else:
        text = json.dumps(value)[1:-1] if isinstance(value, str) else json_text(value)
        # Escaped, a quote cannot be split between two cards.
        *first, last = _pieces(text.replace("'", r"\u0027"), fits.Card.length - len(lead) - 3)
        quoted = [*(f"'{piece}&'" for piece in first), f"'{last}'"]
        lines = [lead + quoted[0], *(f"CONTINUE  {piece}" for piece in quoted[1:])]
    return fits.Card.fromstring("".join(line.ljust(fits.Card.length) for line in lines))


def _pieces(text: str, width: int) -> list[str]:
    return [text[start : start + width] for start in range(0, len(text) or 1, width)]


def _fits_unit(unit: u.UnitBase | None) -> str | None:
    """The unit as the FITS standard spells it, if it can."""
    if unit is not None:
        with suppress(ValueError):
            return str(unit.to_string("fits"))
    return None
