"""Random tables, written by astropy or by hand in each format, read back to the same numbers."""

import gzip

import numpy as np
import pytest
from astropy import units as u
from astropy.table import MaskedColumn, QTable, Table
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro import read_timeseries

NAMES = [
    ("BJD", "RV", "e_RV", "Inst", "FWHM"),
    ("time", "mnvel", "errvel", "tel", "svalue"),
    ("rjd", "vrad", "svrad", "ins_name", "bis_span"),
    ("MJD", "Radial_Velocity", "Radial_Velocity_Uncertainty", "Instrument", "Halpha"),
]
DECLARED = ["ascii.ecsv", "ascii.ipac", "ascii.mrt", "votable", "votable binary", "fits"]
UNDECLARED = ["ascii.rdb", "ascii.csv", "ascii.basic", "ascii.tab", "ascii.commented_header"]
UNDECLARED += ["ascii.fixed_width", "ascii.fixed_width_two_line", "ascii.latex", "ascii.aastex"]


def campaign(rng):
    n, unit = rng.integers(12, 60), u.Unit(rng.choice(["m/s", "km/s"]))
    names = NAMES[rng.integers(len(NAMES))]
    start = 2455000 if names[0] in ("BJD", "time") else 55000
    scale = 10.0 ** rng.integers(-2, 3)
    columns = [
        (start + rng.uniform(0, 900, n)).round(6) * u.day,
        MaskedColumn((scale * rng.normal(size=n)).round(6), mask=np.arange(n) == 3, unit=unit),
        (scale * rng.uniform(0.2, 1, n)).round(6) * unit,
        rng.choice(["HARPS", "pfs", "hires-j"], n),
        MaskedColumn(
            rng.uniform(1, 2, n).round(4), mask=(rng.random(n) < 0.2) & (np.arange(n) > 0)
        ),
    ]
    return Table(columns, names=names), unit


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
@pytest.mark.parametrize("format", DECLARED + UNDECLARED)
@pytest.mark.parametrize("seed", range(6))
def test_random_table(tmp_path, format, seed):
    rng = np.random.default_rng([seed, len(format)])
    table, unit = campaign(rng)
    written = table[[table.colnames[place] for place in rng.permutation(5)]]
    if format in UNDECLARED:
        written = Table(
            {
                name: each.filled(np.nan).data if hasattr(each, "mask") else each.data
                for name, each in written.items()
            }
        )
    path = tmp_path / "anything"
    options = {"tabledata_format": "binary2"} if " " in format else {}
    written.write(str(path), format=format.split()[0], **options)
    if seed % 3 == 0:
        path.write_bytes(gzip.compress(path.read_bytes()))
    found = read_timeseries(path, unit=unit if format in UNDECLARED else None)
    t, y, dy, labels, indicator = table.itercols()
    assert found.colnames == ["time", "value", "error", "instrument", indicator.name]
    assert_allclose(found["time"].to_value(u.day), t, rtol=0, atol=1e-8)
    assert (found["value"].unit, found["error"].unit) == (unit, unit)
    assert_allclose(found["value"].value, y.filled(np.nan))
    assert_allclose(found["error"].value, dy)
    assert_array_equal(found["instrument"], labels)
    assert_allclose(np.asarray(found[indicator.name]), indicator.filled(np.nan))


@pytest.mark.parametrize("seed", range(12))
def test_random_iso_dates(tmp_path, seed):
    rng = np.random.default_rng(seed)
    step = rng.choice(["m", "s", "ms", "us"])
    dates = (np.datetime64("1995-01-01", "us") + rng.integers(0, 9e14, 30)).astype(f"M8[{step}]")
    gap, zone = rng.choice(["T", " "]), rng.choice(["", "Z", "+00:00", "+02:00"])
    local = dates + np.timedelta64(2 * (zone == "+02:00"), "h")
    cells = [text.replace("T", gap) + zone for text in local.astype(str)]
    cells[5] = ""
    (tmp_path / "a.csv").write_text(
        "rv,date\n" + "".join(f"{k % 7}.5, {x}\n" for k, x in enumerate(cells))
    )
    t = read_timeseries(tmp_path / "a.csv")["time"]
    assert np.flatnonzero(t.mask).tolist() == [5]
    assert_array_equal(np.array(t[~t.mask].isot.tolist(), "M8[us]"), np.delete(dates, 5))


