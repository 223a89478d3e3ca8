"""The search for planets, from its options to its tables."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..._numerics.inference.transits import Transit, with_transits
from ..._numerics.orbits.aliases import is_outside
from ..._numerics.orbits.kepler import Orbit
from ..._numerics.orbits.system import System
from ..._numerics.planets.finder import PlanetFinder, Verdict
from ..._numerics.planets.significance import Significance
from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import joined
from ..._numerics.spectra.sampling import Grid
from ..diagnosis import Diagnosis
from ..inputs import options
from ..inputs.convert import with_unit
from ..inputs.planet import Planet, body_of
from ..linear_fits import Fits
from ..results.elements import time_settings, trend_term
from ..results.planets import PlanetSearch
from ..warnings import AssumptionWarning, warn
from .activity_table import activity_table
from .campaign import Campaign
from .flags import flags_of, of_periods, run_checks
from .flags.vetting import Vetting
from .model_diagnosis import diagnose
from .model_reference import ModelReference
from .orbit_table import Row, candidate_row, listed_period, orbit_tables, planet_row
from .planet_options import band, check_star, start
from .search_notes import beaten_by_rivals, caveats, changes, problems, white_noise_is_better
from .stated import names_of, shorthand, statements
from .stated_notes import on_stated, own_candidate

#: A period from elsewhere is this close to a candidate's, in its errors, once in a hundred times.
_COINCIDENCE = 0.0125


@dataclass(frozen=True)
class Outcome:
    """A finished search. A signal ``beyond`` the band is fitted, but is no planet here."""

    campaign: Campaign
    grid: Grid
    system: System
    planets: list[Row]
    beyond: list[Row]
    candidates: list[Row]
    diagnosis: Diagnosis
    residuals: Fits
    notes: list[str]
    settings: dict[str, Any]
    #: The rows that pass only at a trusted period, with their probabilities in a search.
    unsearched: dict[int, float]

    def result(self, residuals: Any) -> PlanetSearch:
        """In the caller's units. ``residuals`` is the periodogram of what the orbits leave."""
        campaign, system, settings = self.campaign, self.system, self.settings
        shortest, longest = campaign.duration(1 / self.grid.values()[[-1, 0]])
        # The offsets and the noise are those of this fit, whatever else the residuals may hold.
        fits = replace(self.residuals, fitted=_coefficients(system))
        others = self.beyond + self.candidates
        planets, candidates = orbit_tables(campaign.data, self.planets, others, settings)
        return PlanetSearch(
            planets=planets,
            candidates=candidates,
            trend=_trend(campaign, system),
            outliers=_outliers(campaign, system),
            residuals=residuals,
            explanations=[
                flag.on(campaign.in_words(listed_period(each.verdict), 6))
                for each in self.planets + self.beyond
                for flag in each.flags
            ],
            noise_terms=campaign.noise_terms(system.noise()),
            offsets=fits.offsets(),
            indicator_coefficients=fits.indicator_coefficients(),
            shared_activity=activity_table(campaign, system.design),
            rotation_period=settings["rotation_period"],
            rotation_period_error=settings["rotation_period_error"],
            minimum_period=shortest,
            maximum_period=longest,
            diagnosis=self.diagnosis,
            notes=[*changes(campaign, system), *self.diagnosis.notes, *fits.notes(), *self.notes],
            settings=settings,
            _system=system.of_only([each.verdict.orbit for each in self.planets]),
            _whole=system,
            _grid=self.grid,
            _unbounded=[0.0 if x.is_fragile else x.verdict.without_ceiling for x in self.planets],
        )


@dataclass(frozen=True)
class Request:
    """The arguments of ``find_planets``. A ``max_planets`` of None asks for no search."""

    false_alarm_probability: Any
    known: list[Planet]
    trend: Any
    stellar_mass: Any
    stellar_mass_error: Any
    max_planets: Any = None
    minimum_period: Any = None
    maximum_period: Any = None


