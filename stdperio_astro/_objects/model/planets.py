"""The search for planets, from its options to its tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import TimeDelta

from ..._numerics.campaign.periodogram import trial
from ..._numerics.campaign.scan import scan
from ..._numerics.orbits.aliases import is_outside
from ..._numerics.orbits.flags import Doubts, Flag
from ..._numerics.orbits.kepler import MOST_ECCENTRIC, Orbit
from ..._numerics.orbits.search import Judged, PlanetFinder
from ..._numerics.orbits.system import System
from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import Message, joined
from ..._numerics.spectra.sampling import Grid
from ..inputs import options
from ..inputs.convert import in_unit, require, with_unit
from ..reference import Reference
from ..results.masses import minimum_mass
from ..results.planets import PlanetSearch
from ..warnings import AssumptionWarning, warn
from .campaign import Campaign
from .diagnosis import diagnose
from .flags import explained

_FORMATS = {
    "period": ".7g",
    "period_error": ".2g",
    "semi_amplitude": ".4g",
    "semi_amplitude_error": ".2g",
    "eccentricity": ".3f",
    "eccentricity_error": ".2g",
    "argument_of_periastron": ".1f",
    "time_of_conjunction_error": ".2g",
    "false_alarm_probability": ".2g",
    "minimum_mass": ".3g",
}


@dataclass(frozen=True)
class _Row:
    system: System
    index: int
    judged: Judged
    flags: list[Flag]

    @property
    def orbit(self) -> Orbit:
        return self.system.orbits[self.index]


def find_planets(
    campaign: Campaign,
    empty: System,
    reference: Reference,
    periodogram_of: Callable[[System, float], Any],
    false_alarm_probability: Any,
    *,
    minimum_period: Any,
    maximum_period: Any,
    known_periods: Any,
    max_planets: Any,
    stellar_mass: Any,
) -> PlanetSearch:
    """Check the options, search, and put the orbits into the caller's units."""
    fap = options.one_probability("false_alarm_probability", false_alarm_probability)
    most = options.whole_number("max_planets", max_planets, 0)
    grid = _band(campaign, reference, minimum_period, maximum_period)
    known = _known(campaign, empty, known_periods)
    if stellar_mass is not None:
        if np.ndim(stellar_mass):
            raise ValueError(Message("`stellar_mass` has several values. Give one mass."))
        if campaign.scales.unit is None or campaign.scales.time_unit is None:
            raise ValueError(
                Message("`stellar_mass` needs units on `t` and `y`. Give both a unit.")
            )
        minimum_mass(with_unit(1.0, campaign.scales.unit), campaign.duration(1.0), stellar_mass)

    finder = PlanetFinder(empty, grid, fap)
    found = finder.search(finder.with_known(empty, known), most)
    system = found.system

    def row(
        system: System, index: int, judged: Judged, rivals: list[Any], more: list[Flag]
    ) -> _Row:
        members = campaign.conditions.nuisance.members
        doubts = Doubts(system, index, members, campaign.indicators, campaign.rotation, rivals)
        return _Row(system, index, judged, doubts.flags() + more)

    planets = [row(system, i, found.judged[i], found.rivals[i], []) for i in range(len(system))]
    planets.sort(key=lambda each: (not each.orbit.known, each.judged.log_fap))
    # A signal beyond the band is fitted, so that its aliases are not listed, but is no planet here.
    beyond = [
        each
        for each in planets
        if not each.orbit.known and is_outside(each.orbit.frequency, grid, campaign.design.bin)
    ]
    planets = [each for each in planets if all(each is not other for other in beyond)]
    rest = system.y - sum(each.orbit.velocity(system.times) for each in beyond)
    candidates = [replace(each, flags=[Flag("outside_band")]) for each in beyond] + [
        row(
            grown,
            len(system),
            judged,
            [],
            [Flag("white_noise_only")] * (white and judged.log_fap > finder.log_fap),
        )
        for grown, judged, white in finder.candidates(system, found.dropped)
    ]
    diagnosis = diagnose(campaign, system.noise, grid)
    if not diagnosis.ok:
        warn(joined(diagnosis.problems), AssumptionWarning)
    residuals = periodogram_of(system, float(grid.values()[-1]) - campaign.design.bin)
    # The offsets and the noise are those of this fit, whatever else the residuals may hold.
    fits = replace(
        residuals._fits, fitted=(system.noise.coefficients, np.sqrt(system.noise.errors.diagonal()))
    )
    notes = (
        diagnosis.notes + fits.notes() + _limits(system, candidates[len(beyond) :], finder, most)
    )
    shortest, longest = campaign.duration(1 / grid.values()[[-1, 0]])
    return PlanetSearch(
        planets=_table(campaign, planets, stellar_mass),
        candidates=_table(campaign, candidates, stellar_mass),
        residuals=residuals,
        explanations=[
            Message(f"{campaign.in_words(1 / each.orbit.frequency, 6)}, {flag.word}: ")
            + explained(flag, campaign)
            for each in planets + candidates[: len(beyond)]
            for flag in each.flags
        ],
        noise_terms=campaign.noise_terms(system.noise),
        offsets=fits.offsets(),
        indicator_coefficients=fits.indicator_coefficients(),
        rotation_period=reference.settings["rotation_period"],
        minimum_period=shortest,
        maximum_period=longest,
        diagnosis=diagnosis,
        notes=notes + _trend(campaign, system),
        settings={
            **reference.settings,
            "false_alarm_probability": fap,
            "max_planets": most,
            "n_known": len(known),
            "stellar_mass": stellar_mass,
        },
        _system=System(system.design, rest, [each.orbit for each in planets]),
        _grid=grid,
    )


