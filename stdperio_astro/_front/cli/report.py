"""The report that people read."""

import math
import textwrap
from collections import Counter
from typing import Any

from astropy import units as u
from astropy.table import QTable

from ..display import frequency_unit, period_unit, unit_text

_WIDTH = 96
_LISTED = 6

#: The heading and the significant digits of each column.
_COLUMNS = {
    "frequency": ("frequency", 7),
    "period": ("period", 7),
    "power": ("power", 4),
    "amplitude": ("amplitude", 3),
    "false_alarm_probability": ("false alarm probability", 2),
    "minimum_mass": ("minimum mass", 3),
}

_MEANING = (
    "A false alarm probability is the chance that noise alone gives so strong a result, if the "
    "training series describe that noise. It is not the probability that the planet is false."
)


def report(record: dict[str, Any], peaks: QTable, limits: QTable | None, written: list[str]) -> str:
    """The verdict, the tables, the diagnosis and the account of the files."""
    sections = [_verdict(record)]
    if len(peaks):
        sections.append(["Peaks, strongest first:", *_table(peaks)])
    if limits is not None:
        sections.append(_limits(record, limits))
    sections += [_diagnosis(record), _what_was_read(record), paragraph(_MEANING)]
    if written:
        sections.append([f"Wrote {name}" for name in written])
    return "\n\n".join("\n".join(lines) for lines in sections)


def paragraph(text: str, first: str = "") -> list[str]:
    """Text wrapped after a lead-in, without breaking flags or file names."""
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )


def probability_text(value: float) -> str:
    """A probability in two digits. One that underflows is not shown as zero."""
    return f"{value:.2g}" if value >= 1e-300 else "< 1e-300"


def _verdict(record: dict[str, Any]) -> list[str]:
    asked = record["settings"]["false_alarm_probability"]
    if record["reliable"]:
        verdict = "Detection" if record["detected"] else "No detection"
    else:
        passed = "passed" if record["detected"] else "not reached"
        verdict = f"NOT RELIABLE (see the diagnosis): the threshold is {passed}"
    chance, how = probability_text(record["false_alarm_probability"]), "closed form"
    if draws := record["n_draws"]:
        how = f"{draws:,} simulated draws"
        if record["extrapolated"]:
            how = f"extrapolated beyond {how}"
        elif math.isclose(record["false_alarm_probability"], 1 / (draws + 1)):
            chance = f"at most {chance}"
        elif record["uncertainty"]:
            chance += f" +/- {record['uncertainty']:.1g}"
    ends = u.Quantity([record["minimum_frequency"], record["maximum_frequency"]])
    unit = frequency_unit(ends)
    low, high = ends.to_value(unit)
    highest = record["highest_frequency"].to_value(unit)
    return [
        f"{verdict} at a false alarm probability of {asked:g}.",
        f"  {record['test']} test: statistic {record['statistic']:.4g}, "
        f"threshold {record['level']:.4g}",
        f"  false alarm probability: {chance} ({how})",
        f"  searched: {record['n_frequencies']:,} frequencies, {low:.5g} to {high:.5g} "
        f"{unit_text(unit)}; highest at {highest:.7g} {unit_text(unit)}",
    ]


def _limits(record: dict[str, Any], limits: QTable) -> list[str]:
    settings = record["settings"]
    text = (
        "Semi-amplitudes of a sinusoid that is detected with a probability of "
        f"{settings['detection_probability']:g}"
    )
    if (mass := settings["stellar_mass"]) is not None:
        text += f", and planets on circular orbits of a star of {mass.to_value(u.M_sun):.3g} Msun"
    if record["detected"]:
        text += ". They are not upper limits at the peaks above"
    return [*paragraph(text + ":"), *_table(limits)]


def _table(table: QTable) -> list[str]:
    columns = []
    for name in table.colnames:
        values, (heading, digits) = table[name], _COLUMNS[name]
        if name in ("frequency", "period"):
            values = values.to((frequency_unit if name == "frequency" else period_unit)(values))
        if unit := unit_text(values.unit):
            heading += f" [{unit}]"
        cells = [
            probability_text(x) if name == "false_alarm_probability" else f"{x:.{digits}g}"
            for x in values.value
        ]
        width = max(map(len, [heading, *cells]))
        columns.append([cell.rjust(width) for cell in [heading, *cells]])
    return ["  " + "   ".join(row) for row in zip(*columns, strict=True)]


def _diagnosis(record: dict[str, Any]) -> list[str]:
    summary = "no problem found" if record["reliable"] else "do not trust these numbers as they are"
    lines = [f"Diagnosis: {summary}."]
    for text in record["warnings"]:
        kind = "problem" if text in record["diagnosis"]["problems"] else "warning"
        lines += paragraph(text, f"  {kind}: ")
    for text in record["notes"]:
        lines += paragraph(text, "  note: ")
    return lines


def _what_was_read(record: dict[str, Any]) -> list[str]:
    settings, cadence = record["settings"], record["cadence"]
    sizes = f"N = {record['n_samples']} samples, {settings['sampling']} sampling"
    if cadence is not None:
        sizes += f", cadence {cadence.to(period_unit(cadence)):.6g}"
    lines = _files("Observations", [record["observations"]], sizes)
    sizes = f"L = {record['n_training']} series"
    if settings["dy_added"]:
        sizes += ", with white noise of the size of the errors added"
    return lines + _files("Training", record["training"], sizes)


def _files(title: str, files: list[dict[str, Any]], sizes: str) -> list[str]:
    """What was read from some files. What several have in common is said once."""
    lines = paragraph(_some([file["path"] for file in files]), f"{title}: ")
    facts = Counter(fact for file in files for fact in _facts(file))
    for (name, text), count in facts.items():
        share = "" if count == len(files) else f" ({count} of the {len(files)} files)"
        lines += paragraph(text + share, f"  {name}: ")
    return [*lines, f"  {sizes}"]


def _facts(file: dict[str, Any]) -> list[tuple[str, str]]:
    column = f"{file['time_column']}, " if file["time_column"] else ""
    unit = f"in {file['unit']}" if file["unit"] else "without a unit"
    facts = [
        ("times", column + file["times"]),
        ("values", f"{_some(file['value_columns'])}, {unit}"),
    ]
    if file["error_column"]:
        unit = f", in {file['error_unit']}" if file["error_unit"] else ""
        facts.append(("errors", file["error_column"] + unit))
    return facts + [("note", note) for note in file["notes"]]


def _some(names: list[str]) -> str:
    if len(names) <= _LISTED:
        return ", ".join(names)
    return f"{names[0]}, {names[1]}, ... {names[-1]} ({len(names)} in all)"
