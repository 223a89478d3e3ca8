"""Tables of many stars, the layouts of pipelines, and ordinary damage. All numbers are made up."""

import csv
import re

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro import read_timeseries

N, SPEED = 24, u.m / u.s
RNG = np.random.default_rng(20)
JD = (2456800.7 + np.sort(RNG.choice(700, N, replace=False)) + RNG.uniform(0, 0.2, N)).round(4)
Y, OTHER = (9 * RNG.normal(size=(2, N))).round(2)
DY, S = RNG.uniform(1, 2, (2, N)).round(2)
ODD, LATE, FIRST = np.arange(N) % 2 == 1, JD > 2457170, np.arange(N) < 2
RJD, ONE = JD - 2400000, np.zeros(N)
PLAIN = {"bjd": JD, "rv": Y, "err": DY}


@pytest.fixture
def write(tmp_path):
    def write(columns, name="a.csv", encoding="utf-8"):
        rows = zip(*(np.broadcast_to(each, N) for each in columns.values()), strict=True)
        text = "".join(",".join(map(str, row)) + "\n" for row in [columns, *rows])
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def read_text(tmp_path):
    def read(*lines, **options):
        (tmp_path / "a.txt").write_text("\n".join(lines))
        return read_timeseries(tmp_path / "a.txt", **options)

    return read


def notes(table):
    return " ".join(
        table.meta["notes"] + [x for file in table.meta["files"] for x in file["notes"]]
    )


def assert_offsets(table, groups):
    """The instruments part the rows just as the groups do."""
    labels = table["instrument"] if "instrument" in table.colnames else np.zeros(len(table))
    assert len(set(zip(labels, groups, strict=True))) == len(set(labels)) == len(set(groups))


def assert_plain(table, unit=SPEED):
    assert_allclose(u.Quantity([table["value"], table["error"]]).to_value(unit), [Y, DY])