def _frequencies(campaign: Campaign, name: str, periods: Any) -> Array:
    """The caller's periods, as cycles per cadence."""
    periods = periods.to(u.day) if isinstance(periods, TimeDelta) else periods
    values = in_unit(name, periods, "t", campaign.scales.time_unit)
    require(name, values > 0, values, "Give periods above zero.")
    return campaign.data.sampling.cadence / values


def _band(campaign: Campaign, reference: Reference, shortest: Any, longest: Any) -> Grid:
    default, ends = reference.grid().values(), []
    for name, period, end in [("maximum_period", longest, 0), ("minimum_period", shortest, -1)]:
        frequency = default[end] if period is None else _frequencies(campaign, name, period)
        if np.ndim(frequency):
            raise ValueError(Message(f"`{name}` has several values. Give one period."))
        ends.append(float(frequency))
    if not len(grid := campaign.design.lattice(*ends)):
        raise ValueError(
            Message(
                f"No period is left between `minimum_period`, {campaign.in_words(1 / ends[1])}, "
                f"and `maximum_period`, {campaign.in_words(1 / ends[0])}: the data can be searched "
                f"up to {campaign.in_words(1 / default[0])}. Widen the range."
            )
        )
    return grid


def _known(campaign: Campaign, empty: System, periods: Any) -> list[float]:
    if periods is None or (isinstance(periods, list | tuple) and not periods):
        return []
    known = _frequencies(campaign, "known_periods", periods).ravel().tolist()
    for index, frequency in enumerate(known):
        if any(abs(frequency - other) < 0.1 * campaign.design.bin for other in known[:index]):
            raise ValueError(
                Message(
                    f"`known_periods` holds {campaign.in_words(1 / frequency, 6)} twice, as far as "
                    "the span can tell. Give each planet once."
                )
            )
    if known and not (seen := scan(empty.noise, np.array(known)).axes[1] > 0).all():
        period = campaign.in_words(1 / known[seen.argmin()], 6)
        raise ValueError(
            Message(
                f"The times cannot measure the period {period} "
                "of `known_periods`: they repeat with it, so its signal looks like an offset. "
                "Leave it out."
            )
        )
    spare = len(campaign.data.y) - campaign.design.columns.shape[1]
    if spare < 2 * len(known) + 4:
        raise ValueError(
            Message(
                f"Too few points for {len(known)} `known_periods`: {spare} are left beside the "
                "offsets and indicators, and each orbit needs 2 and the noise 4. Give fewer."
            )
        )
    return known


