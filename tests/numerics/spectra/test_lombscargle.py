"""The least-squares periodogram where it is ill-conditioned, and beside other columns."""

import mpmath
import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro import StandardizedPeriodogram
from stdperio_astro._numerics.spectra import lombscargle
from stdperio_astro._numerics.spectra.gridding import Gridding
from stdperio_astro._numerics.spectra.pipeline import Pipeline
from stdperio_astro._numerics.spectra.sampling import Grid, Sampling, values_of


@pytest.fixture(params=["fast", "exact"])
def path(request, monkeypatch):
    monkeypatch.setattr(lombscargle, "_FEW_SAMPLES", 0 if request.param == "fast" else 10**6)


def uneven(t):
    return Pipeline(Sampling(t, 1.0, len(t), regular=False))


def precise_power(t, y, frequency):
    with mpmath.workdps(80):
        turns = [2 * mpmath.mpf(frequency) * mpmath.mpf(each) for each in t]
        design = mpmath.matrix([[1, mpmath.cospi(x), mpmath.sinpi(x)] for x in turns])
        projection = design.T * mpmath.matrix(y.tolist())
        explained = (projection.T * mpmath.lu_solve(design.T * design, projection))[0]
        return float(explained - projection[0] ** 2 / len(t)) / 2


@pytest.mark.parametrize("seed", range(6))
def test_gridding_gives_the_plain_sums(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 10 ** rng.uniform(0, 3), rng.integers(5, 300)))
    frequencies = np.linspace(*rng.uniform(0, 3, 2), rng.integers(2, 500))
    y = rng.normal(size=(3, len(t)))
    expected = y @ np.exp(-2j * np.pi * np.outer(t, frequencies))
    assert_allclose(Gridding(t, frequencies)(y), expected, rtol=0, atol=1e-9 * len(t) ** 0.5)


def test_two_short_nights_a_year_apart(path):
    rng, night = np.random.default_rng(5), np.linspace(0, 1 / 24, 120)
    t = np.r_[night, 365.25 + night]
    y, training = rng.normal(size=240), rng.normal(size=(20, 240))
    sp = StandardizedPeriodogram(t, y, training=training, sampling="uneven")
    frequency, power = sp.autopower(samples_per_peak=5)
    assert_allclose(power.max(), 2.318, rtol=1e-3)
    for index in (0, 2, 5, power.argmax()):
        assert_allclose(sp.power(frequency[index]), power[index], rtol=1e-6)
        found = sp.power(frequency, "psd")[index]
        assert_allclose(found, precise_power(t, y, frequency[index]), rtol=1e-6)


@pytest.mark.parametrize(
    ("jitter", "frequencies"),
    [
        (0.4, np.linspace(1e-9, 1e-7, 40)),
        (0.4, np.linspace(1e-6, 3e-3, 40)),
        (0.0, 1 + np.linspace(1e-7, 1e-3, 40)),
        (0.0, 0.5 + np.linspace(1e-8, 1e-3, 40)),
        (1e-4, np.linspace(0.998, 1.002, 41)),
    ],
)
def test_far_below_the_span_and_near_aliases(path, jitter, frequencies):
    rng = np.random.default_rng(1)
    t = np.sort(rng.choice(200, 40, replace=False)) + jitter * rng.random(40)
    y = rng.normal(size=40)
    found = uneven(t).power(y[None], frequencies)[0, ::4]
    assert_allclose(found, [precise_power(t, y, f) for f in frequencies[::4]], rtol=1e-5)


def test_on_an_alias_only_what_varies_is_fitted(path):
    t = np.arange(100.0) * 0.1 + 1000
    y = np.random.default_rng(2).normal(size=100)
    power = uneven(t).power(y[None], np.linspace(1, 40, 40))[0]
    assert_array_equal(power[9::10], 0)
    assert_allclose(power[4::10], (y @ (-1) ** np.arange(100)) ** 2 / 200)


def test_a_window_at_uneven_times_tapers_the_series(path):
    rng = np.random.default_rng(3)
    t, y, grid = np.sort(rng.uniform(0, 99, 100)), rng.normal(3, 1, 100), Grid(1, 80, 100)
    pipeline = Pipeline(Sampling(t, 1.0, 100, regular=False), "hann")
    expected = LombScargle(t, (y - y.mean()) * pipeline.taper).power(grid.values(), "psd", "slow")
    assert_allclose(pipeline.power(y[None], grid)[0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "frequencies", [Grid(1, 59, 120), Grid(5, 290, 600), np.linspace(0.001, 0.5, 70)]
)
@pytest.mark.parametrize("kind", ["even", "gapped", "uneven"])
@pytest.mark.parametrize(("window", "detrend"), [(None, 0), (None, 2), ("hann", 1)])
def test_columns_are_fitted_jointly_with_the_sinusoid(path, frequencies, kind, window, detrend):
    rng = np.random.default_rng(4)
    slots = np.flatnonzero((rng.random(120) > 0.3) | (kind == "even"))
    t = slots + rng.random(len(slots)) * (kind == "uneven")
    sampling = Sampling(t, 1.0, 120, slots if kind == "gapped" else None, kind != "uneven")
    columns = np.c_[t < 50, t >= 50, 1e-9 * rng.normal(size=len(t)), np.sin(t / 3 + 0.01 * t**2)]
    y = rng.normal(size=len(t))
    pipeline = Pipeline(sampling, window, detrend, columns)
    found = pipeline.power((y + columns @ [3e4, -3e4, 1e10, 5])[None], frequencies)[0]

    fixed = np.c_[columns * [1, 1, 1e9, 1], (t[:, None] / 120) ** np.arange(1, detrend + 1)]
    taper = 1 if window is None else pipeline.taper

    def left(design):
        return np.sum((y - design @ np.linalg.lstsq(design, y, rcond=1e-10)[0]) ** 2)

    waves = taper * np.exp(2j * np.pi * np.outer(values_of(frequencies), t))
    expected = [(left(fixed) - left(np.c_[fixed, w.real, w.imag])) / 2 for w in waves]
    assert_allclose(found, expected, rtol=1e-5, atol=1e-8)
