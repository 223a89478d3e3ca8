"""Where the rows of a campaign come from: which share an offset, and which repeat an exposure."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ..formats.sheet import Source, some


@dataclass(frozen=True)
class Break:
    """A known change of a spectrograph's zero point."""

    spectrograph: str
    julian_date: float
    year: int
    cause: str
    #: The endings of labels, as in HARPS15, that already stand for one side of it.
    eras: str = ""


#: In order of time for each spectrograph. The sources are files on GitHub:
#: [1] j-faria/arvi, arvi/instrument_specific.py
#: [2] sblunt/roman-orbits, all_fits/HD_219134/data/instruments.toml
BREAKS = [
    Break("HIRES", 2453237, 2004, "upgrade", "pre|post|j|k"),  # [2]
    Break("HARPS", 2457170, 2015, "change of fibres", "pre|post|03|15"),  # [1]
    Break("HARPS", 2460270, 2023, "work on the cryostat"),  # [2], the middle of 2460263 to 2460277
    Break("CORALIE", 2454220, 2007, "change of fibre link and optics", "98|07"),  # [1]
    Break("CORALIE", 2456976, 2014, "change of fibres", "07|14"),  # [1]
    Break("CORALIE", 2460598, 2024, "change of lamp", "24"),  # [1]
    Break("ESPRESSO", 2458665, 2019, "change of fibre link", "pre|post|18|19"),  # [1]
]

#: The spectrographs that a label may spell otherwise, or that another's name begins with.
_SPELLINGS = {"HIRES": "hires|keck", "HARPS": r"harps(?![\W_]*n(?:orth)?(?![a-z]))(?:post)?"}

_SECOND = 1 / 86400

#: Two reductions agree on the time of an exposure within this. TDB and UTC differ by over a minute.
_SAME_EXPOSURE = 120 * _SECOND

#: Files whose values lie this many times their scatter apart do not have one zero point.
_APART = 20


@dataclass(frozen=True, eq=False)
class Origin:
    """The rows of one file that come from one instrument, in one mode and one reduction."""

    source: Source
    #: Counted in the file, and after the joining in the campaign.
    rows: np.ndarray
    #: What tells them from the file's other rows, if anything has to.
    label: str
    #: The instrument, if a column, the header or an option names it.
    instrument: str
    #: The text in which to look for a spectrograph of `BREAKS`.
    hint: str
    #: The labels that the rows have, by the names of the columns or the header's keys.
    mode: dict[str, str] = field(default_factory=dict)
    reduction: dict[str, str] = field(default_factory=dict)
    #: Whether ``instrument_column`` has set the offsets.
    is_fixed: bool = False

    def __str__(self) -> str:
        return some([f"{self.label} in {self.source.path.name}".removeprefix(" in ")])

    def values(self, series: np.ndarray) -> np.ndarray:
        """Its finite numbers of a series."""
        own = series[self.rows]
        return own[np.isfinite(own)]

    def is_of(self, other: "Origin") -> bool:
        """Whether both name one instrument. A mere number holds only within its file."""
        named = self.source is other.source or any(map(str.isalpha, self.instrument))
        return named and self.instrument.casefold() == other.instrument.casefold()


def repeated_rows(origins: list[Origin], days: np.ndarray, keep: bool) -> np.ndarray:
    """The rows to mask as an exposure's second reduction. ``days`` are NaN in rows out of use."""
    days, used = days.copy(), ~np.isnan(days)
    # The longest series stays whole, and the pipeline's own outranks a published copy.
    ranked = sorted(origins, key=lambda x: (-len(x.values(days)), "reference" in x.reduction))
    for kept, other in combinations(ranked, 2):
        rows = _same_exposures(kept, other, days)
        found = f"{len(rows)} rows of {other} are at the times of rows of {kept}"
        copied = kept.source is not other.source and kept.mode == other.mode
        if kept.is_of(other) and (copied or kept.reduction != other.reduction) and len(rows):
            done = "were kept" if keep else "were masked; keep them with `keep_flagged=True`"
            other.source.note(f"{found}: they repeat those exposures, and {done}")
            days[rows] = np.nan
        elif len(rows) > 1:
            other.source.note(
                f"{found}; both are used, so leave one out if they repeat the same exposures"
            )
    for origin in origins:
        steps = np.diff(np.sort(origin.values(days)))
        if steps.size and (count := np.sum(steps < min(_SECOND, steps.mean() / 100))):
            origin.source.note(
                f"a time repeats in {count} of the rows of {origin}; leave those out if they "
                "are the same exposures, reduced twice"
            )
    return np.flatnonzero(used & np.isnan(days) & (not keep))


