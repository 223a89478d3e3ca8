"""Which rows share an offset, and which repeat an exposure. All numbers are made up."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from numpy.testing import assert_array_equal

from stdperio_astro import NoiseModel, StandardizedPeriodogram, read_timeseries
from stdperio_astro._front.cli.arguments import parser
from stdperio_astro._front.cli.inputs import read

N = 60
RNG = np.random.default_rng(29)
JD = (np.linspace(2451000, 2461000, N).round() + RNG.uniform(0.6, 0.8, N)).round(6)
Y, OTHER = (5 * RNG.normal(size=(2, N))).round(2)
PLAIN = {"bjd": JD, "rv[m/s]": Y, "err": 3.5}
OLD, NEW = (PLAIN | {"bjd": JD[rows], "rv[m/s]": Y[rows]} for rows in (np.s_[:50], np.s_[50:]))
IS_NEW = np.arange(N) >= 50
CORALIE, HARPS = [2454220, 2456976, 2460598], [2457170, 2460270]


def notes(table):
    return " ".join(table.meta["notes"] + [x for f in table.meta["files"] for x in f["notes"]])


def assert_parted(labels, groups):
    assert len(set(zip(labels, groups, strict=True))) == len(set(labels)) == len(set(groups))


def observed(*words):
    return read(parser().parse_args(["search", *map(str, words)])).observed


@pytest.mark.parametrize(
    ("label", "dates"),
    [
        ("CORALIE", CORALIE),
        ("coralie14", [2454220, 2460598]),
        ("ESPRESSO", [2458665]),
        ("ESPRESSO19", []),
        ("Keck/HIRES", [2453237]),
        ("hires_j", []),
        ("HARPS", HARPS),
        ("HARPS15", HARPS[1:]),
        ("HARPS-N", []),
        ("harpsn", []),
        ("Shires", []),
    ],
)
@pytest.mark.parametrize("place", ["column", "header", "file", "option"])
def test_known_breaks(save, label, dates, place):
    path = save(
        PLAIN | ({"inst": label} if place == "column" else {}),
        f"HD1_{label.replace('/', '_')}.csv" if place == "file" else "a.csv",
        [f"# Instrument: {label}"] * (place == "header"),
    )
    found = read_timeseries(path, instrument_name=label if place == "option" else None)
    assert_parted(found.columns.get("instrument", [""] * N), np.digitize(JD, dates))
    assert all(str(date) in notes(found) for date in dates)


def test_the_labels_of_harps_stay_and_a_chosen_column_draws_a_note(save):
    path = save(PLAIN | {"inst": "HARPS"})
    labels = [*dict.fromkeys(read_timeseries(path)["instrument"])]
    assert labels == ["HARPS-pre", "HARPS-post", "HARPS-post2023"]
    found = read_timeseries(path, instrument_column="inst")
    assert set(found["instrument"]) == {"HARPS"}
    assert "one offset across its change of fibres in 2015, JD 2457170" in notes(found)


def test_a_step_of_coralie_is_no_planet(save):
    columns = PLAIN | {"rv[m/s]": Y + 20 * (JD > 2456976), "inst": "CORALIE"}
    table = read_timeseries(save(columns))
    sp = StandardizedPeriodogram.from_timeseries(table, training=NoiseModel(activity=False))
    found = sp.find_planets(minimum_period=30 * u.d)
    assert (len(found.planets), len(found.trend), len(found.offsets)) == (0, 0, 4)


def test_edits_still_know_the_names_in_the_files(save):
    paths = save(OLD, "keck.csv", ["# instrument = HIRES"]), save(NEW | {"tel": "APF"}, "b.csv")
    for name in ("HIRES", "keck"):
        assert_array_equal(np.isfinite(observed(*paths, "--exclude", name).y), IS_NEW)
    assert [*map(observed(*paths).latest_label, ["HIRES", "APF", "x"])] == [
        "HIRES-post",
        "APF",
        "x",
    ]
    split = observed(*paths, "--split", "HIRES:2453237")
    assert_array_equal(split.instrument, observed(*paths).instrument)
    assert "already part there" in split.notes[-1]


PFS = {"inst": "PFS"}


@pytest.mark.parametrize(
    ("first", "second", "options", "shared", "words"),
    [
        (PFS, {"Tel": "pfs"}, {}, True, "share the offset of PFS"),
        (PFS, {"#": "instrument = PFS"}, {}, True, "share the offset of PFS"),
        ({"#": "instrument = PFS"}, {"#": "Instrument: PFS"}, {}, True, "share the offset of PFS"),
        (PFS, PFS, {"instrument_column": "inst"}, True, "share"),
        (PFS, PFS, {"instrument_column": "none"}, False, ""),
        (PFS, {"inst": "APF"}, {}, False, ""),
        ({"inst": 1}, {"inst": 1}, {}, False, ""),
        (PFS | {"mode": "HR"}, PFS | {"mode": "HE"}, {}, False, "differ in mode"),
        (PFS | {"version": 2}, PFS | {"version": 3}, {}, False, "differ in mode"),
        (PFS | {"#": "reference = A"}, PFS | {"#": "reference = B"}, {}, False, "differ in mode"),
        (PFS, PFS | {"rv[m/s]": Y[50:] + 31e3}, {}, False, "or level"),
        ({}, {}, {}, False, "give instrument_name='NAME'"),
        (PFS, {}, {}, False, "names the instrument of b.csv"),
        ({}, {}, {"instrument_name": "X"}, True, "share the offset of X"),
        ({}, {}, {"instrument_name": ["X", "Y"]}, False, ""),
        (PFS | {"mode": "HR"}, {}, {"instrument_name": "pfs"}, True, "share the offset of PFS"),
    ],
)
def test_files_that_name_one_instrument_share_it(save, first, second, options, shared, words):
    paths = [
        save({k: x for k, x in columns.items() if k != "#"}, name, [f"# {columns.get('#', '')}"])
        for name, columns in [("a.csv", OLD | first), ("b.csv", NEW | second)]
    ]
    found = read_timeseries(paths, **options)
    assert_parted(found["instrument"], IS_NEW * (not shared))
    assert words in notes(found)


@pytest.mark.parametrize(
    ("name", "meta"),
    [
        ("b.ecsv", {"instrument": "PFS"}),
        ("b.fits", {"INSTRUME": "PFS"}),
        ("b.tbl", {"keywords": {"INSTRUMENT": {"value": "PFS"}}}),
    ],
)
def test_metadata_name_the_instrument(save, tmp_path, name, meta):
    table = Table({"bjd": JD[50:], "rv": Y[50:] * u.m / u.s, "err": np.ones(10)}, meta=meta)
    table.write(tmp_path / name, format="ascii.ipac" if name == "b.tbl" else None)
    assert set(read_timeseries([save(OLD | PFS), tmp_path / name])["instrument"]) == {"PFS"}


def test_the_flag_joins_files_across_a_break(save):
    paths = save(OLD), save(NEW, "b.csv")
    assert_parted(observed(*paths, "--instrument-name", "HARPS").instrument, np.digitize(JD, HARPS))
    with pytest.raises(ValueError, match="one for each of the 2 files"):
        observed(*paths, "--instrument-name", "a", "b", "c")


@pytest.mark.parametrize("seconds", [0, 0.4, 69])
@pytest.mark.parametrize(
    ("title", "labels"), [("pub_bibcode", ["2011A", ""]), ("drs_version", ["3.5", "3.8"])]
)
def test_an_exposure_counts_once(save, seconds, title, labels):
    count = N if title == "pub_bibcode" else 7
    columns = {"bjd": [*(JD[:count] + seconds / 86400), *JD], "rv": [*OTHER[:count], *Y]}
    path = save(columns | PFS | {title: np.repeat(labels, [count, N])})
    found = read_timeseries(path)
    assert_array_equal(found["value"], [*[np.nan] * count, *Y])
    assert f"{count} rows of PFS {labels[0]} in a.csv are at the times of" in notes(found)
    assert_array_equal(read_timeseries(path, keep_flagged=True)["value"], columns["rv"])


def test_a_file_that_overlaps_another(save):
    found = read_timeseries([save(NEW | PFS, "b.csv"), save(PLAIN | PFS)])
    assert_array_equal(found["value"].value, [*[np.nan] * 10, *Y])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {}),
        ({"inst": "VIS"}, {"inst": "NIR"}),
        (PFS | {"mode": "red"}, PFS | {"mode": "blue"}),
    ],
)
def test_rows_that_may_be_two_arms_are_kept(save, first, second):
    paths = [save(PLAIN | first), save(PLAIN | second | {"rv[m/s]": OTHER}, "b.csv")]
    found = read_timeseries(paths)
    assert_array_equal(found["value"].value, [*Y, *OTHER])
    assert "both are used" in notes(found)


def test_repeated_times_without_a_label_draw_a_note(save):
    found = read_timeseries(save({"bjd": [*JD, *JD.round(5)], "rv": [*Y, *OTHER]}))
    assert f"a time repeats in {N} of the rows of a.csv" in notes(found)


@pytest.mark.parametrize("parts", [(np.s_[:30], np.s_[30:]), (np.s_[::2], np.s_[1::2])])
def test_quick_exposures_are_no_repeats(save, parts):
    t = 2459000.6 + np.arange(N) * 40 / 86400
    paths = [save({"bjd": t[x], "rv": Y[x]} | PFS, f"{k}.csv") for k, x in enumerate(parts)]
    found = read_timeseries(paths)
    assert np.isfinite(found["value"]).all()
    assert "repeat" not in notes(found)
