"""The planets that the caller states: checked against the data, and without their units."""

import itertools
import string
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from ..._numerics.campaign.design import YEAR
from ..._numerics.campaign.scan import scan
from ..._numerics.orbits.kepler import MOST_ECCENTRIC, Shape, Statement
from ..._numerics.orbits.system import System
from ..._numerics.runtime.messages import Message
from ..inputs.convert import in_unit, with_unit
from ..inputs.planet import Distribution, Planet, as_quantity
from .campaign import Campaign
from .planet_options import frequencies_of

#: A transit that is more years than this from the data counts from another zero point.
_FARTHEST = 50


def _is_empty(given: Any) -> bool:
    return given is None or (isinstance(given, list | tuple) and not given)


def planets_in(name: str, given: Any) -> list[Planet]:
    """The argument of that name, as a list."""
    planets = [] if given is None else [given] if isinstance(given, Planet) else given
    if not isinstance(planets, list | tuple) or not all(isinstance(x, Planet) for x in planets):
        raise TypeError(f"{name} is {given!r}. Give a list of Planet, such as [Planet(3.2 * u.d)].")
    return list(planets)


def shorthand(campaign: Campaign, periods: Any, conjunctions: Any) -> list[Planet]:
    """The planets of ``known_periods`` and ``known_conjunctions``."""
    data, unit = campaign.data, campaign.scales.time_unit
    known = np.ravel(
        [] if _is_empty(periods) else frequencies_of(campaign, "known_periods", periods)
    )
    times = [None] * len(known)
    if isinstance(conjunctions, list) and any(each is None for each in conjunctions):
        times = conjunctions
    elif not _is_empty(conjunctions):
        times = [*map(data.time_out, data.time_in(conjunctions, "known_conjunctions").ravel())]
    if len(times) != len(known):
        raise ValueError(
            Message(
                f"`known_conjunctions` has {len(times)} time{'s' * (len(times) != 1)}, and "
                f"`known_periods` has {len(known)}. Give one conjunction for each period, or state "
                "each planet by itself in `known`."
            )
        )
    return [
        Planet(campaign.duration(1 / frequency), time, period_error=with_unit(0.0, unit))
        for frequency, time in zip(known, times, strict=True)
    ]


def names_of(planets: Sequence[Planet], count: int) -> list[str]:
    """Of ``count`` planets, these first. Those without a name take the free letters from b."""
    given = [each.name for each in planets] + [None] * (count - len(planets))
    if twice := [name for name in given if name and given.count(name) > 1]:
        raise ValueError(f"Two planets are named {twice[0]!r}. Give each a name of its own.")
    letters = itertools.chain(string.ascii_lowercase[1:], map(str, itertools.count(26)))
    free = (each for each in letters if each not in given)
    return [name or next(free) for name in given]


def statements(campaign: Campaign, empty: System, planets: Sequence[Planet]) -> list[Statement]:
    """In cadences, and with times as the system counts them."""
    found = [_statement(campaign, empty, number, each) for number, each in enumerate(planets)]
    names_of(planets, len(planets))
    for one, other in itertools.combinations(found, 2):
        # Two guesses on one peak would both climb to its top.
        apart = 0.7 if None in (one.frequency_error, other.frequency_error) else 0.1
        if abs(one.frequency - other.frequency) < apart * empty.design.bin:
            raise ValueError(
                Message(
                    f"`known` or `known_periods` holds {campaign.in_words(1 / other.frequency, 6)} "
                    "twice, as far as the span can tell. Give each planet once."
                )
            )
    if found and (spare := empty.design.dof) < 2 * len(found) + 4:
        raise ValueError(
            f"Too few points for {len(found)} stated planets: {spare} are left beside the offsets "
            "and indicators, and each orbit needs 2 and the noise 4. Give fewer."
        )
    for each in found:
        _check_measurable(campaign, empty, each)
    return found


def _statement(campaign: Campaign, empty: System, number: int, planet: Planet) -> Statement:
    data, cadence = campaign.data, campaign.data.sampling.cadence

    def cadences(name: str) -> float | None:
        given = as_quantity(getattr(planet, name))
        if given is None or not getattr(given, "value", given):
            return None if given is None else 0.0
        return float(in_unit(name, given, "t", campaign.scales.time_unit)) / cadence

    frequency, time = float(frequencies_of(campaign, "period", planet.period)), None
    if (error := cadences("period_error")) and error * frequency > 0.5:
        raise ValueError(
            f"period_error is over half of the period {planet.period}. Check its unit, or omit it."
        )
    if planet.conjunction is not None:
        time = float(data.time_in(planet.conjunction, "conjunction") - data.start) / cadence
        time -= empty.epoch
    shape, table = planet.eccentricity, ((), ())
    return Statement(
        number,
        frequency,
        error and error * frequency**2,
        time,
        cadences("conjunction_error") or 0.0,
        Shape(shape) if isinstance(shape, str) else Shape.FREE,
        *(table if isinstance(shape, str) else _tabulate_prior(shape)),
    )


def _tabulate_prior(prior: Distribution) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Eccentricities at the prior's own quantiles, and the logarithm of its density there."""
    low, high = prior.cdf(np.array([0, MOST_ECCENTRIC]))
    if not high - low > 0.01:
        raise ValueError(
            f"The prior on the eccentricity has next to no weight between 0 and {MOST_ECCENTRIC}. "
            "Check its parameters: scipy's uniform takes a start and a width."
        )
    shares = low + (high - low) * scipy.special.ndtr(np.linspace(-4.5, 4.5, 91))
    knots = np.clip(prior.ppf(shares), 0, MOST_ECCENTRIC)
    densities = np.log(np.gradient(shares, knots + 1e-15 * np.arange(len(knots))))
    return tuple(knots.tolist()), tuple((densities - densities.max()).tolist())


def _check_measurable(campaign: Campaign, empty: System, stated: Statement) -> None:
    design, noise, period = empty.design, empty.noise(), campaign.in_words(1 / stated.frequency, 6)
    if not scan(noise, np.array([stated.frequency])).axes[1] > 0:
        raise ValueError(
            f"The times cannot measure the period {period}: they repeat with it, so its signal "
            "looks like an offset. Leave that planet out."
        )
    if (time := stated.conjunction) is None:
        return
    if abs(time) > design.span + _FARTHEST * YEAR * design.day:
        raise ValueError(
            f"The conjunction of {period} is {campaign.in_words(abs(time), 7)} from the data, "
            f"which start at {campaign.when(0)}. Count both from the same zero."
        )
    wave = np.sin(2 * np.pi * stated.frequency * (empty.times - time))[:, None]
    whole = np.linalg.norm(noise.factor.whitened(np.ones_like(wave)))
    if np.linalg.norm(noise.projected(wave)) < 1e-4 * whole:
        raise ValueError(
            f"The times cannot measure K at {period}: they all fall at its conjunctions. Leave "
            "that planet out."
        )
