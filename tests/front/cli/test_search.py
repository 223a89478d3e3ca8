"""``stdperio search``, against the planets that were put in and against the library."""

import json
import re

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable

from stdperio_astro import (
    NoiseModel,
    StandardizedPeriodogram,
    TrainingSet,
    minimum_mass,
    read_timeseries,
)

N, PERIOD, K, SPEED = 60, 7.3, 5.0, u.m / u.s
RNG = np.random.default_rng(11)
JD = 2458000.6 + np.sort(RNG.choice(200, N, replace=False)) + RNG.uniform(0, 0.2, N)
NOISE, S = RNG.normal(size=N), 0.17 + 0.01 * RNG.normal(size=N)
Y = NOISE + K * np.sin(2 * np.pi * JD / PERIOD)
NEW = np.arange(N) % 2 == 1
FILES = "old.rdb _new$1$.csv --unit m/s"


def save(name, header, *columns, delimiter=","):
    np.savetxt(name, np.transpose(columns), "%.8f", delimiter, header=header, comments="")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = JD[~NEW] - 2400000, Y[~NEW] + 30, np.ones(N // 2), S[~NEW]
    save("old.rdb", "rjd\tvrad\tsvrad\ts_mw\n---\t----\t-----\t----", *old, delimiter="\t")
    new = JD[NEW] - 2400000.5, Y[NEW] / 1000, np.full(N // 2, 1e-3)
    save("_new$1$.csv", "MJD,RV [km/s],e_RV [km/s]", *new)
    return tmp_path


def test_trend_outliers_and_slow_noise_have_flags(printed):
    y = Y + 0.2 * (JD - JD.mean()) + 90 * (np.arange(N) == 17)
    save("bad.csv", "JD,RV [m/s],e_RV [m/s]", JD, y, np.ones(N))
    found = json.loads(printed("bad.csv --json --slow-noise 3m/s --output p.ecsv"))
    ((slope,), (outlier,)) = found["trend"], found["outliers"]
    assert (slope["term"], slope["value"]) == ("slope", pytest.approx(0.2, abs=0.02))
    assert u.Unit(slope["unit"]) == SPEED / u.day
    assert found["trend_epoch"] == pytest.approx((JD[0] + JD[-1]) / 2, abs=1e-6)
    assert outlier["time"] == pytest.approx(JD[17], abs=1e-6)
    assert outlier["residual"] == pytest.approx(90, abs=4)
    assert found["settings"]["slow_noise"] == 3
    assert QTable.read("p.ecsv").meta["trend"] == found["trend"]
    assert re.search(r"slope +0\.\d+ \+/-.*--keep-outliers", printed("bad.csv"), re.S)
    kept = json.loads(printed("bad.csv --json --keep-outliers --trend 2 --slow-noise inf"))
    assert [row["term"] for row in kept["trend"]] == ["slope", "curvature"]
    assert not kept["outliers"]


def test_two_files_in_other_units_and_zero_points(folder, printed):
    pytest.importorskip("matplotlib")
    found = json.loads(printed(f"{FILES} --stellar-mass 0.8 --json --output p.fits --plot p.png"))
    (planet,) = found["planets"]
    assert found["verdict"] == "detection"
    assert planet["period_s"] / 86400 == pytest.approx(PERIOD, abs=0.02)
    assert planet["semi_amplitude"] == pytest.approx(K, abs=0.7)
    mass = minimum_mass(K * SPEED, PERIOD * u.day, 0.8 * u.M_sun)
    assert planet["minimum_mass_earth"] == pytest.approx(mass.value, rel=0.15)
    assert all("period_s" in row for row in found["candidates"])
    assert [row["offset"] for row in found["offsets"]] == pytest.approx([0, 30], abs=1)
    assert [file["indicator_columns"] for file in found["observations"]] == [["s_mw"], []]
    table = QTable.read("p.fits")
    assert table["period"].to_value(u.s) == pytest.approx([planet["period_s"]])
    assert table.meta["content"] == "planets"
    assert (folder / "p.png").read_bytes().startswith(b"\x89PNG")


def test_report(printed):
    text = " ".join(printed(f"{FILES} --minimum-period 2d --maximum-period 50d").split())
    assert text.startswith("1 planet at a false alarm probability of 0.01. periods searched: 2")
    for part in ["Noise terms:", "Diagnosis: no problem", "errors: svrad", "indicators: s_mw"]:
        assert part in text
    assert "were all made Julian dates" in text
    assert not re.search(r"\w=|Python", text)


def test_flags_give_the_numbers_of_the_library(printed):
    np.save("runs.npy", runs := np.random.default_rng(2).normal(size=(2, 300)))
    flags = "--training runs.npy --training-cadence 60s --training-unit m/s --exposure 10min "
    flags += "--known-period 7.3d --rotation-period 30d --indicators none --fap 0.001"
    found = json.loads(printed(f"{FILES} {flags} --json --output p.ecsv"))
    model = NoiseModel(TrainingSet(runs * SPEED, 60 * u.s), rotation_period=30 * u.day)
    table = read_timeseries(FILES.split()[:2], unit="m/s", indicators="none")
    sp = StandardizedPeriodogram.from_timeseries(table, training=model, exposure=10 * u.min)
    expected = sp.find_planets(0.001, known_periods=[7.3] * u.day)
    assert u.allclose(QTable.read("p.ecsv")["semi_amplitude"], expected.planets["semi_amplitude"])
    assert [row["rms"] for row in found["noise_terms"]] == pytest.approx(
        expected.noise_terms["rms"].value
    )
    assert found["rotation_period_s"] == pytest.approx(30 * 86400)


def test_noise_without_a_header_or_a_unit(printed):
    save("star.dat", "", JD, NOISE, np.ones(N), delimiter=" ")
    found = json.loads(printed("star.dat --json --output none.fits"))
    assert (found["verdict"], found["planets"], found["unit"]) == ("no detection", [], None)
    assert any("--unit" in note for note in found["notes"])
    assert len(QTable.read("none.fits")) == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("old.rdb --stellar-mass 1", "run: stdperio search old.rdb --stellar-mass 1 --unit m/s"),
        ("old.rdb --minimum-period 9d --maximum-period 3d", "between --minimum-period"),
        ("old.rdb --known-period 3d 3d", "--known-period holds"),
        ("old.rdb --indicators bis", "no column 'bis'"),
        ("old.rdb old.rdb", "given twice"),
        ("old.rdb --exposure 900", "--exposure 900s"),
    ],
)
def test_bad_input_names_the_flag(printed, line, words):
    assert words in printed(line, 2)


@pytest.mark.parametrize("flags", ["--no-search", "--known-conjunction none"])
def test_a_candidate_that_is_passed_back_is_no_planet(printed, flags):
    save("star.csv", "bjd,rv[m/s]", JD, NOISE + 0.6 * np.sin(JD), delimiter=",")
    candidate = json.loads(printed("star.csv --json"))["candidates"][0]
    found = json.loads(printed(f"star.csv --known-period {candidate['period_s']}s {flags} --json"))
    assert found["verdict"] == "no detection"
    assert any("candidate of these very data" in note for note in found["notes"])