def _same_exposures(kept: Origin, other: Origin, days: np.ndarray) -> np.ndarray:
    """The rows of ``other`` that are far closer to a row of ``kept`` than either is to its next."""
    rows = other.rows[np.argsort(days[other.rows])][: len(other.values(days))]
    times = np.sort(kept.values(days))
    if not (times.size and rows.size):
        return rows[:0]

    def reach(t: np.ndarray) -> np.ndarray:
        steps = np.diff(t, prepend=-np.inf, append=np.inf)
        return np.asarray(np.minimum(np.minimum(steps[1:], steps[:-1]) / 3, _SAME_EXPOSURE))

    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, days[rows])
    limit = np.minimum(reach(times)[nearest], reach(days[rows]))
    return np.asarray(rows[np.abs(days[rows] - times[nearest]) <= limit])


def sharing_offsets(
    origins: list[Origin], y: np.ndarray, by_name: bool, notes: list[str]
) -> list[list[Origin]]:
    """The origins in groups that share a zero point. ``by_name``, their labels alone decide."""

    def share(first: Origin, second: Origin) -> bool:
        if by_name:
            return first.label.casefold() == second.label.casefold()
        alike = (first.mode, first.reduction) == (second.mode, second.reduction)
        return first.is_of(second) and alike and _on_one_level(first.values(y), second.values(y))

    groups: list[list[Origin]] = []
    for origin in origins:
        others = (each for each in groups if each[-1].source is not origin.source)
        if group := next((each for each in others if share(each[0], origin)), None):
            group.append(origin)
        else:
            groups.append([origin])
    parting = (
        " If their zero points differ, give each file its own with `instrument_column='none'`."
    )
    notes += [
        f"{some([x.source.path.name for x in group])} share the offset of "
        f"{some([group[0].instrument])}.{parting * (not by_name)}"
        for group in groups
        if len(group) > 1
    ]
    firsts = [group[0] for group in groups]
    apart = [x for x in firsts if any(x.is_of(z) and x.source is not z.source for z in firsts)]
    if apart and not by_name:
        notes.append(
            f"{some([*map(str, apart)])} have their own offsets, as they differ in mode, reduction "
            "or level. To join them, give their instrument with `instrument_name='NAME'`."
        )
    unnamed = {x.source.path.name: None for x in origins if not (x.instrument or x.is_fixed)}
    if unnamed and origins[0].source is not origins[-1].source:
        notes.append(
            f"No column or header names the instrument of {some(unnamed)}, so each file has its "
            "own offset. To join files of one instrument and pipeline, give `instrument_name="
            "'NAME'`, with one name for all of them or one for each file."
        )
    return groups


def _on_one_level(first: np.ndarray, second: np.ndarray) -> bool:
    """False where, say, one file has absolute velocities and the other relative ones."""
    if not (first.size and second.size) or max(first.size, second.size) < 2:
        return True
    scatter = max(np.std(first), np.std(second))
    return bool(abs(np.median(first) - np.median(second)) <= _APART * scatter)


def offset_labels(
    groups: list[list[Origin]], stems: dict[int, str], dates: np.ndarray
) -> np.ndarray:
    """A label a row, one for each offset. ``stems`` name the files by the `id` of their source.

    ``dates`` are Julian dates, and NaN where they are unknown or the row is out of use.
    """
    parts = []
    for group in groups:
        first, stem = group[0], stems[id(group[0].source)]
        label = first.label
        if len(group) > 1 and first.instrument not in label:
            label = f"{first.instrument} {label}".strip()
        eras = _eras(group, label, dates)
        parts += [(name or stem * (len(stems) > 1), stem, rows) for name, rows in eras.items()]
    counts = Counter(name for name, _, _ in parts)
    labels = np.full(len(dates), "", object)
    for name, stem, rows in parts:
        labels[rows] = f"{name} ({stem})" if counts[name] > 1 else name
    return labels.astype(str)


def _eras(group: list[Origin], label: str, dates: np.ndarray) -> dict[str, np.ndarray]:
    """The rows of a group by their labels, parted at each known break that they span."""
    rows, base = np.concatenate([each.rows for each in group]), label
    eras: dict[str, np.ndarray] = {}
    for known in (each for each in BREAKS if _concerns(each, group[0].hint)):
        late = dates[rows] > known.julian_date
        if not (late.any() and (dates[rows] <= known.julian_date).any()):
            continue
        base = base or known.spectrograph
        change = f"its {known.cause} in {known.year}, JD {known.julian_date:.0f}"
        if group[0].is_fixed:
            note = f"has one offset across {change}; leave out `instrument_column` to get two"
        else:
            note = (
                f"has one offset before and one after {change}; "
                "`instrument_column` sets the offsets otherwise"
            )
            before = label if eras else f"{base}-pre"
            label = f"{base}-post{known.year if eras else ''}"
            eras[before], rows = rows[~late], rows[late]
        for origin in group:
            origin.source.note(f"{some([base])} {note}")
    return eras | {label: rows}


def _concerns(known: Break, text: str) -> bool:
    name = _SPELLINGS.get(known.spectrograph, known.spectrograph)
    settled = rf"(?![\W_]*(?:{known.eras})(?![a-z\d]))" if known.eras else ""
    return bool(re.search(rf"(?i)(?<![a-z])(?:{name})(?![a-z]){settled}", text))
