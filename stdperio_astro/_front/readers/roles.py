"""Telling series from the other columns: times, counters, flags and errors."""

import numpy as np

from ..formats.cells import is_numeric, numbers
from ..formats.names import fold, role_by_name, split_unit
from ..formats.sheet import Column, Sheet, listing

#: Fewer samples than this may run one way, or repeat, by chance.
FEWEST_TO_JUDGE = 8


def find_column(sheet: Sheet, key: str | int, keyword: str) -> Column:
    """The column with a name, or with a number counted from 1."""
    found = columns_called(sheet, key)
    if len(found) == 1:
        return found[0]
    problem = f"{len(found)} columns are called" if found else "there is no column"
    raise sheet.source.error(
        f"{problem} {key!r}; choose by name or number among {listing(sheet.columns)} "
        f"with {sheet.source.option(keyword)}"
    )


def is_word(sheet: Sheet, key: object, word: str) -> bool:
    """Whether an option is a word such as ``none``, and not the name of a column."""
    return isinstance(key, str) and fold(key) == word and not columns_called(sheet, key)


def columns_called(sheet: Sheet, key: str | int) -> list[Column]:
    text = str(key).strip()
    numbered = [column for column in sheet.columns if str(column.number) == text]
    if not isinstance(key, str):
        return numbered
    name, unit = split_unit(text)
    named = [column for column in sheet.columns if column.name and fold(column.name) == fold(name)]
    if len(named) > 1:
        named = [c for c in named if fold(c.unit) == fold(unit) and c.name == name] or [
            c for c in named if not unit or fold(c.unit) == fold(unit)
        ]
    # Digits that name one column and number another fit both.
    return named + [column for column in numbered if column not in named]


def runs_like_time(values: np.ndarray) -> bool:
    """Whether values run one way but for a few jumps, or are an even grid in any order."""
    values = values[np.isfinite(values)].astype(float)
    if values.size < 2:
        return False
    steps = np.diff(values)
    if max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.95:
        return True
    steps = np.diff(np.sort(values))
    usual = np.median(steps)
    is_grid = steps.min() > 0 and np.mean(np.abs(steps - usual) < 0.01 * usual) >= 0.9
    return bool(values.size >= FEWEST_TO_JUDGE and is_grid)


def role(sheet: Sheet, column: Column) -> str | None:
    """Say what a column is, unless it may be a series."""
    if named := role_by_name(column.name):
        return named
    if not is_numeric(column):
        return "no numbers"
    values = numbers(sheet, column)
    # A series shows itself in a few thousand samples, which spares reading a large map.
    return _role_by_values(values[:: max(1, len(values) // 2000)][:4000]) and _role_by_values(
        values
    )


def _role_by_values(values: np.ndarray) -> str | None:
    values = values[np.isfinite(values)].astype(float)
    if not values.size:
        return "no numbers"
    if values.min() == values.max():
        return "a constant"
    if np.isin(values, (0, 1)).all():
        return "a flag"
    if values.size < FEWEST_TO_JUDGE:
        return None
    steps = np.diff(values)
    whole = bool((values == np.round(values)).all())
    if runs_like_time(values) or (steps >= 0).all() or (steps <= 0).all():
        return "a counter" if whole else "times or a counter"
    if whole and (np.unique(values).size <= 3 or np.mean(values == 0) > 0.8):
        return "a flag"
    return None


def possible_series(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """Keep the columns that may be series, and note the rest."""
    by_role: dict[str | None, list[Column]] = {}
    for column in columns:
        by_role.setdefault(role(sheet, column), []).append(column)
    series = by_role.pop(None, [])
    for kind, others in by_role.items():
        labels = ", ".join(column.label for column in others[:8])
        more = f" and {len(others) - 8} more" if len(others) > 8 else ""
        sheet.source.note(f"left out {labels}{more} ({kind})")
    return series
