"""The table that compares models of the same velocities."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..._numerics.orbits.activity import with_activity
from ..._numerics.orbits.eccentricity import made_eccentric, with_eccentricity
from ..._numerics.orbits.kepler import Orbit
from ..._numerics.orbits.system import System
from ..._numerics.planets.comparisons import best_fit, with_white_planets
from ..._numerics.planets.significance import Significance
from ..._numerics.runtime.progress import progress
from ..inputs.convert import unit_scale


def model_table(found: Any, others: Sequence[Any]) -> QTable:
    """A row for a result, and for each of the ``others`` or else for each of its alternatives."""
    scales = [1.0, *(_scale_to(found, each) for each in others)]
    if others:
        models = _on_the_same_samples([found, *others])
    else:
        models = [(_label(found), found._whole), *_alternatives(found)]
    fits = [best_fit(system) for _, system in progress(models, len(models), "Comparing")]
    # A likelihood is a density, so it depends on the unit of the velocities.
    fits[: len(scales)] = [
        replace(fit, log_likelihood=fit.log_likelihood - fit.n_samples * math.log(scale))
        for fit, scale in zip(fits, scales, strict=False)
    ]
    table = QTable({"model": [name for name, _ in models]}, meta={"n_samples": fits[0].n_samples})
    for name in ("log_likelihood", "n_parameters", "aic", "bic"):
        table[name] = [getattr(fit, name) for fit in fits]
        table[name].info.format = None if name == "n_parameters" else ".2f"
    return table


def _label(found: Any) -> str:
    return " + ".join(found.planets["name"]) or "no planet"


def _scale_to(found: Any, other: Any) -> float:
    """The factor from another result's velocities to this one's, if their samples are the same."""
    if not isinstance(other, type(found)):
        raise TypeError(
            f"compare got a {type(other).__name__}. Give results of find_planets or fit_planets, "
            "each as an argument of its own."
        )
    ours, theirs = found._whole, other._whole
    one, two = (each.residuals._data.scales.unit for each in (found, other))
    same = len(ours.y) == len(theirs.y) and (one or u.one).is_equivalent(two or u.one)
    scale = unit_scale("y", two, "y", one) if same else 1.0
    same = same and np.allclose(ours.design.times, theirs.design.times, rtol=0, atol=1e-6)
    if not (same and np.allclose(ours.y, scale * theirs.y, rtol=1e-9, atol=0)):
        raise ValueError(
            f"These results are of different samples ({len(ours.y)} and {len(theirs.y)}), or "
            "differ in their times or velocities, so their likelihoods cannot be compared. Fit "
            "each model to the same data."
        )
    return scale


def _on_the_same_samples(results: Sequence[Any]) -> list[tuple[str, System]]:
    """Each without the samples that any of them set aside."""
    kept = np.all([each._whole.design.kept for each in results], axis=0)
    labels, models = [*map(_label, results)], []
    for number, (label, system) in enumerate(zip(labels, (x._whole for x in results), strict=True)):
        if (more := system.design.kept & ~kept).any():
            aside = 1e8 * (system.noise().plain_residual ** 2 + system.noise().variance)
            own = 0.0 if system.design.aside is None else system.design.aside
            system = system.redesigned(aside=np.where(more, aside, own)).refitted()
        models.append((label + f" ({number + 1})" * (labels.count(label) > 1), system))
    return models


def _alternatives(found: Any) -> list[tuple[str, System]]:
    """What a referee would ask for."""
    system, data, grid = found._whole, found.residuals._data, found._grid
    words = found.residuals._reference.campaign.in_words
    places = [system.orbits.index(orbit) for orbit in found._system.orbits]
    pairs = list(zip(found.planets["name"], places, strict=True))
    models = [(f"without {x}", with_activity(system.without(i).refitted())) for x, i in pairs]
    for name, index in pairs:
        orbit = system.orbits[index]
        if orbit.e_vector is not None:
            other = "circular", system.replaced(index, replace(orbit, e_vector=None))[0]
        else:
            other = "eccentric", made_eccentric(system, index)
        models.append((f"{name} {other[0]}", other[1]))
    for row in [x for x in found.candidates if "outside_band" not in x["flags"]][:1]:
        frequency = float(data.scales.frequency_in(1 / row["period"]))
        grown = system.added(Orbit(frequency))
        grown = with_eccentricity(grown, len(system)) if row["eccentricity"] else grown
        models.append((f"with {words(1 / grown.orbits[-1].frequency, 5)}", grown))
    if not all(term.is_white for term in [*system.design.fixed, *system.design.free]):
        log_fap = math.log(found.settings["false_alarm_probability"] or 1e-300)
        white = with_white_planets(system, Significance(system.changed([]), grid, log_fap), grid)
        more = ", ".join(words(1 / each.frequency, 5) for each in white.orbits[len(system) :])
        models.append(("white noise" + f", with {more}" * bool(more), white))
    return models
