"""The package on public solar, Kepler, TESS and HARPS data."""

import numpy as np
import pytest
import validation_trials as trials
from astropy import units as u
from astropy.io import fits
from astropy.timeseries import TimeSeries
from real_data import GOLF_CADENCE, golf_segments, mhd, nearest

from stdperio_astro import (
    AssumptionWarning,
    DataWarning,
    StandardizedPeriodogram,
    TrainingSet,
    simulate,
)

SPEED = u.m / u.s
FEW = {"n_draws": 1000}
MISMATCH = pytest.mark.filterwarnings("ignore::stdperio_astro.AssumptionWarning")


def wave(t, amplitude, frequency):
    return amplitude * np.sin(u.cycle * frequency * (t - np.nanmin(t)))


def segments_of(folder, name):
    if name == "mhd":
        return mhd(folder)[1].reshape(-1, 720), np.arange(100)
    return golf_segments(folder, name)


@pytest.mark.parametrize(("name", "count"), [(1000, 20), ("mhd", 5)])
def test_false_alarms_are_nominal_where_lomb_scargles_are_not(data_folder, name, count, binomial):
    segments, positions = segments_of(data_folder, name)
    found = trials.segment_probabilities(segments, positions, count)
    for rate in (0.01, 0.1):
        binomial(np.sum(found <= rate), len(found), rate)
    assert np.mean(trials.lomb_scargle_probabilities(segments[:20]) <= 0.01) > 0.8


@pytest.mark.parametrize(
    ("name", "count"), [(1000, 2), (1000, 5), (4320, 2), (4320, 5), ("mhd", 1)]
)
def test_automatic_smoothing_does_not_raise_them(data_folder, name, count, binomial):
    found = trials.segment_probabilities(*segments_of(data_folder, name), count, smooth="auto")
    for rate in (0.01, 0.1):
        binomial(np.sum(found <= rate), len(found), rate, at_most=True)


def test_fixed_smoothing_across_the_solar_oscillations_warns(data_folder):
    days = golf_segments(data_folder, 4320)[0]
    with pytest.warns(AssumptionWarning, match=r"mHz.*narrower than smooth=21"):
        StandardizedPeriodogram(
            np.arange(4320) * GOLF_CADENCE, days[0], training=days[1:3], smooth=21
        )


def test_a_weak_signal_in_golf_is_the_top_peak(data_folder):
    segments, positions = golf_segments(data_folder, 1000)
    series = TimeSeries(time_start="1996-04-11", time_delta=GOLF_CADENCE, n_samples=1000)
    series["rv"] = segments[100] + wave(np.arange(1000) * GOLF_CADENCE, 0.17 * SPEED, 15 * u.mHz)
    training = segments[nearest(positions, 100, 20)]
    result = StandardizedPeriodogram.from_timeseries(series, training=training).detect()
    assert result.detected
    assert u.allclose(result.peaks["frequency"][0], 15 * u.mHz)
    assert u.allclose(result.peaks["amplitude"][0], 0.17 * SPEED, atol=0.06 * SPEED)


def test_golf_by_the_mhd_series_is_no_clean_detection(data_folder):
    t, series, _ = mhd(data_folder)
    day = golf_segments(data_folder, 4320)[0][3].reshape(-1, 3).mean(axis=1)
    sp = StandardizedPeriodogram(
        np.arange(1440) * 60 * u.s, day, training=TrainingSet(series, times=t)
    )
    assert sp.n_training == 50
    with pytest.warns(AssumptionWarning, match=r"At 2\.\d+-[45]\.\d+ mHz.*peak, at (2\.9|3\.)"):
        result = sp.detect()
    assert "NOT RELIABLE" in repr(result)
    bands = sp.diagnose().bands
    (band,) = bands[
        (bands["minimum_frequency"] < 3 * u.mHz) & (bands["maximum_frequency"] > 3 * u.mHz)
    ]
    assert not band["ok"]
    assert band["factor"] > 3


def test_the_mhd_epochs_as_uneven_times(data_folder):
    t, series, epochs = mhd(data_folder)
    y = series[0, epochs] + wave(t[epochs], 2 * SPEED, 5.3 / u.day)
    options = {"sampling": "uneven", "training": TrainingSet(series[1:], times=t)}
    result = StandardizedPeriodogram(t[epochs], y, **options).detect(samples_per_peak=5)
    assert (result.detected, result.method, result.diagnosis.ok) == (True, "montecarlo", True)
    assert u.allclose(result.peaks["frequency"], 5.3 / u.day, atol=0.03 / u.day)


