"""``stdperio detect`` and ``stdperio sensitivity``, against the library on the same numbers."""

import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import QTable

from stdperio_astro import StandardizedPeriodogram, __version__, minimum_mass, simulate
from stdperio_astro._front.cli import main

SPEED = u.m / u.s
T = np.arange(500) * 60.0
SERIES = simulate.StellarNoise(60 * u.s).draw(500, 9, rng=3).value
NOISE, TRAINING = SERIES[0], SERIES[1:]
Y = NOISE + 0.4 * np.sin(2 * np.pi * 0.006 * T)
FILES = "obs.csv --training runs.csv"


def save(name, t, *series):
    names = ["rv[m/s]"] if len(series) == 1 else [f"rv{i + 1}[m/s]" for i in range(len(series))]
    header = ",".join(["time[s]", *names])
    np.savetxt(name, np.column_stack([t, *series]), delimiter=",", header=header, comments="")


def library(y=Y, dy=None, **options):
    return StandardizedPeriodogram(T * u.s, y * SPEED, dy, training=TRAINING * SPEED, **options)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("obs.csv", T, Y)
    save("runs.csv", T, *TRAINING)
    return tmp_path


@pytest.fixture
def printed(capsys):
    def run(line):
        status = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert (status, err) == (0, "")
        return out

    return run


@pytest.fixture
def record(printed):
    return lambda line: json.loads(printed(line + " --json"), parse_constant=pytest.fail)


@pytest.fixture
def refusal(capsys):
    def run(line):
        status = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert (status, out, err.count("\n")) == (2, "", 1)
        assert not re.search(r"\w=|Python|method_kwds|TrainingSet", err)
        return err

    return run


def test_report(printed):
    text, result = " ".join(printed(f"detect {FILES}").split()), library().detect()
    assert text.startswith("Detection at a false alarm probability of 0.01.")
    assert f"6 2.777778 {result.statistic:.4g} {result.peaks['amplitude'][0].value:.3g}" in text
    assert f"false alarm probability: {result.false_alarm_probability:.2g}" in text
    for part in ["N = 500", "L = 8", "cadence 60 s", "rv, in m/s", "no problem found"]:
        assert part in text
    assert "not the probability that the planet is false" in text


@pytest.mark.parametrize(
    ("flags", "options", "search"),
    [
        ("", {}, {}),
        ("--window tukey,0.2 --smooth auto", {"window": ("tukey", 0.2), "smooth": "auto"}, {}),
        ("--dy 5cm/s --seed 7", {"dy": 0.05 * SPEED, "rng": 7}, {}),
        ("--dy 5cm/s --includes-measurement-noise --workers 1", {}, {}),
        (
            "--samples-per-peak 5 --fap 5%",
            {},
            {"samples_per_peak": 5, "false_alarm_probability": 0.05},
        ),
        ("--nyquist-factor 0.8", {}, {"nyquist_factor": 0.8}),
        ("--test nth_peak --n-peaks 2", {}, {"test": "nth_peak", "n_peaks": 2}),
        (
            "--minimum-frequency 86.4/d --maximum-frequency '7 mHz'",
            {},
            {"minimum_frequency": 1 * u.mHz, "maximum_frequency": 7 * u.mHz},
        ),
        (
            "--detrend 1 --method montecarlo --n-draws 1e3",
            {"detrend": 1},
            {"method": "montecarlo", "method_kwds": {"n_draws": 1000}},
        ),
    ],
)
def test_flags_give_the_numbers_of_the_library(record, flags, options, search):
    found, result = record(f"detect {FILES} {flags}"), library(**options).detect(**search)
    for key in ["statistic", "level", "false_alarm_probability", "n_frequencies", "n_draws"]:
        assert found[key] == pytest.approx(getattr(result, key), rel=1e-6, abs=0)
    assert (found["detected"], found["n_samples"], found["n_training"]) == (result.detected, 500, 8)
    assert [peak["frequency_hz"] for peak in found["peaks"]] == pytest.approx(
        result.peaks["frequency"].value
    )


