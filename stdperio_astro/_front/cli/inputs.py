"""The files that the flags name: read the inputs, and check the outputs before any work."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u

from ..._numerics.inference.chain import require_emcee
from ..._numerics.runtime.messages import Message
from ..destinations import checked
from ..display import unit_text
from ..plots.canvas import require_matplotlib
from ..problems import Problems, message_of
from ..readers import (
    Campaign,
    Description,
    Training,
    edited,
    open_survey,
    read_campaign,
    read_training,
)
from ..readers.groups import star_key
from ..readers.joined_files import likely_unit
from ..storage import POSTERIOR_SUFFIXES
from ..writers import TABLE_SUFFIXES
from .arguments import FILE_OPTIONS
from .figures import FIGURE_SUFFIXES
from .wording import InputError, Wording

_OBSERVATION_OPTIONS = [*FILE_OPTIONS, "value_column", "error_column", "error_unit"]
_OBSERVATION_OPTIONS += ["instrument_column", "instrument_name", "indicators", "keep_flagged"]


@dataclass(frozen=True)
class Inputs:
    """What was read. ``dy`` and ``exposure`` come from the files or from their flags."""

    observed: Campaign
    training: Training | None
    dy: Any
    exposure: u.Quantity | None

    @property
    def n_flagged(self) -> int:
        """The values that were masked for their quality flags."""
        return sum(file.n_flagged for file in self.observed.files)

    def data(self) -> dict[str, Any]:
        """The arguments of the periodogram that describe the observations."""
        observed = self.observed
        labels = observed.instrument
        several = labels is not None and len(np.unique(labels[labels != ""])) > 1
        return {
            "t": observed.t,
            "y": observed.y,
            "dy": self.dy,
            "instrument": labels if several else None,
            "indicators": observed.indicators or None,
            "exposure": self.exposure,
        }

    def record(self, wording: Wording) -> dict[str, Any]:
        """The account of the files, as plain values."""

        def described(told: Description) -> dict[str, Any]:
            return {**asdict(told), "path": str(told.path), "notes": [*map(wording, told.notes)]}

        return {
            "unit": unit_text(getattr(self.observed.y, "unit", None)) or None,
            "observations": [described(file.description) for file in self.observed.files],
            "training": [*map(described, self.training.descriptions if self.training else [])],
        }

    @property
    def notes(self) -> list[str]:
        """What concerns no single file."""
        return [*self.observed.notes, *(self.training.notes if self.training else [])]


def given(arguments: Namespace, names: list[str]) -> dict[str, Any]:
    """The flags that were typed, so that the others keep the library's defaults."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def wants_posterior(arguments: Namespace) -> bool:
    """Whether any flag asks for sampling."""
    return any(vars(arguments).get(name) for name in ("sample", "n_samples", "posterior"))


def is_survey(arguments: Namespace) -> bool:
    """Whether every star of the files is to be searched."""
    return arguments.star is not None and star_key(arguments.star) == "all"


def read(arguments: Namespace) -> Inputs:
    """Read the observations, of a survey's first star, and the training series."""
    if is_survey(arguments):
        return next(each for each in read_survey(arguments).values() if isinstance(each, Inputs))
    observed, training = _opened(partial(read_campaign, star=arguments.star), arguments)
    return _inputs(edited(observed, arguments.exclude, arguments.split), training, arguments)


def read_survey(arguments: Namespace) -> dict[str, Inputs | Exception]:
    """Each star's inputs, or what is wrong with them. A fault of every star is raised."""
    if arguments.command != "search":
        raise ValueError("only stdperio search takes all stars; name one")
    reads, training = _opened(open_survey, arguments)
    stars: dict[str, Any] = {}
    for name, read_star in reads.items():
        try:
            observed = edited(read_star(), arguments.exclude, arguments.split, strict=False)
            stars[name] = _inputs(observed, training, arguments)
        except ValueError as error:
            stars[name] = error
    units = [getattr(x.observed.y, "unit", u.one) for x in stars.values() if isinstance(x, Inputs)]
    if not units:
        raise next(iter(stars.values()))
    if not all(map(units[0].is_equivalent, units)):
        raise ValueError(Message("the stars' values are not all velocities; give their `unit`"))
    return stars


def _opened(reader: Callable[..., Any], arguments: Namespace) -> tuple[Any, Training | None]:
    """What a reader makes of the observations, and the training. All faults are raised as one."""
    if arguments.dy is not None and arguments.error_column is not None:
        raise ValueError("give --dy or --error-column, not both")
    options, exposure = given(arguments, _OBSERVATION_OPTIONS), arguments.exposure
    if arguments.command == "search":
        options.setdefault("indicators", "auto")
        options.setdefault("error_column", "auto" if arguments.dy is None else None)
    if isinstance(exposure, str):
        options["exposure"] = exposure
    problems, later, training = Problems(), Problems(), None
    if arguments.training:
        with later.noted():
            training = read_training(
                arguments.training,
                columns=arguments.training_columns and ",".join(arguments.training_columns),
                includes_measurement_noise=arguments.includes_measurement_noise,
                **{k: getattr(arguments, f"training_{k}") for k in [*FILE_OPTIONS, "series_in"]},
            )
    # Values that state no unit go with training that states none.
    options["unit_by_custom"] = training is None or training.training_set.unit is not None
    with problems.noted():
        observed = reader(arguments.observations, **options)
    with problems.noted():
        later.check()
    problems.check()
    return observed, training


