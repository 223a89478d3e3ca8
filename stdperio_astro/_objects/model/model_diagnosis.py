"""The diagnosis of a fitted noise model, in plain words."""

import numpy as np
from astropy.table import QTable

from ..._numerics.campaign.residual_checks import Checks, Finding
from ..._numerics.campaign.zero_points import Step
from ..._numerics.noise.covariance import Kind
from ..._numerics.orbits.system import System
from ..._numerics.runtime.messages import Message
from ..._numerics.spectra.sampling import Grid
from ..diagnosis import Diagnosis
from ..inputs.advice import exclusion, instrument_exclusion, splitting
from .campaign import Campaign
from .model_notes import model_notes

_LISTED = 5

_MISFITS = {
    "jitter": "its jitter is {size:.2g} times its errors and the other instruments' noise",
    "drift": "its zero point drifts against the others",
    "correlated": "its residuals are correlated ({size:.2f} from one sample to the next)",
}


def diagnose(campaign: Campaign, system: System, grid: Grid, step: Step | None = None) -> Diagnosis:
    """Check the residuals of a fit from which the significant signals were removed.

    ``step`` is one that has beaten an orbit. It is named even if it is not significant.
    """
    fit = system.noise()
    checks = Checks(fit, campaign.conditions.nuisance.members)
    problems, notes = (
        _residuals(campaign, checks) + _instruments(campaign, checks),
        model_notes(campaign, system),
    )
    if step := checks.step() or step:
        problems.append(_step(campaign, step))
    cautious = "so false alarm probabilities are too large and signals are missed"
    if found := checks.weak_simulations():
        problems.append(
            Message(
                f"The data hold less noise than the simulations predict ({_share(found.size)} "
                f"their power), {cautious}. Check `exposure` and the units, or pass "
                "`calibrate=True`, which fits their level."
            )
        )
    elif any(term.kind is Kind.SIMULATIONS for term in fit.covariance.fixed):
        notes.append("The data hold no less noise than the simulations predict.")
    if not found and (large := checks.large_errors()):
        names = campaign.conditions.instruments
        whose = f" of {' and '.join(names[i] for i in large[0])}" * (len(large[0]) < len(names))
        problems.append(
            Message(
                f"The data{whose} hold less white noise than `dy` says ({_share(large[1])} its "
                f"size), {cautious}. Check its unit, and give it without any added jitter."
            )
        )
    edges, factors, ok = checks.bands(grid, campaign.design.bin)
    ends = grid.values()[[edges[:-1], edges[1:] - 1]]
    if not ok.all():
        worst = int(np.argmax(factors * ~ok))
        problems.append(
            Message(
                f"At {campaign.scales.words(*ends[:, worst])} the residuals hold "
                f"{factors[worst]:.2g} times the power of the fitted noise, so false alarms there "
                f"are more frequent than stated. {_more_terms(campaign)}"
            )
        )
    bands = QTable(
        {
            "minimum_frequency": campaign.scales.frequency_out(ends[0]),
            "maximum_frequency": campaign.scales.frequency_out(ends[1]),
            "n_frequencies": np.diff(edges),
            "factor": factors,
            "ok": ok,
        }
    )
    return Diagnosis(problems, bands, notes)


def _share(factor: float) -> str:
    return f"{factor:.2g} times" if factor > 0.01 else "under a hundredth of"


def _more_terms(campaign: Campaign) -> str:
    if not campaign.activity:
        return "Use NoiseModel(activity=True), which fits correlated noise."
    return "Give `indicators` or `rotation_period`, or look for more signals with find_planets."


def _residuals(campaign: Campaign, checks: Checks) -> list[str]:
    problems: list[str] = []
    if outliers := checks.outliers():
        listed = "; ".join(
            f"{campaign.when(each.sample)}, {each.size:.2g} sigma" for each in outliers[:_LISTED]
        )
        more = " and more" * (len(outliers) > _LISTED)
        advice = exclusion(campaign.data, [each.sample for each in outliers], "leave them out")
        problems.append(
            Message(
                f"`y` has {'outliers' if len(outliers) > 1 else 'an outlier'} at {listed}{more}. "
                "An outlier inflates the fitted noise, and a few can mimic a signal. Check those "
                f"exposures, and {advice}."
            )
        )
    if found := checks.heavy_tails():
        problems.append(
            Message(
                f"The residuals have heavy tails (an excess kurtosis of {found.size:.2g}), so the "
                "noise is not Gaussian and small probabilities may be wrong. Leave out the poor "
                "exposures, or give a `dy` that reflects them."
            )
        )
    if found := checks.correlation():
        problems.append(
            Message(
                f"The residuals keep a correlation of {found.size:.2f} between samples "
                f"{found.sample} apart, which the model does not describe, so the probabilities "
                f"may be wrong. {_more_terms(campaign)}"
            )
        )
    return problems


def _either(names: list[str], found: Finding) -> str:
    name = names[found.instrument]
    return name if found.other is None else f"{name} or {names[found.other]}"


def _instruments(campaign: Campaign, checks: Checks) -> list[str]:
    names = campaign.conditions.instruments
    spots = " If spots are stronger in it, give `rotation_period`, and each gets its own size."
    spots *= campaign.activity and not (campaign.design.rotation and campaign.design.rotation.sure)
    problems: list[str] = [
        Message(
            f"The instrument {_either(names, found)} does not fit: "
            f"{_MISFITS[kind].format(size=found.size)}. Check its unit and its time stamps, "
            "`split it where it changed|split`, or "
            f"{instrument_exclusion(names[found.instrument], 'leave it out')}.{spots}"
        )
        for kind, found in checks.misfits().items()
    ]
    return problems


def _step(campaign: Campaign, step: Step) -> Message:
    """Name the date of a step, and how to fit it."""
    name = campaign.conditions.instruments[step.instrument]
    words = "give the samples from there on another instrument label"
    advice = splitting(campaign.data, campaign.conditions, step.sample, words)
    return Message(
        f"There is a step of {campaign.size(step.size)}{f' in {name}' * bool(name)} just "
        f"before {campaign.when(step.sample)}, as after a change of instrument. It can pass for a "
        f"long period. To fit it, {advice}."
    )