def test_json_is_in_hertz_whatever_the_time_unit(record):
    save("days.csv", 2457000 + T / 86400, Y)
    found = record("detect days.csv --time-unit bjd --training runs.csv")
    assert found["peaks"][0]["frequency_hz"] == pytest.approx(0.006)
    assert found["peaks"][0]["period_s"] == pytest.approx(1 / 0.006)
    assert found["cadence_s"] == pytest.approx(60)


def test_arrays_without_times_or_units(record, refusal):
    np.save("y.npy", Y)
    np.save("runs.npy", TRAINING)
    line = "detect y.npy --cadence 60 --training runs.npy --training-cadence '1 min'"
    assert "--cadence takes a positive time with its unit, such as 20s" in refusal(line)
    found = record(f"{line} --time-unit s")
    assert found["statistic"] == pytest.approx(library().statistic())
    assert found["unit"] is None
    assert "--training-unit" in refusal(f"{line} --time-unit s --unit m/s")
    assert "--unit" in refusal(
        f"{line} --time-unit s --stellar-mass 1".replace("detect", "sensitivity")
    )


def test_no_detection(printed, record):
    save("obs.csv", T, NOISE)
    assert printed(f"detect {FILES}").startswith("No detection")
    found = record(f"detect {FILES}")
    assert (found["verdict"], found["peaks"], found["warnings"]) == ("no detection", [], [])


@pytest.mark.parametrize(
    ("training", "flags", "words"),
    [
        (TRAINING / 3, "", "--test standardized_fisher"),
        (
            [*TRAINING[:-1], 6 * TRAINING[-1]],
            "--test standardized_fisher --n-draws 1000",
            "'rv8' of runs.csv",
        ),
        (TRAINING, "--test fisher", "--test fisher assumes white noise"),
        (TRAINING, "--method analytic --window blackmanharris", "Use --method auto"),
        (np.where(T < 3000, 0, TRAINING), "", "--training-fill-value"),
    ],
    ids=["level", "odd series", "coloured", "closed form", "filled gap"],
)
def test_doubtful_result_is_never_clean(printed, record, training, flags, words):
    save("runs.csv", T, *training)
    text = " ".join(printed(f"detect {FILES} {flags}").split())
    assert text.startswith("NOT RELIABLE")
    assert text.count(words) == 1
    found = record(f"detect {FILES} {flags} --output peaks.fits")
    for meta in [found, QTable.read("peaks.fits").meta]:
        assert meta["verdict"].startswith("unreliable")
        assert not meta["reliable"]
        assert meta["detected"] == found["detected"]
    assert sum(words in warning for warning in found["warnings"]) == 1
    assert json.loads(meta["warnings"]) == found["warnings"]


def test_scale_free_test_is_not_blamed_for_the_level(record):
    save("runs.csv", T, *TRAINING / 3)
    found = record(f"detect {FILES} --test standardized_fisher --n-draws 1000")
    assert found["verdict"] == "detection"
    assert any("each single peak" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "required: COMMAND"),
        ("detect obs.csv", "required: --training"),
        ("detect none.csv --training runs.csv", "none.csv"),
        ("detect gaps.csv --training runs.csv", "Pass --sampling gapped"),
        (f"detect {FILES} obs.csv", "series 'obs.csv' is the same as the observed series"),
        (f"detect {FILES} --training-time-unit d", "86,400"),
        (f"detect {FILES} --value-column flux", "--value-column"),
        (f"detect {FILES} --fap 1.5", "--fap"),
        (f"detect {FILES} --fap 1e-6 --method montecarlo", "Pass --n-draws 10000000"),
        (f"detect {FILES} --test chiu", "--n-peaks is not given"),
        (f"detect {FILES} --minimum-frequency 3", "such as 3mHz"),
        (f"detect {FILES} --maximum-frequency 30mHz", "--maximum-frequency is above the Nyquist"),
        (f"detect {FILES} --dy 0.3", "write it like 0.3m/s"),
        (f"detect {FILES} --dy 1m/s --error-column 3", "not both"),
        (f"detect {FILES} --window nonsense", "--window nonsense"),
        (f"detect {FILES} --tolerance 2", "--tolerance is 2"),
        (f"detect {FILES} --workers 0", "--workers is 0"),
        (f"sensitivity {FILES} --period 1yr", "--period 1 yr is outside"),
        (f"sensitivity {FILES} --frequency 1Hz", "--frequency is"),
    ],
)
def test_bad_input_names_the_flag(refusal, line, words):
    save("gaps.csv", np.delete(T, 9), np.delete(Y, 9))
    assert words in refusal(line)


