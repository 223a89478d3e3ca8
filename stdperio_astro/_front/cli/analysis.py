"""The analysis that the flags ask for."""

import warnings
from argparse import Namespace
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..._objects.diagnosis import Diagnosis
from ..._objects.periodogram import StandardizedPeriodogram
from ..._objects.results.detection import DetectionResult
from ..._objects.results.masses import minimum_mass
from ..._objects.warnings import AssumptionWarning
from .inputs import Inputs
from .wording import InputError

_CLASS_OPTIONS = ["sampling", "tolerance", "window", "detrend", "smooth"]
_GRID_OPTIONS = ["samples_per_peak", "nyquist_factor", "minimum_frequency", "maximum_frequency"]

_DEFAULT_LIMITS = 25


@dataclass(frozen=True)
class Outcome:
    """A result with the full diagnosis, and for ``sensitivity`` the table of limits."""

    periodogram: StandardizedPeriodogram
    result: DetectionResult
    limits: QTable | None
    #: What ``detect`` warns of, which the diagnosis holds as well.
    repeated: str


def analyse(inputs: Inputs, arguments: Namespace) -> Outcome:
    """Detect, diagnose and, if asked, find the limits."""
    periodogram = _build(inputs, arguments)
    grid = _given(arguments, _GRID_OPTIONS)
    search = {"method": arguments.method, "method_kwds": _given(arguments, ["n_draws"]), **grid}
    quick = periodogram.detect(arguments.test, arguments.fap, n_peaks=arguments.n_peaks, **search)
    result = _with_diagnosis(quick, periodogram.diagnose(**grid))
    limits = None
    if arguments.command == "sensitivity":
        frequency, notes = _frequencies(result, arguments)
        amplitude = periodogram.detectable_amplitude(
            frequency, arguments.detection_probability, arguments.fap, **search
        )
        limits = QTable({"frequency": frequency, "period": 1 / frequency, "amplitude": amplitude})
        limits["period"] = limits["period"].to(result.peaks["period"].unit)
        if arguments.stellar_mass is not None:
            limits["minimum_mass"] = minimum_mass(amplitude, frequency, arguments.stellar_mass)
        result = replace(result, notes=result.notes + notes)
    return Outcome(periodogram, result, limits, " ".join(quick.diagnosis.problems))


def _build(inputs: Inputs, arguments: Namespace) -> StandardizedPeriodogram:
    with warnings.catch_warnings():
        # The constructor judges the smoothing on the whole grid, and detect on the searched band.
        warnings.simplefilter("ignore", AssumptionWarning)
        return StandardizedPeriodogram(
            inputs.observations.t,
            inputs.observations.y,
            inputs.dy,
            training=inputs.training.training_set,
            rng=arguments.seed,
            **_given(arguments, _CLASS_OPTIONS),
        )


def _given(arguments: Namespace, names: list[str]) -> dict[str, Any]:
    """The flags that were typed, so that the others keep the library's defaults."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _with_diagnosis(result: DetectionResult, full: Diagnosis) -> DetectionResult:
    """The result, with the problems of the full diagnosis added to its own."""
    # A test that the diagnosis recommends as the cure for a problem does not suffer from it.
    cure = f"use test={result.test!r}"
    cured = [problem for problem in full.problems if cure in problem]
    problems = result.diagnosis.problems + [x for x in full.problems if x not in cured]
    notes = result.notes + full.notes
    if cured:
        notes.append(
            "The training has the shape of the data's noise but not its level. This test allows "
            "for that, but the power of each single peak is off by that factor."
        )
    bands = result.diagnosis.bands if cured else full.bands
    diagnosis = Diagnosis(list(dict.fromkeys(problems)), bands, full.notes)
    return replace(result, diagnosis=diagnosis, notes=list(dict.fromkeys(notes)))


def _frequencies(result: DetectionResult, arguments: Namespace) -> tuple[u.Quantity, list[str]]:
    """Where to find the limits, and what the user should know of that choice."""
    low, high, count = result.minimum_frequency, result.maximum_frequency, result.n_frequencies
    step = (high - low) / max(count - 1, 1)
    between = []
    if result.settings["samples_per_peak"] == 1:
        between.append(
            "On the Fourier grid a limit is up to half again as high between two searched "
            "frequencies as on one. With samples_per_peak=5 it hardly varies."
        )
    if arguments.period:
        frequency = u.Quantity([(1 / period).to(low.unit) for period in arguments.period])
        slack = step * result.settings["samples_per_peak"]
        for period, each in zip(arguments.period, frequency, strict=True):
            if not low - slack / 2 <= each <= high + slack:
                shortest, longest = (1 / high).to(period.unit), (1 / low).to(period.unit)
                raise InputError(
                    f"--period {period:g} is outside the searched periods, "
                    f"{shortest:.6g} to {longest:.6g}"
                )
        return frequency, between
    if arguments.frequency:
        return u.Quantity([each.to(low.unit) for each in arguments.frequency]), between
    if count == 1:
        return u.Quantity([low]), []
    places = ((np.geomspace(low, high, _DEFAULT_LIMITS) - low) / step).to_value(u.one)
    places = np.unique(np.clip(np.floor(places + 1e-6), 0, count - 2)) + 0.5
    note = (
        "The limits are taken midway between the searched frequencies, where a signal is hardest "
        "to find. Narrow noise lines between the listed frequencies can raise them."
    )
    if result.settings["samples_per_peak"] == 1:
        note += " With samples_per_peak=5 they are lower."
    return low + places * step, [note]
