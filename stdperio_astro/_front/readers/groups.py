"""The columns that sort the rows into groups: the stars, and the instruments of each."""

import re
from collections import Counter
from typing import Any

import numpy as np
from astropy.time import Time

from ..formats.cells import bare, filled_sample, is_numeric, labels, plain_label
from ..formats.layouts import Layout, columns_of
from ..formats.names import fold, star_name_rank
from ..formats.sheet import Column, Sheet, listing, some
from .dates import holds_clock_times, holds_dates
from .origins import Origin
from .roles import columns_called, find_column, is_word

_SAID_STAR = re.compile(r"\b(?:star|stellar|source|target|object) (?:name|id|designation)", re.I)
_CATALOGUED = re.compile(
    r"(?:hd|hip|gj|gl|gliese|lhs|[bc]d|tyc|[kt]ic|[kt]oi|epic|kepler|k2-|wasp|hat-?p|corot)"
    r"[-+]?\d[-\d.]*[a-c]?"
    # As 51 Peg and tau Cet.
    r"|(?:\d{1,3}|alpha|alf|beta?|gam(?:ma)?|delta|eps(?:ilon)?|zeta?|eta|tau|ups|mu|nu|pi|rho)"
    r"[a-z]{3}[a-c]?"
)

_INSTRUMENT = re.compile(
    r"(?:tel|telescope|ins|inst|instr|instrum|instrument|spec|spectro|spectrograph|observatory"
    r"|dataset)\.?(?:name|id|code)?"
)
#: What moves the zero point within an instrument, or stands for one.
_MODE = re.compile(r"(?:ins|inst|instrument|obs|observing)?mode|source|set|origin")
_SAID_MODE = re.compile(r"\b(?:instrument|spectrograph|telescope|observatory)\b", re.I)
#: What tells two reductions of one exposure apart.
_REFERENCE = re.compile(r"ref\.?|reference|pubbibcode")
_REDUCTION = re.compile(r"(?:drs|pipeline)(?:version)?|version|reduction")


def star_key(name: str) -> str:
    """The form in which the names of stars are compared: without case, spaces or a full stop."""
    return re.sub(r"[\s_]+", "", _label_key(name))


def _label_key(label: str) -> str:
    return label.casefold().removesuffix(".")


def find_stars(sheet: Sheet, *taken: Any) -> tuple[Column | None, dict[str, np.ndarray]]:
    """The column of stars, and the rows of each. ``taken`` are the keys of columns in other use."""
    busy = [column for key in taken if key is not None for column in columns_called(sheet, key)]
    ranked = [
        (bool((labels(column) == "").any()), rank, column.number)
        for column in sheet.columns
        if column not in busy and (rank := _rank_as_stars(column)) is not None
    ]
    if not ranked:
        return None, {}
    column = sheet.columns[min(ranked)[2] - 1]
    names = _one_spelling(labels(column, as_written=True), star_key)
    filled = np.flatnonzero(names != "")
    if len(set(names[filled])) == 1:
        return column, {str(names[filled[0]]): np.arange(len(names))}
    if filled[0] == 0 and len(set(names[filled])) == len(filled) < len(names):
        sheet.source.note(f"each name in {column} was taken to hold for the blank rows under it")
        names = names[filled[np.cumsum(names != "") - 1]]
    sheet.report(column, np.flatnonzero(names == ""), "names no star; label the row")
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names.tolist()):
        rows.setdefault(name, []).append(row)
    return column, {name: np.array(each) for name, each in rows.items() if name}


def _rank_as_stars(column: Column) -> int | None:
    """How plainly a column names stars, from 0 down; None if it does not."""
    named = 0 if _SAID_STAR.search(column.description) else star_name_rank(column.name)
    sample = [star_key(bare(cell)) for cell in filled_sample(column)]
    catalogued = 2 * sum(bool(_CATALOGUED.fullmatch(each)) for each in sample) > len(sample)
    if (named is None and not catalogued) or _INSTRUMENT.fullmatch(fold(column.name)):
        return None
    if not (count := len(_distinct(column, decimals=named is not None))):
        return None
    if named == 0:
        return 0
    return None if count > len(column.data) / 2 else 1 if catalogued else 2


