"""What a survey keeps of each star, and the tables that join the stars."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ... import records


@dataclass(frozen=True)
class StarResult:
    """In plain values, so that it is the same after it has been saved as JSON."""

    #: As ``--json`` gives it.
    record: dict[str, Any]
    #: The columns of its planets, each with its ``values``, its ``unit`` and its ``dtype``.
    planets: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, record: dict[str, Any], planets: QTable) -> "StarResult":
        columns = {
            name: {
                "values": np.asarray(column).tolist(),
                "unit": None if column.unit is None else column.unit.to_string(),
                "dtype": column.dtype.str,
            }
            for name, column in planets.columns.items()
        }
        return cls(records.plain(record), columns)

    @classmethod
    def failure(cls, cause: str) -> "StarResult":
        return cls({"verdict": "failed", "reliable": False, "warnings": cause.splitlines()})

    @property
    def failed(self) -> bool:
        return bool(self.record["verdict"] == "failed")


def survey_table(results: dict[str, StarResult]) -> QTable:
    """A row a planet, and one with empty cells for a star that has none."""
    stars = [each.record for each in results.values()]
    tables = [each.planets for each in results.values()]
    sizes = [max(len(each.get("planets", [])), 1) for each in stars]
    table = QTable({"star": np.repeat([*results], sizes)})
    table["verdict"] = np.repeat([each["verdict"] for each in stars], sizes)
    for name in dict.fromkeys(name for each in tables for name in each):
        like = next(each[name] for each in tables if name in each)
        blank = np.array([""]) if np.dtype(like["dtype"]).kind in "US" else np.array([np.nan])
        parts = [
            _values(each[name], like["unit"])
            if name in each and each[name]["values"]
            else blank.repeat(size)
            for each, size in zip(tables, sizes, strict=True)
        ]
        values = np.concatenate(parts)
        table[name] = values if like["unit"] is None else u.Quantity(values, like["unit"])
    table["warnings"] = np.repeat([" ".join(each["warnings"]) for each in stars], sizes)
    # Stars from different files may count their times differently.
    table["time_system"] = np.repeat([each.get("time_system", "") for each in stars], sizes)
    zeros = np.array([each.get("time_zero_jd") for each in stars], float)
    table["time_zero_jd"] = np.repeat(zeros, sizes)
    for name in ("stellar_mass", "stellar_mass_error"):
        masses = np.array([each.get("settings", {}).get(f"{name}_sun") for each in stars], float)
        if np.isfinite(masses).any():
            table[name] = np.repeat(masses, sizes) * u.M_sun
    return table


def _values(column: dict[str, Any], unit: str | None) -> np.ndarray:
    values = np.array(column["values"], column["dtype"])
    return values if column["unit"] == unit else u.Unit(column["unit"]).to(unit, values)


def limit_rows(results: dict[str, StarResult]) -> list[dict[str, Any]]:
    """A row for each star at every period of the survey, with NaN where it was not searched."""
    own = {
        name: {row["period_s"]: row for row in each.record.get("limits", [])}
        for name, each in results.items()
    }
    periods = sorted({period for rows in own.values() for period in rows})
    blank = {key: np.nan for rows in own.values() for row in rows.values() for key in row}
    return [
        {"star": name, **blank, "period_s": period, **rows.get(period, {})}
        | {"unit": results[name].record.get("unit")}
        for name, rows in own.items()
        for period in periods
    ]


def limit_table(rows: list[dict[str, Any]]) -> QTable:
    """Those rows with units. Stars in different units of velocity get the first one."""
    units = [row["unit"] for row in rows if row["unit"]]
    scales = {each: u.Unit(each).to(units[0]) for each in set(units)}
    sizes = np.array([row["semi_amplitude"] * scales.get(row["unit"], 1) for row in rows])
    table = QTable({"star": np.array([row["star"] for row in rows], str)})
    table["period"] = ([row["period_s"] for row in rows] * u.s).to(u.day)
    table["semi_amplitude"] = sizes * u.Unit(units[0]) if units else sizes
    if rows and "minimum_mass_earth" in rows[0]:
        table["minimum_mass"] = [row["minimum_mass_earth"] for row in rows] * u.M_earth
    return table