def _inputs(observed: Campaign, training: Training | None, arguments: Namespace) -> Inputs:
    exposure = arguments.exposure
    _check_units(observed, training, arguments)
    unit = getattr(observed.y, "unit", u.one)
    dy = observed.dy if arguments.dy is None else _in_unit_of_values(arguments.dy, unit)
    return Inputs(
        observed, training, dy, observed.exposure if isinstance(exposure, str) else exposure
    )


def _unit_words(unit: u.UnitBase | None) -> str:
    return "no unit" if unit in (None, u.one) else f"the unit {unit_text(unit)}"


def _check_units(observed: Campaign, training: Training | None, arguments: Namespace) -> None:
    unit, first = getattr(observed.y, "unit", None), observed.files[0]
    has = f"{first.description.path} has {_unit_words(unit)}"
    problem = None
    if training is not None and (other := training.training_set.unit) != unit:
        both = f"{has}, and {training.descriptions[0].path} has {_unit_words(other)}"
        if unit is None and other != u.one:
            problem = f"{both}; give it, as in `unit={likely_unit(first, other)!r}`"
        elif other is None and unit != u.one:
            problem = f"{both}; give it, as in `TrainingSet.unit={unit_text(unit)!r}`"
        elif not (unit or u.one).is_equivalent(other or u.one):
            problem = f"{both}; check the columns, and the units that the files state"
    speed = u.m / u.s
    if getattr(arguments, "stellar_mass", None) is not None and not speed.is_equivalent(unit or ""):
        likely = likely_unit(first, speed)
        option = "their unit in the file" if unit else f"`unit={likely!r}`"
        if training is not None and training.training_set.unit is None:
            option += f" and `TrainingSet.unit={likely!r}`"
        problem = problem or (
            f"`stellar_mass` needs velocities, but {has}; if they are velocities, give {option}"
        )
    if problem:
        raise ValueError(Message(problem))


def _in_unit_of_values(dy: u.Quantity, unit: u.UnitBase) -> u.Quantity:
    # A bare number converts to ppm, but is far more likely to have been meant in ppm.
    if not dy.unit.is_equivalent(unit) or (dy.unit == u.one and unit != u.one):
        raise ValueError(
            f"--dy has {_unit_words(dy.unit)}, but the values have {_unit_words(unit)}; "
            f"write it like {dy.value:g}{unit_text(unit)}, or give theirs with --unit"
        )
    return dy.to(unit)


def check_outputs(arguments: Namespace) -> None:
    """Refuse files that could not be written, or must not be, and flags that lack a package."""
    names = [*getattr(arguments, "observations", []), *(getattr(arguments, "training", []) or [])]
    names += filter(None, map(vars(arguments).get, ["planets", "forecast"]))
    inputs = [path for name in names if (path := Path(name).expanduser()).exists()]
    problems, taken = [], set()
    outputs: list[tuple[str, Any, tuple[str, ...]]]
    outputs = [("output", getattr(arguments, "output", None), TABLE_SUFFIXES)]
    outputs += [("limits-output", getattr(arguments, "limits_output", None), TABLE_SUFFIXES)]
    outputs += [
        ("posterior", x, POSTERIOR_SUFFIXES) for x in vars(arguments).get("posterior") or []
    ]
    for name, wanted, suffixes in [*outputs, ("plot", arguments.plot, FIGURE_SUFFIXES)]:
        if wanted is None:
            continue
        path = Path(wanted).expanduser()
        try:
            if path.resolve() in taken:
                raise ValueError(f"{path}: this is named twice; choose another name")
            taken.add(path.resolve())
            if path.exists() and any(map(path.samefile, inputs)):
                raise ValueError(f"{path}: this is an input; choose another name")
            checked(path, suffixes, overwrite=True)
            if name != "plot" and any(map(path.resolve().parent.samefile, inputs)):
                raise ValueError(
                    f"{path}: a table in the training folder is read as training; "
                    "choose another folder"
                )
            checked(path, suffixes, arguments.overwrite)
            if name == "plot":
                require_matplotlib()
        except (OSError, ValueError, ImportError) as error:
            problems.append(f"--{name} {Wording(arguments)(message_of(error))}")
    if wants_posterior(arguments):
        try:
            require_emcee()
        except ImportError as error:
            problems.append(str(error))
    if problems:
        raise InputError(*problems)
