"""The customs of velocity files, and several files as one campaign."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro import StandardizedPeriodogram, read_timeseries

N, SPEED = 30, u.m / u.s
RNG = np.random.default_rng(3)
JD = 2458000.7 + np.sort(RNG.choice(400, N, replace=False)) + RNG.uniform(-0.1, 0.1, N)
Y, OTHER = 3 * RNG.normal(size=(2, N))
DY, S = RNG.uniform(0.8, 1.2, N), RNG.uniform(0.15, 0.2, N)
TEL = np.repeat(["k", "j"], N // 2)


@pytest.fixture
def write(tmp_path):
    def write(header, *columns, name="star.txt"):
        rows = [" ".join(map(str, row)) for row in zip(*columns, strict=True)]
        (tmp_path / name).write_text("\n".join([header, *rows]), "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", (JD, Y, DY)),
        ("", (JD, Y, DY, OTHER, S)),
        ("BJD RV E_RV RVC E_RVC", (JD, OTHER, 2 * DY, Y, DY)),
        ("jdb rv_planet rv sig_fwhm sig_rv", (JD, OTHER, Y, S, DY)),
        ("Time RVerr RV Serr", (JD, DY, Y, S)),
        ("time vel err weight", (JD, Y, DY, S)),
        ("TIMEID BJD RV dRV", (Time(JD, format="jd").isot, JD, Y, DY)),
        ("", (np.arange(N), JD, Y)),
        ("", (TEL, JD, Y, ["+/-"] * N, DY)),
        ("BJD dRV e_dRV S e_S", (JD, Y, DY, S, S)),
        ("BJD RV \u03c3_RV", (JD, Y, DY)),
    ],
)
def test_times_values_and_errors(write, header, columns):
    found = read_timeseries(write(header, *columns))
    assert_array_equal(found["time"], JD * u.day)
    assert_array_equal(found["value"].value, Y)
    assert_array_equal(found["error"].value if "error" in found.colnames else DY, DY)
    assert ("error" in found.colnames) == any(each is DY for each in columns)


@pytest.mark.parametrize("times", [JD, JD - 2400000, JD - 2450000, JD[np.argsort(OTHER)]])
def test_days_without_a_unit(write, times):
    assert_array_equal(read_timeseries(write("time rv", times, Y))["time"], times * u.day)


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("time rv", (50000 + 60.0 * np.arange(N), Y), "no unit.*time_unit='s'"),
        ("time rv", (np.sort(RNG.uniform(0, 900, N)), Y), "no unit.*time_unit='d'"),
        ("bjd rv e_rv rv_corr", (JD, Y, DY, OTHER), "value_column='rv_corr'"),
        ("bjd rv rv_err_low rv_err_high", (JD, Y, DY, DY), "error_column='rv_err_low'"),
        ("time rv", (JD - 2400000 * (np.arange(N) > 19), Y), "line 22.*another zero point"),
        ("bjd rv err sigma", (JD, Y, DY, DY), "error_column='err'"),
        ("bjd rv tel inst", (JD, Y, TEL, np.resize(["a", "b"], N)), "instrument_column='tel'"),
        ("bjd rv", (JD, np.where(S[4] == S, -9999, Y)), "line 6.*fill_value=-9999"),
        ("bjd rv err", (JD, Y, np.where(S[4] == S, -1, DY)), "line 6, column 'err'"),
        ("bjd rv tel", (JD, Y, np.where(S[4] == S, "--", TEL)), "line 6.*no instrument"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(write, header, columns, message):
    with pytest.raises(ValueError, match=message):
        read_timeseries(write(header, *columns))


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("bjd rv err tel", TEL),
        ("bjd rv err Inst", 1 + (TEL == "j")),
        ("", TEL),
        ("", 1 + (TEL == "j")),
    ],
)
def test_instruments(write, header, labels):
    path = write(header, JD, Y, DY, labels)
    assert_array_equal(read_timeseries(path)["instrument"], labels.astype(str))
    assert "instrument" not in read_timeseries(path, instrument_column="none").colnames


def test_instruments_in_two_units_are_pointed_out(write):
    scale = np.where(TEL == "k", 1, 1e-3)
    found = read_timeseries(write("bjd rv err tel", JD, Y * scale, DY * scale, TEL))
    assert any("all rows are in one unit" in note for note in found.meta["files"][0]["notes"])


def test_labels_under_an_unknown_name_are_pointed_out(write):
    found = read_timeseries(
        write("bjd rv setup spec", JD, Y, TEL, [f"s{k}.fits" for k in range(N)])
    )
    assert "instrument" not in found.colnames
    assert any("instrument_column='setup'" in note for note in found.meta["files"][0]["notes"])


@pytest.mark.parametrize(
    "mark", ["-1", "-1.000", "0.0", "-9999999", "99.99", r"\nodata", "undefined"]
)
def test_missing_indicators(write, mark):
    cells = [mark if row < 5 else value for row, value in enumerate(S)]
    found = read_timeseries(write("bjd rv S-index", JD, Y, cells))
    assert_array_equal(found["S-index"], [np.nan] * 5 + list(S[5:]))


def test_minus_one_among_the_values_is_a_value(write):
    bis = np.append(OTHER[1:].round(2), -1)
    assert_array_equal(read_timeseries(write("bjd rv bis", JD, Y, bis))["bis"], bis)


def test_choice_of_indicators(write):
    path = write("bjd rv fwhm sig_fwhm fwhm_activity logRHK berv", JD, Y, S, S, S, S - 5, OTHER)
    for indicators, names in [
        ("auto", ["fwhm", "logRHK"]),
        ("none", []),
        ("BERV,3", ["berv", "fwhm"]),
    ]:
        assert read_timeseries(path, indicators=indicators).colnames[2:] == names


def test_hires_file(write):
    path = write("", JD, Y, DY, S, S / 5, DY * 5e4, [60] * N, name="HD1.vels")
    found = read_timeseries(path, exposure="exptime")
    assert found.colnames == ["time", "value", "error", "exposure", "S", "Halpha"]
    assert (found["value"].unit, found["exposure"][0]) == (SPEED, 60 * u.s)


@pytest.mark.parametrize(
    ("name", "zero", "options"),
    [
        ("time", 0, {}),
        ("MJD", 2400000.5, {}),
        ("rjd", 2400000, {}),
        ("BJD", 2400000, {}),
        ("BJD-2450000", 2450000, {}),
        ("btjd", 2457000, {}),
        ("time", 2400000.5, {"time_unit": "mjd"}),
        ("BJD", 2450000, {"time_unit": "bjd-2450000"}),
        ("date", None, {}),
    ],
)
def test_zero_points_are_reconciled(write, name, zero, options):
    times = Time(JD, format="jd", precision=6).isot if zero is None else JD - zero
    paths = [write("bjd rv", JD, Y, name="a.txt"), write(f"{name} rv", times, OTHER, name="b.txt")]
    found = read_timeseries(paths, **options)
    assert_allclose(found["time"].to_value(u.day), [*JD, *JD], rtol=0, atol=1e-8)
    assert found["instrument"].tolist() == ["a"] * N + ["b"] * N


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("bjd", 0), ("time", 2400000)),
        (("mjd", 2400000.5), ("time", 2400000)),
        (("bjd", 0), ("bjd", 2450000)),
        (("time", 2400000), ("time", 2450000)),
    ],
)
def test_unknown_zero_points_are_refused(write, first, second):
    paths = [
        write(f"{x} rv", JD - zero, Y, name=f"{k}.txt")
        for k, (x, zero) in enumerate([first, second])
    ]
    with pytest.raises(ValueError, match="zero point"):
        read_timeseries(paths)


def test_units_of_several_files(write):
    stated = write("bjd rv[km/s] err[km/s]", JD, Y / 1000, DY / 1000, name="a.txt")
    bare = write("bjd rv err", JD, OTHER, DY, name="b.txt")
    found = read_timeseries([stated, bare], unit="m/s")
    assert_allclose(found["value"].to_value(SPEED), [*Y, *OTHER])
    assert_allclose(found["error"].to_value(SPEED), [*DY, *DY])
    with pytest.raises(ValueError, match=r"b\.txt: it states no unit.*unit='m/s'"):
        read_timeseries([stated, bare])
    with pytest.raises(ValueError, match=r"c\.txt: its errors are 1000 times smaller"):
        read_timeseries([bare, write("", JD, Y / 1000, DY / 1000, name="c.txt")], unit="m/s")
    with pytest.raises(ValueError, match=r"d\.txt: it has no errors"):
        read_timeseries([bare, write("bjd rv", JD, Y, name="d.txt")])


def test_indicators_and_instruments_of_several_files(write):
    paths = [
        write("bjd rv tel svalue fwhm", JD, Y, TEL, S, 7 + S, name="a.txt"),
        write("bjd rv tel s_mw fwhm", JD + 400, Y, ["j"] * N, S, 7000 + S, name="b.txt"),
    ]
    found = read_timeseries(paths)
    assert set(found["instrument"]) == {"k", "j"}
    assert found.colnames[3:] == ["svalue", "fwhm", "fwhm (b)"]
    assert_array_equal(found["svalue"], [*S, *S])
    assert_array_equal(found["fwhm"], [*(7 + S), *[np.nan] * N])
    with pytest.raises(ValueError, match="no file has the column 'bis'"):
        read_timeseries(paths, indicators="svalue,bis")


def test_the_class_takes_the_table(write):
    table = read_timeseries(write("bjd rv[m/s] err tel svalue", JD, Y, DY, TEL, S))
    options = {
        "training": np.random.default_rng(1).normal(size=(5, N)) * SPEED,
        "sampling": "uneven",
    }
    found = StandardizedPeriodogram.from_timeseries(table, **options)
    expected = StandardizedPeriodogram(
        JD * u.day, Y * SPEED, DY * SPEED, instrument=TEL, indicators={"svalue": S}, **options
    )
    assert_allclose(found.autopower()[1], expected.autopower()[1])
    plain = StandardizedPeriodogram.from_timeseries(table, indicators=None, **options)
    assert (len(plain.indicator_coefficients), len(plain.offsets)) == (0, 2)


def test_every_real_file(data_folder):
    paths = sorted([*data_folder.glob("rv/*"), *data_folder.glob("archives/*")])
    assert paths
    for path in paths:
        found = read_timeseries(path)
        assert found["time"].unit == u.day
        assert 0 < np.nanmedian(found["error"]) < 2 * np.nanstd(found["value"])
