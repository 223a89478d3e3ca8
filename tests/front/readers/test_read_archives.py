"""What archives leave unsaid: units, time stamps, flags and names. All numbers are made up."""

import json
import re

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro import DataWarning, NoiseModel, StandardizedPeriodogram, read_timeseries
from stdperio_astro._front.cli import main
from stdperio_astro._front.readers import edited, open_survey, read_campaign
from stdperio_astro._front.writers import write_table

N, SPEED = 24, u.m / u.s
RNG = np.random.default_rng(30)
JD = (2459000.7 + np.sort(RNG.choice(200, N, replace=False)) + RNG.uniform(0, 0.2, N)).round(5)
Y, A, B = (3 * RNG.normal(size=(3, N))).round(2)
DY = RNG.uniform(1, 2, N).round(2)
ISO, SEVENTH = Time(JD, format="jd").isot, np.arange(N) == 7
PLAIN = {"bjd": JD, "rv": Y, "err": DY}


def notes(table):
    return " ".join(table.meta["files"][0]["notes"])


def test_a_trend_names_secular_acceleration():
    sp = StandardizedPeriodogram(JD, Y + JD - JD[0], DY, training=NoiseModel(activity=False))
    for trend in ("auto", 1):
        said = " ".join(sp.find_planets(max_planets=0, trend=trend).notes)
        assert re.search("secular acceleration.*not removed.*SERVAL.*DACE", said)


@pytest.mark.parametrize(
    ("name", "times", "comment", "warns"),
    [
        ("JD_UTC", JD, "", True),
        ("mjd(UTC)", JD - 2400000.5, "", True),
        ("date_utc", ISO, "", True),
        ("time", JD, "time: geocentric Julian date", True),
        ("jd", JD, "jd is not barycentric", True),
        ("BJD_UTC", JD, "", False),
        ("HJD_UTC", JD, "", False),
        ("jd", JD, "", False),
        ("time", JD, "time - BJD_TDB, from JD_UTC", False),
        ("time", JD, "time of download: noon UTC", False),
    ],
)
def test_times_labelled_as_not_barycentric(save, name, times, comment, warns):
    path = save({name: times, "rv": Y}, comments=[f"# {comment}"])
    assert ["not barycentric" in text for text in read_campaign(path).warnings] == [True] * warns


def test_warnings_reach_python_and_the_command_line(save, capsys):
    path = save({"jd_utc": JD, "rv": 12.3 + Y / 1000, "err": DY / 1000, "star": "HD 1"})
    with pytest.warns(DataWarning) as caught:
        read_timeseries(path, unit="m/s")
    assert len(caught) == 2
    for star in ("HD1", "all"):
        flags = f"--unit m/s --max-planets 0 --workers 1 --star {star}".split()
        assert main(["search", str(path), *flags]) == 0
        assert re.search("not barycentric.*like km/s", " ".join(capsys.readouterr().out.split()))


@pytest.mark.parametrize(
    ("title", "scale", "unit", "warns"),
    [
        ("rv", 1e-3, "m/s", True),
        ("rv[m/s]", 1e-3, "km/s", True),
        ("rv", 1e-3, "km/s", False),
        ("rv", 1e-3, None, False),
        ("rv", 0.1, "m/s", False),
    ],
)
def test_errors_that_look_like_km_per_s(save, title, scale, unit, warns):
    path = save({"bjd": JD, title: Y * scale, "err": DY * scale})
    found = read_campaign(path, error_column="auto", unit=unit)
    assert ["look like km/s" in text for text in found.warnings] == [True] * warns


@pytest.mark.parametrize(
    ("name", "cells"),
    [("f_RV", (1, 0)), ("f_rv", ("*", "")), ("Flag", ("bad", "ok")), ("valid", (False, True))],
)
def test_a_flagged_row_is_named_with_the_way_to_leave_it_out(save, name, cells):
    path = save({"mjd": JD - 2400000.5, "rv": Y, name: np.where(SEVENTH, *cells)})
    found = read_campaign(path)
    (note,) = (text for text in found.files[0].description.notes if "flags 1 of" in text)
    assert "line 9" in note and np.isfinite(found.y).all()
    times = re.findall("exclude='(.*)'", note.template)
    assert_array_equal(np.isnan(edited(found, times, []).y), SEVENTH)


@pytest.mark.parametrize(
    ("name", "header", "rest", "indicators"),
    [
        ("gj1.rvc.dat", "", [A, DY, B, DY, A, JD - JD[0]], {}),
        ("gj1.srv.dat", "", [A, DY, B, DY], {"CRX": A, "dLW": B}),
        ("gj1.mlc.dat", "", [A, DY, B, DY], {"CRX": A, "dLW": B}),
        ("a.dat", "BJD RVC E_RVC CRX E_CRX", [A, DY], {"CRX": A}),
    ],
)
def test_serval(tmp_path, name, header, rest, indicators):
    np.savetxt(tmp_path / name, np.transpose([JD, Y, DY, *rest]), "%s", header=header)
    found = read_timeseries(tmp_path / name)
    assert found.colnames == ["time", "value", "error", *indicators]
    assert_array_equal(u.Quantity([found["value"], found["error"]]).to_value(SPEED), [Y, DY])
    assert_array_equal([found[key] for key in indicators], [*indicators.values()])


