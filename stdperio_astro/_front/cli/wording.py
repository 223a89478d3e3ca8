"""The library's messages in the words of the command line: flags, files and their lines."""

import ast
import shlex
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass

from ..._numerics.runtime.messages import Message, Option

#: What stands for arguments that are not one flag.
_PHRASES = {
    "t": "the time column",
    "y": "the observed series",
    "dy": "the uncertainty (--dy or --error-column)",
    "observations": "the observations",
    "NoiseModel": "the noise model of stdperio search",
}

#: The flags that are not named like their argument.
_FLAGS = {
    "false_alarm_probability": "fap",
    "method_kwds": "n_draws",
    "rng": "seed",
    "instrument": "instrument_column",
    "known_periods": "known_period",
    "simulations": "training",
    "training.T": "training_series_in",
    "TrainingSet.includes_measurement_noise": "includes_measurement_noise",
}

#: The flag for the same end of the band.
SAME_END = {"minimum_frequency": "maximum_period", "maximum_frequency": "minimum_period"}


class InputError(Exception):
    """Faults of the input in the words of the command line, and a command without them."""

    def __init__(self, *problems: str, command: str | None = None, enough: bool = True) -> None:
        super().__init__(*problems)
        self.problems, self.command = list(problems), command
        #: Whether the command mends every problem.
        self.enough = enough

    def __str__(self) -> str:
        lead = "If that is right, run:" if self.enough else "Once the rest is mended, run:"
        advice = [] if self.command is None else [f"{lead} {self.command}"]
        if len(self.problems) > 1:
            listed = [f"  {problem}" for problem in self.problems]
            return "\n".join([f"{len(listed)} problems", *listed, *advice])
        stop = "." * (bool(advice) and not self.problems[0].endswith("."))
        return " ".join([self.problems[0] + stop, *advice])


def flag(keyword: str) -> str:
    """The flag for a Python keyword."""
    return "--" + keyword.replace("_", "-")


def keyword_of(option: Option) -> str:
    """The name under which the parser would keep an option."""
    return _FLAGS.get(option.name) or option.name.replace("TrainingSet.", "training_")


def typed(option: Option) -> list[str]:
    """An option as the words of a command."""
    try:
        value = ast.literal_eval(option.value or "True")
    except (ValueError, SyntaxError):
        value = option.value
    if isinstance(value, dict):
        value = next(iter(value.values()))
    if isinstance(value, tuple):
        value = ",".join(map(str, value))
    bare = value is True or value is Ellipsis
    return [flag(keyword_of(option)), *([] if bare else [str(value)])]


@dataclass(frozen=True)
class Wording:
    """Spells messages for one command. ``place`` says where a row of the observations is."""

    arguments: Namespace
    place: Callable[[int], str] | None = None

    def __call__(self, text: str) -> str:
        spelled = text.spelled(self._spell) if isinstance(text, Message) else str(text)
        spelled = spelled.replace(" is None", " is not given")
        return spelled + " (Indices count from 0.)" * (" index " in spelled and "series" in spelled)

    def _spell(self, option: Option) -> str:
        given, name = vars(self.arguments), keyword_of(option)
        if name == "row" and self.place is not None:
            return self.place(int(option.value or 0))
        if name in _PHRASES:
            return _PHRASES[name]
        if name in SAME_END and (name not in given or given[SAME_END[name]] is not None):
            return flag(SAME_END[name])
        if name not in given:
            return option.keyword() + " (in Python)" * (name != "row")
        if name.endswith("fill_value") and " " in (words := option.words or ""):
            return f"{'Mark' if words[0].isupper() else 'mark'} their value with {flag(name)}"
        if name == "time_unit" and option.value is None and option.words != "time_unit=":
            return "--time-unit or --training-time-unit"  # The analysis cannot tell which.
        if option.value in ("None", "False"):
            return f"no {flag(name)}"
        return shlex.join(typed(option))
