"""The transforms against LombScargle, scipy and the plain sum."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose
from scipy import signal

from stdperio_astro._numerics.spectra import folding, fourier, lombscargle
from stdperio_astro._numerics.spectra.pipeline import Pipeline
from stdperio_astro._numerics.spectra.sampling import Grid, Sampling, values_of
from stdperio_astro._numerics.training.resample import Resampler, interpolate

FREQUENCIES = [
    Grid(1, 149, 300),
    Grid(40, 500, 1500),
    np.linspace(0.0123, 0.48, 400),
    np.random.default_rng(0).uniform(0.001, 0.5, 77),
]


@pytest.mark.parametrize("frequencies", FREQUENCIES)
@pytest.mark.parametrize("gapped", [False, True])
def test_regular_power_is_schusters_sum(frequencies, gapped):
    rng = np.random.default_rng(1)
    slots = np.flatnonzero(rng.random(300) > 0.3 * gapped)
    y = rng.normal(5, 1, (3, len(slots)))
    pipeline = Pipeline(Sampling(slots * 1.0, 1.0, 300, slots if gapped else None))
    waves = np.exp(-2j * np.pi * np.outer(slots, values_of(frequencies)))
    expected = np.abs((y - y.mean(axis=1, keepdims=True)) @ waves) ** 2 / len(slots)
    assert_allclose(pipeline.power(y, frequencies), expected, rtol=1e-8)


@pytest.mark.parametrize("window", ["hann", ("tukey", 0.2)])
def test_window_and_detrend_match_scipy(window):
    y = np.random.default_rng(2).normal(size=(2, 301)) + np.arange(301)
    pipeline = Pipeline(Sampling.even(301), window, 1)
    expected = signal.periodogram(y, window=window, detrend="linear")[1][:, 1:] / 2
    assert_allclose(pipeline.power(y, pipeline.sampling.fourier), expected, rtol=1e-8)


@pytest.mark.parametrize("frequencies", [*FREQUENCIES, Grid(1, 900, 300)])
@pytest.mark.parametrize("few_samples", [0, 1000])
def test_uneven_power_is_lomb_scargles(frequencies, few_samples, monkeypatch):
    monkeypatch.setattr(lombscargle, "_FEW_SAMPLES", few_samples)
    rng = np.random.default_rng(3)
    t = np.sort(rng.uniform(0, 300, 300))
    y = rng.normal(size=(2, 300))
    pipeline = Pipeline(Sampling(t, 1.0, 300, regular=False))
    expected = [LombScargle(t, row).power(values_of(frequencies), "psd", "slow") for row in y]
    assert_allclose(pipeline.power(y, frequencies), expected, rtol=1e-5, atol=1e-7)
    assert_allclose(np.abs(pipeline.transform(y, frequencies)) ** 2, expected, rtol=1e-7)


def test_uneven_power_is_finite_at_aliases_of_zero_and_nyquist():
    pipeline = Pipeline(Sampling(np.arange(100.0), 1.0, 100, regular=False))
    y = np.random.default_rng(4).normal(size=(2, 100))
    power = pipeline.power(y, Grid(1, 300, 100))
    assert np.all(power >= 0)
    assert np.all(power <= 0.5 * np.sum(y**2, axis=1, keepdims=True))


def test_interpolation_keeps_sinusoids_and_the_variance_of_white_noise():
    rng = np.random.default_rng(5)
    positions = rng.uniform(100, 9900, 20_000)
    wave = np.sin(2 * np.pi * 0.37 * np.arange(10_000))[None]
    assert_allclose(
        interpolate(wave, positions)[0], np.sin(2 * np.pi * 0.37 * positions), atol=2e-3
    )
    assert 0.97 < interpolate(rng.normal(size=(20, 10_000)), positions).var() < 1.01


@pytest.mark.parametrize("ratio", [3, 1.02, 2.5])
def test_binning_averages_over_the_exposure(ratio):
    width = int(np.ceil(2000 * ratio))
    white = np.random.default_rng(6).normal(size=(50, width))
    assert 0.97 < Resampler(width, ratio, exposure=ratio)(white).var() * ratio < 1.02
    ramp = Resampler(width, ratio, exposure=ratio)(np.arange(width)[None] + 0.5)[0]
    assert_allclose(ramp[100:-100], (np.arange(2000)[100:-100] + 0.5) * ratio, rtol=1e-3)


@pytest.mark.parametrize(
    ("n", "oversampling"), [(1001, 1), (1050, 1), (1050, 5), (2**10, 1), (97, 60), (997, 6)]
)
def test_folded_transforms_are_numpys(n, oversampling, monkeypatch):
    monkeypatch.setattr(folding, "_SHORTEST", 1000)
    monkeypatch.setattr(fourier, "folding", folding.folding.__wrapped__)
    y = np.random.default_rng(7).normal(size=(3, n))
    grid = Grid(1, n * oversampling // 2, n * oversampling)
    expected = np.fft.rfft(y, grid.length)[:, 1:]
    assert_allclose(fourier.transform(y, grid), expected, atol=1e-10)
    assert_allclose(fourier.total_power(y, grid), np.sum(np.abs(expected) ** 2, axis=0))
