"""Detection probabilities and limits, against right values and injection through the class."""

from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose
from scipy import stats
from validation_pitfalls import NIGHTS, RED_COVARIANCE, Star, campaign, limit_recovery, rotating
from validation_trials import RED, STEEP, Setting, nights, prediction_error

from stdperio_astro import (
    AssumptionWarning,
    ObservingPlan,
    StandardizedPeriodogram,
    minimum_mass,
    simulate,
)

SPEED = u.m / u.s
WHITE = simulate.AutoRegressive([])


def analysis(setting):
    return next(setting.periodograms(1, 0))


def test_right_value():
    expected = 0.90734184562
    sp = analysis(Setting(WHITE))
    assert_allclose(sp.detection_probability(0.3, 100 / 1024, noise_power=1), expected, rtol=1e-10)
    plan = ObservingPlan(1, 1024, 20, 1)
    assert_allclose(plan.detection_probability(0.3, 100 / 1024), expected, rtol=1e-10)
    assert_allclose(plan.detectable_amplitude(100 / 1024, expected), 0.3, rtol=1e-5)


def test_close_pair_at_low_frequency_against_scipy():
    t, amplitude, bins, phase = np.arange(64), np.array([1.5, 1.1]), np.array([1.4, 2.1]), [0.3, 2]
    wave = amplitude @ np.sin(2 * np.pi * np.outer(bins, t) / 64 + np.c_[phase])
    noncentrality = 2 * np.abs(np.fft.rfft(wave)[1:32]) ** 2 / 64 / 2.5
    expected = 1 - stats.ncf.cdf(14, 2, 10, noncentrality).prod()
    plan = ObservingPlan(1, 64, 5, 2.5)
    found = plan.detection_probability(amplitude, bins / 64, phase=phase * u.rad, axis=0, level=14)
    assert_allclose(found, expected, rtol=1e-9)
    assert_allclose(plan.detection_probability(signal=wave, level=14), expected, rtol=1e-9)


def test_broadcasting_and_phase_average():
    plan = ObservingPlan(1, 64, 5, 1)
    amplitude, rates = np.array([[0.5], [1.5]]), np.array([0, 0.01, 0.1, 1])
    table = plan.detection_probability(amplitude, 1.4 / 64, rates)
    assert table.shape == (2, 4)
    assert_allclose(table[:, [0, 3]], [[0, 1], [0, 1]], atol=1e-12)
    phases = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    assert_allclose(table[1, 1], plan.detection_probability(1.5, 1.4 / 64, phase=phases).mean())
    pair = {"amplitude": 1, "frequency": [5.3 / 64, 6.1 / 64], "axis": -1}
    both = np.stack(np.meshgrid(phases[::2], phases[::2]), axis=-1)
    mean = plan.detection_probability(**pair, phase=both).mean()
    assert_allclose(plan.detection_probability(**pair), mean, atol=3e-3)


@pytest.mark.parametrize(("n", "count"), [(500, 1), (500, 20), (20_000, 5)])
def test_limits_invert_the_probability(n, count):
    plan = ObservingPlan(1, n, count, RED.noise_power)
    frequency, wanted = np.geomspace(3.3 / n, 0.49, 40), np.linspace(0.2, 0.99, 40)
    amplitude = plan.detectable_amplitude(frequency, wanted)
    assert_allclose(plan.detection_probability(amplitude, frequency), wanted, atol=1e-5)
    one_by_one = plan.detection_probability(amplitude[::5], frequency[::5])
    assert_allclose(one_by_one, wanted[::5], atol=3e-3)
    assert plan.detectable_amplitude(0.1, 0.005) == 0


def test_phase_average_of_many_close_sinusoids():
    plan, frequency = ObservingPlan(1, 256, 20, 1), (50 + 0.2 * np.arange(10)) / 256
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (2000, 10))
    each = plan.detection_probability(0.2, frequency, phase=phases, axis=1)
    found = plan.detection_probability(0.2, frequency, axis=0)
    assert abs(found - each.mean()) < 3.3 * each.std() / np.sqrt(2000)


