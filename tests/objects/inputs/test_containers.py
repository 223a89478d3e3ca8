"""Times and values in the containers of other libraries give the numbers of plain arrays."""

import datetime

import numpy as np
import pytest
from astropy import units as u
from astropy.stats import sigma_clip
from astropy.time import Time
from astropy.timeseries import LombScargle, TimeSeries
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro import DataWarning, StandardizedPeriodogram, TrainingSet

N, SPEED = 120, u.m / u.s
T = np.arange(N, dtype=float)
Y, *TRAINING = np.random.default_rng(2).normal(size=(5, N))
TRAINING = np.array(TRAINING)
DATES = np.datetime64("2020-03-01", "us") + np.arange(N) * np.timedelta64(1, "D")
SPIKED = np.where(T == 7, 1e3, Y)


def spectrum(t, y, training=TRAINING, **options):
    return StandardizedPeriodogram(t, y, training=training, **options).autopower()


def assert_same(found, expected):
    for first, second in zip(found, expected, strict=True):
        assert u.allclose(first, second, rtol=1e-8)


@pytest.mark.parametrize(("start", "kind"), [("1700", "ns"), ("1200", "D"), ("1200", object)])
def test_dates_over_centuries(start, kind):
    dates = np.datetime64(f"{start}-01-01") + np.arange(N) * np.timedelta64(1461, "D")
    given = dates.tolist() if kind is object else dates.astype(f"M8[{kind}]")
    sp = StandardizedPeriodogram(given, Y, training=TRAINING)
    assert_same(sp.autopower(), spectrum(1461 * T * u.day, Y))
    assert_array_equal(sp.t.astype("M8[D]"), dates)
    assert_allclose(sp.model(given[-3:], f := 1e-4 / u.day), sp.model(dates, f)[-3:])


def test_dates_with_time_zones():
    zones = [datetime.timezone(datetime.timedelta(hours=k % 5)) for k in range(N)]
    dates = [
        x.replace(tzinfo=datetime.UTC).astimezone(z)
        for x, z in zip(DATES.tolist(), zones, strict=True)
    ]
    assert_same(spectrum(dates, Y), spectrum(T * u.day, Y))


@pytest.mark.parametrize("library", ["pandas", "polars", "xarray", "dask.array"])
@pytest.mark.parametrize("times", [T, DATES, DATES - DATES[0]], ids=["numbers", "dates", "spans"])
def test_array_likes(library, times):
    module = pytest.importorskip(library)
    wrap = next(
        getattr(module, x) for x in ("Series", "DataArray", "from_array") if hasattr(module, x)
    )
    expected = spectrum(T if times is T else T * u.day, Y)
    assert_same(spectrum(wrap(times), wrap(Y), [wrap(row) for row in TRAINING]), expected)


@pytest.mark.parametrize(
    ("y", "lazy"),
    [
        (sigma_clip(SPIKED * SPEED, 6), False),
        (sigma_clip(SPIKED * SPEED, 6), True),
        (Masked(SPIKED * SPEED, mask=T == 7), False),
        (np.where(T == 7, np.nan, Y) * SPEED, True),
    ],
)
def test_masked_quantities(y, lazy):
    if lazy:
        y = pytest.importorskip("dask.array").from_array(y, chunks=50)
    options = {"training": TRAINING * 100 * u.cm / u.s, "sampling": "gapped"}
    expected = spectrum(T, np.where(T == 7, np.nan, Y) * SPEED, **options)
    assert_same(spectrum(T, y, **options), expected)


def test_dask_training_keeps_its_unit_and_its_mask():
    da = pytest.importorskip("dask.array")
    lazy = da.from_array(TRAINING / 1000 * u.km / u.s, chunks=(2, 50))
    assert_same(spectrum(T, Y * SPEED, lazy), spectrum(T, Y * SPEED, TRAINING * SPEED))
    masked = da.ma.masked_greater(da.from_array(np.vstack([TRAINING[1:], SPIKED[::-1]])), 99)
    with pytest.raises(ValueError, match="masked value at index 112"):
        spectrum(T, Y, masked)


class LightCurve(TimeSeries):
    """As lightkurve's: a time series with more columns than its flux."""


class Collection:
    def __init__(self, data):
        self.data = data


def test_light_curves_and_their_collections():
    time = Time(DATES)
    curve, *others = (
        LightCurve(time=time, data={"flux": y * u.one, "flux_err": T * u.one, "quality": 0 * T})
        for y in [Y, *TRAINING]
    )
    expected = spectrum(T * u.day, Y * u.one, TRAINING * u.one)
    for training in [others, Collection(others), TrainingSet(Collection(others))]:
        assert_same(spectrum(time, curve["flux"], training), expected)
        assert_same(
            StandardizedPeriodogram.from_timeseries(curve, training=training).autopower(), expected
        )


def test_phase_of_unsorted_times_is_lomb_scargles():
    order = np.random.default_rng(1).permutation(N)
    t, frequency = Time(DATES[order]), 0.123 / u.day
    ours, theirs = StandardizedPeriodogram(t, Y, training=TRAINING), LombScargle(t, Y)
    assert_allclose(ours.model_parameters(frequency), theirs.model_parameters(frequency), atol=1e-9)


@pytest.mark.parametrize(("shift", "words"), [(100, "100 d late"), (-20.5, "20.5 d early")])
def test_one_wrong_time_stamp_is_named(shift, words):
    t = (T + shift * (T == 40)) * u.day
    with pytest.raises(ValueError, match=f"index 40 is {words}"):
        spectrum(t, Y)
    with pytest.warns(DataWarning, match=words):
        spectrum(t, Y, sampling="uneven")


def test_bursts_are_uneven_and_no_slip():
    t = np.repeat(np.random.default_rng(0).uniform(0, 3000, N // 3), 3) + np.resize(
        [0, 7e-4, 14e-4], N
    )
    with pytest.raises(ValueError, match="sampling='uneven'") as caught:
        spectrum(t, Y)
    assert "wrong time stamp" not in str(caught.value)
