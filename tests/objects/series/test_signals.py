"""The rows of the peaks, and what passes for a signal: aliases, steps and smoothed lines."""

import numpy as np
import pytest
import validation_pitfalls as pitfalls
from astropy import units as u
from numpy.testing import assert_allclose
from validation_pitfalls import NIGHTS, RED_COVARIANCE, Star, campaign, detect, rotating, sinusoid

from stdperio_astro import AssumptionWarning, StandardizedPeriodogram

AT_NIGHT = Star(NIGHTS, RED_COVARIANCE, options={"sampling": "gapped"})


def test_a_row_has_the_power_that_it_would_have_without_the_other_signal():
    star, grid = campaign(60), {"samples_per_peak": 5, "maximum_frequency": 0.2}
    for seed in range(4):
        weak, strong = 2.2 * np.sin(2 * np.pi * star.t / 11.3), 20 * np.sin(star.t / (5 + seed))
        alone, both = (
            detect(star.periodogram(np.random.default_rng(seed), signal), **grid).peaks
            for signal in (weak, weak + strong)
        )
        assert_allclose(both["period"][:2], [2 * np.pi * (5 + seed), 11.3], rtol=0.01)
        assert both["power"][1] == pytest.approx(alone["power"][0], rel=0.35)
        assert both["false_alarm_probability"][1] > 1e-4 * alone["false_alarm_probability"][0]


def test_a_strong_sinusoid_at_night_is_one_row_at_its_period(binomial):
    listed, others = pitfalls.other_rows(AT_NIGHT, 20, (18, 100), 25, 1)
    assert listed.all()
    binomial(np.sum(others <= 0.01), 25, 0.01, at_most=True)


@pytest.mark.parametrize("period", [24, 45, 12.01])
def test_so_is_one_on_an_alias_of_zero_or_beside_its_own_alias(period):
    sp = AT_NIGHT.periodogram(np.random.default_rng(1), 20 * np.sin(2 * np.pi * NIGHTS / period))
    assert_allclose(detect(sp, samples_per_peak=5).peaks["period"], [period], rtol=0.005)


@pytest.mark.parametrize("unit", [1, u.day])
def test_a_planet_above_the_default_band_is_named(unit):
    star = campaign()
    y, *training = star.draw(np.random.default_rng(1), 21)
    y = y + 5 * np.sin(2 * np.pi * star.t / 0.83)
    sp = StandardizedPeriodogram(star.t * unit, y, training=training, sampling="uneven")
    with pytest.warns(AssumptionWarning, match=r"period of 0\.83\b.*maximum_frequency to 1\.8"):
        result = sp.detect()
    assert not sp.diagnose().ok
    assert u.allclose(result.peaks["period"], 0.83 * unit, rtol=1e-3)
    assert "Outside the searched band" in repr(result)
    assert sp.detect(maximum_frequency=1.8 / unit, samples_per_peak=3).diagnosis.ok


def test_planets_above_the_band_are_named_whether_or_not_an_alias_is_detected():
    assert pitfalls.named_above(campaign(), 3, 8, 1).all()


def test_exact_aliases_of_a_signal_in_the_band_are_no_signal_above_it():
    star = Star(
        np.unique(np.rint(campaign().t)), pitfalls.decaying(5, 1), 20, {"sampling": "uneven"}
    )
    for result in pitfalls.results(
        star.periodograms(4, 1, sinusoid(5, 40, 41)), samples_per_peak=5
    ):
        assert result.diagnosis.ok
        assert_allclose(result.peaks["period"][0], 40.5, rtol=0.02)


def test_a_grid_point_on_an_exact_alias_of_zero_has_no_power():
    rng = np.random.default_rng(1)
    t = np.r_[0, np.sort(rng.choice(np.arange(1, 390), 38, replace=False)), 390]
    y, *training = rng.normal(size=(11, 40))
    sp = StandardizedPeriodogram(t, y, training=training, sampling="uneven")
    frequency, power = sp.autopower(maximum_frequency=1.2)
    assert list(power[np.abs(frequency - 1) < 1e-9]) == [sp.power(1.0)] == [0]
    result = detect(sp, maximum_frequency=1.2)
    assert result.diagnosis.ok
    assert result.level < 30
    assert 0.5 < sp.detectable_amplitude(0.9, maximum_frequency=1.2) < 3


def test_a_signal_just_outside_the_band_is_marked_and_not_blamed_on_the_training():
    star, signal = Star(np.arange(512), RED_COVARIANCE), sinusoid(30, 512 / 105.6, 512 / 105.4)
    for result in pitfalls.results(star.periodograms(10, 1, signal), maximum_frequency=0.2):
        assert result.diagnosis.ok
        assert_allclose(result.peaks["frequency"][0] * 512, 105.5, atol=0.15)
        assert "Outside the searched band" in repr(result)


def test_an_unlabelled_step_is_no_clean_detection():
    star = campaign(60)
    later = star.t > star.t[25]
    y, *training = star.draw(np.random.default_rng(1), 21)
    options = {"training": training, "sampling": "uneven"}
    with pytest.warns(AssumptionWarning, match=r"step of [4-7].*instrument") as caught:
        StandardizedPeriodogram(star.t, y + 6 * later, **options).detect()
    assert f"at {star.t[26] - star.t[0]:.6g} after" in str(caught[0].message)
    assert (
        not StandardizedPeriodogram(star.t, y + 6 * later, instrument=later, **options)
        .detect()
        .detected
    )
    wave = 6 * np.sin(2 * np.pi * star.t / 500)
    assert StandardizedPeriodogram(star.t, y + wave, **options).detect().diagnosis.ok


@pytest.mark.parametrize("count", [2, 5])
def test_smoothing_over_a_weak_rotation_signal_is_seldom_silent(count, binomial):
    star = Star(np.arange(400), rotating(12, 0.5, 300), count, {"smooth": "auto"})
    found = pitfalls.results(star.periodograms(400, 1))
    binomial(np.sum(pitfalls.probabilities(found, silent=True) <= 0.01), 400, 0.02, at_most=True)


def test_most_signals_over_smooth_noise_draw_no_such_doubt():
    star = Star(np.arange(400), RED_COVARIANCE, 2, {"smooth": "auto"})
    found = pitfalls.results(star.periodograms(60, 1, sinusoid(1, 2.2, 5)))
    assert np.mean([x.detected and x.diagnosis.ok for x in found]) > 0.75


def test_smoothing_over_gapped_solar_oscillations_is_seldom_silent(data_folder, binomial):
    # Only the segments with a high peak can be flagged, and the others need no simulation.
    analyses = list(pitfalls.gapped_golf(data_folder, 3, every=4))
    found = pitfalls.results(sp for sp in analyses if sp.statistic() > 8)
    silent = np.sum(pitfalls.probabilities(found, silent=True) <= 0.01)
    binomial(silent, len(analyses), 0.02, at_most=True)
