"""Null values, times and quality flags of FITS files, as the standard and missions mean them."""

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro import TrainingSet
from stdperio_astro._front.readers import read_observations

N = 40
T = np.arange(N, dtype=float)
STORED = np.random.default_rng(0).integers(-900, 900, N)
GONE = T % 9 == 4


@pytest.fixture
def table(tmp_path):
    def table(columns, cards, kind=fits.BinTableHDU, **options):
        hdu = kind.from_columns(columns)
        hdu.writeto(path := tmp_path / "a.fits", overwrite=True)
        # The cards are added as bytes, so that astropy rescales nothing.
        content, header = path.read_bytes(), fits.getheader(path, 1)
        header.extend(cards.items())
        path.write_bytes(content[:2880] + header.tostring().encode() + content[5760:])
        return read_observations(path, **options)

    return table


@pytest.mark.parametrize(
    ("code", "scale", "zero"),
    [("I", 1, 0), ("I", 0.001, 0), ("I", 2, 100), ("I", 1, 2**15), ("J", 1, 2**31)],
)
def test_null_is_the_stored_value(table, code, scale, zero):
    stored = np.where(GONE, 1000, STORED)
    stored[0] = max((1000 - zero) // scale, -(2**15)) if scale >= 1 and zero else 0
    columns = [fits.Column("TIME", "D", "s", array=T), fits.Column("RV", code, array=stored)]
    found = table(columns, {"TNULL2": 1000, "TSCAL2": scale, "TZERO2": zero})
    assert_allclose(found.y, np.where(GONE, np.nan, zero + scale * stored))


def test_null_of_an_unsigned_column_as_astropy_writes_it(tmp_path):
    values = (STORED + 900).astype("u2")
    Table({"time": T * u.s, "rv": MaskedColumn(values, mask=GONE)}).write(tmp_path / "a.fits")
    assert_array_equal(read_observations(tmp_path / "a.fits").y, np.where(GONE, np.nan, values))


@pytest.mark.parametrize(("code", "null"), [("I6", "-999"), ("F8.1", "-999.0")])
def test_null_in_an_ascii_table(table, code, null):
    values = np.where(GONE, -999, STORED)
    columns = [fits.Column("TIME", "F8.1", "s", array=T), fits.Column("RV", code, array=values)]
    found = table(columns, {"TNULL2": null, "TSCAL2": 0.5}, fits.TableHDU)
    assert_allclose(found.y, np.where(GONE, np.nan, STORED / 2))


@pytest.mark.parametrize(
    ("name", "cards", "times"),
    [
        ("TIME", {"TIMEUNIT": "min"}, T * u.min),
        ("TIME", {"TIMEUNIT": "s", "TUNIT1": "h"}, T * u.h),
        ("TIME", {"TIMEUNIT": "s", "TCUNI1": "d"}, T * u.day),
        ("MJD", {"TIMEUNIT": "s"}, T * u.day),
        ("TICK", {"TCTYP1": "TT"}, T * u.s),
        ("TICK", {"TCTYP1": "TT", "TCDLT1": 30.0, "TCRPX1": 1, "TCRVL1": 5}, (30 * T - 25) * u.s),
    ],
)
def test_time_keywords_of_a_table(table, name, cards, times):
    columns = [fits.Column(name, "D", array=T), fits.Column("RV", "D", array=STORED)]
    found = table(columns, cards).t
    assert found.unit == times.unit
    assert_array_equal(found, times)


@pytest.mark.parametrize(
    ("cards", "step"),
    [
        ({"CTYPE1": "TIME", "CDELT1": 2.0, "PC1_1": 30.0, "CUNIT1": "s"}, 60 * u.s),
        ({"CTYPE1": "UTC", "CDELT1": 1.0, "CD1_1": 0.5, "CUNIT1": "d"}, 0.5 * u.day),
        ({"CTYPE1": "TDB", "CDELT1": 3.0, "TIMEUNIT": "min"}, 3 * u.min),
        ({"CTYPE1": "TIME", "CDELT1": 3.0}, 3 * u.s),
        ({"CTYPE1": "TIME", "CDELT1": -3.0}, -3 * u.s),
    ],
)
def test_step_of_an_image(tmp_path, cards, step):
    image = fits.PrimaryHDU(np.where(GONE, 0, STORED).astype("i2"))
    image.header.update(cards, BLANK=-999)
    image.data[GONE] = -999
    image.writeto(tmp_path / "a.fits")
    found = read_observations(tmp_path / "a.fits")
    assert_array_equal(found.t, T * abs(step))
    assert_array_equal(found.y, np.where(GONE, np.nan, STORED)[:: 1 if step > 0 else -1])


@pytest.mark.parametrize(
    ("cards", "n_series"),
    [
        ({"CTYPE1": "TIME", "CDELT1": 60.0}, 50),
        ({"CTYPE2": "TIME", "CDELT2": 60.0}, 40),
        ({"CTYPE1": "TIME", "CD1_2": 60.0, "CD2_1": 1.0}, 40),
    ],
)
def test_header_says_which_axis_is_time(tmp_path, cards, n_series):
    fits.writeto(
        tmp_path / "a.fits", np.random.default_rng(1).normal(size=(50, 40)), fits.Header(cards)
    )
    training = TrainingSet.read(tmp_path / "a.fits")
    assert (len(training), training.cadence) == (n_series, 60 * u.s)


@pytest.mark.parametrize(
    ("mission", "masked"), [("Kepler", [1, 8, 256]), ("TESS", [1, 8, 128, 512]), ("CoRoT", [])]
)
def test_quality_flags(table, mission, masked):
    quality = np.resize([0, 1, 8, 64, 128, 256, 512, 8192], N)
    columns = [fits.Column("TIME", "D", "d", array=T), fits.Column("FLUX", "D", array=STORED)]
    columns.append(fits.Column("QUALITY", "J", array=quality))
    found = table(columns, {"TELESCOP": mission})
    assert_array_equal(np.isnan(found.y), np.isin(quality, masked))
    assert found.n_flagged == 5 * len(masked)
    assert_array_equal(table(columns, {"TELESCOP": mission}, keep_flagged=True).y, STORED)


def test_cut_in_a_header(tmp_path):
    Table({"time": T * u.s, "rv": STORED}).write(path := tmp_path / "a.fits")
    path.write_bytes(path.read_bytes()[:3500])
    with pytest.raises(ValueError, match="cut short"):
        read_observations(path)