MRT = """\
Title: Velocities
================================================================================
Byte-by-byte Description of file: table2.dat
--------------------------------------------------------------------------------
   Bytes Format Units  Label  Explanations
--------------------------------------------------------------------------------
   1-  2 I2     ---    Seq    Running number
   4- 10 F7.2   d      BJD    Barycentric Julian Date - 2,450,000
  12- 16 F5.2   m/s    RVel   Velocity
  18- 21 F4.2   ---    S      ? Activity
--------------------------------------------------------------------------------
"""
ROWS = " 1 8001.75 -3.25 0.17\n 2 8003.50  1.50\n 3 8009.25  0.25 0.19\n"


@pytest.mark.parametrize("apart", [False, True])
def test_cds_table_with_its_layout_above_or_in_a_readme(tmp_path, apart):
    (tmp_path / "table2.dat").write_text(ROWS if apart else MRT + ROWS)
    (tmp_path / "ReadMe").write_text(MRT * apart)
    found = read_timeseries(tmp_path / "table2.dat")
    assert_array_equal(found["time"], [8001.75, 8003.5, 8009.25] * u.day)
    assert_array_equal(found["value"], [-3.25, 1.5, 0.25] * u.m / u.s)
    assert_array_equal(found["S"], [0.17, np.nan, 0.19])
    assert "JD - 2450000" in found.meta["files"][0]["times"]


@pytest.mark.parametrize(
    "text",
    [
        "#Column\tBJD\t(F4.1)\tDate\n\n"
        "BJD\tRV\tS\n \tkm/s\t \n---\t--\t-\n1.5\t-3\t.2\n2.5\t4\t \n",
        "Table 2\nVelocities\n\nBJD\tRV\tS\n(days)\t(km s^-1)\t\n1.5\t-3\t.2\n2.5\t4\t...\n\n"
        "Note. All of these are made up.\n",
        "\\begin{tabular}{ccc}\nBJD & RV & S \\\\\n(d) & (km s$^{-1}$) & \\\\\n\\hline\n"
        "1.5 & $-$3 & .2 \\\\\n2.5 & 4 & \\nodata \\\\\n\\end{tabular}\n",
    ],
    ids=["VizieR", "journal", "LaTeX"],
)
def test_row_of_units_with_blanks(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    found = read_timeseries(tmp_path / "a.txt")
    assert_array_equal(found["value"], [-3, 4] * u.km / u.s)
    assert_array_equal(found["S"], [0.2, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MRT + ROWS.replace("1.50", "1.x0"), "line 13: '1.x0' is not a number"),
        ("jd\trv\nN\tN\n1\t2\n2\tx\n3\t1\n", "line 4, column 'rv'"),
        ('<?xml version="1.0"?>\n<page>1 2</page>', "no VOTable"),
        ('<VOTABLE><STREAM href="rows.bin"/></VOTABLE>', "rows are in another file"),
    ],
)
def test_refusal(tmp_path, text, message):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_timeseries(tmp_path / "a.txt")


@pytest.mark.filterwarnings("ignore:The unit 'mag.AB.' could not be saved")
@pytest.mark.parametrize("format", ["ascii.ecsv", "fits", "ascii.csv"])
def test_ab_magnitudes(tmp_path, format):
    y = 15 + np.random.default_rng(0).normal(size=30) / 100
    table = Table({"mjd": 58000 + np.arange(30.0), "mag": y * u.ABmag, "err": [0.01] * 30 * u.mag})
    if format == "ascii.csv":
        table.rename_column("mag", "mag (AB)")
    (QTable(table) if format == "fits" else table).write(tmp_path / "a", format=format)
    found = read_timeseries(tmp_path / "a")
    assert_array_equal(found["value"], y * u.mag)
    assert_array_equal(found["error"], 0.01 * u.mag)
