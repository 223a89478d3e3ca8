"""A fit as plain values, and back: the data, the noise model, the orbits and the search's choices.

Files hold these values, so a key must keep its meaning. Times of orbits are in mean steps of the
data, from their mean time.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from .._numerics.activity.joint import PeriodPrior
from .._numerics.activity.shared import Shared
from .._numerics.campaign.star import Star
from .._numerics.inference.transits import Transit
from .._numerics.noise.simulated_covariance import SimulatedCovariance
from .._numerics.orbits.adjustments import possible_shifts
from .._numerics.orbits.kepler import Orbit, Shape, Statement
from .._numerics.orbits.system import System
from .._numerics.spectra.sampling import Grid
from .inputs.convert import dates_after, with_unit
from .inputs.time_system import TimeSystem
from .model.campaign import Campaign
from .model.model_diagnosis import diagnose
from .model.noise_model import NoiseModel
from .model.planet_options import start
from .model.planet_search import residuals_of
from .periodogram import StandardizedPeriodogram
from .results.planets import PlanetSearch

#: The options of a `NoiseModel` that have a unit.
_SIZES = "rotation_period", "rotation_period_error", "slow_noise"


@dataclass(frozen=True)
class _Simulations:
    """All that a campaign needs of a `TrainingSet` once its covariance is known."""

    unit: Any
    _time_unit: Any
    _cadence: float
    count: int

    def __len__(self) -> int:
        return self.count


def _text(unit: Any) -> str | None:
    return None if unit is None else unit.to_string()


def _unit(text: str | None) -> Any:
    return None if text is None else u.Unit(text)


def _pairs(values: Any) -> Any:
    return None if values is None else np.stack([np.real(values), np.imag(values)], -1).tolist()


def _complex(pairs: Any) -> Any:
    return None if pairs is None else np.array(pairs).reshape(-1, 2) @ [1, 1j]


def save_fit(found: PlanetSearch) -> dict[str, Any]:
    """What `restore_fit` needs."""
    system, conditions = found._whole, found.residuals._fits.conditions
    campaign, data, design = (
        found.residuals._reference.campaign,
        found.residuals._data,
        system.design,
    )
    origin, shift = data.origin, design.shift
    if isinstance(origin, Time):
        origin = [float(origin.jd1), float(origin.jd2), origin.scale]

    def listed(values: Any) -> Any:
        return None if values is None else data.as_given(values + 0 * system.y).tolist()

    exposure = conditions.exposure
    return {
        "origin": str(origin) if isinstance(origin, np.datetime64) else origin,
        "time_system": asdict(data.time_system),
        "time_unit": _text(data.scales.time_unit),
        "unit": _text(data.scales.unit),
        "t": listed(data.times),
        "y": listed(system.y),
        "dy": listed(data.dy),
        "exposure": listed(None if exposure is None else exposure * data.sampling.cadence),
        "instruments": conditions.instruments,
        "instrument": data.as_given(conditions.nuisance.instrument).tolist(),
        "indicators": [
            [name, _text(unit), listed(values)]
            for name, unit, values in zip(
                conditions.indicators,
                conditions.indicator_units,
                conditions.nuisance.raw.T,
                strict=True,
            )
        ],
        "model": _saved_model(campaign),
        "orbits": [*map(_saved_orbit, system.orbits)],
        "planets": [system.orbits.index(orbit) for orbit in found._system.orbits],
        "without_ceiling": found._unbounded,
        "grid": [int(each) for each in asdict(found._grid).values()],
        "columns": design.linear.used.tolist(),
        "degree": design.linear.degree,
        "aside": None if design.aside is None else design.aside.tolist(),
        "star": design.star and _saved_star(design.star),
        "shift": shift and [shift.instrument, shift.yearly, shift.sizes.tolist()],
    }


def _saved_model(campaign: Campaign) -> dict[str, Any]:
    model, simulations = campaign.model, None
    if (own := model._covariance) is not None and (series := model.simulations) is not None:
        simulations = [
            [_text(series.unit), _text(series._time_unit), series._cadence, len(series)],
            [_pairs(own.rates), _pairs(own.coefficients)],
            [float(own.white), int(own.length), int(own.n_series)],
        ]
    sizes = model._rotation, model._rotation_error, model._slow_noise
    return {name: x and [x[0], _text(x[1])] for name, x in zip(_SIZES, sizes, strict=True)} | {
        "simulations": simulations,
        "shared_activity": model.shared_activity,
        "kernels": [[*map(_pairs, each)] for each in model._poles],
    }


def _saved_star(star: Star) -> dict[str, Any]:
    kept: dict[str, Any] = {"gain": None if star.gain is None else star.gain.tolist()}
    if (shared := star.shared) is not None:
        kept["indicators"] = list(star.tracers.numbers) if star.tracers and star.is_shared else []
        kept["period"], kept["scale"] = asdict(shared.period), shared.scale
        kept["coordinates"], kept["covariance"] = shared.x.tolist(), shared.covariance.tolist()
    return kept | {"beside": list(star.beside)}


def _star(kept: dict[str, Any], campaign: Campaign, star: Star) -> Star:
    gain, beside = kept["gain"] and np.array(kept["gain"]), tuple(kept["beside"])
    star = replace(star, gain=gain, beside=beside)
    if "coordinates" not in kept:
        return star
    period, times = PeriodPrior(**kept["period"]), campaign.design.times
    if numbers := kept["indicators"]:
        first = star.tracers.period if star.tracers else period
        star = replace(star, tracers=campaign.tracers(numbers, first))
    indicators = star.tracers.indicators if star.tracers and numbers else []
    x, covariance = np.array(kept["coordinates"]), np.array(kept["covariance"])
    return replace(star, shared=Shared(period, indicators, times, kept["scale"], x, covariance))


def _saved_orbit(orbit: Orbit) -> dict[str, Any]:
    return {
        "frequency": float(orbit.frequency),
        "amplitude": _pairs(orbit.amplitude),
        "e_vector": _pairs(orbit.e_vector),
        "known": bool(orbit.known),
        "stated": orbit.stated and asdict(orbit.stated),
        "transit": orbit.time if isinstance(orbit, Transit) else None,
    }


def _orbit(kept: dict[str, Any]) -> Orbit:
    stated = kept["stated"]
    if stated is not None:
        tables = {name: tuple(stated[name]) for name in ("eccentricities", "log_densities")}
        stated = Statement(**stated | tables | {"shape": Shape(stated["shape"])})
    amplitude, e_vector = (kept[x] and complex(*kept[x]) for x in ("amplitude", "e_vector"))
    values = kept["frequency"], amplitude, e_vector, kept["known"], stated
    return Orbit(*values) if kept["transit"] is None else Transit(*values, kept["transit"])


def _model(kept: dict[str, Any], settings: dict[str, Any]) -> NoiseModel:
    given = {x: with_unit(kept[x][0], _unit(kept[x][1])) for x in _SIZES if kept.get(x)}
    given["shared_activity"] = kept.get("shared_activity", False)
    model = NoiseModel(
        activity=settings["activity"], reject_outliers=settings["reject_outliers"], **given
    )
    model._poles = [(_complex(a), _complex(b)) for a, b in kept.get("kernels", [])]
    if kept["simulations"] is not None:
        (unit, time_unit, *sizes), kernels, rest = kept["simulations"]
        stand_in: Any = _Simulations(_unit(unit), _unit(time_unit), *sizes)
        rates, coefficients = map(_complex, kernels)
        model._simulations = stand_in
        model._covariance = SimulatedCovariance(rates, coefficients, *rest)
    return model


def _periodogram(kept: dict[str, Any], settings: dict[str, Any]) -> StandardizedPeriodogram:
    unit, time_unit, origin = _unit(kept["unit"]), _unit(kept["time_unit"]), kept["origin"]
    t = with_unit(kept["t"], time_unit)
    if isinstance(origin, str):
        t = dates_after(np.datetime64(origin), t.value)
    elif origin is not None:
        t = Time(*origin[:2], format="jd", scale=origin[2]) + TimeDelta(t)
    labels = np.array(kept["instruments"])[kept["instrument"]]
    return StandardizedPeriodogram(
        t,
        with_unit(kept["y"], unit),
        kept["dy"] and with_unit(kept["dy"], unit),
        training=_model(kept["model"], settings),
        instrument=labels if labels[0] else None,
        indicators={name: with_unit(x, _unit(own)) for name, own, x in kept["indicators"]},
        exposure=kept["exposure"] and with_unit(kept["exposure"], time_unit),
        detrend=settings["detrend"],
        calibrate=settings["calibrate"],
        rng=settings["seed"],
    )


def restore_fit(kept: dict[str, Any], settings: dict[str, Any]) -> tuple[dict[str, Any], Any]:
    """The fields of a `PlanetSearch` that need the data, and the bands of its diagnosis."""
    periodogram, grid = _periodogram(kept, settings), Grid(*kept["grid"])
    periodogram._data.time_system = TimeSystem(**kept["time_system"])
    reference = periodogram._modelled("read")
    design = start(reference.campaign, settings["trend"]).design
    if kept.get("star") and design.star is not None:
        design = design.with_star(_star(kept["star"], reference.campaign, design.star))
    linear = replace(design.linear, used=np.array(kept["columns"]), degree=kept["degree"])
    design = replace(design, linear=linear, aside=kept["aside"] and np.array(kept["aside"]))
    if kept["shift"] is not None:
        *which, sizes = kept["shift"]
        (shift,) = (x for x in possible_shifts(design) if [x.instrument, x.yearly] == which)
        design = replace(design, shift=replace(shift, sizes=np.array(sizes)))
    whole = System(design, reference.campaign.data.y, [*map(_orbit, kept["orbits"])])
    fields = {
        "residuals": periodogram._of(residuals_of(reference, whole, grid)),
        "_system": whole.of_only([whole.orbits[index] for index in kept["planets"]]),
        "_whole": whole,
        "_grid": grid,
        "_unbounded": kept["without_ceiling"],
    }
    return fields, diagnose(reference.campaign, whole, grid).bands