def choose_star(sheet: Sheet, star: str | None, *taken: Any) -> tuple[Sheet, str | None]:
    """The rows of the one star, and its name if the file gives it."""
    if star is not None and star_key(star) == "none":
        return sheet, None
    (column, stars), option = find_stars(sheet, *taken), sheet.source.option
    if column is None:
        return sheet, None
    chosen = [name for name in stars if star is None or star_key(name) == star_key(star)]
    if not chosen and star is not None:  # As 7 for 007.
        chosen = [name for name in stars if _loose_key(name) == _loose_key(star)]
    if not chosen:
        raise LacksStar(*sheet.source.error(f"it has no star {star!r}, only {some(stars)}").args)
    if len(chosen) > 1:
        raise sheet.source.error(
            f"{column} names {len(stars)} stars ({some(stars)}); choose one, as in "
            f"{option('star', chosen[0])}, or `take each in turn|star='all'`. If they are one "
            f"star, give {option('star', 'none')}, and if instruments, `instrument_column`"
        )
    if len(stars) == 1:
        return sheet, chosen[0]
    sheet.source.note(f"only the rows of {chosen[0]} were read, of the {len(stars)} stars")
    return sheet.take(stars[chosen[0]]), chosen[0]


def _loose_key(name: str) -> str:
    return star_key(plain_label(name)).lstrip("0")


class LacksStar(ValueError):
    """A table holds other stars than the one that was asked for."""


def read_origins(
    sheet: Sheet,
    key: str | int | None,
    name: str,
    free: list[Column],
    used: np.ndarray,
    required: bool,
    layout: Layout,
) -> tuple[list[Column], list[Origin]]:
    """The columns that tell zero points apart, and the rows by origin. ``used`` rows need a label.

    The column that ``key`` names is taken as it stands. Without a column, ``name`` is the label.
    """
    source, pooled, setups = sheet.source, is_word(sheet, key, "none"), []
    if fixed := pooled or (key is not None and bool(required or columns_called(sheet, key))):
        column = None if pooled or key is None else find_column(sheet, key, "instrument_column")
    else:
        column = _find_instruments(sheet, free, used)
        setups = _setups(sheet, [each for each in free if each is not column], used, layout)
    if column and name:
        source.note(f"{column} names the instruments, so `instrument_name` was not used here")
    own = np.full(len(sheet), name) if column is None else _instrument_labels(sheet, column, used)
    names, columns = own, [] if column is None else [column]
    cells = {setup: _one_spelling(labels(setup), _label_key) for setup in setups}
    for setup in setups:
        if (parted := _parted(names, cells[setup], used)) is not None:
            names, columns = parted, [*columns, setup]
            source.note(f"the labels of {setup} each have their own offset")
    if not (columns or fixed):
        _point_out_labels(sheet, free, used)

    stated = "" if column else name or layout.instrument or sheet.instrument
    origins = []
    for label in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == label)
        row = rows[used[rows].argmax()]
        instrument = str(own[row]) or stated * (not pooled)
        hint = f"{label} / {'' if column else stated or source.path.name}"
        mode: dict[str, str] = {}
        reduction = {} if fixed else {"pipeline": layout.pipeline, "reference": sheet.reference}
        for setup in setups:
            title, cell = fold(setup.name), str(cells[setup][row]).casefold()
            if _REFERENCE.fullmatch(title):
                reduction["reference"] = cell
            else:
                (reduction if _is_reduction(sheet, setup, layout) else mode)[title] = cell
        mode, reduction = ({k: x for k, x in each.items() if x} for each in (mode, reduction))
        origins.append(Origin(source, rows, label, instrument, hint, mode, reduction, fixed))
    return columns, origins


def _is_reduction(sheet: Sheet, column: Column, layout: Layout) -> bool:
    return bool(_REDUCTION.fullmatch(fold(column.name))) or column in columns_of(
        sheet, layout.offsets
    )


def _is_text(column: Column) -> bool:
    return isinstance(column.data, list) and not (
        is_numeric(column) or holds_dates(column) or holds_clock_times(column)
    )


def _distinct(column: Column, decimals: bool) -> set[str]:
    """The labels of a column. Measurements are none, and only some labels have ``decimals``."""
    if isinstance(column.data, Time) or column.unit.strip("- "):
        return set()
    found = set(labels(column).tolist()) - {""}
    return found if decimals or not is_numeric(column) or "." not in "".join(found) else set()


