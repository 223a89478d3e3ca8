"""What a stopped command keeps, ``--resume``, and a survey's masses, limits and names."""

import csv
import errno
import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from numpy.testing import assert_allclose

from stdperio_astro import (
    NoiseModel,
    StandardizedPeriodogram,
    minimum_mass,
    read_timeseries,
)
from stdperio_astro._front.cli import main, search
from stdperio_astro._front.writers import write_table
from stdperio_astro._numerics.inference.density import Density

#: Each star's span, semi-amplitude and mass.
STARS = {"007": (60, 25, 0.5), "HD 2": (150, 0, ""), "HD 3": (60, 25, 2.0)}
ALL = "s.csv --star all --workers 1 --max-planets 1 --minimum-period 3d"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    with open("s.csv", "w", newline="") as file:
        (writer := csv.writer(file)).writerow(["star", "bjd", "rv[m/s]", "err", "mass", "e_mass"])
        for name, (span, size, mass) in STARS.items():
            for t in np.sort(rng.uniform(0, span, 20)):
                writer.writerow([name, 2459000 + t, size * np.sin(t) + rng.normal(), 1, mass, 0.1])


@pytest.fixture
def searched(monkeypatch):
    """The stars that were searched. An entry of ``before`` is called once, ahead of its star."""
    names, before, analyse = [], {}, search.analyse

    def spy(inputs, *rest):
        before.pop(name := inputs.observed.files[0].star, lambda: None)()
        names.append(name)
        return analyse(inputs, *rest)

    monkeypatch.setattr(search, "analyse", spy)
    return names, before


def interrupt(*_, **__):
    raise KeyboardInterrupt


