"""Training whose level or slope is off, with ``calibrate=True``."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import validation_pitfalls as pitfalls
from astropy import units as u
from numpy.testing import assert_allclose
from scipy import optimize, stats
from validation_pitfalls import NIGHTS, RED_COVARIANCE, Star
from validation_trials import DRAWS, RED, Setting, probability, recovered

from stdperio_astro import AssumptionWarning, ObservingPlan, StandardizedPeriodogram, TrainingSet

N = 1024
T = np.arange(N)
Y, *ROWS = RED.draw(N, 21, rng=0)
TRAINING = np.array(ROWS)
SHORT = Star(np.arange(100), RED_COVARIANCE, options={"calibrate": True})


def calibrated(y=Y, training=TRAINING, dy=None, **options):
    return StandardizedPeriodogram(T, y, dy, training=training, calibrate=True, **options)


@pytest.mark.parametrize(
    ("star", "error"),
    [(SHORT, {"slope": 0.5}), (replace(SHORT, n_training=2), {"dy": 1.5})],
)
def test_false_alarms_keep_to_their_rate(star, error, binomial):
    found = np.array([probability(sp) for sp in pitfalls.miscalibrated(star, 400, 1, 0.5, **error)])
    for rate in (0.01, 0.1):
        binomial(np.sum(found <= rate), 400, rate, at_most=True)
    assert np.mean(found <= 0.5) > 0.3


@pytest.mark.parametrize(
    ("t", "sampling", "test"), [(NIGHTS, "gapped", "max"), (np.arange(100), "even", "berk_jones")]
)
def test_simulated_laws_count_the_fit(t, sampling, test, binomial):
    star = Star(t, RED_COVARIANCE, options={"calibrate": True, "sampling": sampling})
    first, *others = pitfalls.miscalibrated(star, 251, 2, 0.5)
    level = first.false_alarm_level(0.2, test=test)
    binomial(sum(sp.statistic(test) >= level for sp in others), 250, 0.2)


def test_golf_by_the_mhd_series_keeps_the_promise(data_folder, binomial):
    days = pitfalls.golf_by_mhd(data_folder, calibrate=True)
    found = np.array([probability(sp, **pitfalls.MHD_BAND) for sp in days])
    for rate in (0.01, 0.1):
        binomial(np.sum(found <= rate), len(found), rate)
    whole = pitfalls.detect(next(pitfalls.golf_by_mhd(data_folder, calibrate=True)))
    assert pitfalls.told([whole], "does not match").all()


def test_the_fit_agrees_with_maximum_likelihood():
    plain, sp = (
        StandardizedPeriodogram(T, Y, training=0.5 * TRAINING),
        calibrated(Y, 0.5 * TRAINING),
    )
    frequency, ratio = plain.autopower()
    design = np.vander(np.log(frequency), 2)

    def cost(x):
        return -stats.f.logpdf(ratio, 2, 40, scale=np.exp(design @ x)).sum()

    best = np.exp(design @ optimize.minimize(cost, [0, 1]).x)
    factor = sp.noise_power(frequency) / plain.noise_power(frequency)
    # The capped fit differs from the plain one by about a third of its error of 5 %.
    assert np.sqrt(np.mean(np.log(factor / best) ** 2)) < 0.04
    result = sp.detect()
    assert result.settings["calibration_factor"] == pytest.approx(stats.gmean(factor))
    slope = np.polyfit(np.log(frequency), np.log(factor), 1)[0]
    assert result.settings["calibration_slope"] == pytest.approx(slope)
    assert f"by {stats.gmean(factor):.3g}" in repr(result)


@pytest.mark.parametrize("dy", [None, 1.0])
def test_neither_the_scale_of_the_training_nor_the_seed_matters(dy):
    y = Y + (dy or 0) * np.random.default_rng(1).normal(size=N)
    first, second = calibrated(y, dy=dy, rng=1), calibrated(y, 1e3 * TRAINING, dy, rng=2)
    assert_allclose(first.autopower()[1], second.autopower()[1], rtol=1e-6)
    assert first.diagnose().ok
    assert "check the units" in repr(second.diagnose())


def test_dy_is_not_scaled_with_the_training():
    y = Y + 2 * np.random.default_rng(1).normal(size=N)
    frequency = np.arange(400, 500) / N
    found = calibrated(y, 3 * TRAINING, 2.0).noise_power([0.1, *frequency])[1:]
    assert found.mean() == pytest.approx(4 + RED.noise_power(frequency).mean(), rel=0.05)


@pytest.mark.parametrize("seen", [slice(None), T % 96 < 32])
def test_strong_signals_do_not_lift_the_fit(seen):
    def result(y):
        options = {"training": TRAINING[:, seen], "calibrate": True, "sampling": "gapped"}
        return StandardizedPeriodogram(T[seen], y[seen], **options).detect(method_kwds=DRAWS)

    loud = result(Y + 300 * np.sin(0.7 * T) + 2 * np.sin(2.1 * T))
    assert loud.diagnosis.ok
    assert_allclose(loud.peaks["frequency"], np.array([0.7, 2.1]) / (2 * np.pi), atol=1 / N)
    quiet = result(Y).settings["calibration_factor"]
    assert loud.settings["calibration_factor"] == pytest.approx(quiet, rel=0.1)


def test_calibrating_matched_training_costs_under_five_percent(binomial):
    limit = ObservingPlan(1, N, 20, RED.noise_power).detectable_amplitude(0.25)
    found = recovered(Setting(RED, options={"calibrate": True}), 1.05 * limit, 0.25, 200, 3)
    binomial(round(200 * (1 - found)), 200, 0.1, at_most=True)


def test_what_the_fit_cannot_absorb_fails_the_diagnosis():
    assert not calibrated(training=np.random.default_rng(1).normal(size=(20, N))).diagnose().ok
    with pytest.warns(AssumptionWarning, match="calibrate=True"):
        StandardizedPeriodogram(T, 2 * Y, training=TRAINING).detect()


def test_power_is_calibrated_on_the_band_that_its_frequencies_fill():
    sp = calibrated()
    frequency, power = sp.autopower(minimum_frequency=0.1, maximum_frequency=0.2)
    assert_allclose(sp.power(frequency), power)
    whole = sp.autopower()[1][np.rint(frequency * N).astype(int) - 1]
    assert_allclose(sp.power(frequency[::20]), whole[::20])
    assert not np.allclose(whole, power)
    with pytest.raises(ValueError, match=r"calibrate=True.*holds 3.*Widen"):
        sp.detect(minimum_frequency=100 / N, maximum_frequency=102 / N)


@pytest.mark.parametrize(
    "options",
    [
        {"smooth": "auto", "dy": 0.3},
        {"window": "hann", "detrend": 1},
        {"instrument": T > 400},
        {"sampling": "uneven", "dy": np.linspace(0.1, 0.5, N)},
        {"training": TrainingSet(3 * TRAINING[:, :256] * u.m, 1 * u.s), "dy": 0.3},
    ],
)
def test_it_combines_with_the_other_options(options):
    options = {"training": 3 * TRAINING * u.m, **options}
    dy = options.pop("dy", 0) * u.m
    y = (Y + np.sin(1.5 * T)) * u.m + dy * np.random.default_rng(2).normal(size=N)
    sp = StandardizedPeriodogram(T * u.s, y, dy, calibrate=True, **options)
    band = {"samples_per_peak": 2, "maximum_frequency": 0.3 * u.Hz, "method_kwds": DRAWS}
    result = pickle.loads(pickle.dumps(sp)).detect(**band)
    assert u.allclose(result.peaks["frequency"], 1.5 / (2 * np.pi) * u.Hz, rtol=0.01)
    assert result.settings["calibration_factor"] == pytest.approx(1 / 9, rel=0.25)
    assert 0.2 * u.m < sp.detectable_amplitude(0.24 * u.Hz, **band) < 0.45 * u.m


def test_without_it_a_verdict_that_hangs_on_the_seed_is_noted():
    y = Y + 3 * np.random.default_rng(1).normal(size=N)

    def result(amplitude, seed, **options):
        series = y + amplitude * np.sin(np.pi * T / 2)
        return StandardizedPeriodogram(
            T, series, 3, training=TRAINING, rng=seed, **options
        ).detect()

    verdicts = {a: [result(a, seed) for seed in range(8)] for a in np.linspace(0.4, 1.2, 5)}
    split = [each for each in verdicts.values() if len({x.detected for x in each}) == 2]
    assert split
    assert np.mean(["Another seed" in repr(x) for each in split for x in each]) > 0.9
    assert "Another seed" not in repr(result(5, 0)) + repr(result(0.8, 0, calibrate=True))