def _limits(system: System, candidates: list[_Row], finder: PlanetFinder, most: int) -> list[str]:
    """Say if something other than the data ended the search."""
    if not system.has_room:
        return ["The points are too few to search for another planet."]
    if len(system) >= most and any(each.judged.log_fap <= finder.log_fap for each in candidates):
        return [Message(f"The list stops at `max_planets={most}`, though a candidate passes too.")]
    return []


def _trend(campaign: Campaign, system: System) -> list[str]:
    """Say if the slow noise is mostly a straight line, as a distant companion would give."""
    noise, line = system.noise, system.times[:, None]
    found = trial(noise, line)
    if found.fit is noise or any(o.frequency * np.ptp(line) < 1 for o in system.orbits):
        return []
    slope, error = found.fit.coefficients[-1], math.sqrt(found.fit.errors[-1, -1])
    change = abs(slope) * np.ptp(line)
    large = change > 10 * math.sqrt(np.median(noise.white_variance)) and abs(slope) > 2 * error
    if found.evidence < 3.3 and not large:
        return []
    return [
        f"The velocities have a trend of {campaign.size(slope * np.ptp(line))} +/- "
        f"{campaign.size(error * np.ptp(line))} over the span, which is fitted as slow noise. It "
        "may be a companion of a longer period, or an activity cycle."
    ]


def _table(campaign: Campaign, rows: list[_Row], stellar_mass: Any) -> QTable:
    values = np.reshape([_elements(each) for each in rows], (len(rows), 9)).T
    period, size, shape, angle, conjunction = values[[0, 2, 4, 6, 7]]
    data, unit = campaign.data, campaign.scales.unit
    table = QTable(
        {
            "period": campaign.duration(period),
            "period_error": campaign.duration(values[1]),
            "semi_amplitude": with_unit(size, unit),
            "semi_amplitude_error": with_unit(values[3], unit),
            "eccentricity": shape,
            "eccentricity_error": values[5],
            "argument_of_periastron": np.degrees(angle) * u.deg,
            "time_of_conjunction": data.time_out(data.start + conjunction * data.sampling.cadence),
            "time_of_conjunction_error": campaign.duration(values[8]),
            "false_alarm_probability": np.exp([each.judged.log_fap for each in rows]),
            "flags": np.array([",".join(flag.word for flag in each.flags) for each in rows], str),
        }
    )
    if unit is None and campaign.scales.time_unit is None:
        table["argument_of_periastron"] = np.degrees(angle)
    if stellar_mass is not None:
        mass = minimum_mass(table["semi_amplitude"], table["period"], stellar_mass, shape)
        table.add_column(mass, name="minimum_mass", index=len(table.colnames) - 1)
    for name in _FORMATS.keys() & table.colnames:
        table[name].info.format = _FORMATS[name]
    return table


def _elements(row: _Row) -> list[float]:
    """Period, semi-amplitude and eccentricity with errors, the periastron, and the conjunction."""
    orbit, matrix = row.orbit, row.system.errors()[row.index]
    period, steps = 1 / orbit.frequency, 1e-4 * np.sqrt(matrix.diagonal())

    def elements(each: Orbit) -> Array:
        turn = (each.conjunction * each.frequency - orbit.conjunction * orbit.frequency + 0.5) % 1
        conjunction = (turn - 0.5 + orbit.conjunction * orbit.frequency) / each.frequency
        return np.array([1 / each.frequency, abs(each.amplitude), each.eccentricity, conjunction])

    values = elements(orbit)
    moved = [elements(orbit.at(orbit.parameters + step)) for step in np.diag(steps)]
    slopes = (np.array(moved) - values) / steps[:, None]
    errors = np.sqrt(np.einsum("pe,pq,qe->e", slopes, matrix, slopes).clip(0))
    if any(flag.word == "long_period" for flag in row.flags):
        errors = np.maximum(errors, [period, values[1], 0.5 * (orbit.shape is not None), period])
    if orbit.eccentricity > MOST_ECCENTRIC - 1e-3:
        errors[2] = max(errors[2], 1 - MOST_ECCENTRIC)
    return [
        period, errors[0], values[1], errors[1], values[2], errors[2],
        orbit.periastron, values[3] + row.system.epoch, errors[3],
    ]  # fmt: skip
