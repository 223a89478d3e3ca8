"""Each rule of the search, on an input that goes wrong without it."""

from dataclasses import replace

import numpy as np
import pytest
from campaign_trials import NOISES, Data, Noise, draws, keplerian, smooth_noise

from stdperio_astro._numerics.campaign.residual_checks import Checks
from stdperio_astro._numerics.planets import rivals

WHITE = NOISES["White"]


def periods(found):
    return sorted(found.planets["period"])


def gaussian(seed, rms, scale, n):
    noise = Noise(lambda lag: rms**2 * np.exp(-((lag / scale) ** 2) / 2))
    return noise.draw(np.random.default_rng(seed), n)


def test_noise_alone_seldom_lists_a_planet():
    """Without the price of eccentric trials, most of these would."""
    series = [data for seed, x in enumerate(NOISES.values()) for data in draws(x, 30, 20, seed)]
    listed = sum(bool(len(data.planets(minimum_period=1.1).planets)) for data in series)
    # Of these 140, a true 1 % passes 997 times in 1,000, and a true 7 % fails 93 times in 100.
    assert listed <= 5


def test_a_harmonic_is_no_second_planet():
    rng = np.random.default_rng(45)
    data, period = WHITE.draw(rng, 25), rng.uniform(5, 60)
    found = data.plus(keplerian(data.t, period, 8, 0.4, *rng.uniform(0, 6, 2))).planets()
    assert periods(found) == pytest.approx([period], rel=0.01)


@pytest.mark.parametrize("seed", [42, 57])
def test_the_knee_of_a_steep_spectrum_is_no_planet(seed, monkeypatch):
    # That rival can explain such a knee too.
    monkeypatch.delitem(rivals.RIVALS, rivals.unknown_rotation)
    found = gaussian(seed, 5, 15, 60).planets()
    assert not periods(found)
    assert "against correlated noise of a sharper spectrum" in " ".join(found.notes)


def test_five_nights_hold_no_orbit_however_many_exposures_they_have():
    rng = np.random.default_rng(0)
    t = (np.array([0, 13, 41, 66, 140])[:, None] + np.arange(8) / 1440).ravel()
    y = np.repeat(rng.normal(0, 30, 5), 8) + rng.normal(size=40)
    assert not periods(Data(t, y, np.ones(40)).planets({"activity": False}))


def test_a_period_is_revised_once_the_other_planet_is_known():
    rng = np.random.default_rng(33)
    data = WHITE.draw(rng, 30)
    data = replace(data, t=np.rint(data.t) + (data.t - np.rint(data.t)) / 3)
    inner = keplerian(data.t, 0.9, 20, 0, 0, rng.random())
    found = data.plus(inner + keplerian(data.t, 31, 14, 0, 0, 30 * rng.random())).planets()
    assert periods(found) == pytest.approx([0.9, 31], rel=0.01)


def test_orbits_that_pass_only_beside_each_other_must_pass_together():
    assert not periods(gaussian(12, 50, 60, 30).planets())


def test_a_narrow_peak_of_few_cycles_pays_for_more_trials():
    (flags,) = smooth_noise(np.random.default_rng(72), 50).planets().planets["flags"]
    assert "slow_noise" in flags


@pytest.mark.parametrize(("seed", "count"), [(9, 6), (13, 5)])
def test_exposures_of_another_star_are_no_orbit(seed, count):
    data = WHITE.draw(rng := np.random.default_rng(seed), 24)
    found = data.plus(550.0 * np.isin(np.arange(24), rng.choice(24, count, False))).planets()
    assert not periods(found)
    assert len(found.outliers) == count


@pytest.mark.parametrize("seed", [5, 14])
def test_a_step_that_beats_an_orbit_is_named_even_if_the_diagnosis_misses_it(seed, monkeypatch):
    monkeypatch.setattr(Checks, "step", lambda checks: None)
    data, first = WHITE.draw(np.random.default_rng(seed), 50), 15 + seed
    found = data.plus(9.0 * (np.arange(50) >= first)).planets()
    assert not periods(found)
    (problem,) = found.diagnosis.problems
    assert f"just before {data.t[first]:.11g}" in problem
    assert "|split=" in problem.template


def test_a_planet_is_found_beside_a_step():
    data = WHITE.draw(np.random.default_rng(3), 60)
    found = data.plus(14.0 * (data.t > 130) + keplerian(data.t, 7.3, 4, 0, 0, 0)).planets()
    assert periods(found) == pytest.approx([7.3], rel=0.003)


@pytest.mark.parametrize("seed", [15, 28])
def test_flares_are_no_periastron(seed):
    data = WHITE.draw(rng := np.random.default_rng(seed), 60)
    found = data.plus((rng.random(60) < 0.15) * rng.exponential(5, 60)).planets(minimum_period=1.1)
    assert not periods(found)
    assert "against noise with heavy tails" in " ".join(found.notes)


def test_heavy_tails_do_not_hide_a_planet():
    rng = np.random.default_rng(1)
    data = WHITE.draw(rng, 100)
    noise = (rng.random(100) < 0.3) * rng.normal(0, 3, 100)
    data = data.plus(noise + keplerian(data.t, 9.3, 1.3, 0, 0, 0))
    assert periods(data.planets()) == pytest.approx([9.3], rel=0.005)
    assert not periods(data.planets({"reject_outliers": False}))


def test_kept_outliers_count_in_full():
    """Two nights show a periastron."""
    rng = np.random.default_rng(2)
    t = np.sort(np.append(WHITE.draw(rng, 48).t, [100.0, 100.6]))
    data = Data(t, keplerian(t, 47.3, 20, 0.95, 0.2, 100.3) + rng.normal(size=50), np.ones(50))
    kept, wary = (data.planets({"reject_outliers": each}) for each in (False, True))
    assert periods(kept) == pytest.approx([47.3], rel=0.005)
    chance = np.append(wary.planets["false_alarm_probability"], 1).min()
    assert kept.planets["false_alarm_probability"][0] < chance / 1000


def test_a_full_list_holds_true_orbits_and_says_that_it_is_full():
    data, truth = WHITE.draw(np.random.default_rng(4), 90), [5.1, 12.7, 33.0, 81.0]
    signals = [keplerian(data.t, period, 12 - 2 * i, 0, 0, i) for i, period in enumerate(truth)]
    for most in (2, 4):
        found = data.plus(sum(signals)).planets(max_planets=most)
        assert periods(found) == pytest.approx(truth[:most], rel=0.01)
        assert f"full at max_planets={most}" in " ".join(found.notes)
        assert ("a candidate passes too" in " ".join(found.notes)) == (most < 4)


@pytest.mark.parametrize("share", [1, 0.5])
def test_times_that_are_not_barycentric_make_no_planets(share):
    data = WHITE.draw(np.random.default_rng(5), 70)
    wrong = np.arange(70) % 2 < 2 * share
    stamps = data.t - wrong * 480 / 86400 * np.cos(2 * np.pi * data.t / 365.25 + 1)
    data = replace(data.plus(keplerian(data.t, 1.6, 450, 0, 0, 0)), t=stamps)
    found = replace(data, instrument=np.where(wrong, "a", "b")).planets()
    assert periods(found) == pytest.approx([1.6], rel=1e-5)
    (problem,) = found.diagnosis.problems
    assert f"as if the times{' of a' * (share < 1)} were not barycentric" in problem
