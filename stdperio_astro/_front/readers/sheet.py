"""A file as a list of columns, whatever its format, and the account of what was read."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time


@dataclass(frozen=True)
class Description:
    """What was read from one file, in words to print.

    Attributes
    ----------
    path : `pathlib.Path`
    n_rows : int
        Samples in each series, missing ones included.
    time_column : str or None
        None if the times do not come from a column.
    times : str
        How the times were understood.
    value_columns : tuple of str
    unit : str or None
        The unit of the values, as the file or the option spells it.
    error_column, error_unit : str or None
    notes : tuple of str
        Each choice that the reader made, and each thing that it left out.
    """

    path: Path
    n_rows: int
    time_column: str | None
    times: str
    value_columns: tuple[str, ...]
    unit: str | None
    error_column: str | None = None
    error_unit: str | None = None
    notes: tuple[str, ...] = ()


@dataclass
class Source:
    """A file being read. It words errors and collects notes."""

    path: Path
    training: bool = False
    notes: list[str] = field(default_factory=list)

    def option(self, keyword: str) -> str:
        """Spell an option for both the command line and Python."""
        prefix = "--training-" if self.training else "--"
        return f"{prefix}{keyword.replace('_', '-')} ({keyword}= in Python)"

    def error(self, message: str) -> ValueError:
        return ValueError(f"{self.path}: {message}")

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)


@dataclass(eq=False)
class Column:
    """One column. Text stays a list of strings until it is needed as numbers or dates."""

    number: int
    data: np.ndarray | list[str] | Time
    name: str = ""
    unit: str = ""

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.name else self.label


@dataclass
class Sheet:
    """The columns of a file, all of one length."""

    source: Source
    columns: list[Column]
    #: The line of the file that holds each row, for text.
    lines: list[int] | None = None
    #: The first empty row that may stand for a missing sample.
    empty_line: int | None = None
    #: The decimal mark that the user named.
    decimal: str | None = None
    #: Whether some number in the file plainly has a decimal comma.
    shows_decimal_comma: bool = False
    #: The array whose rows are the columns, for an image or a ``.npy`` file.
    matrix: np.ndarray | None = None
    #: The step that an image's header states.
    cadence: u.Quantity | None = None

    def __len__(self) -> int:
        return len(self.columns[0].data)

    def cell_error(self, column: Column, row: int, problem: str) -> ValueError:
        place = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        cell = shorten(str(column.data[row]).strip())
        return self.source.error(f"{place}, {column}: {cell} {problem}")


def shorten(text: str) -> str:
    """Quote a piece of a file for a message."""
    return repr(text if len(text) <= 50 else text[:47] + "...")


def listing(columns: list[Column]) -> str:
    """List columns for a message, with the numbers that select them."""
    shown = [f"{c.number}: {c.name}" if c.name else str(c.number) for c in columns[:20]]
    return ", ".join(shown) + (f", ... ({len(columns)} in all)" if len(columns) > 20 else "")
