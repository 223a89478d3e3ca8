"""``stdperio search``: the planets of a campaign, fitted together with a model of its noise."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..._numerics.runtime.messages import Message
from ..._objects.model.noise_model import NoiseModel
from ..._objects.model.planet_search import Request, find
from ..._objects.periodogram import StandardizedPeriodogram
from ..._objects.results.masses import minimum_mass
from ..._objects.results.planets import PlanetSearch, caveat, tally, worth_printing
from ..._objects.results.posterior import Posterior, posterior_lines
from ..._objects.results.summary import aligned, noise_lines, orbit_lines, planet_lines, trend_lines
from ..formats.cells import is_missing
from ..planet_records import planet_record, planet_table, posterior_record
from ..planned_file import read_planned
from ..plots.planet_plots import summary
from ..readers.edits import moment
from ..records import annotated, header, rows
from ..saved_results import with_fit
from ..stated_file import read_planets
from ..writers import write_table
from .inputs import Inputs, given, is_survey, wants_posterior
from .outcome import Caught, Outcome, with_warnings
from .report import offset_lines, paragraph, periods_text, table_lines

_NO_UNIT = Message("The values have no unit, so neither have the amplitudes. Give it with `unit`.")

_INTERRUPTED = "The search is complete, but what the flags add to it was interrupted."

#: The periods of the limits: in a band, and in each decade of days for a survey.
_N_LIMITS, _PER_DECADE = 20, 10


def check(inputs: Inputs, arguments: Namespace) -> NoiseModel:
    """The model, whose constructor checks the simulations."""
    simulations = None if inputs.training is None else inputs.training.training_set
    return NoiseModel(
        simulations,
        reject_outliers=not arguments.keep_outliers,
        **given(arguments, ["rotation_period", "rotation_period_error", "slow_noise"]),
        **given(arguments, ["shared_activity"]),
    )


def analyse(inputs: Inputs, arguments: Namespace, caught: Caught) -> Outcome:
    """Find the planets."""
    planned = arguments.forecast is not None and read_planned(arguments.forecast, inputs.observed)
    periodogram = StandardizedPeriodogram(
        **inputs.data(),
        training=check(inputs, arguments),
        rng=arguments.seed,
        **given(arguments, ["detrend", "calibrate"]),
    )
    periodogram._data.time_system = inputs.observed.time_system
    found = _fit_or_search(periodogram, inputs, arguments)
    found = with_warnings(found, caught)
    record = planet_record(found)
    record["notes"] += [_NO_UNIT] * (record["units"]["velocity"] is None)
    posterior, stop = None, None
    files: dict[str, Callable[[str], None]] = {}
    try:
        if arguments.limits:
            limits = _limits(found, arguments)
            record["settings"]["detection_probability"] = arguments.detection_probability
            record["limits"] = rows(limits)
            if arguments.limits_output is not None:
                files[arguments.limits_output] = limits_writer(limits, record, arguments)
        if arguments.compare:
            record["comparison"] = rows(found.compare())
        if planned:
            forecast = found.forecast(**planned)
            record["settings"]["n_planned"] = len(planned["t"])
            record["forecast"] = rows(forecast)
            record["notes"] += forecast.meta["notes"]
        if wants_posterior(arguments) and len(found.planets):
            posterior = found.sample(**given(arguments, ["n_samples"]))
            record["posterior"] = posterior_record(posterior)
            write = partial(posterior.write, overwrite=arguments.overwrite)
            files |= dict.fromkeys(arguments.posterior or [], write)
        elif wants_posterior(arguments):
            record["notes"].append("No planet was found, so no posterior was sampled or written.")
    except KeyboardInterrupt as interruption:
        posterior, stop = None, interruption
        record["notes"].append(_INTERRUPTED)
    sections = partial(_sections, found, posterior)

    def table(finished: dict[str, Any]) -> QTable:
        own = planet_table(found, finished)
        return own if is_survey(arguments) else with_fit(own, found)

    return Outcome(record, table, {}, sections, partial(summary, found), files, stop)


def _fit_or_search(
    periodogram: StandardizedPeriodogram, inputs: Inputs, arguments: Namespace
) -> Any:
    """The stated planets, and unless ``--no-search`` any more that pass."""
    known = [] if arguments.planets is None else read_planets(arguments.planets, inputs.observed)
    periods = arguments.known_period
    times = [
        None
        if is_missing(text)
        else moment(inputs.observed, f"`known_conjunctions={text!r}`", text)
        for text in arguments.known_conjunction or []
    ]
    options = {name: getattr(arguments, name) for name in ["stellar_mass", "stellar_mass_error"]}
    options["trend"] = "auto" if arguments.trend in (None, "auto") else int(arguments.trend)
    searching = given(arguments, ["minimum_period", "maximum_period", "max_planets"])
    if not arguments.no_search:
        options |= searching | {"known_periods": periods, "known_conjunctions": times}
        return periodogram.find_planets(arguments.fap, known=known, **options)
    if searching:
        raise ValueError(Message(f"`{next(iter(searching))}` has no meaning with `no_search`"))
    request = Request(arguments.fap, known, **options)
    outcome = find(periodogram._modelled("fit_planets"), request, periods, times)
    return outcome.result(periodogram._of(outcome.residuals))


def _limits(found: PlanetSearch, arguments: Namespace) -> QTable:
    """The semi-amplitudes that the search would have found, had there been one more planet."""
    if not len(period := _limit_periods(found, arguments)):
        return QTable({"period": period})
    amplitude = found._upper_limits(period, arguments.detection_probability)
    limits = QTable({"period": period, "semi_amplitude": amplitude})
    if arguments.stellar_mass is not None:
        known = np.isfinite(amplitude)
        mass = minimum_mass(np.where(known, amplitude, 0), period, arguments.stellar_mass)
        limits["minimum_mass"] = np.where(known, mass, np.inf)
    return limits


def _limit_periods(found: PlanetSearch, arguments: Namespace) -> u.Quantity:
    """For one star they span its band. A survey's grid does not depend on any star's data."""
    low, high = found.minimum_period, found.maximum_period
    if not is_survey(arguments):
        return np.geomspace(low, high, _N_LIMITS)
    ends = [arguments.minimum_period, arguments.maximum_period]
    if any(end is None for end in ends):
        grid = 10 ** (np.arange(-10 * _PER_DECADE, 10 * _PER_DECADE) / _PER_DECADE) * u.day
    else:  # The middles of equal steps, since a search may stop just short of either end.
        grid = np.geomspace(ends[0], ends[1], 2 * _N_LIMITS + 1)[1::2]
    return grid[(grid >= low) & (grid <= high)]


def limits_writer(
    limits: QTable, record: dict[str, Any], arguments: Namespace
) -> Callable[[str], None]:
    """What writes the file of ``--limits-output``."""
    table = annotated(limits, header("upper limits") | {"settings": record["settings"]})
    return partial(write_table, table, overwrite=arguments.overwrite)


def limit_lines(limits: QTable, settings: dict[str, Any]) -> list[str]:
    """The upper limits, with what they mean."""
    if not len(limits):
        return ["No upper limits: none of their periods was searched."]
    text = (
        "Upper limits on further planets. One on a circular orbit would be found with a "
        f"probability of {settings['detection_probability']:g} at these amplitudes. "
        "Near a day, a year or a listed planet, the limit can be higher than on either side:"
    )
    return [*paragraph(text), *table_lines(limits)]


def _comparison_lines(models: list[dict[str, Any]]) -> list[str]:
    def changes(name: str) -> list[str]:
        return [f"{each[name] - models[0][name]:+.1f}" for each in models]

    columns = {
        "Model": [each["model"] for each in models],
        "Parameters": [str(each["n_parameters"]) for each in models],
        "ln L": changes("log_likelihood"),
        "AIC": changes("aic"),
        "BIC": changes("bic"),
    }
    return ["Models, each less the first. The lowest AIC or BIC is the best:", *aligned(columns)]


def _forecast_lines(record: dict[str, Any]) -> list[str]:
    text = f"Forecast with {record['settings']['n_planned']} planned times"
    if not record["forecast"]:
        return [f"{text}: there is no planet and no candidate."]
    text += (
        ", for the planets and then the candidates. The detection probability is the chance that "
        "a signal then passes the threshold, if it is real:"
    )
    return [*paragraph(text), *table_lines(QTable(record["forecast"]))]


def _planet_sections(found: PlanetSearch, explanations: list[str]) -> list[list[str]]:
    """The verdict, and the planets with what their flags mean."""
    count = len(found.planets)
    verdict = tally(found)
    if warning := caveat(found):
        verdict = f"{warning[0].upper()}{warning[1:]} (see the diagnosis): {verdict.lower()}"
    lines = [
        f"{verdict} at a false alarm probability of {found.settings['false_alarm_probability']:g}.",
        f"  periods searched{'' if found.settings['searched'] else ' for candidates'}: "
        + periods_text(found.minimum_period, found.maximum_period),
    ]
    flags = [line for text in explanations for line in paragraph(text, "  flag: ")]
    return [lines, *[["Planets:", *planet_lines(found.planets), *flags]] * bool(count)]


def _sections(
    found: PlanetSearch, posterior: Posterior | None, record: dict[str, Any]
) -> list[list[str]]:
    sections = _planet_sections(found, record["explanations"])
    if posterior is not None:
        notes = [line for x in record["posterior"]["notes"] for line in paragraph(x, "  note: ")]
        sections.append(posterior_lines(posterior) + notes)
    if len(found.trend):
        sections.append(trend_lines(found.trend))
    if len(candidates := worth_printing(found.candidates)):
        sections.append(["Candidates, not counted as planets:", *orbit_lines(candidates)])
    if "comparison" in record:
        sections.append(_comparison_lines(record["comparison"]))
    if "limits" in record:
        sections.append(limit_lines(QTable(record["limits"]), record["settings"]))
    if "forecast" in record:
        sections.append(_forecast_lines(record))
    sections.append(["Noise terms:", *noise_lines(found.noise_terms)])
    if len(found.shared_activity):
        sections.append(["Shared activity (a G + b G'):", *table_lines(found.shared_activity)])
    if len(found.offsets) > 1:
        sections.append(offset_lines(found.offsets))
    return sections
