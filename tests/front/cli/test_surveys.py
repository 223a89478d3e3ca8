"""``--star``, ``--exclude``, ``--split`` and ``--limits``, and the advice that names flags."""

import json
import re
import shlex
from argparse import Namespace

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro import NoiseModel, StandardizedPeriodogram, minimum_mass, read_timeseries
from stdperio_astro._front.cli.arguments import parser
from stdperio_astro._front.cli.inputs import read
from stdperio_astro._front.cli.wording import Wording
from stdperio_astro._numerics.runtime.messages import Message

N = 40
RNG = np.random.default_rng(4)
JD = (2458000.6 + np.sort(RNG.choice(150, N, replace=False)) + RNG.uniform(0, 0.2, N)).round(5)
NOISE = RNG.normal(size=N)
Y = NOISE + 9 * np.sin(2 * np.pi * JD / 7.3)
ROW = np.arange(N)
TEL = np.where(ROW % 2, "new one", "old")
ISO = Time(JD, format="jd").isot


def save(name="a.csv", **columns):
    columns = {"bjd": JD, "rv[m/s]": columns.pop("rv", Y), "err": 1.0} | columns
    size = len(columns["bjd"])
    rows = zip(*(np.broadcast_to(each, size) for each in columns.values()), strict=True)
    with open(name, "w") as file:
        file.writelines(",".join(map(str, row)) + "\n" for row in [columns, *rows])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parsed(line) -> Namespace:
    return parser().parse_args(["search", *shlex.split(line)])


def observed(flags):
    return read(parsed(f"a.csv {flags}")).observed


def test_every_star_gets_its_verdict(printed):
    stars = np.repeat(["host", "few", "quiet", "slip"], [N, 5, N, 9])
    values = [*Y, *Y[:5], *NOISE, "1.x", *Y[:8]]
    save(bjd=np.concatenate([JD, JD[:5], JD, JD[:9]]), rv=values, star=stars)
    text = printed("a.csv --star ALL --workers 2 --output all.ecsv")
    table = QTable.read("all.ecsv")
    assert list(table["star"]) == ["host", "few", "quiet", "slip"]
    assert list(table["verdict"]) == ["detection", "failed", "no detection", "failed"]
    assert_allclose(table["period"].to_value(u.day), [7.3, np.nan, np.nan, np.nan], atol=0.03)
    assert f"line {2 * N + 7}" in table["warnings"][3]
    assert "few: Too few points" in text
    (alone,) = json.loads(printed("a.csv --star host --json"))["planets"]
    assert alone["semi_amplitude"] == pytest.approx(table["semi_amplitude"][0].value)


def test_refusals_about_stars(printed):
    save(star=np.where(ROW % 2, "HD 1", "HD 2"))
    assert re.search("HD 2, HD 1.*--star all.*run: .* --star 'HD 2'", printed("a.csv", 2))
    assert "--known-period serves one star" in printed("a.csv --star all --known-period 3d", 2)
    assert "no column 'x'" in printed("a.csv --star all --value-column x", 2)


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        (f"{JD[3]} {JD[7]:.2f}", [3, 7]),
        (f"{JD[3]},{ISO[9][:16]} --exclude {ISO[11][:10]}", [3, 9, 11]),
        (f"{JD[3]}..{JD[5]}", [3, 4, 5]),
        (f"{JD[3]}:{JD[5]} {JD[8]}-{JD[9]}", [3, 4, 5, 8, 9]),
        (f"..{ISO[1][:10]} {JD[-1]}..", [0, 1, N - 1]),
        (f"OLD:{JD[3]}..{JD[7]}", [4, 6]),
        ("'new one'", ROW[1::2]),
    ],
)
@pytest.mark.parametrize("times", [{}, {"bjd": JD - 2400000}])
def test_exclude(flags, rows, times):
    save(tel=TEL, **times)
    assert_array_equal(np.flatnonzero(np.isnan(observed(f"--exclude {flags}").y)), rows)


@pytest.mark.parametrize(
    ("flags", "columns", "groups"),
    [
        (f"{JD[20]}", {}, ROW >= 20),
        (f"{ISO[20][:10]} {JD[30]}", {"bjd": ISO}, np.digitize(ROW, [20, 30])),
        (f"{JD[20]}", {"tel": TEL}, ROW % 2 + 2 * (ROW >= 20)),
        (
            f"old:{JD[10]} old={JD[20]}",
            {"tel": TEL},
            np.where(ROW % 2, 3, np.digitize(ROW, [10, 20])),
        ),
    ],
)
def test_split(flags, columns, groups):
    save(**columns)
    labels = observed(f"--split {flags}").instrument
    assert len(set(zip(labels, groups, strict=True))) == len(set(labels)) == len(set(groups))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (f"--exclude {JD[3] + 0.01:.4f}", f"the nearest is at {JD[3]}"),
        ("--exclude 2.4581e6", "fits several times"),
        ("--exclude 10..20", "matches no row"),
        ("--exclude harps", "no instrument (old, new one)"),
        ("--exclude 2018-02-30", "does not exist"),
        ("--split 2459000", "on both sides"),
        ("--split harps:2458050", "none of the instruments"),
        ("--split old", "neither a time"),
    ],
)
def test_an_edit_that_does_nothing_is_refused(printed, flags, words):
    save(tel=TEL)
    assert words in printed(f"a.csv {flags}", 2)


def test_limits_are_the_library_s(printed):
    save()
    text = printed("a.csv --limits --stellar-mass 0.8 --output p.ecsv")
    assert re.search(r"(?s)Upper limits.*semi amplitude \[m/s\] +minimum mass", text)
    limits = QTable(QTable.read("p.ecsv").meta["limits"])
    period, size = limits["period_s"] * u.s, limits["semi_amplitude"] * u.m / u.s
    sp = StandardizedPeriodogram.from_timeseries(read_timeseries("a.csv"), training=NoiseModel())
    chances = sp.find_planets().completeness(period[5], size[5])["detection_probability"]
    assert_allclose(chances, 0.9, atol=0.01)
    assert_allclose(limits["minimum_mass_earth"], minimum_mass(size, period, 0.8 * u.M_sun).value)


@pytest.mark.parametrize(
    ("flags", "advice", "expected"),
    [
        (
            "",
            "Give `rotation_period`, or `indicators`.",
            "Give --rotation-period, or --indicators.",
        ),
        ("--rotation-period 9d", "Give `rotation_period`, or `indicators`.", "Give --indicators."),
        (
            "--indicators s",
            "Give `indicators` or `exposure`, or use find_planets.",
            "Give --exposure.",
        ),
        ("--calibrate", "Check it, or pass `calibrate=True`, which fits it.", "Check it."),
        ("--indicators s", "Use fewer `indicators`, or more.", "Use fewer --indicators, or more."),
        ("", "Pass `noise_power`, or use more series.", "Use more series."),
        ("", "`method='montecarlo'` measures them.", ""),
        ("", "Use NoiseModel(activity=True), which fits it.", ""),
        ("--exclude 1", "So `drop it|exclude='2,3'`.", "So drop it with --exclude 2,3."),
    ],
)
def test_advice_is_only_what_the_command_can_still_do(flags, advice, expected):
    spelled = Wording(parsed(f"a.csv {flags}"))(Message(f"It is so. {advice}"))
    assert spelled == f"It is so. {expected}".strip()
