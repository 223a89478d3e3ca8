"""How each sample was taken: its instrument, its activity indicators and its exposure."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import TimeDelta

from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import Message
from ..._numerics.spectra.nuisance import Nuisance
from .convert import require, split_times, split_unit, unit_scale
from .observations import Observations


class Conditions:
    """``instrument``, ``indicators`` and ``exposure`` at the samples that are used.

    ``exposure`` is None if it was not given, and else in cadences: one value, or one a sample.
    The one instrument of unlabelled data has an empty name.
    """

    def __init__(self, data: Observations, instrument: Any, indicators: Any, exposure: Any) -> None:
        self._data = data
        self.instruments, numbers = self._labels(instrument)
        named = {name: self._indicator(name, each) for name, each in _by_name(indicators).items()}
        self.indicators = list(named)
        self.indicator_units = [unit for _, unit in named.values()]
        raw = np.reshape([values for values, _ in named.values()], (len(named), len(data.y))).T
        self.nuisance = Nuisance(numbers, raw)
        self.exposure = None if exposure is None else self._exposure(exposure)

    def require_samples(self, spare: int, indicators: bool = True) -> None:
        """Refuse data that leave fewer than ``spare`` samples once the terms are fitted."""
        nuisance, count = self.nuisance, len(self._data.y)
        terms = nuisance.columns.shape[1] if indicators else nuisance.n_instruments
        if count < terms + spare:
            fewer = "`indicators`" if terms > nuisance.n_instruments else "instruments"
            raise ValueError(
                Message(
                    f"Too few points for the terms asked for: {count} samples, against {terms} "
                    f"for offsets and indicators and at least {spare} for a signal and the noise. "
                    f"Use {f'fewer {fewer}, or ' * (terms > 1)}more data."
                )
            )

    @property
    def notes(self) -> list[str]:
        """What was done to the indicators and the instruments that the user should know."""
        nuisance, notes = self.nuisance, []
        missing, outlying = np.isnan(nuisance.raw).sum(axis=0), nuisance.outlying.sum(axis=0)
        for index, name in enumerate(self.indicators):
            if not nuisance.used[index]:
                notes.append(
                    f"The indicator {name} is not used: it is missing, constant in each "
                    "instrument, or collinear with the others."
                )
            elif missing[index] or outlying[index]:
                notes.append(
                    f"The indicator {name} has {missing[index]} missing and {outlying[index]} "
                    "outlying values. The velocities of those samples are still used."
                )
        for name, count in zip(self.instruments, nuisance.members.sum(axis=0), strict=True):
            if count == 1:
                notes.append(f"The instrument {name} has one point, which only sets its offset.")
        return notes

    def _used(self, name: str, values: Array) -> Array:
        data = self._data
        if values.shape != (data.n_rows,):
            raise ValueError(
                Message(
                    f"{name} has the shape {values.shape}, but `y` has {data.n_rows} rows. "
                    "Give one value for each row."
                )
            )
        return values if data.rows is None else values[data.rows]

    def _labels(self, instrument: Any) -> tuple[list[str], Array]:
        if instrument is None:
            return [""], np.zeros(len(self._data.y), np.int8)
        labels = np.asarray(getattr(instrument, "unmasked", instrument), dtype=object)
        mask = getattr(instrument, "mask", None)
        if mask is not None and not callable(mask):
            labels = np.where(mask, np.array(None), labels)
        texts = np.array([label_text(label) for label in self._used("`instrument`", labels)])
        if (texts == "").any():
            row = self._data.row(int(np.argmax(texts == "")))
            raise ValueError(
                Message(f"`instrument` has no label at index {row}. Label every sample.")
            )
        names, numbers = np.unique(texts, return_inverse=True)
        return names.tolist(), numbers

    def _indicator(self, name: str, column: Any) -> tuple[Array, u.UnitBase | None]:
        values, unit = split_unit(f"indicators[{name!r}]", column)
        values = self._used(f"The column {name} of `indicators`", np.asarray(values, dtype=float))
        return np.where(np.isfinite(values), values, np.nan), unit

    def _exposure(self, exposure: Any) -> Array:
        if isinstance(exposure, datetime.timedelta):
            exposure = TimeDelta(exposure)
        given = split_times("exposure", exposure)
        if given.origin is not None:
            raise TypeError(Message("`exposure` holds dates. Give durations, such as 900 * u.s."))
        scale = unit_scale("exposure", given.unit, "t", self._data.scales.time_unit)
        values = np.asarray(given.values, dtype=float)
        values = self._used("`exposure`", values) if values.ndim else values
        good = np.isfinite(values) & (values >= 0)
        require("exposure", good, values, "Give finite durations that are not negative.")
        return np.asarray(values * scale / self._data.sampling.cadence)


def label_text(label: Any) -> str:
    """A label as text, empty if it is missing."""
    if isinstance(label, bytes):
        return label.decode(errors="replace").strip()
    if isinstance(label, float | np.floating):
        return "" if np.isnan(label) else f"{label:.15g}"
    # The missing values of pandas have no truth value, so they are known by their spelling.
    return "" if label is None or repr(label) == "<NA>" else str(label).strip()


def _by_name(indicators: Any) -> dict[str, Any]:
    """The columns of a table, a dictionary or an array, each under its name or its number."""
    if indicators is None:
        return {}
    if isinstance(indicators, Mapping):
        return {str(name): column for name, column in indicators.items()}
    names = getattr(getattr(indicators, "dtype", None), "names", None)
    if (names := names or getattr(indicators, "columns", None)) is not None:
        return {str(name): indicators[name] for name in names}
    listed = indicators if isinstance(indicators, list | tuple) else [indicators]
    if any(isinstance(each, str) for each in listed):
        raise TypeError(
            Message("`indicators` holds names. Give the values, or use from_timeseries.")
        )
    values, unit = split_unit("indicators", indicators)
    if values.ndim > 1 and values.shape[0] < values.shape[1]:
        raise ValueError(
            Message(
                f"`indicators` has the shape {values.shape}: too few points for so many, or it is "
                "transposed. Give one row for each sample, and one column for each indicator."
            )
        )
    values = values if unit is None else values * unit
    if values.ndim < 2:
        return {str(getattr(indicators, "name", None) or 0): values}
    return {str(index): column for index, column in enumerate(values.T)}
