"""The observations of one file or of several, as one table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..._numerics.runtime.messages import Message
from ..._objects.inputs.time_system import TimeSystem, zero_name
from ..formats.names import fold
from ..formats.sheet import place, some
from ..formats.units import as_unit
from ..problems import Problems
from .condition_columns import indicator_kind
from .groups import LacksStar, star_key
from .julian import are_reduced_dates, julian_dates
from .observed_file import FINEST_ERROR, OTHER_UNIT, Observations, open_stars, read_observations
from .origins import offset_labels, repeated_rows, sharing_offsets
from .selection import Paths, list_files

#: Indicators without a unit whose sizes differ by this factor are on different scales.
_OTHER_SCALE = 5


@dataclass(frozen=True, eq=False)
class Campaign:
    """The rows of all files in their order, on one axis of time and in one unit."""

    files: list[Observations]
    t: u.Quantity | Time
    y: np.ndarray
    dy: np.ndarray | None
    instrument: np.ndarray | None
    indicators: dict[str, np.ndarray]
    exposure: u.Quantity | None
    #: The Julian date at which numeric times are zero, if it is known.
    zero: float | None
    #: What concerns no single file.
    notes: list[str]
    #: The rows by the names that the files give them, which the labels of the offsets may hide.
    parts: Sequence[tuple[str, np.ndarray]] = ()

    @property
    def warnings(self) -> list[str]:
        """What can be read, but is likely to bias the result."""
        return [text for file in self.files for text in file.source.warnings]

    @property
    def time_system(self) -> TimeSystem:
        """What the files tell of the zero point and the scale of ``t``."""
        if isinstance(self.t, Time):
            return TimeSystem(0.0, self.t.scale.upper())
        systems = [
            TimeSystem(0.0, x.t.scale.upper()) if isinstance(x.t, Time) else x.time_system
            for x in self.files
        ]
        return TimeSystem.joined(systems, self.zero)

    def latest_label(self, name: str) -> str:
        """The label of an instrument's last offset, as HIRES-post for HIRES, or else the name."""
        rows = [row for called, part in self.parts if called == name for row in part]
        rows = [row for row in rows if not np.isnan(self.y[row])]
        if self.instrument is None or name in self.instrument or not rows:
            return name
        return str(self.instrument[rows[self.t[rows].argmax()]])

    def place(self, row: int) -> str:
        """Where a row came from, such as ``line 42 of star.csv``."""
        for file in self.files:
            if row < len(file.y):
                break
            row -= len(file.y)
        return (
            f"{place(file.lines, file.rows, min(row, len(file.y) - 1))} of {file.description.path}"
        )


def read_campaign(paths: Paths, **options: Any) -> Campaign:
    """Read the files with the options of `read_observations`, and join them."""
    if (star := options.get("star")) is not None:
        options["star"] = star = str(star)
        if star_key(star) == "all":
            raise ValueError("one table holds one star; name it, and read the stars one by one")
    reads = [partial(read_observations, path, **own) for path, own in _each_file(paths, options)]
    return _joined(reads, options)


def open_survey(paths: Paths, **options: Any) -> dict[str, Callable[[], Campaign]]:
    """For each star that the files name, what reads and joins its rows."""
    problems = Problems()
    stars: dict[str, tuple[str, list[Callable[[], Observations]]]] = {}
    for path, own in _each_file(paths, options):
        with problems.noted():
            for name, read in open_stars(path, **own).items():
                stars.setdefault(star_key(name), (name, []))[1].append(read)
    problems.check()
    return {name: partial(_joined, reads, options) for name, reads in stars.values()}


def _each_file(paths: Paths, options: dict[str, Any]) -> list[tuple[Path, dict[str, Any]]]:
    """The files, each with its own options."""
    found = list_files(paths, folders=False)[0]
    given = np.atleast_1d(options.get("instrument_name") or "")
    names = [name.strip() for each in given for name in str(each).split(",")]
    if len(names) not in (1, len(found)) or (len(names) > 1 and not all(names)):
        raise ValueError(
            Message(f"`instrument_name` takes one name, or one for each of the {len(found)} files")
        )
    return [
        (path, options | {"shared": len(found) > 1, "instrument_name": name})
        for path, name in zip(found, cycle(names))
    ]


def _read_all(
    reads: Sequence[Callable[[], Observations]], star: str | None, notes: list[str]
) -> list[Observations]:
    """The files that hold the star, or that name none."""
    files, problems = [], Problems()
    lacking: list[ValueError] = []
    for read in reads:
        with problems.noted():
            try:
                files.append(read())
            except LacksStar as error:
                lacking.append(error)
    problems.check()
    names = {star_key(file.star): file.star for file in files if file.star}
    if not names and star is not None and star_key(star) != "none":
        for fault in lacking or [ValueError(Message("no column names stars; leave out `star`"))]:
            problems.add(fault)
        problems.check()
    notes += [f"not read: {error}" for error in lacking]
    if len(names) > 1:
        notes.append(f"the files were taken as one star, but name {some([*names.values()])}")
    return files


