"""Result files of planets and posteriors, read back into their objects."""

import base64
import dataclasses
import json
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time

from .._numerics.inference.coordinates import Elements
from .._objects.diagnosis import Diagnosis
from .._objects.inputs.convert import with_unit
from .._objects.model import activity_table
from .._objects.model.orbit_table import COLUMNS
from .._objects.results.elements import TIMES
from .._objects.results.planets import PlanetSearch
from .._objects.results.posterior import Posterior
from .._objects.saved_fit import restore_fit, save_fit
from .formats.sheet import Source
from .planet_records import planet_record
from .records import FIXED_UNITS, FORMAT_VERSION, plain

#: The key of the metadata that holds the fit: JSON, compressed by zlib, in base 64.
_FIT = "fit"

_PEAKS = ["planet", "period", "period_error", "semi_amplitude", "probability", "sampled"]
_ENDS = "", "_low", "_high", "_limit"

#: How the names of velocities start.
_VELOCITIES = "semi_amplitude rms offset error residual slow_noise white_noise largest_rms"


def with_fit(table: QTable, found: PlanetSearch, whole: bool = False) -> QTable:
    """A result's table with the fit in its metadata, and if ``whole`` the search's tables too."""
    kept = save_fit(found) | {"search": plain(planet_record(found)) if whole else None}
    text = json.dumps(kept, default=lambda number: number.item())
    table.meta[_FIT] = base64.b64encode(zlib.compress(text.encode())).decode()
    return table


class _Lacking:
    """Stands for what a file without its data cannot give."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__") or name == "_path":
            raise AttributeError(name)
        self.__len__()

    def __getitem__(self, key: Any) -> NoReturn:
        self.__len__()

    def __len__(self) -> NoReturn:
        raise ValueError(
            f"{self._path} holds only its tables, and this needs the data. Read the velocities, "
            "and run find_planets again, or fit_planets with these periods."
        )


def _open_result(path: Any, content: str) -> tuple[QTable, dict[str, Any], dict[str, Any] | None]:
    """The table, the record in its metadata, and the fit if the file has one."""
    source = Source(Path(path).expanduser())
    with source.path.open("rb") as file:
        is_fits = file.read(6) == b"SIMPLE"
    with source.parsing("a result file"):
        options = {"character_as_bytes": False, "mask_invalid": False} if is_fits else {}
        table = QTable.read(source.path, format="fits" if is_fits else "ascii.ecsv", **options)
        record = {key: _decode_card(x) if is_fits else x for key, x in table.meta.items()}
        fit = record.pop(_FIT, None)
        kept = fit and json.loads(zlib.decompress(base64.b64decode(fit)))
    if (holds := record.get("content", "no result")) != content:
        raise source.error(f"the file holds {holds}, not {content}; open it with QTable.read")
    if record["format_version"] > FORMAT_VERSION:
        raise source.error(f"version {record['package_version']} wrote this file; upgrade to that")
    table.meta = {}
    for name in table.colnames:
        if table[name].dtype.kind in "US":
            texts = [str(x).encode() for x in np.ma.filled(table[name], "")]
            table[name] = np.array(
                [x.decode("unicode_escape" if is_fits else "utf-8") for x in texts], str
            )
    return table, record, kept


def _decode_card(card: Any) -> Any:
    """A FITS card's text is JSON, or a JSON string without its quotes."""
    if not isinstance(card, str):
        return card
    with suppress(ValueError):
        if card.startswith(("[", "{")):
            return json.loads(card)
    return json.loads(f'"{card}"')


class _Units:
    """Puts back the units that a record left off. Any ``data`` give times their kind."""

    def __init__(self, record: dict[str, Any], data: Any) -> None:
        self.time, self.velocity = (
            (text := record["units"][kind]) and u.Unit(text) for kind in ("time", "velocity")
        )
        self._data, self._scale = data, str(record.get("time_scale", "as given")).lower()

    def item(self, key: str, value: Any) -> tuple[str, Any]:
        """A name without the ending of its unit, and its value with that unit."""
        for stem, (unit, ending) in FIXED_UNITS.items():
            if key.endswith(ending) and stem in key:
                own = self.time if unit == u.s else unit
                dressed = None if value is None else (value * unit).to(own or unit)
                return key.removesuffix(ending), dressed
        if key in (*TIMES, "time") or key.removesuffix("_low").removesuffix("_high") in TIMES:
            return key, self.times(value)
        units = {"time": self.time, "argument": self.time and u.deg}
        units |= dict.fromkeys(_VELOCITIES.split(), self.velocity)
        unit = next((units[start] for start in units if key.startswith(start)), None)
        return key, value if unit is None or isinstance(value, str | None) else value * unit

    def settings(self, plain: dict[str, Any]) -> dict[str, Any]:
        """Only numbers have units."""
        return dict(self.item(*x) if isinstance(x[1], float | None) else x for x in plain.items())

    def times(self, values: Any) -> Any:
        """Julian dates as dates, if the data had dates."""
        values = np.asarray(values, float)
        if self._scale in Time.SCALES and values.size:
            dates = Time(values, format="jd", scale=self._scale)
            return dates if self._data is None else self._data.time_out(self._data.time_in(dates))
        return with_unit(values, self.time) if self._data is None else self._data.time_out(values)

    def table(self, rows: list[dict[str, Any]], order: list[str], plain: str = "") -> QTable:
        """With its columns in that ``order``, which files lose. The ``plain`` one has no unit."""
        columns: dict[str, Any] = {}
        for key in rows[0] if rows else order:
            # JSON has null for an infinite error or end, and for all of a value that is NaN.
            value = re.sub("_(error|high)", "", key)
            lacking = [
                np.inf if value != key and x.get(value) is not None else np.nan for x in rows
            ]
            pairs = zip(rows, lacking, strict=True)
            cells = np.array([other if row[key] is None else row[key] for row, other in pairs])
            columns.update([(key, cells) if key == plain else self.item(key, cells)])
        names = [name for name in order if name in columns]
        return QTable({name: columns[name] for name in [*names, *columns]})


