"""Take arrays, masks, units and times off the caller's input."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from ..._numerics.runtime.arrays import Array

_DAY = np.timedelta64(1, "D")


def split_unit(name: str, data: Any) -> tuple[Array, u.UnitBase | None]:
    """Real numbers with NaN where they were masked, and their unit.

    The numbers keep their type and may share the caller's memory: do not write to them.
    """
    if isinstance(data, Time | TimeDelta):
        raise TypeError(f"{name} holds times, not measurements. Check the order of the arguments.")
    if isinstance(data, list | tuple) and any(map(_is_annotated, data)):
        return _join(name, [split_unit(name, each) for each in data])
    unit = None if hasattr(data, "iloc") else getattr(data, "unit", None)
    if isinstance(unit, u.FunctionUnitBase):
        unit = unit.function_unit
    if isinstance(unit, u.UnrecognizedUnit):
        raise u.UnitConversionError(
            f"{name} has the unknown unit {unit.name!r}. Set a valid astropy unit."
        )
    mask = getattr(data, "mask", None)
    if hasattr(data, "iloc") and getattr(getattr(data, "dtype", None), "kind", "") in ("i", "f"):
        data = data.to_numpy() if isinstance(data.dtype, np.dtype) else data.astype(float)
    try:
        values = np.asarray(getattr(data, "unmasked", data))
    except ValueError:
        raise ValueError(f"{name} is ragged. Give rows of equal length.") from None
    if values.dtype == object and any(map(_is_annotated, values.flat)):
        joined, unit = _join(name, [split_unit(name, each) for each in values.flat])
        return joined.reshape(values.shape + joined.shape[1:]), unit
    values = _real(name, values)
    if mask is not None and not callable(mask) and np.any(mask):
        values = np.where(mask, np.nan, values)
    return values, unit


def _is_annotated(item: Any) -> bool:
    return hasattr(item, "unit") or hasattr(item, "mask") or isinstance(item, list | tuple)


def _join(
    name: str, parts: list[tuple[Array, u.UnitBase | None]]
) -> tuple[Array, u.UnitBase | None]:
    unit = parts[0][1]
    if len({values.shape for values, _ in parts}) > 1:
        raise ValueError(f"{name} is ragged. Give rows of equal length.")
    rows = [
        values * unit_scale(f"{name}[{index}]", own, f"{name}[0]", unit)
        for index, (values, own) in enumerate(parts)
    ]
    return np.array(rows), unit


def _real(name: str, values: Array) -> Array:
    if values.dtype.kind in "iuf":
        return values
    if values.dtype == object and not any(
        isinstance(v, str | bytes | complex) for v in values.flat
    ):
        try:
            return values.astype(float)
        except (TypeError, ValueError):
            pass
    kinds = {"c": "complex numbers", "U": "text", "S": "text", "b": "booleans", "V": "table rows"}
    first = f", starting with {values.ravel()[:1].tolist()[0]!r}" if values.size else ""
    raise TypeError(
        f"{name} holds {kinds.get(values.dtype.kind, 'text or other objects')}{first}. Give real "
        "numbers: convert text with astype(float) or Time, and take the real part of complex "
        "values."
    )


def unit_scale(name: str, unit: u.UnitBase | None, other: str, target: u.UnitBase | None) -> float:
    """The factor from ``unit`` to ``target``. A unit on one side only is an error."""
    if unit in (None, u.one) and target in (None, u.one):
        return 1.0
    if unit is None or target is None:
        bare, dressed = (name, other) if unit is None else (other, name)
        raise u.UnitConversionError(
            f"{bare} has no unit, but {dressed} calls for one ({unit or target}). A guess could be "
            "silently wrong by a large factor: give units to both, or to neither."
        )
    try:
        return float(unit.to(target))
    except u.UnitsError:
        raise u.UnitConversionError(
            f"{name} is in the unit {unit}, which does not convert to {target}, as {other} "
            f"requires. Give it in a unit equivalent to {target}."
        ) from None


def in_unit(name: str, data: Any, other: str, target: u.UnitBase | None) -> Array:
    """Finite float64 numbers in the unit ``target``."""
    values, unit = split_unit(name, data)
    values = np.asarray(values, dtype=float)
    if (scale := unit_scale(name, unit, other, target)) != 1:
        values = values * scale
    require(name, np.isfinite(values), values, "Give finite, unmasked numbers.")
    return values


def require(name: str, good: Array, values: Array, remedy: str) -> None:
    """Raise an error that shows the first value that is not ``good``."""
    if not np.all(good):
        index = np.unravel_index(np.argmin(good), np.shape(good))
        place = f" at index {', '.join(map(str, index))}" if index else ""
        raise ValueError(f"{name} is {values[index]:g}{place}. {remedy}")


def with_unit(values: Any, unit: u.UnitBase | None) -> Any:
    """A Quantity if there is a unit, and else the numbers themselves."""
    values = np.asarray(values)
    return values[()] if unit is None else values << unit


def split_duration(name: str, data: Any) -> tuple[float, u.UnitBase | None]:
    """One positive span of time, and its unit."""
    if isinstance(data, TimeDelta):
        data = data.to(u.s)
    elif isinstance(data, np.timedelta64 | datetime.timedelta):
        data = np.timedelta64(data) / np.timedelta64(1, "s") * u.s
    values, unit = split_unit(name, data)
    if values.ndim or not 0 < values < np.inf or not (unit is None or unit.is_equivalent(u.s)):
        raise ValueError(f"{name} is {data!r}. Give one positive time, such as 60 * u.s.")
    return float(values), unit


@dataclass(frozen=True)
class Times:
    """Times as numbers, NaN where missing. Absolute times count days from their ``origin``."""

    values: Array
    unit: u.UnitBase | None
    origin: Time | np.datetime64 | None = None


def split_times(name: str, t: Any, origin: Time | np.datetime64 | None = None) -> Times:
    """Any of the accepted forms of time. Absolute ones start at ``origin``, or at the earliest."""
    t = _gathered(t)
    if isinstance(t, TimeDelta):
        return Times(split_unit(name, t.jd)[0], u.day)
    if isinstance(t, Time):
        if isinstance(origin, np.datetime64):
            return split_times(name, t.datetime64, origin)
        if origin is None:
            days = np.ravel(split_unit(name, t.jd)[0])
            if np.isnan(days).all():
                return Times(days, u.day)
            origin = t.ravel()[int(np.nanargmin(days))]
        return Times(split_unit(name, (t - origin).jd)[0], u.day, origin)
    kind = getattr(getattr(t, "dtype", None), "kind", "")
    if kind in ("m", "M") and np.datetime_data(t.dtype)[0] in ("Y", "M"):
        t = t.astype(f"{kind}8[s]", casting="unsafe")
    if kind == "m":
        return Times(np.asarray(t / _DAY), u.day)
    if kind == "M":
        if isinstance(origin, Time):
            return split_times(name, Time(t, scale=origin.scale), origin)
        if origin is None:
            known = t[~np.isnat(t)]
            origin = known.min() if known.size else np.datetime64("NaT", "s")
        return Times(np.asarray((t - origin) / _DAY), u.day, origin)
    values, unit = split_unit(name, t)
    unit = None if unit == u.one else unit
    if unit is not None and not unit.is_equivalent(u.s):
        raise u.UnitConversionError(
            f"{name} is in {unit}, which is not a unit of time. Check the order of the arguments."
        )
    return Times(values, unit)


def _gathered(t: Any) -> Any:
    """One array from a sequence of scalar times or a pandas object."""
    if hasattr(t, "to_numpy"):
        t = t.to_numpy("datetime64[ns]") if t.dtype.kind == "M" else t
        t = t.to_numpy() if t.dtype.kind == "m" and hasattr(t, "to_numpy") else t
    if isinstance(t, np.ma.MaskedArray) and t.dtype.kind in "mM":
        return t.filled(t.dtype.type("NaT"))
    loose = isinstance(t, list | tuple) or getattr(t, "dtype", None) == np.dtype(object)
    if loose and len(t):
        first = next(iter(t))
        for kind in (TimeDelta, Time):
            if isinstance(first, kind):
                return kind(list(t))
        if isinstance(first, datetime.date | np.datetime64):
            return np.array(list(t), "datetime64[ns]")
        if isinstance(first, datetime.timedelta | np.timedelta64):
            return np.array(list(t), "timedelta64[ns]")
    return t
