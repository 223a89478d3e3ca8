"""The account of what was read from a file."""

from dataclasses import dataclass
from pathlib import Path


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
    error_column, error_unit, instrument_column, exposure_column : str or None
    indicator_columns : tuple of str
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
    instrument_column: str | None = None
    indicator_columns: tuple[str, ...] = ()
    exposure_column: str | None = None
    notes: tuple[str, ...] = ()
