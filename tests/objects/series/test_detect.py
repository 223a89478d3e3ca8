"""Verdicts, peaks and simulated probabilities."""

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose
from validation_trials import RED, STEEP

from stdperio_astro import (
    AssumptionWarning,
    DataWarning,
    ExtrapolationWarning,
    StandardizedPeriodogram,
    TrainingSet,
    simulate,
)
from stdperio_astro._numerics.laws.detection_tests import TESTS

N = 1024
T = np.arange(N)
WHITE = simulate.AutoRegressive([])


def with_signal(bins, amplitudes, noise=RED, count=20, seen=slice(None), seed=0, **options):
    y, *training = noise.draw(N, count + 1, rng=seed)
    y = y + np.asarray(amplitudes) @ np.sin(2 * np.pi * np.outer(bins, T) / N + 1)
    return StandardizedPeriodogram(
        T[seen], y[seen], training=np.array(training)[:, seen], **options
    )


def test_result_of_the_example():
    sp = simulate.example()
    result = sp.detect()
    assert (result.detected, result.method, result.uncertainty) == (True, "analytic", 0)
    assert result.statistic == sp.autopower()[1].max() == result.peaks["power"][0]
    assert result.level == sp.false_alarm_level(0.01)
    assert result.false_alarm_probability == sp.false_alarm_probability(result.statistic)
    (peak,) = result.peaks
    assert peak.colnames == ["frequency", "period", "power", "amplitude", "false_alarm_probability"]
    assert u.allclose(peak["frequency"], 6 * u.mHz)
    assert u.allclose(peak["period"], 1 / (6 * u.mHz))
    assert u.allclose(peak["amplitude"], np.hypot(*sp.model_parameters(6 * u.mHz)[1:]))
    assert peak["false_alarm_probability"] == result.false_alarm_probability


def test_no_detection_lists_no_peak():
    result = simulate.example().detect(maximum_frequency=5 * u.mHz)
    assert not result.detected
    assert len(result.peaks) == 0
    assert result.peaks["amplitude"].unit == u.m / u.s
    assert repr(result).startswith("No detection")


@pytest.mark.parametrize("test", TESTS)
def test_every_test_finds_three_sinusoids(test):
    sp = with_signal([100, 250, 400], [0.9, 0.7, 0.6], WHITE)
    choice = {"test": test, "n_peaks": 3 if TESTS[test].takes_n_peaks else None}
    result = sp.detect(**choice)
    assert result.detected
    assert result.statistic == sp.statistic(**choice)
    assert result.level == sp.false_alarm_level(0.01, **choice)
    assert (
        0 < result.false_alarm_probability == sp.false_alarm_probability(result.statistic, **choice)
    )
    assert set(np.rint(result.peaks["frequency"] * N)) == (
        {100} if test == "fisher" else {100, 250, 400}
    )
    assert np.all(np.diff(result.peaks["power"]) <= 0)
    simulated = test not in ("max", "nth_peak", "fisher")
    assert (result.method == "montecarlo") == (result.uncertainty > 0) == simulated
    assert ("upper bound" in repr(result)) == simulated
    classical = test in ("fisher", "robust_fisher", "chiu")
    assert result.assumes_white_noise == ("white noise" in repr(result)) == classical


def test_classical_tests_warn_in_coloured_noise():
    sp = with_signal([], [])
    with pytest.warns(AssumptionWarning, match="assumes white noise.*coloured"):
        assert not sp.detect("fisher").diagnosis.ok
    with pytest.warns(AssumptionWarning, match="assumes white noise.*coloured"):
        sp.false_alarm_level(0.01, test="chiu", n_peaks=2)


def test_standardized_fisher_ignores_the_level_of_the_training():
    y, *training = RED.draw(N, 6, rng=1)
    results = [
        StandardizedPeriodogram(T, y, training=np.multiply(training, scale)).detect(
            "standardized_fisher"
        )
        for scale in (1, 7)
    ]
    assert_allclose(results[1].statistic, results[0].statistic)
    assert results[1].false_alarm_probability == results[0].false_alarm_probability
    assert results[1].diagnosis.ok


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"count": 1},
        {"smooth": "auto"},
        {"window": "hann", "detrend": 2, "noise": STEEP},
        {"seen": T % 96 < 32, "sampling": "gapped"},
        {"seen": np.random.default_rng(1).random(N) < 0.7, "sampling": "uneven"},
    ],
)
def test_each_signal_is_listed_once_at_its_refined_frequency(options):
    bins, amplitudes = np.array([300.37, 120.5, 304.1]), np.array([3000, 2000, 500])
    sp = with_signal(bins, amplitudes, **options)
    peaks = sp.detect(samples_per_peak=5, maximum_frequency=0.4).peaks
    peaks.sort("amplitude", reverse=True)
    assert_allclose(peaks["frequency"] * N, bins, atol=0.01)
    assert_allclose(peaks["amplitude"], amplitudes, rtol=0.01)


def test_a_strong_signal_between_fourier_frequencies_is_one_peak():
    assert len(with_signal([200.5], [50]).detect().peaks) == 1


