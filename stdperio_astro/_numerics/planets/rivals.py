"""The rival explanations of an orbit. It counts with its least power over all of `RIVALS`.

A rival is a function of the `Contest`. It returns the power that the orbit keeps against it, or
None if it explains nothing. A rival can only lower a power, so none adds a false alarm.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..campaign.columns import WORTH_A_COLUMN
from ..campaign.likelihood_ratio import on_scale
from ..campaign.rotation import longest_rotation
from ..campaign.zero_points import Step, likely_steps
from ..noise.kernels import MOST_OF_SPOTS, WORTH_KERNELS, harmonics
from ..noise.likelihood import CLEARLY, refit_noise, refit_under, refit_with_ceiling
from ..orbits.activity import without_orbit
from ..orbits.adjustments import with_columns
from ..orbits.eccentricity import with_eccentricity
from ..orbits.outliers import rescue, with_both_aside, with_more_outliers
from ..orbits.priors import log_prior
from ..orbits.system import SAMPLES_AN_ORBIT, System
from .contest import Contest

Rival = Callable[[Contest], float | None]

#: Samples within this share of a period see the same part of an orbit, and count as one epoch.
_EPOCH = 0.02


def few_epochs(contest: Contest) -> float | None:
    """Some orbit passes through any five epochs, however many exposures each has."""
    design, orbit = contest.system.design, contest.orbit
    epochs = 1 + np.minimum(np.diff(design.times) * orbit.frequency / _EPOCH, 1).sum()
    few = epochs - design.members.shape[1] < SAMPLES_AN_ORBIT
    return 0.0 if few and not orbit.is_trusted else None


def harmonic(contest: Contest) -> float | None:
    """Another orbit's eccentricity, if this one lies at its second or third harmonic."""
    system, orbit, null = contest.system, contest.orbit, contest.null
    misses = [min(abs(orbit.frequency - h * x.frequency) for h in (2, 3)) for x in null.orbits]
    if orbit.is_trusted or min(misses, default=np.inf) >= null.design.bin:
        return None
    rest = with_eccentricity(null.refitted(), int(np.argmin(misses)))
    full = System(rest.design, system.y, system.orbits)
    own, at_zero = full.alone(full.noise()), rest.alone(rest.noise())
    gain = own.log_likelihood - refit_under(refit_with_ceiling(own).ceiling, at_zero).log_likelihood
    gain += log_prior(full.orbits) - log_prior(rest.orbits)
    return float(on_scale(gain * system.share())) - contest.price(null.noise())


def outliers(contest: Contest) -> float | None:
    """The samples that would be outliers without the orbit."""
    # Several orbits can share the outliers out, so those of the data alone count too.
    null = with_both_aside(with_more_outliers(contest.null), contest.empty)
    if null is contest.null:
        return None
    # These outliers stand in for heavy tails, so the orbit gains nothing from those.
    loss = max(contest.tail_gain(), 0)
    return contest.power(with_columns(null).noise(), loss, rescue(contest.system, null))


def heavy_tails(contest: Contest) -> float | None:
    """Noise of Student's t distribution, if the data need it less with the orbit than without."""
    loss = -contest.tail_gain()
    return contest.power(contest.null.noise(), loss) if loss > 0 else None


def hinted_rotation(contest: Contest) -> float | None:
    """Spots at a period that the indicators hint at. The orbit may be their strongest line."""
    null, design = contest.null, contest.system.design
    periods = [each.hinted for each in design.optional if each.hinted]
    if not periods or design.has_hint(null.noise()):
        return None
    spotted = null.design.with_kernels(harmonics(design.times, periods[0])[:1])
    return contest.power(spotted.noise(null.matrix))


def unknown_rotation(contest: Contest) -> float | None:
    """Spots at the orbit's period or its double, if the velocities call for them beside it."""
    orbit, design, noise = contest.orbit, contest.system.design, contest.system.noise()
    if design.star is None or (design.rotation and design.rotation.sure) or orbit.is_trusted:
        return None
    called_for = []
    for h in (1, 2):
        if (period := h / orbit.frequency) <= longest_rotation(design.span, design.day):
            fit = refit_noise(noise.with_kernels(harmonics(design.times, period)))
            # Spots change, so a sinusoid of theirs leaves part of its own line behind.
            line = math.sqrt(fit.variances[len(noise.variances) + h - 1])
            gain = fit.log_likelihood - noise.log_likelihood
            if gain > WORTH_KERNELS and abs(orbit.amplitude) < MOST_OF_SPOTS * line:
                called_for.append(fit)
    return min((contest.power(x.of(contest.null.matrix)) for x in called_for), default=None)


def refitted_activity(contest: Contest) -> float | None:
    """The activity as it is fitted without the orbit, if it was fitted with it."""
    null = without_orbit(contest.system, contest.null, contest.orbit.frequency)
    return None if null is None else contest.power(null.noise())


def steep_noise(contest: Contest) -> float | None:
    """The optional kernels, which the data may call for only without the orbit."""
    null, design = contest.null, contest.system.design
    design = design if design.has_hint(null.noise()) else design.without_hint()
    groups = [replace(each, log_ratio=0.0) for each in design.optional]
    noise = replace(null.design, free=design.free, optional=groups).noise(null.matrix)
    gain = noise.log_likelihood - null.noise().log_likelihood - CLEARLY
    return contest.power_against(noise, gain)


def best_step(null: System) -> tuple[Step | None, float]:
    """The likeliest step, and its log-likelihood ratio less the price of choosing its date."""
    steps = likely_steps(null.noise(), null.design.members)
    gains = {each: each.trial.log_ratio + math.log(each.share) - WORTH_A_COLUMN for each in steps}
    return max(gains.items(), key=lambda pair: pair[1], default=(None, 0.0))


def step(contest: Contest) -> float | None:
    """A jump in the zero point of an instrument."""
    found, gain = best_step(contest.null)
    return None if found is None else contest.power_against(found.trial.fit, gain)


#: Each rival, with the words that a result uses for it.
RIVALS: dict[Rival, str] = {
    few_epochs: "the scatter of its few epochs",
    harmonic: "the eccentricity of another orbit",
    outliers: "a few outliers",
    heavy_tails: "noise with heavy tails, as from flares or poor exposures",
    hinted_rotation: "spots at the rotation period that the indicators hint at",
    unknown_rotation: "variation at its period that does not keep its phase, as spots give",
    refitted_activity: "the star's activity as it is fitted without it",
    steep_noise: "correlated noise of a sharper spectrum",
    step: "a step in the zero point",
}
