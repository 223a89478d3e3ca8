"""What the commands that read files share, from the flags to the text to print."""

import warnings
from argparse import Namespace
from contextlib import nullcontext
from functools import partial
from typing import Any

from ..._numerics.runtime.workers import set_workers
from .. import records
from ..problems import message_of
from ..writers import write_table
from . import detect, search, survey
from .figures import write_figure
from .inputs import Inputs, check_outputs, is_survey, read
from .outcome import Caught, Ending, Outcome, full_record, recorded_warnings, write_files
from .remedies import explained
from .report import report
from .stellar_masses import MassColumns
from .wording import InputError, Wording

#: Each has ``check``, which raises what the input alone shows, and ``analyse``.
_COMMANDS = {"detect": detect, "sensitivity": detect, "search": search}


def run(arguments: Namespace, argv: list[str]) -> Ending:
    """Do the analysis, write its files, and return the report or the JSON."""
    check_outputs(arguments)
    command = _COMMANDS[arguments.command]
    if vars(arguments).get("resume") and not is_survey(arguments):
        raise ValueError("--resume goes on with a survey; give --star all, or leave it out")
    with recorded_warnings() as caught:
        inputs = None
        try:
            with nullcontext() if arguments.workers is None else set_workers(arguments.workers):
                if is_survey(arguments):
                    return survey.run(arguments)
                inputs = read(arguments)
                arguments, lacking = MassColumns(arguments).of(arguments.star)
                if lacking:
                    raise InputError(*lacking)
                inputs, outcome = _analyse(command, inputs, arguments, caught)
        except (ValueError, OSError) as error:
            raise explained(error, inputs, argv, command.check) from error
        wording = Wording(arguments, inputs.observed)
        figure = {arguments.plot: lambda _: write_figure(outcome.draw, arguments)}
        try:
            drawn, undrawn = write_files({} if arguments.plot is None or outcome.stop else figure)
        except ValueError as error:
            raise InputError(wording(message_of(error))) from error

    record, files = full_record(outcome, inputs, wording, caught), outcome.files
    if arguments.output is not None:
        write = partial(write_table, outcome.table(record), overwrite=arguments.overwrite)
        files = {arguments.output: write, **files}
    written, unwritten = write_files(files)
    stop = outcome.stop or undrawn or unwritten
    if not arguments.json:
        return Ending(report(outcome.sections(record), record, [*written, *drawn]), stop)
    rows = {name: records.rows(table) for name, table in outcome.tables.items()}
    return Ending(record | rows, stop)


def _analyse(
    command: Any, inputs: Inputs, arguments: Namespace, caught: Caught
) -> tuple[Inputs, Outcome]:
    """Analyse, with the flagged rows put back if it is their gaps that stand in the way."""
    try:
        return inputs, command.analyse(inputs, arguments, caught)
    except ValueError as error:
        if not inputs.n_flagged or command is search:  # A campaign is all gaps.
            raise
        caught.clear()
        whole = read(Namespace(**vars(arguments) | {"keep_flagged": True}))
        try:
            outcome = command.analyse(whole, arguments, caught)
        except ValueError:
            raise error from None
        cause = "The values with severe quality flags were kept, since their gaps were refused: "
        warnings.warn(cause + message_of(error), stacklevel=1)
        return whole, outcome