def find(reference: ModelReference, request: Request, periods: Any, conjunctions: Any) -> Outcome:
    """A search, with the planets of ``known_periods`` and ``known_conjunctions`` after ``known``.

    A period that is one of the search's own candidates came from these data, so it is a guess.
    """
    campaign, count = reference.campaign, len(request.known)
    known = [*request.known, *shorthand(campaign, periods, conjunctions)]
    outcome = search(reference, replace(request, known=known))
    doubted = [i for i in outcome.unsearched if i >= count and known[i].conjunction is None]
    blind = replace(request, max_planets=8) if request.max_planets is None else request
    own = search(reference, blind).candidates if doubted else []
    notes = []
    for index, candidate in itertools.product(doubted, own):
        period, spread = 1 / outcome.planets[index].verdict.orbit.frequency, candidate.spread
        error = spread.error(spread.draws.period, spread.listed.period)
        if abs(period - spread.listed.period) < _COINCIDENCE * error:
            known[index] = Planet(known[index].period)
            notes.append(own_candidate(campaign, period))
    if notes:
        outcome = search(reference, replace(request, known=known))
    return replace(outcome, notes=outcome.notes + notes)


def search(reference: ModelReference, request: Request) -> Outcome:
    """Check the options, find the orbits, vet each, and check the noise that they leave."""
    campaign, known = reference.campaign, request.known
    stellar_mass, stellar_mass_error = request.stellar_mass, request.stellar_mass_error
    fap = options.one_probability("false_alarm_probability", request.false_alarm_probability)
    searched = request.max_planets is not None
    most = int(request.max_planets) if searched else 0
    grid = band(campaign, reference, request.minimum_period, request.maximum_period)
    empty = start(campaign, request.trend)
    stated = statements(campaign, empty, known)
    check_star(campaign, stellar_mass, stellar_mass_error)
    # A guess pays for a search that would have reached it.
    guesses = [each.frequency for each in stated if each.frequency_error is None]
    if (top := max(guesses, default=0)) > grid.values()[-1]:
        grid = band(campaign, reference, campaign.duration(0.95 / top), request.maximum_period)

    finder = PlanetFinder(empty, grid, fap)
    system, passed, weak = finder.search(stated, most)
    system, verdicts, rejected = with_transits(system, passed, stated, finder.log_fap)

    planets, beyond, star = [], [], (campaign, finder.log_fap)
    for each in sorted(verdicts, key=_place):
        # A transit is vetted with its phase free, unless that fit had left its period.
        vetting = Vetting(free := passed[each.index], *star)
        if each.orbit.stated is None and is_outside(each.orbit.frequency, grid, empty.design.bin):
            beyond.append(candidate_row(each, run_checks(vetting, of_periods.outside_band)))
        else:
            flags = flags_of(vetting) if free.orbit.is_trusted == each.orbit.is_trusted else []
            planets.append(planet_row(each, flags, *star, rejected.get(each.index)))
    candidates = [candidate_row(each, flags_of(Vetting(each, *star))) for each in weak]

    # An orbit through a few samples must not hide from the diagnosis outliers that were kept.
    hiding = [x.verdict.orbit for x in planets if x.is_fragile and not campaign.reject_outliers]
    checked = system.changed([x for x in system.orbits if x not in hiding]) if hiding else system
    diagnosis = diagnose(campaign, checked, grid, finder.winning_step(weak))
    diagnosis.problems.extend(problems(campaign, system, sorted(rejected)))
    if not diagnosis.ok:
        warn(joined(diagnosis.problems), AssumptionWarning)

    one_more = any(each.judged.log_fap <= finder.log_fap for each in weak)
    unsearched = _chances_in_search(finder.significance, planets)
    settings = {
        **reference.settings_of(system),
        **time_settings(campaign.data),
        "false_alarm_probability": fap,
        "max_planets": most,
        "n_known": len(known),
        "n_transits": sum(each.conjunction is not None for each in known),
        "stellar_mass": stellar_mass,
        "stellar_mass_error": stellar_mass_error,
        "trend": request.trend if isinstance(request.trend, str) else int(request.trend),
        "reject_outliers": campaign.reject_outliers,
        "searched": searched,
        "names": names_of(known, len(planets)),
        "stated": [*map(body_of, known)],
        "assumed": [_columns_with_priors(each.verdict.orbit) for each in planets],
    }
    notes = beaten_by_rivals(campaign, weak)
    notes += caveats(campaign, system, one_more, most if searched else None)
    notes += on_stated(campaign, [each.verdict.orbit for each in planets], unsearched, settings)
    if any(each.in_white for each in weak):
        notes += white_noise_is_better(campaign, system, finder.significance, grid)
    residuals = residuals_of(reference, system, grid)
    return Outcome(
        campaign, grid, system, planets, beyond, candidates, diagnosis, residuals, notes, settings,
        unsearched,
    )  # fmt: skip


