"""The format "stdperio.rv" of TimeSeries.read."""

import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.io import registry
from astropy.table import QTable
from astropy.time import TimeDelta
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose

from stdperio_astro import NoiseModel, StandardizedPeriodogram, read_timeseries

DAYS, RV, INDEX = np.random.default_rng(0).uniform(1, 90, (3, 30))


@pytest.fixture
def write(tmp_path):
    def write(file="star.csv", **times):
        columns = {"rv": RV, "rv_err": 1 + 0 * RV, "sindex": INDEX, "tel": ["a", "b"] * 15}
        QTable(times | columns).write(tmp_path / file)
        return tmp_path / file

    return write


def read(path, **options):
    return TimeSeries.read(path, format="stdperio.rv", **options)


def test_it_gives_the_analysis_of_read_timeseries(write):
    path = write(bjd=2458000 + DAYS)
    series, table = read(path, unit="m/s"), read_timeseries(path, unit="m/s")
    assert type(series) is TimeSeries
    assert series.colnames == table.colnames == ["time", "value", "error", "instrument", "sindex"]
    assert "TDB" in series.meta["notes"][-1]
    ours, theirs = (
        StandardizedPeriodogram.from_timeseries(x, training=NoiseModel(activity=False))
        for x in (series, table)
    )
    assert len(ours.offsets) == 2
    assert_allclose(ours.autopower()[1], theirs.autopower()[1], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "zero", "options", "scale"),
    [
        ("bjd", 0, {}, "tdb"),
        ("bjd_utc", 0, {}, "utc"),
        ("mjd", 2400000.5, {"time_scale": "tai"}, "tai"),
        ("t", 2400000.5, {"time_format": "mjd"}, "tdb"),
    ],
)
def test_julian_dates_keep_their_zero_point(write, name, zero, options, scale):
    time = read(write(**{name: 2458000 - zero + DAYS}), **options).time
    assert time.scale == scale
    assert_allclose(time.jd, 2458000 + DAYS, rtol=0, atol=1e-8)


def test_times_without_a_zero_point_are_no_dates(write):
    path = write(t=DAYS)
    time = read(path, time_unit="h").time
    assert isinstance(time, TimeDelta)
    assert u.allclose(time.to(u.h), DAYS * u.h)
    with pytest.raises(ValueError, match="no known zero point"):
        read(path, time_unit="h", time_scale="tdb")


def test_a_missing_time_is_masked(write):
    time = read(write(bjd=np.append(np.nan, 2458000 + DAYS[1:]))).time
    assert time.mask.tolist() == [True] + [False] * 29


def test_time_column_reaches_the_reader(write):
    path = write(bjd=2458000 + DAYS, other=2459000 + DAYS)
    assert_allclose(read(path, time_column="other").time.jd, 2459000 + DAYS, rtol=1e-12)


def test_several_files_share_their_instruments(write):
    paths = [write(f"{i}.csv", bjd=2458000 + 100 * i + DAYS) for i in range(2)]
    assert len(set(read(paths)["instrument"])) == 2


def test_errors_are_not_hidden_by_astropys_fallback(write):
    with pytest.raises(ValueError, match=r"'errors' is not an option.*error_column"):
        read(write(bjd=2458000 + DAYS), errors="rv_err")
    with pytest.raises(ValueError, match=r"stdperio\.rv.*cannot read"):
        read(5)


@pytest.mark.parametrize("name", ["star.csv", "star.rdb", "star.ecsv", "star.fits"])
def test_it_claims_no_file(write, name):
    path = write(name, bjd=2458000 + DAYS)
    with path.open("rb") as file:
        claims = registry.identify_format("read", TimeSeries, str(path), file, [], {})
    assert "stdperio.rv" not in claims
    assert "rv_err" in TimeSeries.read(path, time_column="bjd", time_format="jd").colnames


def test_the_import_loads_no_reader():
    code = "import sys, stdperio_astro; print(*(x for x in sys.modules if '._front.' in x))"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert loaded.split() == ["stdperio_astro._front.registry"]
