"""Numbers as they are written in text."""

import re
import unicodedata

import numpy as np

from .sheet import Column, Sheet

_MISSING = frozenset(
    ["", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "nat", "indef", "<na>"]
) | {"-", "--", "---", "...", "\u2013", "\u2014", "\u2026", "?", "undefined", "cdots"}
_MISSING |= {"\\nodata", "\\ldots", "\\dots", "\\cdots"}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "D": "e", "d": "e", "E": "e"})
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[\s'\u2019]\d{3})+(?:[.,]\d*)?")


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{separator}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}(?:([-/.])\d{1,2}\1|[-/. ][A-Za-z]{3}[-/. ])\d{1,4}(?:[Tt\s_,].*)?")
CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[AaPp][Mm]|Z|[+-]\d\d:?\d\d)?")


def bare(cell: str) -> str:
    """A cell without its padding, or the marks with which spreadsheets protect it."""
    return cell.strip().lstrip("=").strip("\"'").strip()


def _tidy(cell: str) -> str:
    cell = bare(cell).translate(_SIGNS)
    return re.sub(r"[\s'\u2019]", "", cell) if _SPACED_THOUSANDS.fullmatch(cell) else cell


def _marks(cell: str) -> set[str]:
    """The decimal marks under which a tidy cell is a number."""
    return {mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)}


def is_missing(cell: str) -> bool:
    return bare(cell).lower().strip("$") in _MISSING


def is_number(cell: str) -> bool:
    return bool(_marks(_tidy(cell)) or _INFINITY.fullmatch(bare(cell)))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(bare(cell)))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or bool(CLOCK.fullmatch(bare(cell)))


def has_decimal_comma(cell: str) -> bool:
    """Whether a cell is a number whose comma cannot separate thousands."""
    return _marks(_tidy(cell)) == {","}


def filled_sample(column: Column) -> list[str]:
    """Some of the cells of a text column that are not missing."""
    if not isinstance(column.data, list):
        return []
    spread = column.data[:: max(1, len(column.data) // 50)]
    return [cell for cell in spread if not is_missing(cell)] or [
        cell for cell in column.data if not is_missing(cell)
    ][:50]


def is_numeric(column: Column) -> bool:
    """Whether a column is meant as numbers. A few bad cells do not make it text."""
    if isinstance(column.data, np.ndarray):
        return column.data.dtype.kind in "fiub"
    sample = filled_sample(column)
    return bool(sample) and 2 * sum(map(is_number, sample)) >= len(sample)


def labels(column: Column, as_written: bool = False) -> np.ndarray:
    """Each row's cell as a label, empty if it is missing."""
    if isinstance(column.data, list):
        label = _written_label if as_written else plain_label
        known = {cell: "" if is_missing(cell) else label(cell) for cell in set(column.data)}
        return np.array([known[cell] for cell in column.data])
    values, places = np.unique(np.asarray(column.data), return_inverse=True)
    texts = [
        "" if x != x else f"{x:d}" if isinstance(x, int) else f"{x:.15g}" for x in values.tolist()
    ]
    return np.array(texts)[places]


def _written_label(cell: str) -> str:
    """A cell without its padding, and without quotes that enclose it."""
    text = re.sub(r"""^=?(["'])(.*)\1$""", r"\2", cell.strip())
    return "".join(filter(str.isprintable, " ".join(unicodedata.normalize("NFC", text).split())))


def plain_label(cell: str) -> str:
    """A label without a spreadsheet's marks. 1 and 1.0 are the same."""
    return re.sub(r"^(\d+)\.0*$", r"\1", _written_label(bare(cell)))


def numbers(sheet: Sheet, column: Column) -> np.ndarray:
    """A column's numbers, with NaN where one is missing. An array is not copied."""
    if isinstance(column.data, list):
        column.data = _parse(sheet, column, column.data)
    if not is_numeric(column):
        raise sheet.source.error(f"{column} does not hold real numbers")
    return column.data


def measurements(sheet: Sheet, column: Column, fill_value: float | None) -> np.ndarray:
    """As `numbers`, with the fill value missing too."""
    values = numbers(sheet, column)
    if fill_value is None:
        return values
    try:
        # A 32-bit column holds the fill value rounded to 32 bits.
        with np.errstate(over="ignore"):
            fill = values.dtype.type(fill_value) if values.dtype.kind == "f" else float(fill_value)
    except (TypeError, ValueError):
        option = sheet.source.option("fill_value")
        raise sheet.source.error(f"{option} takes a number, not {fill_value!r}") from None
    filled = values == fill
    return np.where(filled, np.nan, values) if filled.any() else values


def _parse(sheet: Sheet, column: Column, cells: list[str]) -> np.ndarray:
    joined, decimal = "\n".join(cells), sheet.source.decimal
    if "_" not in joined:  # Python reads 1_2 as twelve.
        quick = None
        if "," not in joined and decimal != "," and not sheet.shows_decimal_comma:
            quick = joined.replace("D", "e").replace("d", "e")
        elif "." not in joined and (decimal or sheet.shows_decimal_comma) in (",", True):
            quick = joined.replace(",", ".")
        try:
            if quick is not None:
                return np.array([cell or "nan" for cell in quick.split("\n")], dtype=float)
        except ValueError:
            pass

    values = np.full(len(cells), np.nan)
    written = {}
    for row, cell in enumerate(cells):
        if _INFINITY.fullmatch(bare(cell)):
            values[row] = float(bare(cell))
        elif not is_missing(cell):
            written[row] = _tidy(cell)
    slips = [row for row, cell in written.items() if not _marks(cell)]
    sheet.report(column, slips, "is not a number; correct it, or write nan")
    for row in slips:
        del written[row]
    mark = _decimal_mark(sheet, column, written)
    separator = "," if mark == "." else "."
    for row, cell in written.items():
        values[row] = float(cell.replace(separator, "").replace(mark, "."))
    return values


def _decimal_mark(sheet: Sheet, column: Column, written: dict[int, str]) -> str:
    """The one decimal mark under which every cell is a number."""
    possible = {sheet.source.decimal} if sheet.source.decimal else {".", ","}
    for row, cell in written.items():
        marks = _marks(cell)
        if not marks & possible:
            wanted = "point" if "." in possible else "comma"
            raise sheet.cell_error(column, row, f"does not have a decimal {wanted} like the rest")
        possible &= marks
    if len(possible) == 1:
        return possible.pop()
    # Every mark is followed by three digits, so it may separate thousands.
    usual, other = (",", ".") if sheet.shows_decimal_comma else (".", ",")
    for row, cell in written.items():
        if other in cell:
            raise sheet.cell_error(
                column,
                row,
                f"has a {other!r} that may mark decimals or thousands; "
                f"name the decimal mark, as in {sheet.source.option('decimal', ',')}",
            )
    return usual
