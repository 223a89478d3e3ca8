"""The zero point and the scale of the times, from a file to every result."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table, vstack
from astropy.timeseries import TimeSeries

from stdperio_astro import DataWarning, NoiseModel, StandardizedPeriodogram, read_timeseries
from stdperio_astro._front.cli import main

RNG = np.random.default_rng(0)
DAYS = 2459200 + np.sort(RNG.uniform(0, 90, 24))
RV = 9 * np.sin(DAYS / 1.3) + RNG.normal(size=24) + 40 * (np.arange(24) == 5)
UNKNOWN = "zero point and scale unknown"


def save(path, name, zero):
    Table({name: DAYS - zero, "rv[m/s]": RV, "rv_err": np.ones(24)}).write(path)
    return path


def periodogram(table):
    return StandardizedPeriodogram.from_timeseries(table, training=NoiseModel(activity=False))


def label(table):
    return periodogram(table)._data.time_label


@pytest.mark.parametrize(
    ("name", "zero", "expected"),
    [
        ("mjd", 2400000.5, "MJD, scale unknown"),
        ("rjd", 2400000, "JD - 2400000, scale unknown"),
        ("bjd", 2400000, "BJD - 2400000 assumed, scale unknown"),
        ("BJD_TDB", 0, "BJD, TDB"),
        ("hjd_utc", 0, "HJD, UTC"),
        ("btjd", 2457000, "BJD - 2457000, TDB"),
        ("time[d]", 2400000, UNKNOWN),
    ],
)
def test_a_file_s_column_names_them(tmp_path, name, zero, expected):
    assert label(read_timeseries(save(tmp_path / "a.csv", name, zero))) == expected


def test_a_fits_header_names_them(tmp_path):
    meta = {"MJDREF": 59000.0, "TIMESYS": "TT"}
    Table({"TIME": (DAYS - 2459000.5) * 86400 * u.s, "RV": RV}, meta=meta).write(
        tmp_path / "a.fits"
    )
    assert label(read_timeseries(tmp_path / "a.fits")) == "since JD 2459000.5, TT"


def test_only_what_still_holds_is_said(tmp_path):
    paths = save(tmp_path / "a.csv", "mjd", 2400000.5), save(tmp_path / "b.csv", "rjd", 2400000)
    first, second = map(read_timeseries, paths)
    assert label(first[3:]) == label(vstack([first[:9], first[9:]])) == "MJD, scale unknown"
    assert label(vstack([first, second])) == UNKNOWN
    assert label(read_timeseries(list(paths))) == "JD, scale unknown"
    assert label(TimeSeries.read(paths[0], format="stdperio.rv")) == "JD, TDB assumed"
    assert label(TimeSeries.read(paths[0], format="stdperio.rv", time_scale="tt")) == "JD, TT"
    first["time"] += 0.5 * u.day
    assert label(first) == UNKNOWN


def test_every_result_carries_them(tmp_path):
    pytest.importorskip("emcee")
    with pytest.warns(DataWarning, match="not barycentric"):
        table = read_timeseries(save(tmp_path / "a.csv", "mjd_utc", 2400000.5))
    found = periodogram(table).find_planets(max_planets=1, trend=1)
    posterior, text = found.sample(100), " ".join(str(found).split())
    assert "Conjunction [MJD, UTC]" in text and "Conjunction [MJD, UTC]" in str(posterior)
    assert text.count("d (MJD, UTC)") == 2  # The trend's epoch, and the outlier.
    for result, name in [(found, "p.ecsv"), (posterior, "d.fits")]:
        result.write(tmp_path / name)
        saved = QTable.read(tmp_path / name)
        assert (saved.meta["time_system"], saved.meta["time_zero_jd"]) == ("MJD, UTC", 2400000.5)
        assert saved.meta["time_scale"] == "as given"
        assert saved["time_of_conjunction"].info.description == "MJD, UTC"
    posterior.write(tmp_path / "t.tex")
    assert (tmp_path / "t.tex").read_text().count("(MJD, UTC)") == 3


def test_each_star_of_a_survey_has_its_own(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for star, name, zero in [("a", "mjd", 2400000.5), ("b", "rjd", 2400000)]:
        Table({"star": [star] * 24, name: DAYS - zero, "rv[m/s]": RV}).write(f"{star}.csv")
    line = "search a.csv b.csv --star all --max-planets 0 --workers 1 --json --output s.ecsv"
    assert main(line.split()) == 0
    stars, table = json.loads(capsys.readouterr().out)["stars"], QTable.read("s.ecsv")
    assert [x["time_zero_jd"] for x in stars] == [*table["time_zero_jd"]] == [2400000.5, 2400000]
    assert table["time_system"][0] == "MJD, scale unknown"