@pytest.mark.parametrize("n", [1024, 16384])
@pytest.mark.parametrize("spectrum", [STEEP.noise_power, lambda f: f**-2])
def test_limits_count_what_leaks_into_quiet_bins(n, spectrum):
    plan, frequency = ObservingPlan(1, n, 20, spectrum), np.array([0.3, 2.5, 10.5, 77.2]) / n
    amplitude = plan.detectable_amplitude(frequency)
    assert_allclose(plan.detection_probability(amplitude, frequency), 0.9, atol=0.01)
    assert plan.detectable_amplitude(0.5) == np.inf


def uneven(n, rng):
    return np.random.default_rng(7).random(n) < 0.4


CASES = {
    "max": (Setting(RED, 512, 5), {}),
    "nth_peak": (Setting(RED, 512, 5), {"test": "nth_peak", "n_peaks": 2}),
    "berk_jones": (Setting(WHITE, 512, 5), {"test": "berk_jones"}),
    "standardized_fisher": (Setting(RED, 512, 5), {"test": "standardized_fisher"}),
    "window": (Setting(STEEP, 512, 20, options={"window": "hann", "detrend": 1}), {}),
    "nights": (Setting(RED, 512, 5, nights, options={"sampling": "gapped"}), {}),
    "uneven": (
        Setting(RED, 512, 5, uneven, options={"sampling": "uneven"}),
        {"maximum_frequency": 0.4},
    ),
    "smooth": (Setting(RED, 512, 2, options={"smooth": "auto"}), {}),
    "oversampled": (Setting(RED, 512, 5), {"samples_per_peak": 4}),
    "short": (Setting(RED, 512, 5, training_length=128), {}),
}


@pytest.mark.parametrize("case", CASES)
def test_prediction_matches_injection_and_recovery(case):
    setting, choice = CASES[case]
    grid = {key: value for key, value in choice.items() if key not in ("test", "n_peaks")}
    sp, rng, frequency, trials = analysis(setting), np.random.default_rng(1), 150.4 / 512, 400
    # The expected periodogram, leakage included, from many series through the same pipeline.
    many = analysis(replace(setting, n_training=3000, training_length=None))
    truth = {"noise_power": many.noise_power(sp.autofrequency(**grid)), **grid}
    amplitude = sp.detectable_amplitude(frequency, 0.6, 0.05, **truth)
    predicted = sp.detection_probability(amplitude, frequency, 0.05, **{**choice, **truth})
    level, found = sp.false_alarm_level(0.05, **choice), 0
    for _ in range(trials):
        t, y, training = setting.realization(rng)
        y = y + amplitude * np.sin(2 * np.pi * (frequency * t + rng.random()))
        trial = StandardizedPeriodogram(t, y, training=training, **setting.options)
        found += trial.statistic(**choice) >= level
    # Binomial errors of the 400 trials and the 4,000 draws, and that of the spectrum.
    assert abs(found / trials - predicted) < 3.3 * np.sqrt(0.25 / 400 + 0.25 / 4000 + 0.01**2)
    if "test" not in choice:
        assert abs(predicted - 0.6) < 0.02


def test_default_spectrum_predicts_well():
    assert prediction_error(Setting(RED, 1024, 5), 40, 1) <= 0.08


def test_a_spectrum_from_one_ordinate_warns():
    with pytest.warns(AssumptionWarning, match="noise level rests on.*noise_power"):
        analysis(Setting(RED, 512, 1)).detectable_amplitude(1 / 512)


def test_roc_curves_match_the_closed_form(binomial):
    plan = ObservingPlan(1, 256, 5, RED.noise_power)
    signal = {"amplitude": 0.4, "frequency": [0.3, 0.35, 0.4]}
    curves = plan.roc_curves(**signal, tests=["max", "nth_peak", "fisher"], n_peaks=3)
    for test, n_peaks in [("max", None), ("nth_peak", 3)]:
        curve = curves[test]
        index = np.searchsorted(curve.false_alarm_probability, 0.1)
        choice = {"test": test, "n_peaks": n_peaks, "level": curve.level[index], "axis": 0}
        binomial(round(4000 * curve.at(0.1)), 4000, plan.detection_probability(**signal, **choice))
        binomial(400, 4000, plan.detection_probability(0, [0.3], **choice))
    assert curves["fisher"].at(0.1) < 0.1
    with pytest.raises(ValueError, match="beyond the reach of 4,000 draws"):
        curves["max"].at(1e-4)
    with pytest.raises(ValueError, match="no closed form"):
        plan.detection_probability(1, 0.3, test="berk_jones", method="analytic")


