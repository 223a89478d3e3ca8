"""Finding the separator of a text table, and cutting lines at it."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from .cells import is_number, is_value

_WORD = re.compile(r'"[^"]*"|\S+')


def split(line: str, separator: str | None) -> list[str]:
    """Cut a line into cells. A separator of None stands for any run of white space."""
    if separator == "|" and (inner := line.strip()).startswith("|") and inner.endswith("|"):
        line = inner[1:-1]
    if '"' not in line:
        return line.split(separator)
    if separator is None:
        return _WORD.findall(line)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def used_width(cells: list[str]) -> int:
    """The number of cells up to the last one that is not blank."""
    return max((place for place, cell in enumerate(cells, 1) if cell.strip()), default=0)


@dataclass(frozen=True)
class Shape:
    """What the rows of data look like."""

    separator: str | None
    #: The sampled rows.
    rows: list[list[str]]
    #: The usual number of cells, without and with blank ones at the end.
    fewest: int
    most: int
    #: The places that hold numbers or dates.
    valued: list[int]

    @classmethod
    def of(cls, sample: list[str], separator: str | None) -> "Shape":
        rows = [split(line, separator) for line in sample]
        most = Counter(map(len, rows)).most_common(1)[0][0]
        rows = [row for row in rows if len(row) == most]
        fewest = max(map(used_width, rows))
        valued = [
            place
            for place in range(most)
            if 2 * sum(is_value(row[place]) for row in rows[-9:]) > len(rows[-9:])
        ]
        return cls(separator, rows, fewest, most, valued or list(range(fewest)))


def find_separator(sample: list[str]) -> str | None:
    """The separator of some lines of data."""
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    found = [mark for mark in ";|\t," if 2 * sum(mark in line for line in unquoted) > len(sample)]
    if "\t" in found and _tabs_only_align(sample):
        found.remove("\t")
    if "," in found and _commas_are_in_numbers(unquoted):
        found.remove(",")

    def n_values(separator: str) -> int:
        return sum(is_value(cell) for line in sample[-9:] for cell in split(line, separator))

    # A remark may hold a semicolon, and a number a comma: the true separator frees most values.
    if len(found) > 1 and found[-1] == "," and n_values(found[0]):
        found.pop()
    return max(filter(n_values, found), key=n_values, default=None)


def _tabs_only_align(sample: list[str]) -> bool:
    """Whether spaces part numbers too."""
    return any(
        len(parts := cell.split()) > 1 and all(map(is_number, parts)) and not is_number(cell)
        for line in sample[-9:]
        for cell in line.split("\t")
    )


def _commas_are_in_numbers(lines: list[str]) -> bool:
    """Whether lines read like ``0,5  1,25``."""
    rows = [line.split() for line in lines]
    return all(len(row) > 1 for row in rows) and all(
        is_number(word) and "," not in (word[0], word[-1])
        for row in rows
        for word in row
        if "," in word
    )
