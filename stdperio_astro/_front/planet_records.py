"""A search for planets as names and plain values: a result file's metadata, and the JSON output."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from .._objects.results.elements import label_times, time_scale
from .._objects.results.planets import PlanetSearch, caveat, n_significant
from .._objects.results.posterior import Posterior
from .._objects.results.summary import are_dates
from .display import unit_text
from .records import annotated, header, rows


def _days(times: Any) -> Any:
    """Dates as Julian dates, in the time scale of the data. Other times stay as they are."""
    if not are_dates(times):
        return times
    return np.asarray(Time(times).jd if times.size else np.zeros(0)) * u.day


def _numbers(table: QTable) -> QTable:
    table = table.copy()
    for name in table.colnames:
        table[name] = _days(table[name])
    label_times(table.meta, table)
    return table


def _units(planets: QTable) -> dict[str, str | None]:
    return {
        kind: unit_text(getattr(planets[name], "unit", None)) or None
        for kind, name in [("time", "period"), ("velocity", "semi_amplitude")]
    }


def _time_system(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: settings[key] for key in ("time_system", "time_zero_jd") if key in settings}


def planet_record(found: PlanetSearch) -> dict[str, Any]:
    """Everything in a result. A number whose key does not end in a unit has one of ``units``."""
    diagnosis, planets = found.diagnosis, _numbers(found.planets)
    verdict = "detection" if n_significant(found) else "no detection"
    return {
        **header("planets"),
        "verdict": f"unreliable: {verdict}" if caveat(found) else verdict,
        "reliable": not caveat(found),
        "units": _units(planets),
        "time_scale": time_scale(found.residuals._data),
        **_time_system(found.settings),
        "planets": rows(planets),
        "candidates": rows(_numbers(found.candidates)),
        "trend": [
            row | {"unit": unit_text(getattr(row["value"], "unit", None)) or None}
            for row in rows(found.trend)
        ],
        "trend_epoch": _days(found.trend.meta["epoch"]),
        "outliers": rows(_numbers(found.outliers)),
        "explanations": list(found.explanations),
        "noise_terms": rows(found.noise_terms),
        "offsets": rows(found.offsets),
        "indicator_coefficients": rows(found.indicator_coefficients),
        "shared_activity": rows(found.shared_activity),
        "rotation_period": found.rotation_period,
        "rotation_period_error": found.rotation_period_error,
        "minimum_period": found.minimum_period,
        "maximum_period": found.maximum_period,
        "settings": dict(found.settings),
        "diagnosis": {"ok": diagnosis.ok, "problems": list(diagnosis.problems)},
        "notes": list(found.notes),
    }


def planet_table(found: PlanetSearch, record: dict[str, Any] | None = None) -> QTable:
    """The planets, with the rest of the result, or of another ``record``, as metadata."""
    record = {**(record or planet_record(found))}
    del record["planets"]
    return annotated(_numbers(found.planets), record)


def posterior_record(posterior: Posterior) -> dict[str, Any]:
    """Everything in a posterior but its draws."""
    return {
        **header("posterior"),
        "converged": posterior.converged,
        "effective_samples": posterior.effective_samples,
        "units": _units(posterior.planets),
        "time_scale": posterior.settings["time_scale"],
        **_time_system(posterior.settings),
        "planets": rows(_numbers(posterior.planets)),
        "period_peaks": rows(posterior.period_peaks),
        "nuisance": rows(posterior.nuisance),
        "trend_epoch": _days(posterior._found.trend.meta["epoch"]),
        "settings": dict(posterior.settings),
        "notes": list(posterior.notes),
    }


def posterior_table(posterior: Posterior) -> QTable:
    """The draws, with the rest as metadata."""
    return annotated(_numbers(posterior.samples), posterior_record(posterior))
