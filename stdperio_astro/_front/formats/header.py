"""Finding the names and units of the columns among the lines above the data."""

import fnmatch
import re
from dataclasses import dataclass

from .cells import CLOCK, bare, is_date, is_value
from .names import fold, is_time_name, is_value_name, role_by_name, split_unit, stem
from .sheet import Source, shorten
from .splitting import Shape, split, used_width
from .units import as_time_unit, as_unit

_TITLE = re.compile(r"""(?:"[^"]*"|\S)+?(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?(?=\s|$)""")
_LEAD = re.compile(r"^\s*(?:[#%!]+|//)[ ]*(?:columns?\s*:)?", re.IGNORECASE)
_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)")
_PROSE = {"vs", "vs.", "versus", "against", "over", "of", "in", "and", "the", "from", "for", "with"}
_PROSE |= {"data", "series", "curve", "is", "are", "radial"}
_FEW_WORDS = 3
_SETTING = re.compile(r"\w\s*=|^[^,;|\t]*\w:\s")
_NO_NAME = re.compile(r"=|:$|^[,;|-]+$|^[kc]?m/s$")
_UNIT_SETTING = re.compile(
    r"\W*(?:(?:value|rv|vrad|vel|velocity|velocities|flux)[ _-]?)?units?\s*[=:]\s*(.+)", re.I
)


@dataclass(frozen=True)
class Line:
    """A line above the data."""

    number: int
    text: str
    is_comment: bool


@dataclass(frozen=True)
class Header:
    line: Line
    names: list[str]
    units: list[str]


def find_header(source: Source, lines: list[Line], shape: Shape) -> Header | None:
    """Pick the line that names the columns. Other lines are titles or comments."""
    lines = [line for line in lines if not line.text.startswith("sep=")]
    titles = {line: _titles(line, shape) for line in lines}
    units: dict[Line, list[str]] = {}
    for above, below in zip(lines[-20:], lines[-20:][1:], strict=False):
        cells = titles[below]
        if not cells and shape.separator and shape.separator in below.text:
            cells = split(below.text, shape.separator)  # The last columns may have no unit.
        if above in lines and _are_units(titles[above], cells):
            units[above] = cells
            lines.remove(below)

    plain = [line for line in lines if not line.is_comment]
    candidates = lines[lines.index(plain[-1]) :] if plain else lines
    fitting = [
        line
        for line in candidates
        if titles[line]
        and (not line.is_comment or line in units or _are_names(source, titles[line], shape))
    ]
    known = [line for line in fitting if has_known_name(titles[line])]
    placed = [line for line in fitting if not line.is_comment or line is lines[-1]]
    ranked = sorted(known or placed, key=lambda line: (not line.is_comment, line.number))
    chosen = ranked[-1] if ranked else None

    if chosen is None and plain and shape.separator:
        n_names = used_width(split(plain[-1].text, shape.separator))
        if n_names > 1:
            raise source.error(
                f"line {plain[-1].number} has {n_names} names, but the rows below have "
                f"{shape.fewest} values; correct it, or start it with # if it is not the header"
            )
    if skipped := [line for line in plain if line is not chosen]:
        first = f"line {skipped[0].number} ({shorten(skipped[0].text.strip())})"
        more = f" and {len(skipped) - 1} more" if len(skipped) > 1 else ""
        source.note(f"skipped as a title: {first}{more}")
    if chosen is None:
        return None
    names, named_units = zip(*map(split_unit, titles[chosen]), strict=True)
    row = [bare(unit).strip("[]()") for unit in units.get(chosen, [])] + [""] * len(names)
    return Header(chosen, list(names), [a or b for a, b in zip(named_units, row, strict=False)])


def _titles(line: Line, shape: Shape) -> list[str]:
    """Cut a line into one title a column, or return nothing if it does not fit."""
    text = _LEAD.sub("", line.text).lstrip() if line.is_comment else line.text
    if _SETTING.search(_BRACKETS.sub("", text)) and not any(mark in text for mark in ",;|\t"):
        return []
    if shape.separator and shape.separator in text:
        ways = [split(text, shape.separator), _split_outside_brackets(text, shape.separator)]
    elif not _BRACKETS.sub("", text).strip():
        ways = [_BRACKETS.findall(text)]
    else:
        ways = [_split_outside_brackets(text.strip("| "), mark) for mark in ",;|" if mark in text]
        ways += [_TITLE.findall(text), re.split(r"\t+|\s{2,}", text.strip())]
    for titles in ways:
        width = used_width(titles)
        if line.is_comment and _is_sentence(titles):
            continue
        if shape.fewest <= width <= shape.most:
            return titles[:width]
        if width == shape.fewest - 1 and (place := _clock_place(shape)):
            return [*titles[:place], "", *titles[place:width]]
    return []


