"""Text tables that do not state their layout: CSV and aligned columns."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..problems import Problems
from .cells import bare, has_decimal_comma, is_missing, is_number, is_value
from .header import (
    Header,
    Line,
    find_header,
    has_known_name,
    remarked_unit,
    stated,
    stated_value_unit,
)
from .names import INSTRUMENT_KEYS, REFERENCE_KEYS, is_time_name, star_name_rank
from .sheet import Column, Sheet, Source, shorten
from .splitting import Shape, find_separator, split, used_width
from .tables import RDB_TYPES, note_commented_rows
from .units import stated_unit

#: A line of nothing but these is blank, an empty row or a rule.
_FILLER = ' \t\f\v\xa0,;|"-=+_:'
# A spreadsheet's error, such as #N/A or #DIV/0!, is a cell and not a comment.
_HASH = r"#(?!N/A|DIV/0!|NAME\?|(?:VALUE|REF|NUM|NULL)!)"
_COMMENT = re.compile(rf'\s*"?(?:{_HASH}|%|!|//)')
# A cell may end in a number sign and its number, as "M67 #7" does.
_END_COMMENT = re.compile(rf'\s+{_HASH}(?!\d\w*[,;|\t])[^"]*$')
_SPACED_COMMENT = re.compile(r'\s+#\s[^"]*$')
_TOTAL = re.compile(r"(?i)(?:total|sum|mean|average|median)s?:?")
_DELIMITERS = re.compile(r"[\s,;|]+")


def read_text(source: Source, lines: list[str]) -> Sheet:
    # Indices into lines, here and below.
    filled = [index for index, line in enumerate(lines) if line.strip(_FILLER)]
    plain = [index for index in filled if not _COMMENT.match(lines[index])]
    for index in [index for index in plain[1:5] if re.fullmatch(RDB_TYPES, lines[index])]:
        filled.remove(index)
        plain.remove(index)
    sample = _sample(lines, plain)
    # A table may hold no other stars than such as #1 and #2.
    if not sample and (
        marked := [i for i in filled if re.match(r'"?#\S', lines[i]) and _has_value(lines[i])]
    ):
        if not source.by_star:
            raise source.error(
                "every row starts with #; if names do, choose among them with `star`"
            )
        sample = _sample(lines, plain := sorted([*plain, *marked]))
    if not sample:
        raise source.error("the file holds no rows of numbers")
    separator = find_separator(sample)
    if separator == "\t":  # Tabs that only align the columns differ in number between rows.
        for each in (separator, None):
            trial = replace(source, notes=[], problems=Problems())
            with suppress(ValueError):
                sheet = _read_rows(trial, lines, filled, plain, Shape.of(sample, each))
                trial.problems.check()
                source.notes += trial.notes
                return replace(sheet, source=source)
    return _read_rows(source, lines, filled, plain, Shape.of(sample, separator))


def _read_rows(
    source: Source, lines: list[str], filled: list[int], plain: list[int], shape: Shape
) -> Sheet:
    start = _first_row(lines, plain, shape)
    if start and all(lines[index].count('"') % 2 for index in plain[start - 1 : start + 1]):
        raise source.error(f"line {plain[start - 1] + 1}: a quoted cell must not span lines")
    shape = _settle_lone_comma(source, [lines[i] for i in filled if i < plain[start]], shape)
    hidden = [index for index in sorted({*filled} - {*plain}) if _is_row(lines[index], shape)]
    if _numbers_its_columns(source, [lines[i] for i in plain[start : start + 2]], shape):
        above = []
        start += 1
    else:
        uncommented, top = set(plain[:start]), {i for i in filled if i < plain[start]} - {*hidden}
        above = [Line(i + 1, lines[i], i not in uncommented) for i in sorted(top)]

    header = find_header(source, above, shape)
    body, names = plain[start:], [] if header is None else header.names
    stars = [place for place, name in enumerate(names) if star_name_rank(name) is not None]
    if source.by_star and 0 in stars:
        body = _with_marked_stars(lines, body, hidden, shape.separator)
    note_commented_rows(source, sorted({*hidden} - {*body}), 0 in stars and not source.by_star)
    if header is not None and lines.count(header.line.text) > 1 and not header.line.is_comment:
        body = [index for index in body if lines[index] != header.line.text]
        source.note("the header is repeated among the rows; the repeats were skipped")
    width = shape.fewest if header is None else len(header.names)
    body = _without_footer(source, lines, body, shape, width)
    data, body = _columns(source, lines, body, shape.separator, width, stars)
    return Sheet(
        source,
        _name(source, data, header, above),
        lines=[index + 1 for index in body],
        unit=stated_value_unit(above),
        instrument=stated(above, INSTRUMENT_KEYS),
        reference=stated(above, REFERENCE_KEYS),
        empty_line=_empty_line(lines, body, width),
        shows_decimal_comma=any(has_decimal_comma(cell) for row in shape.rows for cell in row),
    )


def _is_row(comment: str, shape: Shape) -> bool:
    """Whether a comment has the cells of a row of data."""
    cells = split(
        _END_COMMENT.sub("", re.sub(r'^\s*("?)[#%!/]+ *', r"\1", comment)), shape.separator
    )
    if len(cells) == shape.fewest - 1:  # The mark itself may be a name.
        cells = ["", *cells]
    if not shape.fewest <= len(cells) <= shape.most:
        return False
    valued = [cells[place] for place in shape.valued if place < len(cells)]
    return 2 * sum(map(is_value, valued)) > len(valued)


def _with_marked_stars(
    lines: list[str], body: list[int], hidden: list[int], separator: str | None
) -> list[int]:
    """The rows, with those of stars such as #7. A row of another star under a mark stays out."""
    known = {bare(split(lines[index], separator)[0]) for index in body}
    marked = (
        (i, re.fullmatch(r"[#%!/]++(\S.*)", bare(split(lines[i], separator)[0]))) for i in hidden
    )
    return sorted([*body, *(index for index, match in marked if match and match[1] not in known)])


