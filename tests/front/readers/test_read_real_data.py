"""Every file of real data is readable by options alone."""

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro._front.readers import read_observations, read_training

TESS = "hlsp_tess-data-alerts_tess_phot_00025155310-s01_tess_v1_lc.fits"
KEPLER = "kplr010666592-2009131110544_slc.fits"


def step(t):
    return np.nanmedian(np.diff(np.sort(t.to_value(u.s))))


def test_golf(data_folder):
    path = data_folder / "golf_1996_180d.fits"
    found = read_observations(path, cadence="20 s", unit="m/s", fill_value=0)
    assert step(found.t) == 20
    assert np.isnan(found.y[322120:338321]).all()
    assert_array_equal(np.nan_to_num(found.y), fits.getdata(path) * u.m / u.s)
    assert len(read_training(path, cadence="20 s", unit="m/s", fill_value=0).training_set) == 1


@pytest.mark.parametrize(("time_unit", "cadence"), [("d", 60.004), (None, 60.004 / 86400)])
def test_mhd(data_folder, time_unit, cadence):
    found = read_training(data_folder / "3DMHD_solar_velocities.txt", time_unit=time_unit)
    assert (len(found.training_set), found.training_set.unit) == (5, u.m / u.s)
    assert found.training_set.cadence.to_value(u.s) == pytest.approx(cadence, rel=1e-4)
    assert found.descriptions[0].value_columns == tuple(f"rv{n}_mhd" for n in range(1, 6))
    assert "left out sampling_grid (a flag)" in found.descriptions[0].notes


@pytest.mark.parametrize(
    ("name", "cadence", "missing"), [(KEPLER, 58.85, (0, 46)), (TESS, 120, (815, 0))]
)
def test_light_curves(data_folder, name, cadence, missing):
    found = read_observations(
        data_folder / name, value_column="pdcsap_flux", error_column="auto", keep_flagged=True
    )
    assert step(found.t) == pytest.approx(cadence, abs=0.01)
    assert (np.isnan(found.t).sum(), np.isnan(found.y).sum()) == missing
    assert found.y.unit == found.dy.unit == u.electron / u.s
    assert_array_equal(found.y.value, fits.getdata(data_folder / name)["PDCSAP_FLUX"])


def test_tess_zeros(data_folder):
    found = read_observations(data_folder / TESS, value_column="pdcsap_flux", fill_value=0)
    assert (np.isnan(found.y).sum(), found.n_flagged) == (1953 + 20, 20)


def test_light_curve_without_a_header(data_folder):
    path = data_folder / "1435467_LC.txt"
    found = read_observations(path, time_unit="d")
    assert_array_equal([found.t.to_value(u.day), found.y], np.loadtxt(path).T)


def test_harps(data_folder):
    path = data_folder / "betahyi_rvs.txt"
    options = {"unit": "km/s", "error_column": "err_rv"}
    with pytest.raises(ValueError, match="error_unit="):
        read_observations(path, time_column="bjd", **options)
    found = read_observations(path, time_column="bjd", error_unit="m/s", **options)
    bjd, rv, error = np.loadtxt(path, delimiter="|", skiprows=2, usecols=(1, 2, 3)).T
    assert_array_equal(found.t, bjd * u.day)
    assert_array_equal(found.y, rv * u.km / u.s)
    assert_allclose(found.dy.to_value(u.m / u.s), error)
    assert_allclose(read_observations(path, time_column="date_obs").t.jd, bjd, rtol=0, atol=0.005)
