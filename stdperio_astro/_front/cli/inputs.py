"""The files that the flags name: read the inputs, and check the outputs before any work."""

from argparse import Namespace
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from astropy import units as u

from ..destinations import checked
from ..display import unit_text
from ..plots.canvas import require_matplotlib
from ..readers import Description, Observations, Training, read_observations, read_training
from ..writers import TABLE_SUFFIXES
from .arguments import FILE_OPTIONS
from .figures import FIGURE_SUFFIXES
from .wording import InputError, without_python


@dataclass(frozen=True)
class Inputs:
    """What was read. ``dy`` comes from the file or from its flag."""

    observations: Observations
    training: Training
    dy: Any

    @property
    def series_names(self) -> list[str]:
        """A name for each training series, by which the user can find it."""
        files = self.training.descriptions
        return [
            f"'{file.path}'" if len(file.value_columns) == 1 else f"'{column}' of {file.path}"
            for file in files
            for column in file.value_columns
        ]

    def record(self) -> dict[str, Any]:
        """The account of the files, as plain values."""
        return {
            "observations": _described(self.observations.description),
            "training": [_described(each) for each in self.training.descriptions],
        }


def _described(description: Description) -> dict[str, Any]:
    notes = [without_python(note) for note in description.notes]
    return {**asdict(description), "path": str(description.path), "notes": notes}


def read(arguments: Namespace) -> Inputs:
    """Read the observations and the training series."""
    if arguments.dy is not None and arguments.error_column is not None:
        raise InputError("give --dy or --error-column, not both")
    given = vars(arguments)
    own = [*FILE_OPTIONS, "value_column", "error_column", "error_unit"]
    observations = read_observations(arguments.observations, **{key: given[key] for key in own})
    unit = getattr(observations.y, "unit", u.one)
    dy = observations.dy
    if arguments.dy is not None:
        dy = _in_unit_of_values(arguments.dy, unit)
    if given.get("stellar_mass") is not None and not unit.is_equivalent(u.m / u.s):
        raise InputError(
            f"--stellar-mass needs velocities, but the values have {_unit_words(unit)}; "
            "if they are velocities, give their unit with --unit"
        )
    training = read_training(
        arguments.training,
        columns=arguments.training_columns and ",".join(arguments.training_columns),
        includes_measurement_noise=arguments.includes_measurement_noise,
        **{key: given[f"training_{key}"] for key in [*FILE_OPTIONS, "series_in"]},
    )
    return Inputs(observations, training, dy)


def _unit_words(unit: u.UnitBase) -> str:
    return "no unit" if unit == u.one else f"the unit {unit_text(unit)}"


def _in_unit_of_values(dy: u.Quantity, unit: u.UnitBase) -> u.Quantity:
    # A bare number converts to ppm, but is far more likely to have been meant in ppm.
    if not dy.unit.is_equivalent(unit) or (dy.unit == u.one and unit != u.one):
        raise InputError(
            f"--dy has {_unit_words(dy.unit)}, but the values have {_unit_words(unit)}; "
            f"write it like {dy.value:g}{unit_text(unit)}, or give theirs with --unit"
        )
    return dy.to(unit)


def check_outputs(arguments: Namespace) -> None:
    """Refuse an ``--output`` or a ``--plot`` that could not be written, or must not be."""
    inputs = [Path(name).expanduser() for name in [arguments.observations, *arguments.training]]
    inputs = [path for path in inputs if path.exists()]
    for name, suffixes in [("output", TABLE_SUFFIXES), ("plot", FIGURE_SUFFIXES)]:
        if (given := getattr(arguments, name)) is None:
            continue
        path = Path(given).expanduser()
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"--{name} {path}: this is an input; choose another name")
        try:
            checked(path, suffixes, overwrite=True)
            if name == "output" and any(map(path.resolve().parent.samefile, inputs)):
                raise ValueError(
                    f"{path}: a table in the training folder is read as training; "
                    "choose another folder"
                )
            checked(path, suffixes, arguments.overwrite)
        except (OSError, ValueError) as error:
            raise InputError(f"--{name} {error}") from error
    if arguments.plot is not None:
        try:
            require_matplotlib()
        except ImportError as error:
            raise InputError(f"--plot: {error}") from error
