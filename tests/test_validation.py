"""Small seeded versions of the validation page's experiments on synthetic noise."""

import numpy as np
import pytest
import validation_trials as trials
from validation_trials import RED, STEEP, Setting

from stdperio_astro import ObservingPlan

GAPPED, AUTO, FINE = {"sampling": "gapped"}, {"smooth": "auto"}, {"samples_per_peak": 5}


def clustered(n, rng):
    return (rng.random(n) < 0.25) & (np.abs(np.arange(n) - n / 2) > n / 4)


@pytest.mark.parametrize(
    "setting",
    [
        Setting(RED, 192, 10, trials.nights, options=GAPPED),
        Setting(STEEP, 192, 10, trials.nights, options=GAPPED),
        Setting(STEEP, 192, 10, trials.random_gaps, options=GAPPED),
        Setting(STEEP, 192, 10, options={"window": ("tukey", 0.2)}),
        Setting(STEEP, 192, 10),
        Setting(RED, 400, 10, clustered, options={"sampling": "uneven"}),
    ],
)
def test_simulated_rates_are_nominal(setting, binomial):
    found = trials.noise_probabilities(setting, ["max", "nth_peak"], 250, 1)
    for rate in (0.01, 0.1, 0.5):
        for column in found.T:
            binomial(np.sum(column <= rate), 250, rate)


@pytest.mark.parametrize(
    ("setting", "at_most"),
    [
        (Setting(RED, 512, 1), False),
        (Setting(RED, 512, 5, grid=FINE), False),
        (Setting(RED, 512, 1, grid=FINE), True),
        (Setting(RED, 512, 20, options={"window": "hann"}, grid=FINE), False),
        (Setting(RED, 4000, 5, training_length=400), False),
        (Setting(RED, 1024, 1, options=AUTO), True),
    ],
)
def test_closed_form_rates_are_nominal(setting, at_most, binomial):
    found = trials.noise_probabilities(setting, ["max"], 1000, 2)
    for rate in (0.01, 0.1):
        binomial(np.sum(found <= rate), 1000, rate, at_most)


@pytest.mark.parametrize(("count", "ratio"), [(1, 1.25), (5, 1.1)])
def test_smoothing_comes_close_to_a_known_spectrum(count, ratio, binomial):
    limit = ObservingPlan(1, 4096, np.inf, RED.noise_power).detectable_amplitude(0.25)
    found = trials.recovered(Setting(RED, 4096, count, options=AUTO), ratio * limit, 0.25, 300, 3)
    binomial(round(300 * (1 - found)), 300, 0.1, at_most=True)


def test_oversampling_finds_a_half_bin_signal(binomial):
    frequency = 200.5 / 1024
    amplitude = ObservingPlan(1, 1024, 20, RED.noise_power).detectable_amplitude(frequency, 2 / 3)
    binomial(round(400 * trials.recovered(Setting(RED), amplitude, frequency, 400, 4)), 400, 2 / 3)
    assert trials.recovered(Setting(RED, grid=FINE), amplitude, frequency, 400, 4) >= 0.95