def by_its_other_parts(t, y, amplitude, frequency, parts=6, **grid):
    """Search the first part of a light curve, with the others as training and all their gaps."""
    length = len(t) // parts
    rows = y[: parts * length].reshape(parts, length)
    data = np.where(np.isnan(rows).any(axis=0), np.nan, rows[0])
    training = TrainingSet(rows[1:], includes_measurement_noise=True)
    data = data + wave(t[:length], amplitude, frequency).value
    sp = StandardizedPeriodogram(t[:length], data, training=training, sampling="gapped")
    result = sp.detect(method_kwds=FEW, **grid)
    assert result.detected
    assert abs(result.peaks["frequency"][0] - frequency) < 1 / (t[length - 1] - t[0])


def light_curve(path):
    table = fits.getdata(path)
    return table["TIME"] * u.day, table["PDCSAP_FLUX"]


@MISMATCH
def test_kepler(data_folder):
    t, flux = light_curve(data_folder / "kplr010666592-2009131110544_slc.fits")
    with pytest.raises(ValueError, match=r"46 NaN.*sampling='gapped'"):
        StandardizedPeriodogram(t, flux, training=flux[::-1])
    by_its_other_parts(t, flux, 1e-4 * np.nanmedian(flux), 4 * u.mHz, minimum_frequency=1 * u.mHz)


@MISMATCH
def test_tess(data_folder):
    t, flux = light_curve(next(data_folder.glob("hlsp_tess*.fits")))
    scatter = np.std(np.diff(flux[flux != 0])) / np.sqrt(2)
    training = simulate.AutoRegressive([], scatter).draw(len(t), 10, rng=0)
    with pytest.warns(DataWarning, match="equal to 0.*fill value"):
        StandardizedPeriodogram(t, flux, training=training, sampling="gapped")
    y = np.where(flux == 0, np.nan, flux) + wave(t, 0.2 * scatter, 2 * u.mHz).value
    sp = StandardizedPeriodogram(t, y, training=training, sampling="gapped")
    assert u.allclose(sp.cadence, 120 * u.s, rtol=1e-4)
    result = sp.detect(minimum_frequency=0.5 * u.mHz, method_kwds=FEW)
    assert u.allclose(result.peaks["frequency"][0], 2 * u.mHz, atol=1 / (27 * u.day))


@MISMATCH
def test_pysyd(data_folder):
    days, flux = np.loadtxt(data_folder / "1435467_LC.txt", unpack=True)
    noise = simulate.AutoRegressive([0.3], np.std(np.diff(flux)) / np.sqrt(2), 58.85 * u.s)
    training = TrainingSet(noise.draw(40_000, 10, rng=0), 58.85 * u.s)
    y = flux + wave(days * u.day, 2e-5, 5 * u.mHz).value
    sp = StandardizedPeriodogram(days * u.day, y, training=training, sampling="gapped")
    result = sp.detect(minimum_frequency=3 * u.mHz, method_kwds=FEW)
    assert u.allclose(result.peaks["frequency"][0], 5 * u.mHz, atol=1 / (27 * u.day))


@MISMATCH
def test_harps(data_folder):
    path = data_folder / "betahyi_rvs.txt"
    days, rv, error = np.loadtxt(path, delimiter="|", skiprows=2, usecols=(1, 2, 3), unpack=True)
    t, y = days * u.day, np.where(np.abs(rv - np.median(rv)) < 0.01, rv, np.nan) * u.km / u.s
    star = simulate.StellarNoise(
        60 * u.s,
        granulation=1 * SPEED,
        oscillations=1.2 * SPEED,
        nu_max=1 * u.mHz,
        spacing=57 * u.uHz,
    )
    training = TrainingSet(star.draw(10_000, 10, rng=0), 60 * u.s)
    y = y + wave(t, 0.5 * SPEED, 3 * u.mHz)
    sp = StandardizedPeriodogram(t, y, error * SPEED, training=training, sampling="uneven")
    band = {"minimum_frequency": 2.5 * u.mHz, "maximum_frequency": 3.5 * u.mHz}
    peak = sp.detect(samples_per_peak=5, method_kwds=FEW, **band).peaks[0]
    assert u.allclose(peak["frequency"], 3 * u.mHz, atol=0.3 / (6 * u.day))
    assert u.allclose(peak["amplitude"], 0.5 * SPEED, rtol=0.25)
