"""``stdperio search``: the planets of a campaign, fitted together with a model of its noise."""

from argparse import Namespace
from functools import partial
from typing import Any

from ..._numerics.runtime.messages import Message
from ..._objects.model.noise_model import NoiseModel
from ..._objects.periodogram import StandardizedPeriodogram
from ..._objects.results.planets import PlanetSearch, noise_lines, orbit_lines, tally
from ..planet_records import planet_record, planet_table
from ..plots.planets import summary
from .inputs import Inputs, given
from .outcome import Caught, Outcome, with_doubts
from .report import offset_lines, paragraph, periods_text

_NO_UNIT = Message("The values have no unit, so neither have the amplitudes. Give it with `unit`.")


def check(inputs: Inputs, arguments: Namespace) -> NoiseModel:
    """The model, whose constructor checks the simulations."""
    simulations = None if inputs.training is None else inputs.training.training_set
    return NoiseModel(simulations, rotation_period=arguments.rotation_period)


def analyse(inputs: Inputs, arguments: Namespace, caught: Caught) -> Outcome:
    """Find the planets."""
    periodogram = StandardizedPeriodogram(
        **inputs.data(),
        training=check(inputs, arguments),
        rng=arguments.seed,
        **given(arguments, ["detrend", "calibrate"]),
    )
    found = periodogram.find_planets(
        arguments.fap,
        known_periods=arguments.known_period,
        **given(arguments, ["minimum_period", "maximum_period", "max_planets", "stellar_mass"]),
    )
    found = with_doubts(found, caught)
    record = planet_record(found)
    record["notes"] += [_NO_UNIT] * (record["units"]["velocity"] is None)
    return Outcome(
        record, partial(planet_table, found), {}, partial(_sections, found), partial(summary, found)
    )


def planet_sections(found: PlanetSearch, explanations: list[str]) -> list[list[str]]:
    """The verdict, and the planets with what their flags mean."""
    count = len(found.planets)
    verdict = tally(found)
    if not found.diagnosis.ok:
        verdict = f"NOT RELIABLE (see the diagnosis): {verdict.lower()}"
    lines = [
        f"{verdict} at a false alarm probability of {found.settings['false_alarm_probability']:g}.",
        f"  periods searched: {periods_text(found.minimum_period, found.maximum_period)}",
    ]
    flags = [line for text in explanations for line in paragraph(text, "  flag: ")]
    return [lines, *[["Planets:", *orbit_lines(found.planets), *flags]] * bool(count)]


def _sections(found: PlanetSearch, record: dict[str, Any]) -> list[list[str]]:
    sections = planet_sections(found, record["explanations"])
    if len(found.candidates):
        sections.append(["Candidates, not counted as planets:", *orbit_lines(found.candidates)])
    sections.append(["Noise terms:", *noise_lines(found.noise_terms)])
    if len(found.offsets) > 1:
        sections.append(offset_lines(found.offsets))
    return sections
