import numpy as np
import pytest
from numpy.testing import assert_allclose

from stdperio_astro._numerics.noise.autoregressive import Autoregression
from stdperio_astro._numerics.noise.continuous import Continuous
from stdperio_astro._numerics.noise.process import Exposed, Noise, fit_process
from stdperio_astro._numerics.spectra.pipeline import Pipeline
from stdperio_astro._numerics.spectra.sampling import Sampling

STEEP = Autoregression.from_coefficients(np.array([1.94, -0.9405]), 1.0)


def test_draws_are_stationary_from_the_first_sample():
    series = STEEP.draw(np.random.default_rng(0), 20_000, 300)
    variance = np.mean(STEEP.spectrum((np.arange(10**5) + 0.5) / 2e5))
    assert_allclose(series[:, [0, 1, 2, 299]].var(axis=0), variance, rtol=4 * np.sqrt(2 / 20_000))
    innovations = series[:, 2] - 1.94 * series[:, 1] + 0.9405 * series[:, 0]
    assert_allclose(innovations.var(), 1, rtol=4 * np.sqrt(2 / 20_000))


def test_fit_sees_through_the_leakage_of_gaps():
    rng = np.random.default_rng(1)
    slots = np.flatnonzero(rng.random(2000) > 0.1)
    pipeline = Pipeline(Sampling(slots * 1.0, 1.0, 2000, slots))
    model = fit_process(pipeline, STEEP.draw(rng, 20, 2000)[:, slots])
    frequencies = np.geomspace(0.01, 0.5, 10)
    assert_allclose(model.spectrum(frequencies), STEEP.spectrum(frequencies), rtol=0.25)


@pytest.mark.parametrize("regular", [False, True])
def test_model_at_scattered_times_has_the_true_variogram(regular):
    rng = np.random.default_rng(2)
    slots = np.unique(np.append(rng.integers(0, 6000, 600), 0))
    sampling = Sampling(slots * 1.0, 1.0, 6000, slots if regular else None, regular)
    model = fit_process(Pipeline(sampling), STEEP.draw(rng, 30, 6000)[:, slots])
    assert isinstance(model, Continuous)
    drawn, true = Noise(model, sampling).draw(rng, 400), STEEP.draw(rng, 400, 6000)[:, slots]
    for lag in (1, 4, 30, 200):
        ours, theirs = (np.mean((x[:, lag:] - x[:, :-lag]) ** 2) for x in (drawn, true))
        assert_allclose(ours, theirs, rtol=0.25)


@pytest.mark.parametrize("kind", ["even", "gapped", "uneven", "exposed"])
def test_covariance_of_weighted_sums_is_that_of_the_draws(kind):
    rng = np.random.default_rng(3)
    slots = np.flatnonzero((rng.random(400) > 0.2) | (kind == "even"))
    sampling = Sampling(slots * 1.0, 1.0, 400, None if kind == "even" else slots, kind != "uneven")
    process = STEEP
    if kind == "uneven":
        process = Continuous(
            sampling.times, STEEP.draw(rng, 5, 400)[:, slots], np.ones((len(slots), 1))
        )
    elif kind == "exposed":
        process = Exposed(STEEP, rng.uniform(0, 300, len(slots)))
    noise = Noise(process, sampling, rng.uniform(0, 30, len(slots)))
    weights = np.array([slots < 10, slots > 200, rng.normal(size=len(slots))], float)
    sums = noise.draw(rng, 4000) @ weights.T
    expected = np.diag(noise.covariance(weights))
    assert_allclose(np.mean(sums**2, axis=0), expected, rtol=4 * np.sqrt(2 / 4000))


def test_fit_is_blind_to_offsets_and_indicators_and_keeps_the_quiet_end():
    rng = np.random.default_rng(4)
    second = rng.random(1000) < 0.5
    columns = np.c_[second, ~second, rng.normal(size=1000)]
    series = STEEP.draw(rng, 20, 1000) + rng.normal(0, 3e4, (20, 3)) @ columns.T
    model = fit_process(Pipeline(Sampling.even(1000), nuisance=columns), series)
    frequencies = np.geomspace(0.01, 0.5, 10)
    assert_allclose(model.spectrum(frequencies), STEEP.spectrum(frequencies), rtol=0.25)


@pytest.mark.parametrize("seed", range(12))
def test_smooth_series_without_white_noise_can_be_modelled(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(np.repeat(rng.exponential(1, rng.integers(5, 60)) ** 3, rng.integers(1, 3)))
    t = (t - t[0]) / np.ptp(t) * len(t)
    waves = np.exp(1j * np.outer(rng.normal(0, 30 / len(t), 30), t))
    series = 10.0 ** rng.integers(-80, 80) * (rng.normal(size=(5, 30, 2)) @ [1, 1j] @ waves).real
    pipeline = Pipeline(Sampling(t, 1.0, len(t), regular=False))
    drawn = Noise(fit_process(pipeline, series), pipeline.sampling).draw(rng, 50)
    assert 0.1 < pipeline.detrended(drawn).std() / pipeline.detrended(series).std() < 10


def test_a_narrow_line_at_scattered_times_keeps_its_phase_in_the_model():
    rng = np.random.default_rng(5)
    t = np.sort(rng.uniform(0, 700, 150))
    lag = np.abs(t[:, None] - t)
    true = np.exp(-lag / 200) * np.cos(2 * np.pi * lag / 9) + 0.05 * np.eye(150)
    series = rng.normal(size=(20, 150)) @ np.linalg.cholesky(true).T
    waves = np.cos(2 * np.pi * np.outer([1 / 9, 1 / 8, 1 / 10, 1 / 30], t))
    found = Continuous(t, series, np.ones((150, 1))).covariance(waves)
    assert_allclose(np.diag(found), np.diag(waves @ true @ waves.T), rtol=0.4)
