"""Each flag on a planet, explained in a sentence."""

import math

from ..._numerics.orbits.flags import Flag
from ..._numerics.runtime.messages import Message
from .campaign import Campaign

_FRACTIONS = {1: "", 2: "half of ", 3: "a third of ", 4: "a quarter of "}


def _odds(logarithm: float) -> str:
    ratio = f"{float(f'{math.exp(min(abs(logarithm), 14)):.2g}'):,g}"
    ratio = "over a million" if abs(logarithm) > math.log(1e6) else ratio
    return f"{ratio} to 1" if logarithm >= 0 else f"1 to {ratio}"


def explained(flag: Flag, campaign: Campaign) -> Message:
    """What the flag means for this orbit, and what would settle it."""
    values, time, size = flag.values, campaign.in_words, campaign.size
    conditions = campaign.conditions
    match flag.word:
        case "long_period":
            text = (
                f"the period is longer than the span of {time(values['span'])}, so this is a "
                "trend: its period, amplitude and mass are not measured, and may be far larger."
            )
        case "rotation":
            text = (
                f"the period is near {_FRACTIONS[int(values['harmonic'])]}the rotation period, "
                f"{time(values['period'], 3)}, where spots give signals."
            )
        case "activity":
            text = (
                f"the star varies by {size(values['rms'])} on this timescale and its rotation is "
                "not modelled, so this may be spots. Give `rotation_period` or `indicators`."
            )
        case "indicator":
            name = conditions.indicators[int(values["indicator"])]
            text = f"the indicator {name} varies at this period too, so it may be stellar."
        case "alias":
            text = (
                f"the alias at {time(values['period'], 6)} fits about as well. The odds for the "
                f"listed period are {_odds(values['odds'])}, given how common planets are at each "
                f"({_odds(values['fit'])} by the fit alone). Observe at other hours or seasons."
            )
        case "day":
            text = (
                f"the period is near {_FRACTIONS[int(values['cycles'])]}a day, where slow noise "
                "and nightly systematics appear."
            )
        case "year":
            text = (
                f"the period is near {_FRACTIONS[int(values['cycles'])]}a year, where errors in "
                "the barycentric correction and telluric lines appear."
            )
        case "unstable":
            text = (
                f"the semi-amplitude is {size(values['early'])} in the first half of the data and "
                f"{size(values['late'])} in the second, and the phase moves by "
                f"{values['turn']:.0f} degrees. An orbit would keep both."
            )
        case "instrument":
            name = conditions.instruments[int(values["instrument"])]
            text = f"the signal rests on the instrument {name}: the others do not show it."
        case "few_points":
            text = (
                f"the signal rests on {values['count']} samples, above all that at "
                f"{campaign.when(int(values['sample']))}."
            )
        case "outside_band":
            text = (
                "this signal lies outside the searched periods. It is fitted, so that its aliases "
                "are not taken for planets. Widen `minimum_period` or `maximum_period` to list it."
            )
        case _:
            text = "it would be significant in white noise, but correlated noise can explain it."
    return Message(text)
