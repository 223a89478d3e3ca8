"""Tables as ECSV or FITS files that read back alike."""

import io
import os
from contextlib import suppress

import numpy as np
from astropy import units as u
from astropy.io import fits
from astropy.table import QTable, represent_mixins_as_columns
from astropy.table.meta import get_yaml_from_table

from .destinations import atomic, checked

TABLE_SUFFIXES = (".ecsv", ".fits")

#: Characters of YAML in one COMMENT card. A backslash after them continues the line.
_CARD_WIDTH = 70


def write_table(table: QTable, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a table of numbers with its units and metadata, in the format that its name gives."""
    path = checked(path, TABLE_SUFFIXES, overwrite)
    content = _ecsv(table) if path.suffix.lower() == ".ecsv" else _fits(table)
    with atomic(path, overwrite) as file:
        file.write(content)


def _ecsv(table: QTable) -> bytes:
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    return text.getvalue().encode()


def _fits(table: QTable) -> bytes:
    """A binary table whose header holds the same YAML as the ECSV file's.

    FITS keywords cannot hold nested values, None, infinity or every digit of a float, and FITS
    units lack electrons and Earth masses. Astropy restores all these from its own comment block.
    """
    plain = represent_mixins_as_columns(table)
    hdu = fits.BinTableHDU.from_columns(
        fits.ColDefs(
            [
                fits.Column(name, "D", _fits_unit(column.unit), array=np.asarray(column, float))
                for name, column in plain.columns.items()
            ]
        )
    )
    plain.meta.setdefault("__serialized_columns__", {})
    hdu.header.add_comment("--BEGIN-ASTROPY-SERIALIZED-COLUMNS--")
    for line in get_yaml_from_table(plain):
        while len(line) > _CARD_WIDTH:
            hdu.header.append(("COMMENT", line[:_CARD_WIDTH] + "\\"), end=True)
            line = line[_CARD_WIDTH:]
        hdu.header.append(("COMMENT", line), end=True)
    hdu.header.add_comment("--END-ASTROPY-SERIALIZED-COLUMNS--")
    content = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(content)
    return content.getvalue()


def _fits_unit(unit: u.UnitBase | None) -> str | None:
    """The unit as the FITS standard spells it, if it can."""
    if unit is not None:
        with suppress(ValueError):
            return str(unit.to_string("fits"))
    return None