def _joined(reads: Sequence[Callable[[], Observations]], options: dict[str, Any]) -> Campaign:
    notes: list[str] = []
    files, problems = _read_all(reads, options.get("star"), notes), Problems()
    if len(files) == 1:
        t, zero, y, dy = files[0].t, files[0].time_system.zero, files[0].y, files[0].dy
    else:
        with problems.noted():
            t, zero = _times(files, notes)
        with problems.noted():
            y, dy = _values(files, options.get("unit"), notes)
    if len(files) > 1 or options.get("star") is not None:
        with problems.noted():
            _check_named(files, options)
    problems.check()
    names = _names([file.description.path for file in files])
    exposure = None if files[0].exposure is None else np.concatenate([f.exposure for f in files])
    indicators = files[0].indicators if len(files) == 1 else _indicators(files, names, notes)
    joined = Campaign(files, t, y, dy, None, indicators, exposure, zero, notes)
    return _with_offsets(joined, names, options)


def _with_offsets(campaign: Campaign, names: list[str], options: dict[str, Any]) -> Campaign:
    """The campaign with a label for each offset, and with each exposure once."""
    files, y, notes = campaign.files, campaign.y.copy(), list[str]()
    starts = np.cumsum([0, *(len(file.y) for file in files)])
    origins = [
        replace(origin, rows=origin.rows + start)
        for file, start in zip(files, starts, strict=False)
        for origin in file.origins
    ]
    dates = julian_dates(campaign.t, campaign.zero)
    days = np.where(np.isnan(y), np.nan, campaign.t.to_value(u.day) if dates is None else dates)
    repeats = repeated_rows(origins, days, bool(options.get("keep_flagged")))
    y[repeats] = days[repeats] = np.nan
    groups = sharing_offsets(origins, np.asarray(y), bool(options.get("instrument_name")), notes)
    stems = {id(file.source): name for file, name in zip(files, names, strict=True)}
    labels = offset_labels(groups, stems, days * np.nan if dates is None else days)
    parts: list[tuple[str, np.ndarray]] = []
    for each in origins:
        stem = stems[id(each.source)]
        called = [each.label or stem, f"{each.label} ({stem})", each.instrument]
        parts += [(name, each.rows) for name in called if name]
    return replace(
        campaign,
        files=[
            replace(x, description=replace(x.description, notes=tuple(x.source.notes)))
            for x in files
        ],
        y=y,
        instrument=labels if (labels != "").any() else None,
        notes=[*campaign.notes, *map(Message, notes)],
        parts=parts,
    )


def _times(files: list[Observations], notes: list[str]) -> tuple[u.Quantity | Time, float | None]:
    """All times from one zero point, and its Julian date if that is known."""
    times = [file.t for file in files]
    if all(isinstance(t, Time) for t in times):
        parts = [getattr(t, times[0].scale) for t in times]
        both = [
            np.ma.concatenate([_filled(getattr(t, jd)) for t in parts]) for jd in ("jd1", "jd2")
        ]
        return Time(*both, format="jd", scale=times[0].scale), None
    zeros = [0.0 if isinstance(file.t, Time) else file.time_system.zero for file in files]
    times = [julian_dates(t, None) * u.day if isinstance(t, Time) else t for t in times]
    unknown = [file for file, zero in zip(files, zeros, strict=True) if zero is None]
    alike = len({are_reduced_dates(t.to_value(u.day)) for t in times}) == 1
    if len(unknown) == len(files) and alike:
        notes.append("the files do not say where their times count from; one zero is assumed")
        return np.concatenate(times), None
    if unknown:
        source, start = unknown[0].source, np.nanmin(unknown[0].t)
        example = "rjd" if are_reduced_dates(unknown[0].t.to_value(u.day)) else None
        raise source.error(
            f"its times start at {start:.8g} from a zero point that it does not state, and the "
            "other files' may differ; write it in the header, as in MJD or BJD-2450000, or give "
            f"it with {source.option('time_unit', example if len(unknown) < len(files) else None)}"
        )
    if len(set(zeros)) == 1:
        return np.concatenate(times), zeros[0]
    kinds = ", ".join(dict.fromkeys(zero_name(zero or 0.0) for zero in zeros))
    notes.append(
        f"the files' times ({kinds}) were all made Julian dates, with no barycentric correction"
    )
    return np.concatenate([t.to(u.day) + z * u.day for t, z in zip(times, zeros, strict=True)]), 0.0


def _filled(days: Any) -> np.ma.MaskedArray:
    return np.ma.array(
        np.asarray(getattr(days, "unmasked", days)), mask=getattr(days, "mask", False)
    )


