"""``stdperio detect`` and ``stdperio sensitivity``, from the flags to the text to print."""

import warnings
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from astropy.units import UnitsError

from ..._numerics.runtime.workers import set_workers
from ..._objects.warnings import AssumptionWarning, DataWarning
from .. import records
from ..display import unit_text
from ..writers import write_table
from . import figures, inputs
from .analysis import Outcome, analyse
from .report import report
from .wording import InputError, reworded, without_python


def run(arguments: Namespace) -> str:
    """Do the analysis, write its files, and return the report or the JSON."""
    inputs.check_outputs(arguments)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        read = inputs.read(arguments)
        try:
            with nullcontext() if arguments.workers is None else set_workers(arguments.workers):
                outcome = _with_doubts(analyse(read, arguments), caught)
                if arguments.plot is not None:
                    figures.write_figure(outcome, arguments)
        except (ValueError, UnitsError) as error:
            raise InputError(reworded(str(error), read.series_names)) from error

    record = _record(outcome, read, arguments, caught)
    peaks, limits = outcome.result.peaks, outcome.limits
    if arguments.output is not None:
        table = records.annotated(peaks if limits is None else limits, record)
        write_table(table, arguments.output, overwrite=arguments.overwrite)
    if not arguments.json:
        written = [name for name in (arguments.output, arguments.plot) if name is not None]
        return report(record, peaks, limits, written)
    record["peaks"] = records.rows(peaks)
    if limits is not None:
        record["limits"] = records.rows(limits)
    return records.json_text(record, indent=2)


def _with_doubts(outcome: Outcome, caught: list[warnings.WarningMessage]) -> Outcome:
    """Count each warning about the data or an assumption as a problem of the diagnosis."""
    result = outcome.result
    known = {outcome.repeated, *result.diagnosis.problems, *result.notes}
    doubts = [text for text in _texts(caught, doubts=True) if text not in known]
    diagnosis = replace(result.diagnosis, problems=doubts + result.diagnosis.problems)
    return replace(outcome, result=replace(result, diagnosis=diagnosis))


def _texts(caught: list[warnings.WarningMessage], doubts: bool) -> list[str]:
    """The warnings that cast doubt on the result, or else the others, each once."""
    chosen = (
        str(warning.message)
        for warning in caught
        if issubclass(warning.category, AssumptionWarning | DataWarning) == doubts
    )
    return list(dict.fromkeys(chosen))


def _record(
    outcome: Outcome,
    read: inputs.Inputs,
    arguments: Namespace,
    caught: list[warnings.WarningMessage],
) -> dict[str, Any]:
    """The result's own record in the words of the command line, and what only the command knows."""
    result, names = outcome.result, read.series_names
    record = records.detection_record(result)
    problems = [reworded(text, names) for text in result.diagnosis.problems]
    others = [text for text in _texts(caught, doubts=False) if text not in result.notes]
    record["diagnosis"]["problems"] = problems
    record["warnings"] = problems + [reworded(text, names) for text in others]
    record["notes"] = [reworded(text, names) for text in result.notes]
    record["notes"] += [without_python(note) for note in read.training.notes]
    record["cadence"] = outcome.periodogram.cadence
    record["unit"] = unit_text(getattr(read.observations.y, "unit", None)) or None
    record["settings"] |= {
        "n_draws": arguments.n_draws,
        "dy": None if arguments.dy is None else read.dy,
        "includes_measurement_noise": arguments.includes_measurement_noise,
    }
    if outcome.limits is not None:
        record["content"] = "limits"
        record["settings"] |= {
            "detection_probability": arguments.detection_probability,
            "stellar_mass": arguments.stellar_mass,
        }
    return record | read.record()
