"""The flags that say that the star itself may give the signal."""

import math
from collections.abc import Callable

import numpy as np

from ...._numerics.campaign.design import YEAR
from ...._numerics.campaign.likelihood_ratio import trial
from ...._numerics.campaign.rotation import Indicator
from ...._numerics.campaign.scan import scan, waves
from ...._numerics.noise.kernels import (
    HARMONICS,
    LONG_LIVED,
    MOST_OF_SPOTS,
    NEAR_ROTATION,
    harmonics,
)
from ...._numerics.noise.likelihood import Fit, refit_noise, refit_with_ceiling
from .vetting import FALSE_FLAG, FRACTIONS, Vetting

#: The shortest activity cycle, in years.
_CYCLE = 2.0


def slow_noise(v: Vetting) -> str | None:
    """The orbit passes only under the ceiling on slow noise."""
    if not v.passes or v.verdict.without_ceiling <= v.log_fap:
        return None
    return needs_ceiling(v.system.noise(), math.exp(v.verdict.without_ceiling), v.size)


def needs_ceiling(noise: Fit, fap: float, size: Callable[[float], str]) -> str:
    """The sentence of `slow_noise`, which a peak of ``detect`` can get too."""
    return (
        f"this passes only if the star varies by at most "
        f"{size(math.sqrt(refit_with_ceiling(noise).ceiling))} rms over a month and more. If its "
        f"slow noise may have any size, the false alarm probability is {fap:.2g}. More cycles "
        "would settle it. For a giant or a very active star, raise `slow_noise`."
    )


def rotation(v: Vetting) -> str | None:
    """The orbit lies on a line of the star's spots."""
    spots = v.design.rotation
    if spots is None or not v.spots_can_give(spots.period):
        return None
    for h in range(1, HARMONICS + 1):
        near = v.is_near(h / spots.period, NEAR_ROTATION * h / spots.period)
        if near and (spots.sure or not _outlives_spots(v, h)):
            return (
                f"the period is within {NEAR_ROTATION:.0%}, or half a peak's width, of "
                f"{FRACTIONS[h]}the rotation period, {v.time(spots.period, 3)}, where spots give "
                "signals." + " The indicators only hint at that period." * (not spots.sure)
            )
    return None


def activity(v: Vetting) -> str | None:
    """Without rotation terms, spots on a plainly active star can pass for a planet."""
    modelled = v.design.rotation is not None and v.design.rotation.sure
    if modelled or v.orbit.is_trusted or v.period > YEAR / 2 * v.design.day:
        return None
    noise = v.system.noise()
    alike = noise.variances @ [
        v.period / 30 < term.timescale < 2 * v.period for term in noise.covariance.free
    ]
    active = (
        alike > np.median(noise.white_variance)
        and abs(v.orbit.amplitude) < MOST_OF_SPOTS * alike**0.5
    )
    if not (active and v.spots_can_give(v.period)) or _outlives_spots(v, 1):
        return None
    return (
        f"the star varies by {v.size(alike**0.5)} on this timescale, its rotation is not modelled, "
        "and the signal is not shown to keep its phase for longer than spots do. Give "
        "`rotation_period` or `indicators`."
    )


def _outlives_spots(v: Vetting, harmonic: int) -> bool:
    """Whether the orbit is clear beside that line of long-lived spots, over two of their lives."""
    if v.design.span < 2 * LONG_LIVED * harmonic * v.period:
        return False
    fit = v.left_in()
    line = harmonics(v.design.times, harmonic * v.period, LONG_LIVED)[harmonic - 1]
    covariance = v.design.covariance([*fit.covariance.free, line])
    start = np.append(fit.variances, abs(v.orbit.amplitude) ** 2 / 2)
    spotted = refit_noise(Fit(covariance, fit.matrix, start))
    return trial(spotted, v.columns).log_ratio > -math.log(FALSE_FLAG)


def activity_cycle(v: Vetting) -> str | None:
    """An indicator clears an orbit if it follows the star, covers the period, and stays level."""
    if v.orbit.is_trusted or v.period < _CYCLE * YEAR * v.design.day or not v.is_small():
        return None
    indicators = v.campaign.indicators()
    covering = [each for each in indicators.values() if np.ptp(each.times) > v.period]
    if _varying_indicator(v) is None and any(each.follows_star() for each in covering):
        return None
    return (
        "activity cycles have such periods and amplitudes, and no indicator rules one out. That "
        "takes `indicators`, such as the S index, that cover the period, vary with the star on "
        "other timescales, and stay level on this one."
    )


def indicator(v: Vetting) -> str | None:
    """An indicator shows the orbit's period."""
    if (
        not (v.is_small() or v.spots_can_give(v.period))
        or (number := _varying_indicator(v)) is None
    ):
        return None
    name = v.campaign.conditions.indicators[number]
    return f"the indicator {name} varies at this period too, so it may be stellar."


def _varying_indicator(v: Vetting) -> int | None:
    """The first indicator that varies at the orbit's period."""
    indicators, frequency = v.campaign.indicators(), v.orbit.frequency
    level = math.log(max(len(indicators), 1) / FALSE_FLAG)
    return next((i for i, each in indicators.items() if _shows(each, frequency, level)), None)


def _shows(series: Indicator, frequency: float, level: float) -> bool:
    if trial(series.null, waves(series.times, frequency)).log_ratio > level:
        return True
    # A slow cycle is too few cycles to be significant, but may be most of the variance.
    plain = Fit(series.null.covariance, series.matrix, 0 * series.null.variances)
    share = 2 * scan(plain, np.array([frequency])).power[0] / plain.chi_squared
    return bool(share > 0.5 and plain.dof > 20)