def no_space(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_survey_that_is_stopped_in_every_way_ends_as_one_that_was_not(printed, searched):
    names, before = searched
    line = f"{ALL} --stellar-mass mass --output o.ecsv --resume"
    before |= {"HD 2": interrupt}
    text = printed(line, 130)
    assert "UNFINISHED: 1 of 3 stars" in text and "1 of 3 stars are kept" in text
    (kept,) = Path().glob("o.ecsv*")
    kept.write_text(kept.read_text() + '\n{"star": "HD 2", "rec')  # As a crash may leave it.
    before |= {"HD 3": lambda: signal.raise_signal(signal.SIGTERM)}
    assert "UNFINISHED: 2 of 3 stars" in printed(line, 143)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    resumed = printed(line)
    assert names == [*STARS]
    whole = printed(f"{ALL} --stellar-mass mass --output whole.ecsv")
    assert resumed.startswith(whole.replace("whole.ecsv", "o.ecsv"))
    assert Path("o.ecsv").read_text() == Path("whole.ecsv").read_text()
    assert sorted(os.listdir()) == ["o.ecsv", "s.csv", "whole.ecsv"]


def test_resume_refuses_what_has_changed(printed, searched, capsys):
    searched[1]["HD 2"] = interrupt
    assert main(["search", *ALL.split(), "--json"]) == 130
    assert json.loads(capsys.readouterr().out)["unfinished"] == ["HD 2", "HD 3"]
    assert "because --fap changed" in printed(f"{ALL} --resume --fap 0.02", 2)
    assert "--minimum-period changed" in printed(f"{ALL[:-1]}.000000001d --resume", 2)
    Path("s.csv").write_text(Path("s.csv").read_text().replace(",0.5,", ",0.6,"))
    assert "because the input changed" in printed(f"{ALL} --resume", 2)
    assert "give --star all" in printed("s.csv --star 007 --resume", 2)


def test_a_full_disk_loses_nothing(printed, searched, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        assert main(["search", *ALL.split(), "--output", "o.ecsv", "--json"]) == 2
        record = json.loads(capsys.readouterr().out)
        assert [each["star"] for each in record["stars"]] == [*STARS]
        assert record["error"].startswith("o.ecsv: No space")
        assert "1 planet" in printed("s.csv --star 007 --max-planets 1 --output o.ecsv", 2)
    assert os.listdir() == ["s.csv"]
    with monkeypatch.context() as patch, open(os.devnull, "w") as full:
        full.write = no_space
        patch.setattr(sys, "stdout", full)
        assert "standard output: No space" in printed(ALL, 2)
    searched[0].clear()
    os.mkdir("elsewhere")
    printed(f"{ALL} --resume --output elsewhere/o.fits")
    assert (len(QTable.read("elsewhere/o.fits")), searched[0]) == (3, [])


def test_interrupted_sampling_keeps_the_search(monkeypatch, capsys):
    pytest.importorskip("emcee")
    calls = [interrupt, Density.__call__]  # The second call is emcee's.
    monkeypatch.setattr(Density, "__call__", lambda *a, **k: calls.pop()(*a, **k))
    line = "search s.csv --star 007 --max-planets 1 --posterior t.tex --output o.ecsv"
    assert main(line.split()) == 130
    out, err = capsys.readouterr()
    assert out.startswith("1 planet") and err == "stdperio: interrupted\n"
    assert (len(QTable.read("o.ecsv")), sorted(os.listdir())) == (1, ["o.ecsv", "s.csv"])


def test_each_star_has_its_own_mass_and_all_have_one_grid_of_limits(printed):
    masses = "--stellar-mass mass --stellar-mass-error e_mass"
    printed(f"{ALL} {masses} --output o.ecsv --limits-output limits.ecsv")
    table, limits = QTable.read("o.ecsv"), QTable.read("limits.ecsv")
    assert list(table["star"]) == [*STARS]
    assert_allclose(table["stellar_mass"].to_value(u.M_sun), [0.5, np.nan, 2])
    assert "no stellar mass: column 'mass' has no value" in table["warnings"][1]
    hosts = table[::2]
    sizes = hosts["semi_amplitude"], hosts["period"], [0.5, 2] * u.M_sun, hosts["eccentricity"]
    assert u.allclose(hosts["minimum_mass"], minimum_mass(*sizes), rtol=1e-3)
    assert hosts["minimum_mass_error"][0] > 0.13 * hosts["minimum_mass"][0]

    short, long, _ = (limits[limits["star"] == name] for name in STARS)
    assert_allclose(long["period"].to_value(u.day), 10 ** (np.arange(5, 5 + len(long)) / 10))
    assert all(short["period"] == long["period"])
    assert np.isnan(short["semi_amplitude"][-1]) and not np.isnan(long["semi_amplitude"]).any()
    assert np.isnan(long["minimum_mass"]).all()
    period, size, mass = short[5]["period", "semi_amplitude", "minimum_mass"]
    assert u.allclose(mass, minimum_mass(size, period, 0.5 * u.M_sun))
    data = read_timeseries("s.csv", star="007")
    sp = StandardizedPeriodogram.from_timeseries(data, training=NoiseModel())
    found = sp.find_planets(max_planets=1, minimum_period=3 * u.day)
    assert_allclose(found.completeness(period, size)["detection_probability"], 0.9, atol=0.01)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--star all --stellar-mass weight", "is no mass, such as 0.8 or 0.8Msun, and no column"),
        ("--star all --stellar-mass rv", "is in m/s, but --stellar-mass needs masses"),
        ("--star all --stellar-mass 0", "give a positive mass"),
        ("--star hd2 --stellar-mass mass", "has no value"),
        ("--star 007 --stellar-mass bjd", "give it one positive value"),
    ],
)
def test_a_column_that_gives_no_mass_is_refused(printed, flags, words):
    assert words in printed(f"s.csv {flags}", 2)


@pytest.mark.parametrize("name", ["o.ecsv", "o.fits"])
def test_names_are_read_back_as_written(name):
    stars = ["#7", "007", "# 8", '#"x"', "%9", "=1+1", 'say "hi"', "1e3"]
    write_table(QTable({"star": stars, "x": np.arange(8.0)}), name)
    assert list(QTable.read(name)["star"]) == stars
