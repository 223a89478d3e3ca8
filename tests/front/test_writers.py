"""Result files read back whole, and appear whole or not at all."""

import json
import os
from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import QTable

from stdperio_astro import StandardizedPeriodogram, __version__
from stdperio_astro._front.destinations import atomic
from stdperio_astro._front.records import annotated, detection_table, json_text
from stdperio_astro._front.writers import write_table
from stdperio_astro._numerics.runtime.messages import Message

formats = pytest.mark.parametrize("name", ["peaks.ecsv", "peaks.fits"])


def metadata(path):
    meta = dict(QTable.read(path).meta)
    if path.suffix == ".fits":
        meta |= {key: json.loads(meta[key]) for key in ["settings", "diagnosis", "notes"]}
    return meta


def detect(amplitude=2.0, unit=u.m / u.s, time_unit=u.s, **options):
    noise, *training = np.random.default_rng(5).normal(size=(6, 200))
    t = np.arange(200.0)
    y = noise + amplitude * np.sin(2 * np.pi * 0.15 * t)
    if unit is not None:
        t, y, training = t * time_unit, y * unit, np.array(training) * unit
    return StandardizedPeriodogram(t, y, training=training, **options).detect()


@formats
@pytest.mark.parametrize("amplitude", [0, 2])
@pytest.mark.parametrize(
    ("unit", "time_unit"),
    [
        (u.m / u.s, u.s),
        (u.Unit(1e-6), u.day),
        (u.electron / u.s, u.min),
        (u.mag, u.h),
        (None, None),
    ],
)
def test_round_trip(tmp_path, name, amplitude, unit, time_unit):
    result = detect(amplitude, unit, time_unit)
    result.write(tmp_path / name)
    table = QTable.read(tmp_path / name)
    assert len(table) == bool(amplitude)
    assert table.colnames == result.peaks.colnames
    for column in table.colnames:
        assert table[column].unit == result.peaks[column].unit
        assert np.array_equal(table[column], result.peaks[column])
    assert metadata(tmp_path / name) == dict(detection_table(result).meta)
    assert (table.meta["format_version"], table.meta["package_version"]) == (1, __version__)
    assert table.meta["false_alarm_probability"] == result.false_alarm_probability
    assert metadata(tmp_path / name)["settings"] == result.settings
    assert not result.peaks.meta


@formats
def test_awkward_metadata(tmp_path, name):
    notes = [
        "It's a long: message, # with 'quotes' and \"more\" & 5 \N{MICRO SIGN}Hz.  " * 20,
        "a backslash \\ ",
        "",
        *("x" * width + " \\" for width in range(60, 75)),
    ]
    result = detect(rng=2**63 - 1)
    replace(result, notes=notes, level=np.inf, log_false_alarm_probability=-np.inf).write(
        tmp_path / name
    )
    meta = metadata(tmp_path / name)
    assert meta["notes"] == notes
    assert (meta["level"], meta["log_false_alarm_probability"]) == (np.inf, -np.inf)
    assert (meta["seed"], meta["settings"]["window"]) == (2**63 - 1, None)


def test_fits_is_standard(tmp_path):
    detect().write(tmp_path / "peaks.FITS")
    with fits.open(tmp_path / "peaks.FITS") as file:
        file.verify("exception")
        assert file[1].columns.units[:2] == ["Hz", "s"]
        assert file[1].data["frequency"] == pytest.approx([0.15])


@formats
def test_replaces_only_when_told(tmp_path, name):
    (path := tmp_path / name).write_text("kept")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        detect().write(path)
    assert path.read_text() == "kept"
    detect().write(path, overwrite=True)
    assert len(QTable.read(path)) == 1
    assert os.listdir(tmp_path) == [name]


def test_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "peaks.ecsv").write_text("kept")
    with pytest.raises(KeyboardInterrupt), atomic(path, overwrite=True) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert (path.read_text(), os.listdir(tmp_path)) == ("kept", [path.name])


def test_file_that_appears_meanwhile_is_kept(tmp_path):
    path = tmp_path / "peaks.ecsv"
    with pytest.raises(FileExistsError), atomic(path, overwrite=False):
        path.write_text("theirs")
    assert (path.read_text(), os.listdir(tmp_path)) == ("theirs", [path.name])


def test_json_has_fixed_units_and_only_finite_numbers():
    record = {"level": np.inf, "cadence": None, "peaks": [{"frequency": 864 / u.day, "x": np.nan}]}
    assert json.loads(json_text(record)) == {
        "level": None,
        "cadence_s": None,
        "peaks": [{"frequency_hz": pytest.approx(0.01), "x": None}],
    }


@formats
@pytest.mark.parametrize("rows", [0, 2])
def test_columns_of_text_and_messages_in_the_metadata(tmp_path, name, rows):
    table = QTable({"flags": ["", "alias,rotation"], "n": [1, 2], "k": [1, 2] * u.m / u.s})[:rows]
    write_table(annotated(table, {"note": Message("Use `window`.")}), tmp_path / name)
    back = QTable.read(tmp_path / name)
    assert list(np.ma.filled(back["flags"], "").astype(str)) == list(table["flags"])
    assert (list(back["n"]), back["k"].unit) == (list(table["n"]), u.m / u.s)
    assert back.meta["note"] == "Use window."