def _search(path: Any, record: dict[str, Any], kept: Any, planets: QTable | None) -> PlanetSearch:
    fields: dict[str, Any]
    if kept:
        fields, bands = restore_fit(kept, record["settings"])
    else:
        fields, bands = (
            dict.fromkeys(["residuals", "_system", "_whole", "_grid"], _Lacking(path)),
            QTable(),
        )
        fields["_unbounded"] = [-np.inf if record["reliable"] else 0.0] * len(planets or [])
    units = _Units(record, fields["residuals"]._data if kept else None)
    planets = (
        units.table(record["planets"], [*COLUMNS])
        if planets is None
        else _with_dates(planets, units)
    )
    top = dict(units.item(key, record[key]) for key in record if "_period" in key)
    terms = record.get("trend", [])
    trend = QTable(meta={"epoch": units.times(record["trend_epoch"])} if "trend" in record else {})
    trend["term"] = np.array([row["term"] for row in terms], str)
    for name in ("value", "error"):
        own = [row["unit"] and u.Unit(row["unit"]) for row in terms]
        trend[name] = with_unit([row[name] for row in terms], next(iter(own), None))
        if len(set(own)) > 1:
            cells = (row[name] * unit for row, unit in zip(terms, own, strict=True))
            trend[name] = np.fromiter(cells, object)
    return PlanetSearch(
        planets=planets,
        candidates=units.table(record["candidates"], [*COLUMNS])
        if record["candidates"]
        else planets[:0],
        trend=trend,
        outliers=units.table(record.get("outliers", []), ["time", "instrument", "residual"]),
        explanations=record["explanations"],
        noise_terms=units.table(record["noise_terms"], ["term", "instrument", "rms", "timescale"]),
        offsets=units.table(record["offsets"], ["instrument", "offset", "error"]),
        indicator_coefficients=units.table(
            record["indicator_coefficients"],
            ["indicator", "coefficient", "error", "unit", "rms"],
            "error",
        ),
        shared_activity=units.table(record.get("shared_activity", []), activity_table.COLUMNS),
        rotation_period=top.get("rotation_period"),
        rotation_period_error=top.get("rotation_period_error"),
        minimum_period=top["minimum_period"],
        maximum_period=top["maximum_period"],
        diagnosis=Diagnosis(record["diagnosis"]["problems"], bands, []),
        notes=record["notes"],
        settings=units.settings(record["settings"]),
        **fields,
    )


def _with_dates(table: QTable, units: _Units) -> QTable:
    for name in set(table.colnames) & {*TIMES}:
        table[name] = units.times(table[name])
    return table


def read_planets(path: Any) -> PlanetSearch:
    """What `PlanetSearch.write` or ``--output`` wrote."""
    table, record, kept = _open_result(path, "planets")
    return _search(path, record, kept, table)


def read_posterior(path: Any) -> Posterior:
    """What `Posterior.write` wrote, but for a LaTeX table."""
    samples, record, kept = _open_result(path, "posterior")
    lacking: Any = _Lacking(path)
    if kept:
        found = _search(path, kept["search"], kept, None)
    else:
        shell = {each.name: lacking for each in dataclasses.fields(PlanetSearch)}
        shell["settings"] = {}
        found = PlanetSearch(**shell)
    data = found.residuals._data if kept else None
    units = _Units(record, data)
    samples = _with_dates(samples, units)
    return Posterior(
        samples=samples,
        planets=units.table(
            record["planets"], [x + end for x in samples.colnames for end in _ENDS]
        ),
        nuisance=QTable(record["nuisance"])["parameter", "label", "median", "low", "high", "unit"],
        period_peaks=units.table(record.get("period_peaks", []), _PEAKS),
        converged=record["converged"],
        effective_samples=record["effective_samples"],
        notes=record["notes"],
        settings=units.settings(record["settings"]),
        _found=found,
        _orbits=_elements(samples, data, found._system.epoch) if kept else lacking,
    )


def _elements(samples: QTable, data: Any, epoch: float) -> list[Elements]:
    """Each planet's draws in the numerics' own units."""
    cadence = data.sampling.cadence
    period, size, e, omega = (
        np.asarray(samples[name])
        for name in ("period", "semi_amplitude", "eccentricity", "argument_of_periastron")
    )
    times = [(data.time_in(samples[name]) - data.start) / cadence - epoch for name in TIMES]
    every = np.array([period / cadence, size, e, np.radians(omega), *times])
    return [Elements(*every[..., index]) for index in range(every.shape[-1])]
