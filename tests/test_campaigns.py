"""Small seeded versions of the validation page's experiments on campaigns, and the real stars."""

import os

import campaign_trials as trials
import numpy as np
import pytest
from astropy import units as u
from campaign_trials import NOISES, SOLAR_TOP, Data
from real_data import campaign, mhd

from stdperio_astro import NoiseModel, StandardizedPeriodogram, TrainingSet

SLOW = pytest.mark.skipif(not os.environ.get("STDPERIO_SLOW"), reason="set STDPERIO_SLOW=1")


@SLOW
def test_noise_is_flagged_at_its_nominal_rate_at_most_in_the_default_band(binomial):
    kinds = [trials.draws(noise, 60, 150, seed) for seed, noise in enumerate(NOISES.values())]
    found = np.array([[trials.probability(data)[0] for data in each] for each in kinds])
    for each in found:
        binomial(np.sum(each <= 0.01), 150, 0.01, at_most=True)
        binomial(np.sum(each <= 0.1), 150, 0.1, at_most=True)
    # Of these 1,050, a true 1 % passes 99 times in 100, and a true 2.5 % fails 94 times.
    assert np.sum(found <= 0.01) <= 18
    # A true 10 % passes the upper bound 99 times in 100, and a true 5 % the lower.
    assert 37 <= np.sum(found <= 0.1) <= 128


@SLOW
def test_solar_sets_are_quiet_and_show_their_planets(data_folder, binomial):
    sets = list(trials.solar_sets(trials.sun(data_folder), 150, 25, 1))
    quiet = [trials.probability(data, maximum_frequency=SOLAR_TOP)[0] for data, _, _ in sets]
    binomial(np.sum(np.array(quiet) <= 0.01), 25, 0.02, at_most=True)
    missed = [
        not trials.is_found(
            trials.probability(data.plus(1.2 * wave), maximum_frequency=SOLAR_TOP), period, data.t
        )
        for data, period, wave in sets
    ]
    binomial(sum(missed), 25, 0.15, at_most=True)


def test_the_sun_with_the_mhd_series_is_no_detection(data_folder):
    data, (times, series, _) = trials.sun(data_folder), mhd(data_folder)
    sp = StandardizedPeriodogram(
        data.t * u.day, data.y * u.m / u.s, data.dy * u.m / u.s,
        training=NoiseModel(TrainingSet(series, times=times)), indicators=data.indicators,
    )  # fmt: skip
    assert not sp.detect().detected
    assert 24 * u.day < sp.rotation_period < 31 * u.day


def test_51_peg_b_is_the_top_peak(data_folder):
    frequency = trials.probability(Data(*campaign(data_folder, "51 Peg")))[1]
    assert 1 / frequency == pytest.approx(4.2308, abs=0.002)


@pytest.mark.parametrize(
    ("star", "periods"),
    [
        ("HD 164922", [12.458, 41.76, 75.8, 1199]),
        ("HD 69830", [8.667, 31.56, 197]),
        pytest.param("55 Cnc", [0.73654, 14.652, 44.4, 260, 5150], marks=SLOW),
        pytest.param("Challenge set 90_1", [16.0], marks=SLOW),
        ("The Sun", []),
        ("HD 26965", []),
    ],
)
def test_real_systems(data_folder, star, periods):
    found = Data(*campaign(data_folder, star)).planets()
    assert sorted(found.planets["period"]) == pytest.approx(periods, rel=0.02)


def test_k2_131_b_is_confirmed_and_a_rotation_harmonic_is_flagged(data_folder):
    found = Data(*campaign(data_folder, "K2-131")).planets(known_periods=[0.369311])
    planet, harmonic = found.planets
    assert planet["false_alarm_probability"] < 0.05
    assert harmonic["period"] == pytest.approx(9.64 / 3, rel=0.1)
    assert "activity" in harmonic["flags"]
