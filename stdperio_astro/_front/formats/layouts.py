"""The tables of pipelines and archives, known by their columns. A new one is a row of `LAYOUTS`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from .cells import is_numeric, labels, numbers
from .names import fold
from .sheet import Column, Sheet

_TRUE, _ZERO = ("true", "t", "1"), ("0",)

#: Two reductions of one exposure agree on its time within this many days.
_SAME_EXPOSURE = 1 / 1440


@dataclass(frozen=True)
class Layout:
    """What a source's columns mean. Each is given by its name or its number, and may be absent."""

    name: str = ""
    #: The columns that give it away, with bars between alternatives.
    signs: tuple[str, ...] = ()
    #: Or the ending of a file without a header, and the names that a file of full width has.
    suffix: str = ""
    names: tuple[str, ...] = ()
    time: str = ""
    #: The velocities, with the recommended one first, and their unit.
    values: tuple[str, ...] = ()
    unit: str = ""
    error: str = ""
    #: Quality flags, each with the cells that pass.
    flags: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: A column that is false where a newer reduction may stand beside this one.
    latest: str = ""
    #: The spectrograph, if it is always the same, and what changes its zero point.
    instrument: str = ""
    offsets: tuple[str, ...] = ()

    @property
    def pipeline(self) -> str:
        """What made the velocities. An ending such as ``.vels`` does not tell."""
        return self.name if self.signs else ""


LAYOUTS = [
    Layout(
        "a HIRES or Systemic file",
        suffix=".vels",
        names=("BJD", "RV", "e_RV", "S", "Halpha", "counts", "exptime"),
        time="1",
        values=("2",),
        unit="m/s",
        error="3",
    ),
    *(
        Layout(
            f"SERVAL's {suffix}.dat",
            suffix=suffix,
            names=tuple(names.split()),
            time="1",
            values=("2", "RV"),
            unit="m/s",
            error="3",
        )
        for suffix, names in {
            ".rvc": "BJD RVC E_RVC DRIFT E_DRIFT RV E_RV BERV SADRIFT",
            ".srv": "BJD RVC E_RVC CRX E_CRX dLW E_dLW",
            ".mlc": "BJD MLRVC E_MLRVC CRX E_CRX dLW E_dLW",
        }.items()
    ),
    Layout(
        "HARPS RVBank",
        signs=("RV_mlc_nzp",),
        time="BJD",
        values=("RV_mlc_nzp", "RV_drs_nzp", "RV_mlc", "RV_drs", "RV_mlc_j"),
        unit="m/s",
        flags={"f_RV": _ZERO},
        instrument="HARPS",
    ),
    Layout(
        "CARMENES DR1",
        signs=("AVC", "E_AVC"),
        time="BJD",
        values=("AVC", "RVC", "RV"),
        unit="m/s",
        flags={"FLAG": _ZERO},
    ),
    Layout(
        "SERVAL",
        signs=("RVC", "RV|DRIFT|SADRIFT|CRX"),
        values=("RVC", "RV"),
        unit="m/s",
        flags={"FLAG": _ZERO},
    ),
    Layout("LBL", signs=("rjd", "vrad", "d2v"), time="rjd", values=("vrad",), unit="m/s"),
    Layout("EXPRES", signs=("CBC RV",), time="Time", values=("CBC RV",), offsets=("Epoch",)),
    Layout(
        "DACE's API",
        signs=("rjd", "rv", "rv_err", "drs_qc|ins_mode|ins_name|instrument_name"),
        time="rjd",
        values=("rv",),
        unit="m/s",
        flags={"drs_qc": _TRUE},
        latest="is_latest_drs",
        offsets=("pub_bibcode", "source_product_file_ext", "drs_id"),
    ),
    Layout("DACE", signs=("drs_qc",), time="rjd", values=("vrad", "rv"), flags={"drs_qc": _TRUE}),
]


def columns_of(sheet: Sheet, keys: Iterable[str]) -> list[Column]:
    """Those of a layout's columns that a file has, in the order of the keys."""
    return [
        column
        for key in keys
        for column in sheet.columns
        if key and (key == str(column.number) or fold(key) == fold(column.name))
    ]


def recognize(sheet: Sheet) -> Layout:
    """The layout of a file, or an empty one. The sheet gets its names and its quality flags."""
    layout = next((each for each in LAYOUTS if _fits(sheet, each)), Layout())
    if len(sheet.columns) == len(layout.names):
        for column, name in zip(sheet.columns, layout.names, strict=True):
            column.name = name
        sheet.source.note(f"the columns were named as in {layout.name}: {', '.join(layout.names)}")
    failed = {
        column.name: _fails(column, passing)
        for key, passing in layout.flags.items()
        for column in columns_of(sheet, [key])
    }
    for column in columns_of(sheet, [layout.latest]):
        old, t = _fails(column, _TRUE), numbers(sheet, columns_of(sheet, [layout.time])[0])
        new = np.sort(t[~old])
        before, after = (np.searchsorted(new, t + s * _SAME_EXPOSURE) for s in (-1, 1))
        failed[column.name] = old & (after > before)
    if failed := {name: rows for name, rows in failed.items() if rows.any()}:
        sheet.flagged, sheet.flagged_by = np.any([*failed.values()], axis=0), ", ".join(failed)
    return layout


def _fits(sheet: Sheet, layout: Layout) -> bool:
    if layout.signs:
        return all(columns_of(sheet, sign.split("|")) for sign in layout.signs)
    return (
        layout.suffix in map(str.lower, sheet.source.path.suffixes)
        and not any(column.name for column in sheet.columns)
        and all(map(is_numeric, sheet.columns[:3]))
    )


def _fails(column: Column, passing: tuple[str, ...]) -> np.ndarray:
    """Where a flag is set to anything else. One that is missing condemns nothing."""
    return ~np.isin(np.char.lower(labels(column)), ["", *passing])