def test_simulation_agrees_with_the_closed_form_and_marks_its_tail(binomial):
    sp = with_signal([300], [0.6], count=5)
    for rate in (0.01, 0.1):
        simulated = sp.false_alarm_probability(sp.false_alarm_level(rate), "montecarlo")
        binomial(round(4000 * simulated), 4000, rate)
    result = sp.detect(method="montecarlo")
    assert result.extrapolated
    assert "extrapolated" in repr(result)
    assert abs(result.log_false_alarm_probability - sp.detect().log_false_alarm_probability) < 3
    with pytest.warns(ExtrapolationWarning):
        assert sp.false_alarm_probability(1e300, "montecarlo") > 0


def test_default_draws_grow_to_reach_a_level():
    sp = StandardizedPeriodogram(T[:64], RED.draw(64, rng=1), training=RED.draw(64, 5, rng=2))
    assert sp.detect(false_alarm_probability=2e-4, method="montecarlo").n_draws == 50_000


@pytest.mark.parametrize(
    ("options", "for_max"),
    [
        ({"seen": T % 10 != 3, "sampling": "gapped"}, "montecarlo"),
        ({"sampling": "uneven"}, "montecarlo"),
        ({"window": "flattop"}, "montecarlo"),
        ({"detrend": 3}, "montecarlo"),
        ({"window": "hann"}, "analytic"),
        ({"smooth": 5}, "analytic"),
        ({"noise": simulate.AutoRegressive([0.99])}, "analytic"),
    ],
)
def test_auto_simulates_where_a_closed_form_fails(options, for_max):
    sp, few = with_signal([], [], **options), {"n_draws": 1000}
    assert sp.detect(method_kwds=few).method == for_max
    assert sp.detect("nth_peak", n_peaks=3, method_kwds=few).method == "montecarlo"
    with pytest.warns(AssumptionWarning, match="closed form assumes independent.*method='auto'"):
        sp.false_alarm_level(0.01, "analytic", test="nth_peak", n_peaks=3)
    with pytest.warns(AssumptionWarning, match="closed form assumes independent"):
        assert not sp.detect("nth_peak", n_peaks=3, method="analytic").diagnosis.ok


def test_unwindowed_steep_noise_draws_the_leakage_warning():
    with pytest.warns(AssumptionWarning, match="leakage.*window"):
        result = with_signal([], [], STEEP).detect()
    assert result.method == "montecarlo"
    assert "NOT RELIABLE" in repr(result)


def test_short_training_leaves_out_and_reports_low_frequencies():
    training = TrainingSet(RED.draw(128, 20, rng=1), 1)
    sp = StandardizedPeriodogram(T, RED.draw(N, rng=2) + np.sin(T), training=training)
    result = sp.detect()
    assert result.detected
    assert result.minimum_frequency == sp.autofrequency()[0] == 2 / 128
    assert "below 0.01562 are left out" in repr(result)
    with pytest.warns(DataWarning, match="left out"):
        sp.autofrequency(minimum_frequency=0.001)
    with pytest.raises(ValueError, match="too short"):
        sp.power(0.001)


@pytest.mark.parametrize("length", [500, 100])
def test_unequal_dy_is_simulated(length, binomial):
    rng, dy = np.random.default_rng(3), np.where(np.arange(500) % 100 == 50, 10.0, 1)
    dy[:100] = 1

    def analysis(**options):
        training = TrainingSet(rng.normal(0, 0.3, (20, length)), 1, **options)
        return StandardizedPeriodogram(
            T[:500], rng.normal(0, np.hypot(0.3, dy)), dy, training=training
        )

    level = analysis().false_alarm_level(0.05, test="berk_jones")
    binomial(sum(analysis().statistic("berk_jones") >= level for _ in range(400)), 400, 0.05)
    assert analysis().diagnose().ok
    with pytest.warns(AssumptionWarning, match="dy is very unequal"):
        analysis(includes_measurement_noise=True).false_alarm_level(
            0.05, test="nth_peak", n_peaks=3
        )


def test_short_training_of_steep_noise_needs_a_window():
    def limit(**options):
        training = TrainingSet(STEEP.draw(128, 10, rng=1), 1)
        sp = StandardizedPeriodogram(T, STEEP.draw(N, rng=2), training=training, **options)
        return sp.detectable_amplitude(0.2)

    with pytest.warns(AssumptionWarning, match="too steep.*window='hann'"):
        assert limit() > 3 * limit(window="hann")


def test_standardized_fisher_lists_the_same_peaks_at_any_training_level():
    y, *training = RED.draw(N, 21, rng=4)
    y = y + np.sin(2 * np.pi * 300 * T / N)
    for scale in (0.1, 1, 10):
        sp = StandardizedPeriodogram(T, y, training=scale * np.array(training))
        result = sp.detect("standardized_fisher")
        assert list(result.peaks["frequency"] * N) == [300]
        assert result.peaks["false_alarm_probability"][0] == result.false_alarm_probability


@pytest.mark.parametrize("samples", [1, 5])
@pytest.mark.filterwarnings("ignore::stdperio_astro.AssumptionWarning")
def test_a_fading_signal_is_not_listed_twice_at_one_frequency(samples):
    y, *training = RED.draw(N, 21, rng=5)
    y = y + 30 * np.exp(-T / N) * np.sin(2 * np.pi * 300.2 * T / N)
    result = StandardizedPeriodogram(T, y, training=training).detect(samples_per_peak=samples)
    assert np.diff(np.sort(result.peaks["frequency"] * N)).min(initial=1) >= 0.75
    assert ("nearest Fourier frequency" in repr(result)) == (samples == 1)
