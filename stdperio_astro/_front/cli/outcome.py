"""What a command's analysis hands back, the warnings that it drew, and how it ends."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, TextIO

from astropy.table import QTable

from ..._numerics.runtime.messages import joined
from ..._objects.warnings import AssumptionWarning, DataWarning
from ..problems import message_of
from .inputs import Inputs
from .wording import Wording

Caught = list[warnings.WarningMessage]


@dataclass(frozen=True)
class Outcome:
    """A result in every form that the flags may ask for."""

    #: The result as plain values. Its messages are still in the library's words.
    record: dict[str, Any]
    #: What ``--output`` writes, from the finished record.
    table: Callable[[dict[str, Any]], QTable]
    #: What ``--json`` adds to the record, row by row.
    tables: dict[str, QTable]
    #: The head of the report, from the finished record.
    sections: Callable[[dict[str, Any]], list[list[str]]]
    #: Fills the figure of ``--plot``.
    draw: Callable[[Any], object]
    #: Further files by their names, each with what writes it.
    files: dict[str, Callable[[str], None]] = field(default_factory=dict)
    #: What cut the analysis short after its main result.
    stop: BaseException | None = None


@dataclass(frozen=True)
class Ending:
    """What a command prints. One that was stopped still prints what it has finished."""

    #: The report, or the record of ``--json``.
    output: str | dict[str, Any]
    stop: BaseException | None = None
    #: What to say if the command was stopped, or cannot print.
    advice: str = ""
    #: What to do once everything is written and printed.
    clean_up: Callable[[], None] = lambda: None


def write_files(files: Mapping[str, Callable[[str], None]]) -> tuple[list[str], Any]:
    """The names of the files that were written, and the error or the interruption, if any."""
    written, stop = [], None
    for name, write in files.items():
        try:
            write(name)
            written.append(name)
        except OSError as error:  # The next may be smaller, or on another disk.
            stop = stop or error
        except KeyboardInterrupt as interruption:
            return written, interruption
    return written, stop


def show(text: str, stream: TextIO) -> None:
    """Print to a terminal of any encoding, or to a pipe whose reader has left."""
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        # Python flushes the stream again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OSError(error.errno, error.strerror, "standard output") from None


def tell(text: str) -> None:
    """A line on standard error. A log that is full stops no work."""
    with suppress(OSError):
        show(f"stdperio: {text}", sys.stderr)


@contextmanager
def recorded_warnings() -> Iterator[Caught]:
    """Keep every warning that may concern the user."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        yield caught


def warned(caught: Caught, problems: bool) -> list[str]:
    """The warnings that make the result unreliable, or else the others, each once."""
    chosen = (
        message_of(warning.message)
        for warning in caught
        if isinstance(warning.message, Warning)
        and isinstance(warning.message, AssumptionWarning | DataWarning) == problems
    )
    return list(dict.fromkeys(chosen))


def with_warnings(result: Any, caught: Caught) -> Any:
    """The result, with each warning about the data or an assumption among its problems."""
    problems = result.diagnosis.problems
    known = {joined(problems), *problems, *result.notes}
    new = [text for text in warned(caught, problems=True) if text not in known]
    return replace(result, diagnosis=replace(result.diagnosis, problems=new + problems))


def full_record(
    outcome: Outcome, inputs: Inputs, wording: Wording, caught: Caught
) -> dict[str, Any]:
    """The result's own record in the words of the command line, and what only the command knows."""
    record, arguments = dict(outcome.record), wording.arguments
    others = [text for text in warned(caught, problems=False) if text not in record["notes"]]
    problems = [*map(wording, record["diagnosis"]["problems"])]
    record["diagnosis"] = record["diagnosis"] | {"problems": problems}
    record["warnings"] = [*problems, *map(wording, [*inputs.observed.warnings, *others])]
    record["notes"] = [*map(wording, [*record["notes"], *inputs.notes])]
    if "explanations" in record:
        record["explanations"] = [*map(wording, record["explanations"])]
    if "posterior" in record:
        notes = [*map(wording, record["posterior"]["notes"])]
        record["posterior"] = record["posterior"] | {"notes": notes}
    record["settings"] = record["settings"] | {
        "dy": None if arguments.dy is None else inputs.dy,
        "includes_measurement_noise": arguments.includes_measurement_noise,
    }
    record |= inputs.record(wording)
    if arguments.command != "search":
        (record["observations"],) = record["observations"]
    return record
