"""Why a training set cannot be brought to the data, and what to do about it."""

from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import Message
from ..inputs.convert import with_unit
from ..inputs.observations import Observations

#: The fewest samples in a training series that is shorter than the data.
MIN_SHORT = 32

_UNIT_RATIOS = {
    86400: "seconds in a day",
    3600: "seconds in an hour",
    1440: "minutes in a day",
    60: "seconds in a minute",
    24: "hours in a day",
}


def _cadences(step: float, cadence: float, data: Observations) -> str:
    """Both cadences, with a hint if their ratio is that of two units of time."""
    own, other = (with_unit(value, data.scales.time_unit) for value in (step, cadence))
    text = f"The training cadence is {own:.6g}, and that of the data is {other:.6g}."
    ratio = max(step / cadence, cadence / step)
    hints = [
        (factor, name) for factor, name in _UNIT_RATIOS.items() if abs(ratio / factor - 1) < 0.01
    ]
    remedy = "Correct it (in a file, with `the time unit option|time_unit`)."
    if hints:
        return (
            f"{text} Their ratio is {hints[0][0]:,}, the number of {hints[0][1]}: one of the two "
            f"time units is probably wrong. {remedy}"
        )
    if ratio > 8640:
        return (
            f"{text} A ratio of {ratio:,.0f} suggests a wrong time unit: seconds taken for days "
            f"give a factor of 86,400. {remedy}"
        )
    return text


def coarser(step: float, cadence: float, data: Observations) -> ValueError:
    """The error for training with a longer step than the data's."""
    return ValueError(
        Message(
            "training is coarser than the data, so it holds nothing on their highest frequencies. "
            f"{_cadences(step, cadence, data)} If the units are right, bin the data to the "
            "training cadence, or use finer simulations."
        )
    )


def too_short(
    span: float, step: float, cadence: float, data: Observations, alike: bool = True
) -> ValueError:
    """The error for training of that span. The samples are ``alike`` if their conditions are."""
    own, other = (
        with_unit(each, data.scales.time_unit) for each in (span, data.sampling.elapsed[-1])
    )
    rule = f"They need at least {MIN_SHORT} samples at the data's cadence."
    if not data.sampling.is_even:
        rule = (
            f"With `sampling={data.mode!r}` they must span the data, to be given the same gaps. If "
            "they are at the observed times, omit `the cadence|TrainingSet.cadence`."
        )
    elif not alike:
        rule = (
            "With `instrument`, `indicators` or an `exposure` that varies they must span the data, "
            "to be treated as the data are."
        )
    return ValueError(
        Message(
            f"training series are too short: they span {own:.6g}, and the data {other:.6g}. "
            f"{_cadences(step, cadence, data)} {rule} For a campaign, use `NoiseModel`: it takes "
            "simulations of any length, and fits the slower noise to the data."
        )
    )


def check_not_ragged(arrays: list[Array], remedy: str) -> None:
    """Refuse series of several lengths."""
    first = 0
    for rows in arrays:
        if rows.shape[1] != arrays[0].shape[1]:
            raise ValueError(
                Message(
                    f"training is ragged: series {first} has a length of {rows.shape[1]} samples, "
                    f"and series 0 of {arrays[0].shape[1]}. {remedy}"
                )
            )
        first += len(rows)


def check_not_transposed(arrays: list[Array], tall: bool) -> None:
    """Refuse one array whose columns are the series. It is ``tall`` if they would fit the data."""
    if tall and len(arrays) == 1 and len(arrays[0]) > arrays[0].shape[1]:
        raise ValueError(
            Message(
                f"training has the shape {arrays[0].shape}, which looks transposed. Give one "
                "series a row, as (L, N): pass `training.T`."
            )
        )
