"""One run lists every problem, and the command that it suggests does run."""

import json
import shlex

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table

from stdperio_astro import StandardizedPeriodogram, TrainingSet
from stdperio_astro._front.cli import main

N = 64
RNG = np.random.default_rng(8)
T = np.sort(RNG.uniform(0, 500, N))
Y, *TRAINING = RNG.normal(size=(9, N))
RUNS = "--training runs.npy"
QUICK = "--sampling uneven --n-draws 1000"


def save(name, header, *columns):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    with open(name, "w") as file:
        file.write("\n".join([header, *rows]))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("runs.npy", TRAINING)


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main([*shlex.split(line), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return run


def test_suggested_command_runs(run):
    save("my star.csv", "time,rv1[m/s],rv2[m/s]", T, Y, Y[::-1])
    refused = run(f"detect 'my star.csv' {RUNS} --n-draws 1000 --sampling=gapped", 2)
    assert len(refused["problems"]) == 4
    for words in [
        "--time-unit d",
        "--value-column rv1",
        "--training-unit m/s",
        "--sampling uneven",
    ]:
        assert words in refused["command"]
    assert "gapped" not in refused["command"]
    assert run(refused["command"].removeprefix("stdperio "))["n_samples"] == N


def test_faults_of_all_files_are_listed_by_line(run):
    values = [{3: "1.x", 9: "abc", 20: "1,2"}.get(row, y) for row, y in enumerate(Y)]
    save("star.csv", "bjd,rv", T, values)
    save("runs.csv", "bjd,rv", T, [{5: "?!"}.get(row, y) for row, y in enumerate(Y)])
    refused = run("detect star.csv --training runs.csv none.csv", 2)
    starts = [
        "star.csv: line 22",
        "star.csv: line 5",
        "star.csv: line 11",
        "runs.csv: line 7",
        "none",
    ]
    for problem, start in zip(refused["problems"], starts, strict=True):
        assert problem.startswith(start)
    assert refused["command"] is None


def test_rows_are_named_by_their_lines(run):
    days = np.arange(N) + 100.0 * (np.arange(N) == 40)
    save("star.csv", "bjd,rv", days, Y)
    assert "line 42 of star.csv is 100 d late" in run(f"detect star.csv {RUNS}", 2)["error"]


def test_instruments_are_never_pooled_in_silence(run):
    labels = np.where(T < 250, "old", "new")
    save("star.csv", "bjd,rv,tel", T, Y + 6 * (T >= 250), labels)
    found = run(f"detect star.csv {RUNS} {QUICK}")
    new, old = found["offsets"]
    assert not found["detected"]
    assert new["offset"] - old["offset"] == pytest.approx(6, abs=1)
    assert run(f"detect star.csv {RUNS} {QUICK} --instrument-column none")["detected"]


def test_new_flags_give_the_numbers_of_the_library(run):
    width = RNG.normal(size=N)
    save("star.csv", "bjd,rv,fwhm", T, Y + width, width)
    flags = "--minimum-period 2d --maximum-period 100d --indicators fwhm --calibrate"
    found = run(f"detect star.csv {RUNS} {QUICK} {flags}")
    sp = StandardizedPeriodogram(
        T * u.day, Y + width, training=TRAINING, sampling="uneven", indicators=width, calibrate=True
    )
    band = {"minimum_frequency": 0.01 / u.day, "maximum_frequency": 0.5 / u.day}
    assert found["statistic"] == pytest.approx(sp.statistic(**band))
    assert found["minimum_period_s"] == pytest.approx(2 * 86400, rel=0.01)


def test_exposure_as_a_duration_or_a_column(run):
    t = np.sort(RNG.choice(100, N, replace=False)) * 1000.0
    save("star.csv", "time[s],rv,texp[min]", t, Y, [5] * N)
    np.save("long.npy", long := np.random.default_rng(1).normal(size=(4, 1800)))
    sp = StandardizedPeriodogram(
        t * u.s, Y, training=TrainingSet(long, 60 * u.s), sampling="uneven", exposure=300 * u.s
    )
    line = f"detect star.csv --training long.npy --training-cadence 60s {QUICK} --exposure"
    for exposure in ["300s", "texp"]:
        assert run(f"{line} {exposure}")["statistic"] == pytest.approx(sp.statistic())


def test_window_with_a_count(run):
    save("star.csv", "bjd,rv", np.arange(N), Y)
    found = run(f"detect star.csv {RUNS} --window taylor,4,30 --n-draws 1000")
    sp = StandardizedPeriodogram(np.arange(N), Y, training=TRAINING, window=("taylor", 4, 30))
    assert found["statistic"] == pytest.approx(sp.statistic())


@pytest.mark.parametrize(("length", "n_samples"), [(N, N - 2), (N // 2, N)])
def test_masking_flagged_rows_refuses_nothing(run, length, n_samples):
    quality = np.isin(np.arange(N), [10, 30]) * 32
    curve = {"TIME": np.arange(N) * u.min, "FLUX": Y, "QUALITY": quality}
    Table(curve, meta={"TELESCOP": "TESS"}).write("lc.fits")
    np.save("runs.npy", np.array(TRAINING)[:, :length])
    line = f"detect lc.fits {RUNS} --training-cadence 60s --n-draws 1000"
    found = run(line)
    assert found["n_samples"] == n_samples
    assert "2 values with severe quality flags" in " ".join(found["observations"]["notes"])
    assert any("flags were kept" in text for text in found["warnings"]) == (length < N)
    assert run(f"{line} --keep-flagged")["n_samples"] == N
