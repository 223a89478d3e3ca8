"""The library's messages, reworded to name flags and files in place of Python arguments."""

import re
from collections.abc import Sequence

_COMPOUND = (
    "minimum_frequency|maximum_frequency|samples_per_peak|nyquist_factor|n_peaks|n_draws|"
    "detection_probability|stellar_mass"
)
_SIMPLE = "sampling|tolerance|window|detrend|smooth|test|method|workers|frequency"

#: Patterns and their replacements, applied in this order.
_REWORDINGS = [
    (r"method_kwds=\{'n_draws': (\d+)\}", r"--n-draws \1"),
    (r"n_draws in method_kwds", "--n-draws"),
    (r"TrainingSet\(series, cadence=\.\.\.\)|a TrainingSet with a cadence", "--training-cadence"),
    (r"omit the cadence", "omit --training-cadence"),
    (r"Give one series a row, .*training\.T", "Set --training-series-in"),
    (r"select the others", "select the others with --training-columns"),
    (r"\(in a file, with the time unit option\)", "with --time-unit or --training-time-unit"),
    (r", but window=.*?!", ""),
    # The number is in the unit of the data's times, not in the one that was typed.
    (r"^(\w*frequency) is \S+( at index \d+|)\. That is", r"\1 is\2"),
    (r"Pass noise_power, or use", "Use"),
    (r"(?<=give units to both), or to neither", " (--unit, --training-unit), or to neither"),
    (r"(?<=y requires\. )Give it in .*", "Check the columns, --unit and --training-unit."),
    (r"^(training .*)set those samples to NaN", r"\1name the value with --training-fill-value"),
    (r"set those samples to NaN", "name the value with --fill-value"),
    (r"Set outliers to NaN", "Remove outliers (--fill-value marks one exact value)"),
    (r"do not pass dy", "pass --includes-measurement-noise"),
    (r"with dy\b", "with --dy or --error-column"),
    (r"(?<=units and )dy\b", "the errors (--dy, --error-column)"),
    (r"^dy\b", "the uncertainty (--dy, --error-column)"),
    (r"\('(\w+)', ([-\d., e]+)\)", lambda match: f"'{match[1]},{match[2].replace(' ', '')}'"),
    (r"\bfalse_alarm_probability(=|\b)", lambda match: "--fap" + " " * len(match[1])),
    (rf"\b({_COMPOUND}|{_SIMPLE})=(?:'([^']*)'|(?=\S))", lambda m: f"{flag(m[1])} {m[2] or ''}"),
    (rf"\b(?:{_COMPOUND})\b|^(?:{_SIMPLE})(?= is )", lambda match: flag(match[0])),
    (r"\braise tolerance", "raise --tolerance"),
    (r"^(--[\w-]+) is None", r"\1 is not given"),
    (r"^t and y have", "the observations have"),
    (r"(?<![\w'/-])t(?![\w'/])", "the time column"),
    (r"(?<![\w'/-])y(?![\w'/])", "the observed series"),
]


class InputError(Exception):
    """A fault in the input, already in the words of the command line."""


def flag(keyword: str) -> str:
    """The flag for a Python keyword."""
    return "--" + keyword.replace("_", "-")


def without_python(message: str) -> str:
    """A message about a file, which names both a flag and a keyword, with the flag alone."""
    return re.sub(r" \(\w+=\w* in Python\)", "", message)


def reworded(message: str, series: Sequence[str] = ()) -> str:
    """A message of the analysis. ``series`` names the training series in their order."""

    def named(match: re.Match[str]) -> str:
        return f"series {series[int(match[1])]}" if int(match[1]) < len(series) else match[0]

    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    if re.search(r"\b(index|indices) \d", message):
        message += " (Indices count from 0.)"
    return re.sub(r"\bseries (\d+)\b", named, message)