def residuals_of(reference: ModelReference, system: System, grid: Grid) -> Fits:
    """The data less the orbits, with a default search that covers the grid."""
    rest = reference.less(system, float(grid.values()[-1]) - system.design.bin)
    return Fits(rest.campaign.data, reference.campaign.conditions, rest)


def _place(verdict: Verdict) -> tuple[float, float]:
    """Stated planets come first, in the order given, and then the others by significance."""
    stated = verdict.orbit.stated
    return math.inf if stated is None else stated.number, verdict.judged.log_fap


def _chances_in_search(significance: Significance, planets: list[Row]) -> dict[int, float]:
    """The rows that pass only because their period is trusted, and their chance in a search."""
    found = {}
    for index, verdict in enumerate(each.verdict for each in planets):
        if verdict.orbit.is_trusted and verdict.judged.log_fap <= significance.log_fap:
            blind = significance.on_grid(Orbit(verdict.orbit.frequency), verdict.judged.power)
            found[index] = math.exp(blind.log_fap)
    return {i: chance for i, chance in found.items() if chance > math.exp(significance.log_fap)}


def _columns_with_priors(orbit: Orbit) -> list[str]:
    """The columns that have a prior of the caller's."""
    stated = orbit.stated
    if stated is None:
        return []
    own = {
        "period": stated.frequency_error,
        "time_of_conjunction": isinstance(orbit, Transit) and orbit.fits_time,
        "eccentricity": stated.eccentricities,
    }
    return [name for name, prior in own.items() if prior]


def _coefficients(system: System) -> tuple[Array, Array]:
    """Those of the offsets and indicators with their errors, where the trend is zero."""
    design, fit = system.design, system.noise()
    change = design.linear.reported(design.members.shape[1], design.span / 2)
    change, part = change[: len(design.linear.used)], slice(change.shape[1])
    variances = (change @ fit.errors[part, part] @ change.T).diagonal()
    return change @ fit.coefficients[part], np.sqrt(variances)


def _outliers(campaign: Campaign, system: System) -> QTable:
    rows, data, conditions = ~system.design.kept, campaign.data, campaign.conditions
    table = QTable(
        {
            "time": data.time_out(data.times[rows]),
            "instrument": np.array(conditions.instruments, str)[
                conditions.nuisance.instrument[rows]
            ],
            "residual": with_unit(system.noise().plain_residual[rows], data.scales.unit),
        }
    )
    table["residual"].info.format = ".4g"
    return table


def _trend(campaign: Campaign, system: System) -> QTable:
    """The coefficients of the powers of the time from mid-span. Each has a unit of its own."""
    data, design, scales = campaign.data, system.design, campaign.scales
    half = design.span / 2 * data.sampling.cadence
    values, matrix = design.linear.powers(system.noise(), half)
    powers, errors = range(1, len(values)), np.sqrt(matrix.diagonal())
    table = QTable(meta={"epoch": data.time_out(data.times[0] + half)})
    table["term"] = np.array([trend_term(power) for power in powers], str)
    for name, numbers in [("value", values), ("error", errors)]:
        if scales.unit is None and scales.time_unit is None:
            table[name] = numbers[1:]
            continue
        units = [(scales.unit or u.one) / (scales.time_unit or u.one) ** n for n in powers]
        if len(units) < 2:
            table[name] = numbers[1:] * (scales.unit or u.one) / (scales.time_unit or u.one)
            continue
        cells = np.empty(len(units), object)
        for index, unit in enumerate(units):
            cells[index] = numbers[index + 1] * unit
        table[name] = cells
    return table