def test_bad_input_with_json_is_still_one_object(capsys):
    assert main(["detect", "none.csv", "--training", "runs.csv", "--json"]) == 2
    assert "none.csv" in json.loads(capsys.readouterr().out)["error"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--output old.ecsv", "--overwrite"),
        ("--output no/new.ecsv", "does not exist"),
        ("--output new.txt", ".ecsv, .fits"),
        ("--plot new.bmp", ".png, .pdf, .svg"),
        ("old.ecsv --output ./old.ecsv --overwrite", "is an input"),
        (". --output new.ecsv", "training folder"),
        ("--plot new.png", "stdperio_astro[plot]"),
    ],
)
def test_outputs_are_checked_before_anything_is_read(folder, refusal, monkeypatch, flags, words):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    (folder / "old.ecsv").write_text("kept")
    assert words in refusal(f"detect none.csv --training runs.csv {flags}")
    assert (folder / "old.ecsv").read_text() == "kept"


@pytest.mark.parametrize(("table", "figure"), [("limits.ecsv", "a.pdf"), ("limits.fits", "a.svg")])
def test_sensitivity(folder, record, table, figure):
    found = record(
        f"sensitivity {FILES} --period 200s '1 h' --detection-probability 0.5 --fap 0.05 "
        f"--stellar-mass 0.8 --output {table} --plot {figure} --plot-against period"
    )
    period = [200, 3600] * u.s
    amplitude = library().detectable_amplitude(1 / period, 0.5, 0.05)
    mass = minimum_mass(amplitude, period, 0.8 * u.M_sun)
    limits = QTable.read(table)
    for name, key, expected in [
        ("period", "period_s", period),
        ("amplitude", "amplitude", amplitude),
        ("minimum_mass", "minimum_mass_earth", mass),
    ]:
        assert u.allclose(limits[name], expected)
        assert [row[key] for row in found["limits"]] == pytest.approx(expected.value)
    assert limits.meta["content"] == "limits"
    assert found["settings"]["stellar_mass_sun"] == 0.8
    assert (folder / figure).read_bytes().startswith((b"%PDF", b"<?xml"))


def test_default_limits_are_the_worst_case_across_the_band(record, printed):
    found = record(f"sensitivity {FILES} --minimum-frequency 1mHz")
    bins = np.array([row["frequency_hz"] for row in found["limits"]]) * 30000
    assert bins[[0, -1]] == pytest.approx([30.5, 248.5])
    assert bins % 1 == pytest.approx(0.5)
    assert "They are not upper limits" in " ".join(printed(f"sensitivity {FILES}").split())


def test_version_and_module(printed):
    assert printed("--version") == f"stdperio {__version__}\n"
    assert "--training-series-in" in printed("detect --help")
    done = subprocess.run([sys.executable, "-m", "stdperio_astro", "detect"], capture_output=True)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)


def test_signal_in_a_golf_day(data_folder, folder, record, refusal):
    days = fits.getdata(data_folder / "golf_1996_180d.fits")[: 21 * 4320].reshape(21, 4320)
    t = np.arange(4320) * 20.0
    save("day.csv", t, days[10] + 0.17 * np.sin(2 * np.pi * 0.015 * t))
    np.save("days.npy", np.delete(days, 10, axis=0))
    found = record(
        "detect day.csv --training days.npy --training-cadence 20s --training-unit m/s "
        "--output peaks.ecsv --plot peaks.png"
    )
    assert (found["verdict"], found["n_training"]) == ("detection", 20)
    (peak,) = QTable.read("peaks.ecsv")
    assert u.isclose(peak["frequency"], 15 * u.mHz)
    assert u.isclose(peak["amplitude"], 0.17 * SPEED, atol=0.03 * SPEED)
    assert (folder / "peaks.png").read_bytes().startswith(b"\x89PNG")

    mhd = shlex.quote(str(data_folder / "3DMHD_solar_velocities.txt"))
    message = refusal(f"detect obs.csv --training {mhd}")
    assert "ratio is 86,400" in message
    assert "--training-time-unit" in message