def test_plans_with_units():
    star = simulate.StellarNoise(60 * u.s)

    def limit(days, count, **spectrum):
        return ObservingPlan(1 * u.min, days * u.day, count, **spectrum).detectable_amplitude(
            1 / u.h
        )

    base = limit(2, 20, noise_power=star.noise_power)
    assert base.unit == SPEED
    assert limit(8, 20, noise_power=star.noise_power) < 0.6 * base
    assert limit(2, np.inf, noise_power=star.noise_power) < base
    for unit in [SPEED**2 / u.Hz, (u.km / u.s) ** 2 / u.uHz, u.m**2 / u.s]:
        assert u.allclose(
            limit(2, 20, psd=lambda f, k=unit: (star.noise_power(f) * 120 * u.s).to(k)), base
        )
    with pytest.raises(ValueError, match="psd"):
        limit(2, 20, noise_power=1 * SPEED**2 / u.Hz)
    with pytest.raises(ValueError, match="samples, outside the limits"):
        ObservingPlan(1 * u.day, 60 * u.s, 5, 1)


def test_minimum_mass_of_earth_and_jupiter():
    assert u.allclose(minimum_mass(0.0895 * SPEED, 1 * u.yr, 1 * u.M_sun), 1 * u.M_earth, rtol=2e-3)
    jupiter = minimum_mass(12.47 * SPEED, 1 / (11.862 * u.yr), 1 * u.M_sun, 0.048)
    assert u.allclose(jupiter, 1 * u.M_jup, rtol=2e-3)


def test_minimum_mass_of_an_equal_twin():
    # Two suns 1 au apart: each circles at half that distance.
    period = 1 * u.yr / np.sqrt(2)
    assert u.allclose(
        minimum_mass(np.pi * u.au / period, period, 1 * u.M_sun), 1 * u.M_sun, rtol=1e-3
    )
    with pytest.raises(ValueError, match="amplitude"):
        minimum_mass(3 * u.mag, period, 1 * u.M_sun)


def test_default_spectrum_is_smoothed_above_the_mean_nyquist_frequency():
    rng, limits = np.random.default_rng(4), []
    t = np.sort(rng.uniform(0, 1000, 200))
    sp = StandardizedPeriodogram(
        t, rng.normal(size=200), training=rng.normal(size=(5, 200)), sampling="uneven"
    )
    for spectrum in (None, 1):
        options = {"nyquist_factor": 4, "noise_power": spectrum}
        limits.append(sp.detectable_amplitude(np.linspace(0.2, 0.38, 20), **options))
    # The raw mean of five ordinates would scatter by 0.22.
    assert np.sqrt(np.mean(np.log(limits[0] / limits[1]) ** 2)) < 0.11


def test_lists_of_quantities():
    plan = ObservingPlan(1, 64, 5, 1)
    found = plan.detection_probability(1.5, 0.02, phase=[0 * u.deg, 90 * u.deg])
    assert_allclose(found, plan.detection_probability(1.5, 0.02, phase=[0, np.pi / 2]))
    masses = (
        minimum_mass(1 * SPEED, each, 1 * u.M_sun) for each in ([1 / u.d, 2 / u.d], [1, 0.5] * u.d)
    )
    assert u.allclose(*masses)


@pytest.mark.parametrize(
    ("star", "period", "trainings", "grid"),
    [
        (Star(np.arange(400), rotating(12, 2, 75), 5), 12, 80, {}),
        (Star(NIGHTS, RED_COVARIANCE, 10, {"sampling": "gapped"}), 192, 16, {}),
        (campaign(covariance=rotating(25, 3, 75)), 25, 8, {"maximum_frequency": 0.1}),
    ],
)
def test_limits_hold_at_the_rotation_period_and_under_night_gaps(star, period, trainings, grid):
    shares = limit_recovery(star, period, trainings, 320 // trainings, 1, **grid)
    assert 0.85 - 2 * shares.std() / trainings**0.5 < shares.mean() < 0.99
