"""``stdperio search --star all``: every star of a table, each in a process, and one table."""

import io
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, redirect_stderr
from functools import partial
from itertools import groupby
from typing import Any

from astropy import units as u

from ...._numerics.runtime.processes import in_processes
from ...._numerics.runtime.progress import progress
from ...._numerics.runtime.workers import worker_count
from ... import records
from ...problems import message_of
from ...writers import write_table
from .. import search
from ..inputs import Inputs, read_survey
from ..outcome import Ending, full_record, recorded_warnings, tell, write_files
from ..report import paragraph, table_lines
from ..stellar_masses import MassColumns
from ..wording import Wording, flag
from .checkpoint import Checkpoint
from .star_results import StarResult, limit_rows, limit_table, survey_table

#: These describe one star.
_OF_ONE_STAR = ["plot", "known_period", "known_conjunction", "rotation_period"]
_OF_ONE_STAR += ["sample", "n_samples", "posterior", "planets", "no_search", "compare", "forecast"]
_OF_ONE_STAR += ["rotation_period_error"]

_PRINTED = ["star", "verdict", "period", "semi_amplitude", "false_alarm_probability", "flags"]

#: A star's data, the flags with its own mass, and why any mass is lacking.
_Task = tuple[Inputs, Namespace, list[str]]


def run(arguments: Namespace) -> Ending:
    """Search each star and write the tables. However it ends, the finished stars are printed."""
    if flags := [flag(name) for name in _OF_ONE_STAR if _is_set(getattr(arguments, name))]:
        raise ValueError(f"{flags[0]} serves one star; name that star in place of all")
    stars, masses = read_survey(arguments), MassColumns(arguments)
    good = {name: each for name, each in stars.items() if isinstance(each, Inputs)}
    checkpoint = Checkpoint(arguments, good)
    done = _resumed(checkpoint, len(stars)) if arguments.resume else {}
    if checkpoint.kept and not arguments.resume:
        tell(f"searching every star again; --resume would skip {len(checkpoint.kept)} of them")
    names = [name for name in good if name not in done]
    tasks = [(good[name], *masses.of(name)) for name in names]
    done |= {x: _failure(stars[x], Wording(arguments)) for x in stars if x not in good}
    stop: BaseException | None = None
    try:
        with closing(_results(tasks, min(worker_count(), len(good)))) as searched:
            for index, result in progress(searched, len(tasks), "Stars"):
                done[names[index]] = result
                if not result.failed:
                    checkpoint.add(names[index], result)
    except (KeyboardInterrupt, MemoryError, OSError) as error:
        stop = error
    results = {name: done[name] for name in stars if name in done}
    output, stop = _conclude(results, [x for x in stars if x not in done], arguments, stop)
    advice = (
        f"{len(checkpoint.kept)} of {len(stars)} stars are kept in {checkpoint.path}; "
        "run the command again with --resume to go on"
    )
    if not checkpoint.kept:
        checkpoint.remove()
    return Ending(output, stop, advice * bool(checkpoint.kept), checkpoint.remove)


def _is_set(value: Any) -> bool:
    return value is not None and value is not False


def _resumed(checkpoint: Checkpoint, total: int) -> dict[str, StarResult]:
    checkpoint.check_resumable()
    tell(f"resuming with {len(checkpoint.kept)} of {total} stars finished")
    return dict(checkpoint.kept)


def _results(tasks: Sequence[_Task], workers: int) -> Generator[tuple[int, StarResult], None, None]:
    """Each task's index and result, once done. One whose process died is tried again, alone."""
    if workers == 1:
        yield from enumerate(_search(*task) for task in tasks)
        return
    left = dict(enumerate(tasks))
    for count in (workers, 1):
        with closing(in_processes(_search, dict(left), count)) as results:
            for index, result in results:
                if result is not None:
                    del left[index]
                    yield index, result
    for index in left:
        yield index, StarResult.failure("its process died twice, as for lack of memory")


