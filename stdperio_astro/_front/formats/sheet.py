"""A file as a list of columns, whatever its format, and what was noticed in reading it."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..._numerics.runtime.messages import Message
from ..problems import Problems
from .names import is_wavelength_name

#: Faults of one kind that are listed one by one.
_LISTED = 5


@dataclass
class Source:
    """A file being read, with the options that say how. It words errors and collects notes."""

    path: Path
    training: bool = False
    decimal: str | None = None
    hdu: int | str | None = None
    series_in: str | None = None
    #: The names of columns that the options mention, or patterns for them.
    asked: Sequence[str] = ()
    #: Whether stars are asked for by name, which may then start like a comment.
    by_star: bool = False
    #: Whether the text is in a code page, which cannot be known.
    legacy: bool = False
    notes: list[str] = field(default_factory=list)
    #: What can be read, but is likely to bias the result.
    warnings: list[str] = field(default_factory=list)
    #: The faults that did not stop the reading.
    problems: Problems = field(default_factory=Problems)

    def option(self, keyword: str, value: Any = None) -> str:
        """An option for a message. A ``value`` is a suggestion, which the command line tries."""
        setting = keyword if value is None else f"{keyword}={value!r}"
        return f"`{setting}{'=' * (value is None)}|{'TrainingSet.' * self.training}{setting}`"

    def error(self, message: str) -> ValueError:
        return ValueError(Message(f"{self.path}: {message}"))

    def report(self, messages: Iterator[str], count: int) -> None:
        """Keep the first few of ``count`` like faults, and read on."""
        for place, message in zip(range(1, _LISTED + 1), messages, strict=False):
            more = f" (and {count - place} more like it)" * (place == _LISTED < count)
            self.problems.add(self.error(message + more))

    def note(self, message: str) -> None:
        if (note := Message(message)) not in self.notes:
            self.notes.append(note)

    def warn(self, message: str) -> None:
        self.warnings.append(Message(f"{self.path}: {message}."))

    def spectrum_error(self) -> ValueError:
        return self.error(
            "this is a spectrum, not a time series; give a table of times and radial velocities, "
            "such as a pipeline measures from many spectra"
        )

    @contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Turn whatever a library makes of a bad file into one short error."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", message=".*truncated")
            try:
                yield
            except MemoryError:
                raise
            except Exception as error:
                cause = str(error).strip().partition("\n")[0]
                raise self.error(f"the file cannot be read as {kind}: {cause}") from error

    def choose_part(self, names: dict[int, str], ignored: Sequence[str] = ()) -> int:
        """The one extension or table to read, among those that hold data."""
        if not names:
            raise self.error("the file holds no data")
        if self.hdu is None:
            found = [index for index, name in names.items() if name not in ignored]
            problem = "it is not clear which part of the file to read"
        else:
            wanted = str(self.hdu).strip().upper()
            found = [index for index, name in names.items() if wanted in (str(index), name.upper())]
            problem = f"{self.hdu!r} does not name one part of the file with data"
        if len(found) != 1:
            if self.hdu is None and any(map(is_wavelength_name, names.values())):
                raise self.spectrum_error()
            choices = ", ".join(f"{index} {name}".strip() for index, name in names.items())
            example = self.option("hdu", (found or list(names))[0])
            raise self.error(f"{problem}; choose among {choices}, as in {example}")
        return found[0]


@dataclass(eq=False)
class Column:
    """One column. Text stays a list of strings until it is needed as numbers or dates."""

    number: int
    data: np.ndarray | list[str] | Time
    name: str = ""
    unit: str = ""
    #: What the file says about the column.
    description: str = ""
    #: Whether the file declares it to hold times, and the Julian date that they count from.
    is_time: bool = False
    zero: float | None = None
    #: What a header says of their time scale.
    scale: str = ""

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"

    @property
    def key(self) -> str | int:
        """What selects this column."""
        return self.name if self.name.isidentifier() else self.number

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.name else self.label


@dataclass
class Sheet:
    """The columns of a file, all of one length."""

    source: Source
    columns: list[Column]
    #: The line of the file that holds each row, for text.
    lines: Sequence[int] | None = None
    #: What the file states apart from its columns: the values' unit, instrument and publication.
    unit: str = ""
    instrument: str = ""
    reference: str = ""
    #: The rows of the file, if these are only some of them.
    rows: np.ndarray | None = None
    #: The first empty row that may stand for a missing sample.
    empty_line: int | None = None
    #: Whether some number in the file plainly has a decimal comma.
    shows_decimal_comma: bool = False
    #: The array whose rows are the columns, for an image or a ``.npy`` file.
    matrix: np.ndarray | None = None
    #: The step that an image's header states.
    cadence: u.Quantity | None = None
    #: Whether an image's header states an axis of wavelength.
    is_spectrum: bool = False
    #: The rows that the pipeline marks as unfit for use, and the columns that do so.
    flagged: np.ndarray | None = None
    flagged_by: str = ""
    _blamed: set[tuple[int, int]] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.columns[0].data)

    def take(self, rows: np.ndarray) -> "Sheet":
        """A sheet of some of the rows."""

        def part(data: Any) -> Any:
            return [data[row] for row in rows] if isinstance(data, list) else data[rows]

        return replace(
            self,
            columns=[replace(column, data=part(column.data)) for column in self.columns],
            lines=None if self.lines is None else part(self.lines),
            rows=rows,
            flagged=None if self.flagged is None else self.flagged[rows],
            _blamed=set(),
        )

    def place(self, row: int) -> str:
        """Where a row is in its file."""
        return place(self.lines, self.rows, row)

    def fault(self, column: Column, row: int, problem: str) -> str:
        """What is wrong with a cell, and where it is."""
        cell = shorten(str(column.data[row]).strip())
        return f"{self.place(row)}, {column}: {cell} {problem}"

    def cell_error(self, column: Column, row: int, problem: str) -> ValueError:
        return self.source.error(self.fault(column, row, problem))

    def report(self, column: Column, rows: Any, problem: str) -> None:
        """Keep a fault of some cells, and read on. A cell is blamed only once."""
        rows = [row for row in rows if (column.number, row) not in self._blamed]
        self._blamed.update((column.number, row) for row in rows)
        self.source.report((self.fault(column, row, problem) for row in rows), len(rows))


def place(lines: Sequence[int] | None, rows: np.ndarray | None, row: int) -> str:
    """Where a row is in its file, given the ``lines`` and ``rows`` of its sheet."""
    if lines is not None:
        return f"line {lines[row]}"
    return f"row {(row if rows is None else rows[row]) + 1}"


def some(names: Collection[str]) -> str:
    """The first few of some names, for a message."""
    return ", ".join([*names][:8]).replace("`", "'") + ", ..." * (len(names) > 8)


def shorten(text: str) -> str:
    """Quote a piece of a file for a message."""
    return repr(text if len(text) <= 50 else text[:47] + "...").replace("`", "'")


def listing(columns: list[Column]) -> str:
    """List columns for a message, with the numbers that select them."""
    shown = [f"{c.number}: {c.name}" if c.name else str(c.number) for c in columns[:20]]
    return ", ".join(shown) + (f", ... ({len(columns)} in all)" if len(columns) > 20 else "")