LAYOUTS = {
    "DACE": (
        {"rv_id": "x", "rjd": RJD, "cal_drift_rv": OTHER, "rv": Y, "rv_err": DY, "drs_qc": ~FIRST}
        | {"instrument_id": 3, "instrument_name": "X19", "ins_mode": np.where(ODD, "HR", "HE")}
        | {"spectro_halpha": S, "spectro_halpha_err": DY},
        FIRST, ODD, ["spectro_halpha"],
    ),
    "RVBank": (
        {"BJD": JD, "RV_drs_nzp": OTHER, "e_RV_drs_nzp": S, "RV_mlc_nzp": Y, "e_RV_mlc_nzp": DY}
        | {"f_RV": 64.0 * FIRST, "BJD_DRS": JD},
        FIRST, LATE, [],
    ),
    "CARMENES": (
        {"BJD": JD, "RVC": OTHER, "E_RVC": S, "AVC": Y, "E_AVC": DY, "FLAG": 32 * FIRST, "CRX": S},
        FIRST, ONE, ["CRX"],
    ),
    "LBL": (
        {"rjd": RJD, "vrad": Y, "svrad": DY, "d2v": S, "sd2v": S, "BJD": JD, "vrad_H": OTHER}
        | {"svrad_H": S},
        ONE, ONE, ["d2v"],
    ),
    "EXPRES": (
        {"Time [MJD]": RJD - 0.5, "Epoch": 4 + ODD, "CCF RV [m/s]": OTHER, "CCF RV Err. [m/s]": S}
        | {"CBC RV [m/s]": Y, "CBC RV Err. [m/s]": DY, "H-alpha Emission": S},
        ONE, ODD, ["H-alpha Emission"],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_pipelines_in_any_order_of_columns(write, name):
    columns, flagged, groups, indicators = LAYOUTS[name]
    for seed in range(3):
        path = write(
            {key: columns[key] for key in np.random.default_rng(seed).permutation([*columns])}
        )
        found = read_timeseries(path)
        assert_array_equal(found["value"], np.where(flagged, np.nan, Y) * SPEED)
        assert_offsets(found, groups)
        assert found.meta["stdperio_columns"]["indicators"] == indicators
        assert name in notes(found)
    assert_plain(read_timeseries(path, keep_flagged=True))
    both = read_timeseries([path, write(PLAIN, "b.csv")], unit="m/s")
    assert_allclose(both["time"].value, [*JD, *JD], rtol=0, atol=1e-8)


def test_a_format_lends_its_unit_only_where_it_can_hold(write):
    columns = {"BJD": JD, "AVC": Y / 1000, "E_AVC": DY / 1000}
    assert_plain(read_timeseries(write(columns), unit="km/s"))
    path = write({"BJD": JD, "AVC": Y, "E_AVC": DY, "CCF_RV": OTHER})
    assert_plain(read_timeseries(path, unit="km/s"))
    assert read_timeseries(path, value_column="CCF_RV")["value"].unit is None


def test_only_the_latest_reduction_of_an_exposure_counts(write):
    times = np.append(RJD[:-2], RJD[:2] + 1e-5)
    columns = {
        "rjd": times,
        "rv": Y,
        "rv_err": DY,
        "ins_name": "A",
        "is_latest_drs": np.arange(N) > 4,
    }
    assert_array_equal(np.isnan(read_timeseries(write(columns))["value"]), FIRST)


@pytest.mark.parametrize(
    ("columns", "name", "options", "groups"),
    [
        ({"Source": 11 + 3 * ODD}, "a.csv", {}, ODD),
        ({"inst": "X", "drs_version": np.where(ODD, "3.5", "3.8")}, "a.csv", {}, ODD),
        ({"inst": np.where(ODD, "HARPS", "HIRES")}, "a.csv", {}, ODD * (1 + LATE)),
        ({"inst": np.where(ODD, "HARPS-N", "HARPS15")}, "a.csv", {}, ODD),
        ({"inst": "HARPS"}, "a.csv", {"instrument_column": "inst"}, ONE),
        ({}, "HD1_HARPS_TERRA.dat", {}, LATE),
        ({}, "HD1_HARPS_TERRA.dat", {"instrument_column": "none"}, ONE),
        ({}, "sun_harpsn.dat", {}, ONE),
        ({"inst": "FEROS"}, "harps_and_others.csv", {}, ONE),
        ({"ref": S}, "a.csv", {}, ONE),
    ],
)
def test_offsets(write, columns, name, options, groups):
    assert_offsets(read_timeseries(write(PLAIN | columns, name), **options), groups)


@pytest.mark.parametrize(
    ("title", "names"),
    [
        ("Name", ("Ross 128", "Barnard")),
        ("target", ("a b", "c")),
        ("HD", (10700, 4208)),
        ("Source", ("51 Peg", "tau Cet")),
        ("whatever", ("GJ 876", "BD-10 3166")),
    ],
)
def test_stars_are_never_pooled(write, title, names):
    path = write({title: np.where(ODD, *names)} | PLAIN)
    with pytest.raises(ValueError, match=f"2 stars .{names[1]}, {names[0]}.*star="):
        read_timeseries(path)
    found = read_timeseries(path, star=str(names[0]).swapcase().replace(" ", ""))
    assert found.colnames == ["time", "value", "error"]
    assert_array_equal(found["value"], Y[ODD])
    assert len(read_timeseries(path, star="none")) == N
    with pytest.raises(ValueError, match=f"no star 'Vega', only {names[1]}"):
        read_timeseries(path, star="Vega")


@pytest.mark.parametrize(
    "names", [np.where(ODD, "HD 1", "hd1"), [f"spectrum{k}.fits" for k in range(N)]]
)
def test_spellings_and_spectra_are_not_stars(write, names):
    assert len(read_timeseries(write({"name": names} | PLAIN))) == N


def test_a_star_named_once_above_its_rows(write):
    names = ["HD 1", *[""] * 9, "HD 2", *[""] * (N - 11)]
    assert_array_equal(read_timeseries(write({"Star": names} | PLAIN), star="HD2")["value"], Y[10:])


def test_a_star_in_several_files(write):
    paths = [write({"star": np.where(ODD, "A", "B")} | PLAIN), write(PLAIN, "b.csv")]
    found = read_timeseries([*paths, write({"star": "C"} | PLAIN, "c.csv")], star="a")
    assert_array_equal(found["value"], [*Y[ODD], *Y])
    assert re.search(r"not read: \S*c\.csv", notes(found))
    with pytest.raises(ValueError, match="no column names stars"):
        read_timeseries(paths[1], star="a")


def test_a_fault_is_named_by_its_place_in_the_whole_file(write, tmp_path):
    columns = {"star": np.where(ODD, "A", "B")} | PLAIN | {"err": np.where(JD[5] == JD, -1, DY)}
    Table(columns).write(tmp_path / "a.fits")
    for path, place in [(write(columns), "line 7"), (tmp_path / "a.fits", "row 6")]:
        with pytest.raises(ValueError, match=place):
            read_timeseries(path, star="A")


@pytest.mark.parametrize("name", ["rv_id", "f_RV", "rv_drift", "tables/UID_01_RVC_002.tbl"])
def test_a_fragment_of_a_name_is_not_the_velocity(write, name):
    assert_array_equal(read_timeseries(write({"bjd": JD, name: OTHER, "vel": Y}))["value"], Y)


def test_velocities_that_look_like_errors_are_questioned(write):
    path = write({"bjd": JD, "radial": Y, "velocity": DY})
    with pytest.raises(ValueError, match="like the errors of column 'radial'"):
        read_timeseries(path)
    assert_array_equal(read_timeseries(path, value_column="velocity")["value"], DY)
    absolute = 12 + Y / 1000
    found = read_timeseries(write({"bjd": JD, "berv": OTHER, "rv": absolute}))
    assert_array_equal(found["value"], absolute)


@pytest.mark.parametrize(
    ("header", "zero"),
    [
        ("# mJD: Julian Date; JD-2400000.0\nmJD", 2400000),
        ("MJD-50000", 2450000.5),
        ("RJD-50000", 2450000),
        ("BJD(2,450,000+)", 2450000),
    ],
)
def test_a_stated_zero_outranks_the_name(read_text, header, zero):
    found = read_text(f"{header} rv", *(f"{t - zero} {y}" for t, y in zip(JD, Y, strict=True)))
    assert f"(JD - {zero})" in found.meta["files"][0]["times"]


def test_decimal_years(write):
    path = write({"epoch": 2000 + (JD - 2451545) / 365.25, "rv": Y})
    with pytest.raises(ValueError, match=r"decimal years.*time_unit='yr'"):
        read_timeseries(path)
    assert_allclose(
        np.diff(read_timeseries(path, time_unit="yr")["time"]).to_value("d"), np.diff(JD)
    )


def test_rows_without_an_error_are_left_out(write):
    path = write(PLAIN | {"err": np.where(FIRST, "", DY.astype(str))})
    found = read_timeseries(path)
    assert_array_equal(found["value"], np.where(FIRST, np.nan, Y))
    assert "2 of 24 rows were left out, the first at line 2" in notes(found)
    assert_array_equal(read_timeseries(path, error_column="none")["value"], Y)


@pytest.mark.parametrize("spelled", ["pfs", "PF\x07S", "\x1b[1mPFS\x1b[0m", "PFS\x00", "P\x1fFS"])
def test_damaged_labels_are_one_instrument(write, spelled):
    found = read_timeseries(
        write(PLAIN | {"inst": np.array([spelled] + ["PFS"] * (N - 1), object)})
    )
    assert set(found["instrument"]) == {"PFS"}
    assert re.search("only in case|control characters.*line 2", notes(found))


@pytest.mark.parametrize(
    ("encoding", "names"), [("shift_jis", ("\u30a2", "\u30c2")), ("cp1251", ("\u0403", "\u040c"))]
)
def test_labels_in_a_code_page_stay_apart(write, encoding, names):
    assert_offsets(
        read_timeseries(write(PLAIN | {"inst": np.where(ODD, *names)}, encoding=encoding)), ODD
    )


def test_a_label_in_two_encodings_is_one(write):
    path = write(PLAIN | {"inst": "C\u00f4te"})
    path.write_bytes(path.read_bytes().replace("\u00f4".encode(), b"\xf4", 5))
    assert set(read_timeseries(path)["instrument"]) == {"C\u00f4te"}


FIXED = [f"{t - 2450000:10.4f} {y:6.2f} {e:4.2f}" for t, y, e in zip(JD, Y, DY, strict=True)]
RULE = "-" * 60
HEADS = {
    "VizieR": [
        "#---Details of Columns:",
        "    Date (d)   (F10.4) Middle of the exposure (BJD-2450000) [ucd=time.epoch]",
        "    V (m/s)    (F6.2)  Radial velocity [ucd=phys.veloc]",
        "    e_V (m/s)  (F4.2)  ? Its error (1) [ucd=stat.error]",
        *["---------- ------ ----", "           V (m/  e_", "Date (d)   s)     V"],
        "---------- ------ ----",
    ],
    "MRT": [
        *["Byte-by-byte Description of file: a.txt", RULE, " Bytes Format Units Label Meaning"],
        *[RULE, " 1-10 F10.4 d MJD BJD-2450000", "12-17 F6.2 m/s RV Velocity"],
        *["19-22 F4.2 m/s e_RV Error", RULE],
    ],
}  # fmt: skip


@pytest.mark.parametrize("kind", HEADS)
@pytest.mark.parametrize("stripped", [False, True])
def test_fixed_width(read_text, kind, stripped):
    found = read_text(*HEADS[kind], FIXED[0].lstrip() if stripped else FIXED[0], *FIXED[1:], "")
    assert_plain(found)
    assert_allclose(found["time"].value, JD - 2450000)
    assert "JD - 2450000" in found.meta["files"][0]["times"]
    assert ("lost its leading space" in notes(found)) == stripped


def test_a_row_off_its_columns_is_refused(read_text):
    with pytest.raises(ValueError, match="line 10 does not keep to the columns"):
        read_text(*HEADS["VizieR"], FIXED[0], "  " + FIXED[1], *FIXED[2:])


TITLES = r"Inst. & BJD & $RV$ & $\sigma_{\rm RV}$ \\ & (d) & (m\,s$^{-1}$) & (m\,s$^{-1}$) \\"
ROWS = [rf"A B & {t} & ${y}$ & {e} \\ % seen" for t, y, e in zip(JD, Y, DY, strict=True)]


@pytest.mark.parametrize(
    "lines",
    [
        [r"\begin{longtable*}{lr@{}rr}", r"\caption{RV \& more\label{a}} \\", r"\toprule", TITLES,
         r"\midrule\endfirsthead", TITLES, r"\endhead", r"\multicolumn{4}{r}{more} \\ \endfoot",
         *ROWS, r"\bottomrule", r"\end{longtable*}"],
        [r"\begin{tabular}{lrr}", r"Inst. & BJD & RV [m/s] \\ \hline",
         *(row.replace("$ & ", r" \pm ") for row in ROWS), r"\end{tabular}"],
    ],
)  # fmt: skip
def test_latex(read_text, lines):
    found = read_text(*lines)
    assert_plain(found)
    assert set(found["instrument"]) == {"A B"}
    lines = [*lines[:-4], r"\multicolumn{3}{c}{HIRES} \\", *lines[-4:]]
    with pytest.raises(ValueError, match=f"line {len(lines) - 4} .*make that a column"):
        read_text(*lines)


def test_every_file_and_star_of_the_survey(data_folder):
    with (data_folder / "survey" / "answers.csv").open() as file:
        stars = list(csv.DictReader(file))
    assert stars
    for star in stars:
        paths = [data_folder / "survey" / star["set"] / name for name in star["files"].split()]
        parts = []
        for path in paths:
            stated = re.search(r"value_units = (\S+)", path.read_text("latin-1"))
            scale = u.Unit(stated[1].lower()).to(SPEED) if stated else 1
            part = np.loadtxt(path, skiprows=1, usecols=(0, 1, 2), encoding="latin-1", ndmin=2)
            parts.append(part * [1, scale, scale])
        found, expected = read_timeseries(paths, unit="m/s", keep_flagged=True), np.vstack(parts)
        assert_allclose([found[x].value for x in ("time", "value", "error")], expected.T, 1e-14)
        if star["set"] == "harps":
            assert_offsets(found, expected[:, 0] > 57170)
            assert {"BIS", "FWHM", "S-index"} <= set(found.colnames)
