"""Opening a file: its compression, its format and its encoding."""

import codecs
import gzip
import io
import re
import zlib

import numpy as np

from . import structured
from .cells import numbers
from .sheet import Column, Sheet, Source
from .text import read_text

_GZIP = b"\x1f\x8b"
_NPY = b"\x93NUMPY"
_FITS = b"SIMPLE  ="
_FORMATS = "save it as CSV, text, ECSV, FITS or .npy"
_REFUSED = {
    b"PK\x03\x04": "a zip archive, such as .npz or .xlsx",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x89HDF": "an HDF5 file",
    b"<?xml": "an XML file",
    **{bytes([0x80, protocol]): "a pickle, which is never loaded" for protocol in range(2, 6)},
}
# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Invisible marks, and the full-width forms of East Asian keyboards.
_PLAIN = {"\ufeff": "", "\u200b": ""} | {chr(0xFEE0 + n): chr(n) for n in range(0x21, 0x7F)}
_ODD_CHARACTER = re.compile(f"[{''.join(_PLAIN)}]")


def open_sheet(
    source: Source, *, decimal: str | None, hdu: int | str | None, series_in: str | None = None
) -> Sheet:
    """Read a file of any format, which is told from its content."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"{source.option('decimal')} takes '.' or ',', not {decimal!r}")
    if series_in not in (None, "rows", "columns"):
        raise ValueError(f"{source.option('series_in')} takes rows or columns, not {series_in!r}")
    path = source.path
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file")
    if path.is_dir():
        raise IsADirectoryError(f"{path}: this is a folder; name a file in it")

    with path.open("rb") as stream:
        content = stream.read(len(_FITS))
        mapped = content.startswith((_NPY, _FITS)) and path.is_file()
        if not mapped:
            content += stream.read()
    if content.startswith(_GZIP):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise source.error(f"the gzip file is damaged or cut short ({error})") from None

    handle = path if mapped else io.BytesIO(content)
    if content.startswith(_NPY):
        sheet = structured.read_npy(source, handle, series_in)
    elif content.startswith(_FITS):
        sheet = structured.read_fits(source, handle, hdu, series_in)
    else:
        sheet = _from_lines(source, _decode(source, content), decimal)
    if not sheet.columns or not len(sheet):
        raise source.error("the file holds no data")
    sheet.decimal = decimal
    return _turn(sheet, series_in) if source.training and sheet.matrix is None else sheet


def _turn(sheet: Sheet, series_in: str | None) -> Sheet:
    """Make columns of a table's rows, if the series lie in them as `numpy.savetxt` puts them."""
    unnamed = not any(column.name for column in sheet.columns)
    if series_in is None and unnamed and len(sheet.columns) > len(sheet):
        raise sheet.source.error(
            f"the series may be its {len(sheet)} rows or its {len(sheet.columns)} columns; "
            f"give rows or columns with {sheet.source.option('series_in')}"
        )
    if series_in != "rows":
        return sheet
    matrix = np.column_stack([numbers(sheet, column) for column in sheet.columns])
    columns = [Column(number, row) for number, row in enumerate(matrix, 1)]
    return Sheet(sheet.source, columns, matrix=matrix)


def _from_lines(source: Source, lines: list[str], decimal: str | None) -> Sheet:
    first = next((line for line in lines if line.strip()), "")
    if first.lstrip().startswith("# %ECSV"):
        return structured.read_ascii(source, lines, "ecsv")
    if {".tbl", ".ipac"} & set(source.path.suffixes) and first.startswith(("\\", "|")):
        return structured.read_ascii(source, lines, "ipac")
    return read_text(source, lines, decimal)


def _decode(source: Source, content: bytes) -> list[str]:
    for start, kind in _REFUSED.items():
        if content.startswith(start):
            raise source.error(f"this is {kind}; {_FORMATS}")
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise source.error(f"the file is not whole {encoding} text; {_FORMATS}") from None
        # Code pages agree on digits and separators, so only a name can come out wrong.
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        source.note("the file is not UTF-8, and was read as Windows-1252")
    text = text.rstrip("\x1a")
    if "\0" in text:
        raise source.error(f"the file is binary, and neither FITS nor .npy; {_FORMATS}")
    if not text.isascii():
        text = _ODD_CHARACTER.sub(lambda match: _PLAIN[match[0]], text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return encoding
    return "utf-8"
