"""What a command's analysis hands back, and the warnings that it drew on the way."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from astropy.table import QTable

from ..._numerics.runtime.messages import joined
from ..._objects.warnings import AssumptionWarning, DataWarning
from ..problems import message_of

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


def warned(caught: Caught, doubts: bool) -> list[str]:
    """The warnings that cast doubt on the result, or else the others, each once."""
    chosen = (
        message_of(warning.message)
        for warning in caught
        if isinstance(warning.message, Warning)
        and isinstance(warning.message, AssumptionWarning | DataWarning) == doubts
    )
    return list(dict.fromkeys(chosen))


def with_doubts(result: Any, caught: Caught) -> Any:
    """The result, with each warning about the data or an assumption among its problems."""
    problems = result.diagnosis.problems
    known = {joined(problems), *problems, *result.notes}
    doubts = [text for text in warned(caught, doubts=True) if text not in known]
    return replace(result, diagnosis=replace(result.diagnosis, problems=doubts + problems))
