"""What a search for planets says beside its tables."""

import numpy as np

from ..._numerics.orbits.system import System
from ..._numerics.planets.comparisons import best_fit, with_white_planets
from ..._numerics.planets.finder import Verdict
from ..._numerics.planets.rivals import RIVALS
from ..._numerics.planets.significance import Significance
from ..._numerics.runtime.messages import Message
from ..._numerics.spectra.sampling import Grid
from .campaign import Campaign

_LISTED = 5


def problems(campaign: Campaign, system: System, rejected: list[int]) -> list[str]:
    """Wrong time stamps, and the orbits whose ephemeris is ``rejected``."""
    periods = (campaign.in_words(1 / system.orbits[index].frequency, 6) for index in rejected)
    return _time_shift(campaign, system) + [
        f"The data reject the ephemeris of {period}: see its flag." for period in periods
    ]


def changes(campaign: Campaign, system: System) -> list[str]:
    """What the search changed in its input."""
    return _set_aside(campaign, system)


def beaten_by_rivals(campaign: Campaign, candidates: list[Verdict]) -> list[str]:
    """A note on each candidate that fails only against a rival."""
    return [
        f"The candidate at {campaign.in_words(1 / each.orbit.frequency, 6)} would pass in the "
        f"fitted noise, but does not against {RIVALS[each.judged.beaten_by]}."
        for each in candidates
        if each.judged.beaten_by
    ]


def caveats(campaign: Campaign, system: System, one_more: bool, most: int | None) -> list[str]:
    """What else ended the search, or qualifies it. ``one_more`` says that a candidate passes.

    ``most`` is None if there was no search.
    """
    notes: list[str] = []
    if not system.has_room:
        notes.append("The points are too few to search for another planet.")
    if most is None:
        notes += ["A candidate passes too. It is not fitted, and can bias the planets."] * one_more
    elif len(system) >= most:
        more = "a candidate passes too" if one_more else "there may be more planets"
        notes.append(
            Message(
                f"The list is full at `max_planets={most}`, and {more}. An orbit that is left out "
                "counts as noise, and can bias those that are listed."
            )
        )
    if system.design.linear.degree > 0:
        notes.append(
            "The trend may be a companion of a period longer than the span, an activity cycle, "
            "the drift of an instrument, or the secular acceleration of a nearby star, which was "
            "not removed here. SERVAL, HARPS RVBank and most publications have removed it, and "
            "the DRS pipelines behind DACE usually have not: correct all instruments alike."
        )
    return notes


def white_noise_is_better(
    campaign: Campaign, system: System, significance: Significance, grid: Grid
) -> list[str]:
    """A note if white noise with more planets has the lower BIC."""
    white = with_white_planets(system, significance, grid, hopeful=True)
    if len(white) == len(system) or (gain := best_fit(system).bic - best_fit(white).bic) <= 0:
        return []
    periods = [campaign.in_words(1 / each.frequency, 5) for each in white.orbits[len(system) :]]
    return [
        Message(
            f"White noise with more planets, at {', '.join(periods)}, fits better than the listed "
            f"model, by {gain:.1f} in BIC. Correlated noise can explain those signals too, so they "
            "are not counted. `compare()|compare` gives both models."
        )
    ]


def _time_shift(campaign: Campaign, system: System) -> list[str]:
    if (shift := system.design.shift) is None:
        return []
    names, size = campaign.conditions.instruments, float(np.linalg.norm(shift.sizes))
    times = "the times" + ("" if shift.instrument is None else f" of {names[shift.instrument]}")
    if shift.yearly:
        return [
            f"The orbits run early and late by up to {campaign.in_words(size, 2)} over the year, "
            f"as if {times} were not barycentric. That puts false planets at one cycle a year on "
            "either side of a strong one. The orbits are fitted with those times moved, which "
            "leaves their conjunctions uncertain by as much. Convert the times to BJD."
        ]
    return [
        f"The instruments disagree in phase, as if {times} were {campaign.in_words(size, 2)} too "
        f"{'early' if shift.sizes[0] > 0 else 'late'}, or the others' the opposite. The orbits are "
        "fitted with those times moved. Check the time stamps: a modified Julian date is half a "
        "day less than a Julian date less 2,400,000."
    ]


def _set_aside(campaign: Campaign, system: System) -> list[str]:
    if not len(rows := np.flatnonzero(~system.design.kept)):
        return []
    firsts, counts = np.unique(system.design.night[rows], return_index=True, return_counts=True)[1:]
    nights = [
        campaign.when(rows[first]) + f" and {count - 1} more of that night" * (count > 1)
        for first, count in zip(firsts.tolist(), counts.tolist(), strict=True)
    ]
    listed = "; ".join(nights[:_LISTED]) + "; and more" * (len(nights) > _LISTED)
    return [
        Message(
            f"{len(rows)} outlier{'s' * (len(rows) > 1)} set aside, which neither the orbits nor "
            f"the noise explain: {listed}. Check those exposures. "
            "`reject_outliers=False|keep_outliers` keeps them."
        )
    ]