def _sample(lines: list[str], plain: list[int]) -> list[str]:
    """Lines of data, from the second half of the file where titles are unlikely."""
    spread = [_END_COMMENT.sub("", lines[i]) for i in plain[:: max(1, len(plain) // 60)]]
    valued = list(filter(_has_value, spread))
    return valued[(len(valued) - 1) // 2 :]


def _has_value(line: str) -> bool:
    return any(map(is_value, _DELIMITERS.split(line)))


def _first_row(lines: list[str], plain: list[int], shape: Shape) -> int:
    """The place in ``plain`` at which the data begin."""

    def cells_at(place: int) -> list[str]:
        return split(_END_COMMENT.sub("", lines[plain[place]]), shape.separator)

    def is_whole(cells: list[str]) -> bool:
        valued = [cells[place] for place in shape.valued if place < len(cells)]
        present = [cell for cell in valued if not is_missing(cell)]
        return len(present) >= min(2, len(shape.valued)) and all(map(is_value, present))

    def is_flawed(cells: list[str]) -> bool:
        """A row with holes or slips is data still, and must not pass for a title."""
        if all(map(is_missing, cells)) or re.match(r"[+-]?\.?\d", bare(cells[0])):
            return True
        return (
            len(cells) >= shape.fewest and any(map(is_value, cells)) and not has_known_name(cells)
        )

    start = next(
        (place for place in range(len(plain)) if is_whole(cells_at(place))), len(plain) - 1
    )
    while start and is_flawed(cells_at(start - 1)):
        start -= 1
    return start


def _without_footer(
    source: Source, lines: list[str], body: list[int], shape: Shape, width: int
) -> list[int]:
    """Leave out the notes that a journal prints under a table, and a spreadsheet's totals."""
    end = len(body)
    while end > 1:
        line = lines[body[end - 1]]
        words, cells = _DELIMITERS.split(line.strip()), split(line, shape.separator)
        is_prose = len(words) > 2 and 2 * sum(map(is_value, words)) < len(words)
        valued = [cells[place] for place in shape.valued if place < len(cells)]
        if not _TOTAL.fullmatch(bare(cells[0])) and (
            not is_prose
            or is_value(words[0])
            or (len(cells) == width and any(map(is_value, valued)))
        ):
            break
        end -= 1
    if end < len(body):
        first = f"line {body[end] + 1} ({shorten(lines[body[end]].strip())})"
        source.note(f"skipped as notes under the table: from {first}")
    return body[:end]


def _settle_lone_comma(source: Source, above: list[str], shape: Shape) -> Shape:
    """Decide whether lines like ``12,5`` are one number or two."""
    sample, decimal = [",".join(row) for row in shape.rows], source.decimal
    if (shape.separator, shape.most) != (",", 2) or not all(
        re.fullmatch(r"\s*[+-]?\d+,\d+(?:[eEdD][+-]?\d+)?\s*", line) for line in sample
    ):
        return shape
    if decimal == "." or (decimal is None and above and "," in above[-1]):
        return shape
    if decimal is None and not (above and has_known_name(above[-1:])):
        raise source.error(
            f"a line such as {shorten(sample[0].strip())} may be one number or two; "
            f"name the decimal mark, as in {source.option('decimal', ',')}"
        )
    return Shape.of(sample, None)


def _numbers_its_columns(source: Source, first_lines: list[str], shape: Shape) -> bool:
    """Whether the first row is the header ``0,1,2`` that pandas gives to unnamed columns."""
    if (shape.separator is None and shape.most > 1) or len(first_lines) < 2:
        return False
    first, second = ([bare(cell) for cell in split(line, shape.separator)] for line in first_lines)
    labels = first[1:] if first[0] == "" else first
    if not labels or labels != [str(number) for number in range(len(labels))]:
        return False
    if first[0] == "" or len(labels) > 3 or re.fullmatch(r"0\.0*", second[0]):
        source.note("the first row only numbers the columns, and was skipped")
        return True
    source.note(f"the first row, {shorten(first_lines[0])}, was read as data and not as names")
    return False


def _columns(
    source: Source,
    lines: list[str],
    body: list[int],
    separator: str | None,
    width: int,
    stars: list[int],
) -> tuple[list[np.ndarray | list[str]], list[int]]:
    """The columns, and the lines that they come from. Those at the places ``stars`` stay text."""
    rows = [lines[index] for index in body]
    if (quick := _plain_columns(source, rows, separator, width, stars)) is not None:
        return quick, body
    flat: list[str] = []
    ragged, comment = {}, _SPACED_COMMENT if width - 1 in stars else _END_COMMENT
    for index, row in zip(body, rows, strict=True):
        cells = split(row, separator)
        if "#" in row and len(shorter := split(comment.sub("", row), separator)) >= width:
            cells = shorter
        if len(cells) != width and (len(cells) < width or used_width(cells) > width):
            remedy = "write nan for a missing value, or start the line with #"
            if row.count('"') % 2:
                remedy = "a quoted cell must not span lines"
            ragged[index] = (
                f"line {index + 1} ({shorten(row.strip())}) has {len(cells)} values where the "
                f"table has {width}; {remedy}"
            )
        else:
            flat += cells[:width]
    source.report(iter(ragged.values()), len(ragged))
    if 2 * len(ragged) > len(body):
        source.problems.check()
    kept = [index for index in body if index not in ragged]
    return [flat[place::width] for place in range(width)], kept


def _plain_columns(
    source: Source, rows: list[str], separator: str | None, width: int, stars: list[int]
) -> list[np.ndarray | list[str]] | None:
    """Plain rows by numpy's parser, which needs a small part of the time and memory."""
    if not rows or source.decimal == "," or len(first := split(rows[0], separator)) != width:
        return None
    kinds = [
        float if is_number(x) and place not in stars else object for place, x in enumerate(first)
    ]
    if object in kinds and any('"' in row or "#" in row for row in rows):
        return None
    fields = [(str(place), kind) for place, kind in enumerate(kinds)]
    try:
        table = np.loadtxt(rows, fields, delimiter=separator, comments=None, ndmin=1)
    except ValueError:
        return None
    if len(table) != len(rows):
        return None
    return [table[name] if kind is float else table[name].tolist() for name, kind in fields]


def _name(
    source: Source, data: list[np.ndarray | list[str]], header: Header | None, above: list[Line]
) -> list[Column]:
    columns = [Column(number, values) for number, values in enumerate(data, 1)]
    if header is not None:
        remarks = [line.text for line in above if line is not header.line]
        for column, name, unit in zip(columns, header.names, header.units, strict=True):
            column.name, column.unit = name, unit
            if not stated_unit(column) and (remarked := remarked_unit(name, remarks)):
                column.unit = remarked
                source.note(f"{column} is in {remarked}, as a line above the table says")
            if is_time_name(name):
                word = re.compile(rf"\b{re.escape(name)}\b", re.IGNORECASE)
                column.description = " ".join(filter(word.search, remarks))
    return columns


def _empty_line(lines: list[str], body: list[int], width: int) -> int | None:
    """The first line between rows that is how a row of missing values would be saved."""
    if not body or body[-1] - body[0] == len(body) - 1:
        return None
    if len(body) > 2 and all(after - before == 2 for before, after in pairwise(body)):
        return None
    for before, after in pairwise(body):
        for index in range(before + 1, after):
            line = lines[index]
            if not line.strip(_FILLER) and (width == 1 or line.strip(" ")):
                return index + 1
    return None
