"""What a fitted noise model does and does not cover, in words."""

import math

from ..._numerics.noise.likelihood import Fit, refit_with_ceiling
from ..._numerics.orbits.system import System
from ..._numerics.runtime.messages import Message
from ..inputs.convert import at_row
from .activity_table import activity_notes
from .campaign import Campaign

_FEW_SAMPLES = 25


def _rows_left_out(campaign: Campaign) -> list[str]:
    data = campaign.data
    notes: list[str] = []
    if count := len(data.repeats):
        rows = ", ".join(at_row(int(row)) for row in data.repeats[:5]) + " and more" * (count > 5)
        notes.append(
            Message(
                f"{count} duplicate row{'s' * (count > 1)} left out, with the time and the "
                f"value of an earlier one, as from overlapping files: {rows}."
            )
        )
    if count := data.n_rows - len(data.y) - len(data.repeats):
        notes.append(f"{count} row{'s' * (count > 1)} without a time or a value left out.")
    return notes


def _slow_notes(campaign: Campaign, fit: Fit) -> list[str]:
    if not fit.covariance.slow.any():
        return []
    if (rms := math.sqrt(refit_with_ceiling(fit).slow_variance)) > 1.001 * campaign.slow_noise:
        return [
            Message(
                f"The slow noise is raised to {campaign.size(rms)}, above the "
                f"{campaign.size(campaign.slow_noise)} of `slow_noise`: the data hold more slow "
                "variation than the fitted signals explain. It may be the star's, an "
                "instrument's, or that of orbits which these data cannot tell apart."
            )
        ]
    if campaign.slow_noise == math.inf and campaign.scales.unit is None:
        return [
            Message(
                "The values have no unit, so slow noise of any size is allowed for, and large "
                "orbits of a few cycles are missed. Give `a velocity unit|unit`, or "
                "`slow_noise`."
            )
        ]
    return []


def model_notes(campaign: Campaign, system: System) -> list[str]:
    """What the model covers, as that system has fitted it."""
    notes = _rows_left_out(campaign) + _slow_notes(campaign, system.noise())
    if campaign.scales.time_unit is None:
        notes.append(
            "The times have no unit, and are taken as days."
            if campaign.knows_day
            else "The times have no unit and are not days, so the default band and the "
            "rotation periods that are tried follow their mean step, and slow noise has no "
            "default ceiling. Give them a unit."
        )
    notes += [_rotation(campaign, system), *activity_notes(campaign, system.design)]
    if len(campaign.data.y) - campaign.design.columns.shape[1] < _FEW_SAMPLES:
        notes.append(
            Message(
                "With so few points the closed form gives probabilities that are too large. "
                "`method='montecarlo'` measures them."
            )
        )
    if campaign.simulated is not None:
        shortest = campaign.in_words(campaign.simulated_step, 3)
        notes.append(
            f"The simulations cover timescales from {shortest} to "
            f"{campaign.in_words(campaign.simulated.timescale, 3)}. Slower noise "
            f"{'is fitted to the data' if campaign.activity else 'is not allowed for'}."
        )
        if campaign.conditions.exposure is None:
            notes.append(
                Message(
                    "The exposures are taken as instants, so the simulations may predict too "
                    "much noise. Give `exposure`."
                )
            )
    return notes


def _rotation(campaign: Campaign, system: System) -> str:
    star, spots = system.design.star, system.design.rotation
    if star is None and campaign.model._poles:
        return "The given kernels stand for all the star's activity: activity=False."
    if star is None:
        return "Rotation is not modelled, nor any slow stellar noise: activity=False."
    if spots is None:
        why = "the indicators show no period" if campaign.indicators() else "no indicator shows it"
    elif spots.sure:
        source = "from the indicators" + " and the velocities" * star.is_shared
        if campaign.model.rotation_period is not None:
            source = "refitted under the given prior" if star.prior else "as given"
        period, error = campaign.duration(spots.period), campaign.duration(spots.error)
        words = campaign.in_words(spots.period, 3)
        words = f"{getattr(period, 'value', period):.4g} +/- {error:.2g}" if spots.error else words
        return f"Rotation is modelled at {words}, {source}."
    elif star.is_shared:
        return Message(
            f"Rotation is modelled at {campaign.in_words(spots.period, 3)}, but the indicators "
            "only hint at that period. Give `rotation_period` if it is known."
        )
    elif system.design.has_hint(system.noise()):
        return (
            f"Rotation is modelled at {campaign.in_words(spots.period, 3)}: the indicators only "
            "hint at it, but the velocities call for it."
        )
    else:
        why = f"the indicators only hint at {campaign.in_words(spots.period, 3)}"
    return Message(
        f"Rotation is not modelled: {why}. Spots can then pass for a planet at the rotation "
        "period or a harmonic. Give `rotation_period`, or `indicators`."
    )
