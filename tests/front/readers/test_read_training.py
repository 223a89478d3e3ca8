"""Which series reach the training set, and with what times and unit."""

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro._front.readers import read_training, training

N = 64
T = 20.0 * np.arange(N)
SERIES = np.random.default_rng(0).normal(size=(3, N))
A, B, C = SERIES
ERRORS = 0.5 + 0.01 * np.abs(C)


@pytest.fixture
def passed(monkeypatch):
    """The arguments with which the reader builds the set."""
    arguments = {}
    build = training.TrainingSet

    def record(series, **options):
        arguments.clear()
        arguments.update(options, series=series)
        return build(series, **options)

    monkeypatch.setattr(training, "TrainingSet", record)
    return arguments


@pytest.fixture
def write(tmp_path):
    def write(header, *columns, name="sims.txt"):
        np.savetxt(tmp_path / name, np.transpose(columns), header=header)
        return tmp_path / name

    return write


def test_one_file_with_many_columns(write, passed):
    path = write(
        "n time[s] rv1[m/s] rv1_err[m/s] rv2[km/s] grid seed night",
        *(np.arange(N), T, A, ERRORS, B / 1000, C > 1, np.full(N, 7), T // 400),
    )
    found = read_training(path, includes_measurement_noise=True)
    assert_allclose(passed["series"], [A, B])
    assert passed["includes_measurement_noise"]
    assert (len(found.training_set), found.training_set.unit) == (2, u.m / u.s)
    assert u.allclose(found.training_set.cadence, 20 * u.s)
    (told,) = found.descriptions
    assert (told.time_column, told.value_columns) == ("time", ("rv1", "rv2"))
    assert set(told.notes) == {
        "left out n, night (a counter)",
        "left out rv1_err (errors)",
        "left out grid (a flag)",
        "left out seed (a constant)",
    }


@pytest.mark.parametrize("columns", ["rv1, RV2", ["rv1", 3], "2-3", "rv*", ["2,3"]])
def test_chosen_columns(write, passed, columns):
    read_training(write("t[s] rv1 rv2 rv_err fwhm", T, A, B, ERRORS, C), columns=columns)
    assert_array_equal(passed["series"], [A, B])


def test_a_flag_chosen_by_name_is_read_with_a_note(write):
    found = read_training(write("t[s] rv grid", T, A, C > 1), columns="grid")
    assert "looks like a flag" in found.descriptions[0].notes[0]


@pytest.mark.parametrize("order", [slice(None), np.argsort(C)])
def test_unnamed_times_are_not_a_series(write, passed, order):
    read_training(write("", T[order], A, B), time_unit="s")
    assert_array_equal(passed["series"], [A, B])
    assert_array_equal(passed["times"], T[order] * u.s)


def test_cadence_replaces_a_column_of_times(write, passed):
    read_training(write("", T, A, B), cadence="1 min")
    assert_array_equal(passed["series"], [A, B])
    assert passed["cadence"] == 1 * u.min


REFUSED = [
    ("t[s] rv fwhm", (T, A, B), {}, r"one kind.*columns="),
    ("", (T, A, ERRORS), {"time_unit": "s"}, "column 3 .* may hold errors"),
    ("", (T, 100 + A, ERRORS), {"time_unit": "s"}, "column 3 .* may hold errors"),
    ("t[s] grid", (T, A > 0), {}, "no column looks like a series"),
    ("time rv", (T, A), {}, "time_unit="),
    ("t[s] rv1[m/s] rv2", (T, A, B), {}, "no unit.*unit="),
    ("t[s] rv", (T, A), {"columns": "rv,2"}, "twice"),
    ("t[s] rv", (T, A), {"columns": "2-9"}, "no column 9"),
    ("rv", (A,), {"time_unit": "s"}, "cadence="),
]


@pytest.mark.parametrize(("header", "columns", "options", "message"), REFUSED)
def test_refusal(write, header, columns, options, message):
    with pytest.raises(ValueError, match=r"sims\.txt: .*" + message):
        read_training(write(header, *columns), **options)


def test_folder(write, passed, tmp_path):
    write("t[s] rv[m/s]", T, A, name="run2.txt")
    write("t[min] rv[cm/s]", T[:50] / 60, 100 * B[:50], name="run10.txt.gz")
    for name in ("README.txt", "plot.png", ".hidden.txt"):
        (tmp_path / name).write_text("not data")
    found = read_training(tmp_path)
    assert [told.path.name for told in found.descriptions] == ["run2.txt", "run10.txt.gz"]
    assert found.notes[0].endswith("README.txt, plot.png")
    assert_array_equal(passed["series"][0], A)
    assert_allclose(passed["series"][1], B[:50])
    assert u.allclose(found.training_set.cadence, 20 * u.s)


def test_files_that_do_not_go_together(write):
    first = write("t[s] rv[m/s]", T, A, name="a.txt")
    for second, message in [
        (write("t[s] rv", T, B, name="b.txt"), r"b\.txt: this file has no unit"),
        (write("rv[m/s]", B, name="c.txt"), r"c\.txt: this file has no times"),
        (first, "given twice"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_training([first, second])


def test_nothing_to_read(tmp_path):
    with pytest.raises(ValueError, match="folder has no file"):
        read_training(tmp_path)
    with pytest.raises(ValueError, match="no training file"):
        read_training([])


@pytest.mark.parametrize("array", [SERIES, SERIES.T, np.vstack([T, SERIES])])
def test_npy_stays_mapped(tmp_path, passed, array):
    np.save(tmp_path / "sims.npy", array)
    found = read_training(tmp_path / "sims.npy", cadence="20s", unit="m/s")
    assert isinstance(passed["series"], np.memmap)
    assert_array_equal(passed["series"], SERIES)
    assert (len(found.training_set), found.training_set.unit) == (3, u.m / u.s)


@pytest.mark.parametrize(("series_in", "n_series"), [("rows", 100), ("columns", 64)])
def test_array_that_can_be_read_both_ways(tmp_path, series_in, n_series):
    path = tmp_path / "sims.fits"
    fits.writeto(path, np.random.default_rng(1).normal(size=(100, 64)))
    with pytest.raises(ValueError, match="series_in="):
        read_training(path, cadence="20s")
    assert len(read_training(path, cadence="20s", series_in=series_in).training_set) == n_series


def test_text_with_a_series_in_each_row(write, passed):
    path = write("", *SERIES.T)
    with pytest.raises(ValueError, match="series_in="):
        read_training(path, cadence="20s")
    read_training(path, cadence="20s", series_in="rows")
    assert_array_equal(passed["series"], SERIES)


def test_fill_value(tmp_path, passed):
    np.save(tmp_path / "sims.npy", np.where(T == 40, 0, SERIES))
    read_training(tmp_path / "sims.npy", cadence="20s", fill_value=0)
    assert_array_equal(passed["series"], np.where(T == 40, np.nan, SERIES))
