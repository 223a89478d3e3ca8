"""The fitted activity of a star, as a table and in words."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..._numerics.activity.joint import of_series
from ..._numerics.campaign.design import Design
from ..inputs.convert import with_unit
from .campaign import Campaign

COLUMNS = ["series", "a", "a_error", "b", "b_error", "unit", "rms"]


def activity_table(campaign: Campaign, design: Design) -> QTable:
    """A row for the velocities and for each indicator that shares a process with them, or none."""
    rows: list[tuple[Any, ...]] = []
    if (star := design.star) and (shared := star.shared) and star.tracers and shared.indicators:
        conditions, numbers = campaign.conditions, star.tracers.numbers
        names = [*(conditions.indicators[i] for i in numbers), "velocity"]
        units = [*(conditions.indicator_units[i] for i in numbers), campaign.scales.unit]
        sizes, errors = of_series(shared.x), of_series(np.sqrt(shared.covariance.diagonal()))
        scales = shared.scales
        explained = shared.predict(shared.times, *sizes[-1, :2] * shared.scale).means
        rms = [*explained.std(axis=0), explained.sum(axis=1).std()]
        for i in [-1, *range(len(numbers))]:
            (a, b), (a_error, b_error) = sizes[i, :2] * scales[i], errors[i, :2] * scales[i]
            rows.append((names[i], a, a_error, b, b_error, str(units[i] or u.one), rms[i]))
    table = QTable(rows=rows or None, names=COLUMNS, dtype=[str, *[float] * 4, str, float])
    table["rms"] = with_unit(np.array(table["rms"]), campaign.scales.unit)
    for name in set(COLUMNS) - {"series", "unit"}:
        table[name].info.format = ".3g"
    return table


def activity_notes(campaign: Campaign, design: Design) -> list[str]:
    """Which model the indicators got, what each explains, and any size of each instrument."""
    if (star := design.star) is None:
        return []
    notes = []
    if star.shared is not None and star.is_shared:
        whole, *rows = activity_table(campaign, design)
        each = ", ".join(f"{row['series']} {row['rms']:.3g}" for row in rows)
        notes.append(
            "The velocities and the indicators share one Gaussian process, whose spots last about "
            f"{campaign.in_words(star.shared.latent.lifetime, 3)}. The indicators explain "
            f"{whole['rms']:.3g} rms of the velocities: {each}."
        )
    elif star.tracers is not None:
        notes.append(
            "The velocities gain too little from a Gaussian process shared with the indicators, so "
            "each indicator has one coefficient."
        )
    if star.gain is not None:
        sizes = star.gain[design.members.argmax(axis=0)]
        pairs = zip(campaign.conditions.instruments, sizes, strict=True)
        notes.append(
            "The activity differs in size between the instruments, as it does between wavelengths: "
            f"{', '.join(f'{name} {size:.2g}' for name, size in pairs)}."
        )
    return notes