def _are_names(source: Source, titles: list[str], shape: Shape) -> bool:
    """Whether a comment names the columns. Its words may number the same as they do by chance."""
    names, units = zip(*map(split_unit, titles), strict=True)
    if any(is_value(name) or _NO_NAME.search(name) for name in names):
        return False
    if any(fnmatch.fnmatchcase(fold(name), fold(key)) for name in names for key in source.asked):
        return True
    timed = [place for place, name in enumerate(names) if is_time_name(name)]
    agreeing = [place == 0 or _may_be_times(shape, place) for place in timed]
    if timed and not (all if len(names) <= _FEW_WORDS else any)(agreeing):
        return False
    rest = [place for place, name in enumerate(names) if name and place not in timed]
    measured = [p for p in rest if is_value_name(names[p]) or (units[p] and as_unit(units[p]))]
    alike = len({stem(names[place]) for place in rest}) <= 1
    if timed:
        return bool(measured) or alike or any(role_by_name(names[p]) == "errors" for p in rest[1:])
    # Words about velocities abound in comments, so a header must own up to its times.
    if len(names) > 1 and _may_be_times(shape, 0) and not (alike or any(units)):
        return False
    known = [place for place in rest if place in measured or role_by_name(names[place])]
    return (alike and len(rest) > 1) or (bool(measured) and 2 * len(known) > len(rest))


def _may_be_times(shape: Shape, place: int) -> bool:
    """Whether a column holds dates, or numbers that rise or are as large as Julian dates."""
    cells = [bare(row[place]) for row in shape.rows if place < len(row)]
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return True
    return values == sorted(values) or min(values) > 40_000


def stated_value_unit(lines: list[Line]) -> str:
    """The unit that a line such as ``value_units = KM/S`` gives to the values."""
    found = [
        (match[1].strip(" \t,;\"'[]()"), match[0])
        for line in lines
        if (match := _UNIT_SETTING.fullmatch(line.text))
    ]
    # A bare "units:" may go on to speak of every column.
    return next(
        (
            unit
            for unit, text in found
            if not re.match(r"\W*unit", text, re.I) or (as_unit(unit) and not as_time_unit(unit))
        ),
        "",
    )


def remarked_unit(name: str, remarks: list[str]) -> str:
    """The one unit of time or speed that lines such as ``# rv - velocity [m/s]`` give a column."""
    start = rf"(?i)\W*(?:(?:col(?:umn)?\.?\s*)?\d+\W+)?{re.escape(name)}(?=\s*[:=(\[]|\s+[-\s])"
    found = {
        text.strip("[]()")
        for line in remarks
        if name and (match := re.match(start, line))
        for text in re.findall(rf"{_BRACKETS.pattern}|(?<=\bin )[^\s,;.]+", line[match.end() :])
    }
    if is_time_name(name):
        # A zero point, as in (BJD - 2450000), is no unit, and "in TDB" is none either.
        units = {
            text: as_time_unit(text) for text in found if not is_value(text) and text.islower()
        }
    else:
        units = {x: unit for x in found if (unit := as_unit(x)) and unit.is_equivalent("m/s")}
    units = {text: unit for text, unit in units.items() if unit is not None}
    return min(units) if len(set(units.values())) == 1 else ""


def stated(lines: list[Line], keys: str) -> str:
    """What a line such as ``instrument = HARPS`` says. ``keys`` has bars between alternatives."""
    found = (re.fullmatch(rf"(?i)\W*(?:{keys})\s*[=:](.+)", line.text) for line in lines)
    return next((match[1].strip(" \t,;\"'") for match in found if match), "")


def _is_sentence(titles: list[str]) -> bool:
    """Whether words are like "flux vs time" or "RV data", and so do not name columns."""
    found = [title.strip().lower() for title in titles]
    if found[1:] == ["data"] and is_time_name(found[0]):
        return False
    return bool(_PROSE.intersection(found))


def _split_outside_brackets(text: str, separator: str) -> list[str]:
    return re.split(re.escape(separator) + r"(?![^\[(]*[\])])", text)


def _clock_place(shape: Shape) -> int | None:
    """The place of a time of day that only a space parts from its date, under one title."""
    row = shape.rows[-1]
    for place in range(1, len(row) if shape.separator is None else 0):
        if is_date(row[place - 1]) and CLOCK.fullmatch(row[place]):
            return place
    return None


def has_known_name(titles: list[str]) -> bool:
    names = [split_unit(title)[0] for title in titles if not is_date(title)]  # Its T is no name.
    return any(is_time_name(name) or is_value_name(name) for name in names)


def _are_units(above: list[str], below: list[str]) -> bool:
    """Whether a line gives the units of the names above it."""
    if not above or not below:
        return False
    cells = [bare(cell) for cell in below]
    if all(not cell or cell[0] + cell[-1] in ("[]", "()") for cell in cells):
        return True
    if has_known_name(above) and len(cells) == len(above):
        units = [cell for cell in cells if cell.strip("- ")]
        # A name may be a unit as well, as "t", "mag" and "days" are.
        if all(map(as_unit, units)) and (len(units) < len(cells) or not has_known_name(units)):
            return True
    return not any(is_value_name(split_unit(cell)[0]) for cell in cells) and any(
        is_time_name(split_unit(title)[0]) and as_time_unit(cell.strip("[]()")) is not None
        for title, cell in zip(above, cells, strict=False)
    )
