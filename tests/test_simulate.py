import pytest
from astropy import units as u
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from stdperio_astro import simulate

MODELS = [
    simulate.AutoRegressive([0.5, -0.3], 2 * u.m / u.s, 60 * u.s),
    simulate.StellarNoise(60 * u.s),
]


@pytest.mark.parametrize("model", MODELS)
def test_draws_have_the_stated_spectrum(model):
    series = model.draw(8192, 100, rng=0)
    frequency, density = signal.periodogram(series.value, 1 / 60, "hann")
    ratio = (
        density.mean(axis=0) / 120 / model.noise_power(frequency * u.Hz).to_value(series.unit**2)
    )
    assert_allclose(ratio[32:-1].reshape(-1, 32).mean(axis=1), 1, atol=0.11)


@pytest.mark.parametrize("model", MODELS)
def test_draws_are_seeded_and_stationary(model):
    series = model.draw(50, 20_000, rng=1)
    assert_array_equal(series, model.draw(50, 20_000, rng=1))
    assert_allclose(series[:, 0].var() / series[:, -1].var(), 1, atol=0.06)


def test_an_explosive_process_is_refused():
    with pytest.raises(ValueError, match="not stationary"):
        simulate.AutoRegressive([1.2, -0.1])