def _one_spelling(names: np.ndarray, key: Any) -> np.ndarray:
    """Labels with the commonest spelling in place of the others of the same ``key``."""
    usual: dict[str, str] = {}
    counts = Counter(names.tolist())
    spelled = {name: usual.setdefault(key(name), name) for name, _ in counts.most_common()}
    return np.array([spelled[name] for name in names.tolist()])


def _instrument_labels(sheet: Sheet, column: Column, used: np.ndarray) -> np.ndarray:
    written = labels(column)
    missing = np.flatnonzero(used & (written == ""))
    sheet.report(column, missing, "names no instrument; label the row")
    # In an unknown code page, what looks like the other case may be another letter.
    trusted = not sheet.source.legacy
    names = _one_spelling(written, lambda x: _label_key(x) if trusted or x.isascii() else x)
    other = written != names
    if changed := dict.fromkeys(map("{} as {}".format, written[other], names[other])):
        sheet.source.note(
            f"labels in {column} that differ only in case or a full stop are one: {some(changed)}"
        )
    return names


def _count(used: np.ndarray, *columns: Column) -> int:
    cells = (np.char.lower(labels(column)[used]).tolist() for column in columns)
    return len(set(zip(*cells, strict=True)))


def _find_instruments(sheet: Sheet, free: list[Column], used: np.ndarray) -> Column | None:
    plain = [column for column in free if isinstance(column.data, list | np.ndarray)]
    named = [column for column in plain if _INSTRUMENT.fullmatch(fold(column.name))]
    if not any(column.name for column in sheet.columns):
        numbered = [column for column in plain if column.number == len(sheet.columns) == 4]
        named = [c for c in plain if _is_text(c) and _count(used, c) > 1] or [
            column for column in numbered if _is_numbering(column)
        ]
    # A column such as "spec" may name each spectrum, and not its spectrograph.
    named = [
        column
        for column in named
        if _count(used, column) <= max(0.8 * used.sum(), 2) and (labels(column) != "").any()
    ]
    found = sorted(named, key=lambda c: (_count(used, c), _is_text(c)), reverse=True)
    if len(found) > 1 and _count(used, *found) > _count(used, found[0]):
        raise sheet.source.error(
            f"several columns may name the instrument ({listing(found)}); "
            f"choose one with {sheet.source.option('instrument_column', found[0].key)}"
        )
    return found[0] if found else None


def _is_numbering(column: Column) -> bool:
    """Whether a column numbers a few instruments from 0 or 1."""
    found = set(labels(column).tolist())
    return any(found == set(map(str, range(first, first + len(found)))) for first in (0, 1))


def _setups(sheet: Sheet, free: list[Column], used: np.ndarray, layout: Layout) -> list[Column]:
    """The columns of observing modes, versions of a pipeline, and sources."""
    kinds = (_MODE, _REDUCTION, _REFERENCE)
    own = [column for column in columns_of(sheet, layout.offsets) if column in free]
    found = [
        column
        for column in free
        if any(x.fullmatch(fold(column.name)) for x in kinds)
        or _SAID_MODE.search(column.description)
    ]
    found = [column for column in found if column not in own] + own
    found = [column for column in found if _distinct(column, "version" in fold(column.name))]
    return [c for c in found if _count(used, c) <= max(used.sum() / 3, 2)]


def _parted(names: np.ndarray, setup: np.ndarray, used: np.ndarray) -> np.ndarray | None:
    """The labels, with the setup added to those that have several; None if none has."""
    pairs = list(zip(names.tolist(), setup.tolist(), strict=True))
    counts = Counter(name for name, _ in {pairs[row] for row in np.flatnonzero(used)})
    if max(counts.values(), default=0) < 2:
        return None
    return np.array([f"{a} {b or 'other'}".strip() if counts[a] > 1 else a for a, b in pairs])


def _point_out_labels(sheet: Sheet, free: list[Column], used: np.ndarray) -> None:
    few = [c for c in free if _is_text(c) and 1 < _count(used, c) <= min(used.sum() // 3, 10)]
    for column in few[:3]:
        sheet.source.note(
            f"{column} has {_count(used, column)} labels; if they are instruments, which need "
            f"offsets, give {sheet.source.option('instrument_column', column.key)}"
        )