def _values(files: list[Observations], given: Any, notes: list[str]) -> tuple[Any, Any]:
    """The values and the errors, in the given unit or else in the first file's."""
    units = [getattr(file.y, "unit", None) for file in files]
    target = next((unit for unit in units if unit is not None), None)
    if given is not None:
        target = as_unit(given) if isinstance(given, str) else u.Unit(given)
    for file, unit in zip(files, units, strict=True):
        source = file.source
        if unit is None and target is not None:
            raise source.error(
                f"it states no unit, but another file is in {target}; give its unit with "
                f"{source.option('unit', likely_unit(file, target))}"
            )
        if unit is not None and not unit.is_equivalent(target):
            raise source.error(f"its values are in {unit}, which does not convert to {target}")
        if file.dy is None and any(other.dy is not None for other in files):
            raise source.error(
                "it has no errors, but another file has; add them, or use none with "
                f"{source.option('error_column', 'none')}"
            )
    if len(set(units) | {target}) > 1:
        notes.append(f"the values were converted to {target}")
    ys, dys = ([getattr(file, name) for file in files] for name in ("y", "dy"))
    if target is not None:
        ys, dys = ([x if x is None else x.to(target) for x in each] for each in (ys, dys))
    _check_one_scale(files, ys if dys[0] is None else dys, dys[0] is not None)
    return np.concatenate(ys), None if dys[0] is None else np.concatenate(dys)


def likely_unit(file: Observations, other: u.UnitBase) -> str:
    """The unit to suggest for values that state none, and must go with others in ``other``."""
    if not other.is_equivalent(u.m / u.s):
        return str(other).replace(" ", "") or "dimensionless"
    # Few spectrographs that find planets are worse than 50 m/s.
    size = np.nanstd(file.y) / 4 if file.dy is None else np.nanmedian(file.dy)
    return "km/s" if size < FINEST_ERROR else "m/s"


def _check_one_scale(files: list[Observations], series: list[Any], are_errors: bool) -> None:
    """Refuse files that were given one unit, if their sizes say that they are in two."""
    sizes = [(np.nanmedian if are_errors else np.nanstd)(np.asarray(each)) for each in series]
    sized = sorted(pair for pair in zip(sizes, range(len(files)), strict=True) if pair[0] > 0)
    if sized and sized[-1][0] > OTHER_UNIT * sized[0][0]:
        small, large = files[sized[0][1]], files[sized[-1][1]]
        if not (small.states_unit and large.states_unit):
            raise small.source.error(
                f"its {'errors are' if are_errors else 'scatter is'} "
                f"{sized[-1][0] / sized[0][0]:.0f} times smaller than in {large.description.path}, "
                "so the units may differ; write each file's unit in its header, as in rv[km/s]"
            )


def _check_named(files: list[Observations], options: dict[str, Any]) -> None:
    """A column that an option names must be in some file."""
    told = [file.description for file in files]
    names = [name for each in told for name in each.indicator_columns]
    keys = options.get("indicators") or []
    keys = [part for key in np.atleast_1d(keys) for part in str(key).split(",")]
    known = {*map(fold, names), *filter(None, map(indicator_kind, names)), "auto", "none", ""}
    missing = [
        f"{key!r} of `indicators`"
        for key in keys
        if not (key.strip().isdecimal() or {fold(key), indicator_kind(key)} & known)
    ]
    key = str(options.get("instrument_column") or "none")
    if not key.isdecimal() and fold(key) not in [
        "none",
        *(fold(x.instrument_column or "") for x in told),
    ]:
        missing.append(f"{key!r} of `instrument_column`")
    if missing:
        raise ValueError(Message(f"no file has the column {' or '.join(missing)}"))


def _names(paths: Sequence[Path]) -> list[str]:
    """The shortest names that tell the files apart."""
    for form in (lambda path: Path(path.name.removesuffix(".gz")).stem, lambda path: path.name):
        if len(set(names := [form(path) for path in paths])) == len(paths):
            return names
    return [str(path) for path in paths]


def _indicators(
    files: list[Observations], names: list[str], notes: list[str]
) -> dict[str, np.ndarray]:
    """The indicators of all files, NaN where a file lacks one. Those on one scale are joined."""
    starts = np.cumsum([0, *(len(file.y) for file in files)])
    joined: dict[str, np.ndarray] = {}
    kinds: dict[str, str] = {}
    for file, name, start in zip(files, names, starts, strict=False):
        rows = slice(start, start + len(file.y))
        for label, values in file.indicators.items():
            if np.isnan(values).all():
                continue
            kind = indicator_kind(label) or fold(label)
            alike = [
                key for key in joined if kinds[key] == kind and np.isnan(joined[key][rows]).all()
            ]
            key = next((key for key in alike if _on_one_scale(joined[key], values)), None)
            if key is None:
                key = f"{label} ({name})" if alike or label in joined else label
                joined[key], kinds[key] = np.full_like(values, np.nan, shape=starts[-1]), kind
                if alike:
                    notes.append(f"{key} is on another scale than {alike[0]}, and is fitted apart")
            joined[key][rows] = values
    return joined


def _on_one_scale(first: Any, second: Any) -> bool:
    if isinstance(first, u.Quantity) or isinstance(second, u.Quantity):
        both = isinstance(first, u.Quantity) and isinstance(second, u.Quantity)
        return both and first.unit.is_equivalent(second.unit)
    low, high = sorted(np.nanmedian(np.abs(each)) for each in (first, second))
    return bool(high <= _OTHER_SCALE * low)