def _search(inputs: Inputs, arguments: Namespace, lacking: Sequence[str] = ()) -> StarResult:
    wording = Wording(arguments)
    # Only the bar over the stars is shown.
    with recorded_warnings() as caught, redirect_stderr(io.StringIO()):
        try:
            wording = Wording(arguments, inputs.observed)
            outcome = search.analyse(inputs, arguments, caught)
            if outcome.stop is not None:
                raise outcome.stop
            record = full_record(outcome, inputs, wording, caught)
            record["warnings"] += lacking
            return StarResult.of(record, outcome.table(record))
        except Exception as error:  # Whatever one star does, the others are kept.
            return _failure(error, wording)


def _failure(error: Any, wording: Wording) -> StarResult:
    return StarResult.failure(wording(message_of(error)) or type(error).__name__)


def _conclude(
    results: dict[str, StarResult],
    unfinished: list[str],
    arguments: Namespace,
    stop: BaseException | None,
) -> tuple[str | dict[str, Any], BaseException | None]:
    """Write the tables of a whole survey. Return the report or the record, and what stopped it."""
    mass = arguments.stellar_mass if isinstance(arguments.stellar_mass, u.Quantity) else None
    record: dict[str, Any] = {
        **records.header("survey"),
        "settings": {"false_alarm_probability": arguments.fap, "stellar_mass": mass},
        "notes": ["The same stellar mass was used for every star."] * (mass is not None),
    }
    files: dict[str, Callable[[str], None]] = {}
    if arguments.limits:
        record["settings"]["detection_probability"] = arguments.detection_probability
        record["limits"] = limit_rows(results)
    if arguments.output is not None and stop is None:
        table = records.annotated(survey_table(results), record)
        files[arguments.output] = partial(write_table, table, overwrite=arguments.overwrite)
    if arguments.limits_output is not None and stop is None:
        limits = limit_table(record["limits"])
        files[arguments.limits_output] = search.limits_writer(limits, record, arguments)
    written, fault = write_files(files)
    if arguments.json:
        stars = {"stars": _objects(results, record), "unfinished": unfinished}
        return record | stars, stop or fault
    lines = _report(results, len(unfinished), record) if results else []
    return "\n".join(lines + [f"Wrote {name}" for name in written]), stop or fault


def _objects(results: dict[str, StarResult], record: dict[str, Any]) -> list[dict[str, Any]]:
    """Each star's own record, with any limits on the survey's grid."""
    stars = {name: {"star": name, **result.record} for name, result in results.items()}
    for name, rows in groupby(record.get("limits", []), key=lambda row: row["star"]):
        stars[name]["limits"] = [
            {x: row[x] for x in row if x not in ("star", "unit")} for row in rows
        ]
    return [*stars.values()]


def _report(results: dict[str, StarResult], left: int, record: dict[str, Any]) -> list[str]:
    counts = Counter(result.record["verdict"] for result in results.values())
    tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    table, fap = survey_table(results), record["settings"]["false_alarm_probability"]
    shown = table[[name for name in _PRINTED if name in table.colnames]]
    size = f"UNFINISHED: {len(results)} of {len(results) + left}" if left else len(results)
    lines = [f"{size} stars at a false alarm probability of {fap:g}: {tally}.", ""]
    lines += [*table_lines(shown), ""]
    notes: dict[str, list[str]] = {text: [*results] for text in record["notes"]}
    for name, result in results.items():
        for text in result.record["warnings"]:
            lines += paragraph(text, f"  {name}: ")
        for file in result.record.get("observations", []):
            for text in file["notes"]:
                notes.setdefault(f"{file['path']}: {text}", []).append(name)
    for text, names in notes.items():
        whose = names[0] if len(names) == 1 else f"{len(names)} stars"
        lines += paragraph(f"{text} ({whose})", "  note: ")
    if "limits" in record:
        lines += ["", *search.limit_lines(limit_table(record["limits"]), record["settings"])]
    return [*lines, "", "Name one star in place of all for its full report."]