@pytest.mark.parametrize(
    ("comments", "unit"),
    [
        (["# rv - velocity [m/s]", "# err - its error [m/s]"], "m/s"),
        (["# Column 2: RV (km/s)"], "km/s"),
        (["# rv: radial velocity in km/s."], "km/s"),
        (["# rv - see note (a) and (1)"], None),
        (["# rv - velocity [m/s], less a constant [km/s]"], None),
        (["# rv_sys = 31.2 [km/s]", "# rv of the system is 31.2 (km/s)"], None),
    ],
)
def test_units_in_the_notes_on_columns(save, comments, unit):
    found = read_timeseries(save(PLAIN, comments=[*comments, "# bjd - the time [d] in TDB"]))
    assert (found["value"].unit, found["error"].unit) == (unit, unit)
    assert_array_equal(np.asarray(found["value"]), Y)


WAVE = np.linspace(4000, 4100, N)
SPECTRA = {
    "axis": [fits.PrimaryHDU(Y, fits.Header({"CTYPE1": "Angstrom"}))],
    "air": [fits.PrimaryHDU(Y, fits.Header({"CTYPE1": "AWAV-LOG"}))],
    "unit": [fits.PrimaryHDU(Y, fits.Header({"CUNIT1": "nm"}))],
    "IRAF": [fits.PrimaryHDU(Y, fits.Header({"WAT1_001": "wtype=linear label=Wavelength"}))],
    "orders": [fits.PrimaryHDU(), fits.ImageHDU(Y, name="SPEC"), fits.ImageHDU(WAVE, name="WAVE")],
    "one row": [fits.PrimaryHDU(), fits.BinTableHDU(Table({"WAVE": [WAVE], "FLUX": [Y]}))],
}


@pytest.mark.parametrize("kind", [*SPECTRA, "text"])
def test_a_spectrum_is_called_one(save, kind):
    path = save({"wavelength": WAVE, "flux": Y})
    if kind != "text":
        fits.HDUList(SPECTRA[kind]).writeto(path, overwrite=True)
    with pytest.raises(ValueError, match=r"this is a spectrum.*radial velocities"):
        read_timeseries(path)


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize(
    "names",
    [
        ["#7", "HD 1", "%8", "!9"],
        ["#1", "#2", "#3", "#4"],
        ["=1+1", 'say "hi"', "'Oumuamua", "a'"],
        ["007", "7", "1.10", "1.1"],
        ["5853498713190525696", "5853498713190525697", "1e3", "10.0"],
        ["M67 #1", "M67 #2", "M67 #3", "M67 #4"],
    ],
)
def test_names_stay_as_written(save, names, is_first):
    stars = {"star": np.repeat(names, N // 4)}
    path = save(stars | PLAIN if is_first else PLAIN | stars)
    found = open_survey(path)
    assert [*found] == names
    assert_array_equal([read().y for read in found.values()], Y.reshape(4, -1))
    assert_array_equal(read_timeseries(path, star=names[0])["value"], Y[: N // 4])


def test_a_number_still_chooses_its_star(save):
    path = save({"star": np.where(SEVENTH, "12.0", "007")} | PLAIN)
    assert [len(read_timeseries(path, star=star)) for star in ("7", 12)] == [N - 1, 1]


@pytest.mark.parametrize("suffix", [".ecsv", ".fits"])
@pytest.mark.parametrize("names", [["#7", "# 8", "=1+1", 'say "hi"', '#"9'], ["007", "1e3"]])
def test_names_are_text_in_the_written_table(tmp_path, suffix, names):
    write_table(QTable({"star": names, "rv": Y[: len(names)]}), tmp_path / f"a{suffix}")
    assert [*QTable.read(tmp_path / f"a{suffix}")["star"]] == names


def test_names_are_text_in_json(save, capsys):
    columns = {key: np.tile(each, 2) for key, each in PLAIN.items()}
    path = save({"star": np.repeat(["007", "#1"], N)} | columns)
    flags = "--star all --max-planets 0 --workers 1 --json"
    assert main(["search", str(path), *flags.split()]) == 0
    assert [x["star"] for x in json.loads(capsys.readouterr().out)["stars"]] == ["007", "#1"]


@pytest.mark.parametrize("row", [0, 7, N - 1])
@pytest.mark.parametrize(("lead", "star"), [({}, None), ({"star": "HD 1"}, "HD 1")])
def test_a_row_that_is_commented_out_stays_out_with_a_note(save, row, lead, star):
    path = save(lead | PLAIN | {"rv": abs(Y) + 1})
    lines = path.read_text().split("\n")
    lines[row + 1] = "#" + lines[row + 1]
    path.write_text("\n".join(lines))
    found = read_timeseries(path, star=star)
    assert found["value"].unit is None
    assert_allclose(found["value"], np.delete(abs(Y) + 1, row))
    assert f"like comments and were skipped, the first at line {row + 2}" in notes(found)


def test_rows_that_ecsv_takes_for_comments_draw_a_note(tmp_path):
    Table({"star": np.where(SEVENTH, "#7", "a")} | PLAIN).write(tmp_path / "a.ecsv")
    assert "1 of the table's rows start like comments" in notes(
        read_timeseries(tmp_path / "a.ecsv")
    )


def test_a_full_stop_and_a_row_of_totals_make_no_instrument(save):
    path = save({"tel": np.where(SEVENTH, "PFS.", "PFS")} | PLAIN)
    path.write_text(f"{path.read_text()}Total,{JD.sum()},{Y.sum()},{DY.sum()}")
    found = read_timeseries(path)
    assert [*found["instrument"]] == ["PFS"] * N
    assert "full stop" in notes(found) and f"from line {N + 2}" in notes(found)


def test_a_first_name_that_spans_lines_is_refused(save):
    with pytest.raises(ValueError, match="line 2: a quoted cell must not span lines"):
        read_timeseries(save({"star": ['"HD\n1"', *["HD 1"] * (N - 1)]} | PLAIN))
