"""Text that declares its own layout. A new format that astropy reads is a row of `_FORMATS`."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from astropy.io import ascii
from astropy.table import Table

from .array_sheets import from_table
from .fixed_width import DETAILS, read_vizier, realigned
from .latex import ENVIRONMENT, from_cells, plain, read_latex
from .sheet import Sheet, Source

#: Lines at the top of a file among which its format shows.
_HEAD = 500

#: The second line of an rdb table, which gives the types of its columns.
RDB_TYPES = r"[ \t]*\d*[NS](?:[ \t]+\d*[NS])*[ \t]*"

_BYTE_BY_BYTE = "Byte-by-byte Description of file"


@dataclass(frozen=True)
class _Format:
    name: str
    #: What the top of such a file matches, from its start, once blank lines are gone.
    sign: str
    read: Callable[[Source, list[str]], Table | Sheet]
    #: Whether the rows are the last lines of the file, so that messages can number them.
    ends_with_rows: bool = True
    #: Whether the parser of loose text takes over where astropy's gives up.
    is_loose: bool = False
    has_fixed_width: bool = False


def _ascii(format: str, source: Source, lines: list[str], **options: object) -> Table:
    return ascii.read(lines, format=format, guess=False, fast_reader=False, **options)


def _rdb(source: Source, lines: list[str]) -> Table:
    # Read as text, the cells are judged like those of any other file.
    place = next(place for place, line in enumerate(lines) if re.fullmatch(RDB_TYPES, line))
    lines = [*lines[:place], lines[place].replace("N", "S"), *lines[place + 1 :]]
    return _ascii("rdb", source, lines, converters={"*": str})


def _aastex(source: Source, lines: list[str]) -> Sheet:
    table = _ascii("aastex", source, lines, converters={"*": str})
    rows = [table.colnames, *zip(*(column.tolist() for column in table.itercols()), strict=True)]
    cells = [[plain(cell or "") for cell in row] for row in rows]
    heads = 1 + all(re.fullmatch(r"|\(.*\)|\[.*\]", cell) for cell in cells[1])  # A row of units.
    return from_cells(source, cells[:heads], cells[heads:])


def _votable(source: Source, lines: list[str]) -> Table:
    from astropy.io import votable

    text = re.sub(r"\A\s*<\?xml.*?\?>", "", "\n".join(lines))  # It is UTF-8 by now.
    if re.search(r"<(?:\w+:)?STREAM\b[^>]*\bhref", text):
        raise ValueError("its rows are in another file; save the table with its rows")
    content = io.BytesIO(f'<?xml version="1.0" encoding="utf-8"?>{text}'.encode())
    tables = dict(enumerate(votable.parse(content, verify="ignore").iter_tables(), 1))
    names = {index: each.name or "" for index, each in tables.items() if len(each.array)}
    table = tables[source.choose_part(names)].to_table(use_names_over_ids=True)
    for name in table.colnames:
        if table[name].dtype == object and all(isinstance(cell, str) for cell in table[name]):
            table[name] = table[name].astype(str)
    return table


_FORMATS = [
    _Format("ECSV", r"\s*# %ECSV", partial(_ascii, "ecsv")),
    _Format("a VOTable", r"(?s)\s*<.*<(?:\w+:)?VOTABLE|\s*<VOTABLE", _votable, False),
    _Format(
        "an MRT or CDS table",
        rf"(?si)[^#].*?^{_BYTE_BY_BYTE}|{_BYTE_BY_BYTE}",
        partial(_ascii, "cds"),
        has_fixed_width=True,
    ),
    _Format("AASTeX", r"(?s).*?^\s*\\begin\{deluxetable", _aastex, False),
    _Format(
        "IPAC",
        r"(?:\\.*\n)*(?:\|.*\|[ \t]*\n){1,4}(?!\s*(?:\||[-+=]{2}))",
        partial(_ascii, "ipac"),
        has_fixed_width=True,
    ),
    _Format("rdb", rf"(?:#.*\n)*.*\t.*\n{RDB_TYPES}$", _rdb, is_loose=True),
]


def read_declared(source: Source, lines: list[str]) -> Sheet | None:
    """The table, or None if the text is in none of these formats."""
    head = "\n".join(line for line in lines[:_HEAD] if line.strip())
    format = next((each for each in _FORMATS if re.match(each.sign, head, re.MULTILINE)), None)
    if format is None:
        if head.lstrip().startswith(("<?xml", "<!", "<html")):
            raise source.error(
                "this is XML or a web page, and no VOTable; save it as one, or as CSV"
            )
        if re.search(rf"(?m)^[^%#\n]*{ENVIRONMENT}", head):
            return read_latex(source, lines)
        if re.search(f"(?m)^{DETAILS}", head):
            return read_vizier(source, lines)
        return _with_readme(source, lines)
    if format.has_fixed_width:
        lines = realigned(source, lines)
    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    try:
        with source.parsing(format.name):
            table = format.read(source, [lines[number - 1] for number in filled])
    except ValueError as error:
        if format.is_loose:
            return None
        raise _located(source, error, lines) from error
    sheet = table if isinstance(table, Sheet) else from_table(source, table)
    if format.ends_with_rows:
        rows = [number for number in filled if not lines[number - 1].lstrip().startswith("#")]
        sheet.lines = rows[-len(table) :]
        if rows and not format.has_fixed_width:
            note_commented_rows(source, [n - 1 for n in sorted({*filled} - {*rows}) if n > rows[0]])
    return sheet


def note_commented_rows(source: Source, indices: list[int], are_stars: bool = False) -> None:
    """Say which lines of the table were skipped. ``are_stars`` if the marks may start names."""
    if indices:
        source.note(
            f"{len(indices)} of the table's rows start like comments and were skipped, the first "
            f"at line {indices[0] + 1}"
            + "; if the marks start names, choose with `star`"
            * are_stars
        )


def _located(source: Source, error: ValueError, lines: list[str]) -> ValueError:
    """The error with its line, if it quotes a cell that is no number."""
    if match := re.search(r"(?:to float|base 10): (?:np\.str_\()?'(.+)'", str(error)):
        for number in range(len(lines), 0, -1):
            if match[1] in lines[number - 1]:
                return source.error(f"line {number}: {match[1]!r} is not a number; correct it")
    return error


def _with_readme(source: Source, lines: list[str]) -> Sheet | None:
    """A CDS table whose layout is in the ReadMe beside it."""
    readme, name = source.path.with_name("ReadMe"), source.path.name.removesuffix(".gz")
    if not readme.is_file():
        return None
    described = re.findall(rf"{_BYTE_BY_BYTE}s?:(.*)", readme.read_text(errors="replace"), re.I)
    if name not in re.split(r"[\s,]+", " ".join(described)):
        return None
    lines = realigned(source, lines)
    numbers = [number for number, line in enumerate(lines, 1) if line.strip()]
    with source.parsing("the table that its ReadMe describes"):
        reader = ascii.Cds(readme=str(readme))
        reader.data.table_name = name
        table = reader.read([lines[number - 1] for number in numbers])
    source.note("the columns are those that the ReadMe beside it describes")
    sheet = from_table(source, table)
    sheet.lines = numbers
    return sheet
