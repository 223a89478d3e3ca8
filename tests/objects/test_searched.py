"""The grid that was searched: in the printed result, and against the one that is assumed."""

import numpy as np
import pytest
from astropy import units as u
from validation_pitfalls import campaign

from stdperio_astro import AssumptionWarning, NoiseModel, StandardizedPeriodogram, simulate


@pytest.mark.parametrize("model", [False, True])
def test_a_probability_for_a_smaller_grid_than_the_one_searched_warns(model):
    star = campaign(30)
    y, *series = star.draw(np.random.default_rng(1), 21)
    training = NoiseModel(activity=False) if model else series
    sp = StandardizedPeriodogram(star.t, y, 1, training=training, sampling="uneven")
    assert 0 < sp.false_alarm_probability(sp.autopower()[1].max()) <= 1
    wide = {"samples_per_peak": 5, "maximum_frequency": 3 if model else 0.2}
    frequency, power = sp.autopower(**wide)
    assert 0 < sp.false_alarm_probability(power.max(), **wide) <= 1
    with pytest.warns(AssumptionWarning, match="last search.*too small.*maximum_frequency"):
        sp.false_alarm_level(0.01)
    with pytest.warns(AssumptionWarning, match="last search"):
        sp.false_alarm_probability(1.0)
    with pytest.warns(AssumptionWarning, match="last search"):
        sp.false_alarm_probability(sp.power(frequency).max(), maximum_frequency=0.1)


def test_a_smaller_grid_that_is_asked_for_on_purpose_does_not():
    sp = simulate.example()
    sp.autopower(samples_per_peak=5)
    assert sp.false_alarm_level(0.01, maximum_frequency=1 * u.mHz) > 0
    sp.autopower(maximum_frequency=1 * u.mHz)
    assert sp.false_alarm_level(0.01) > 0


def test_every_printed_result_states_the_periods():
    result = simulate.example().detect(minimum_frequency=1 * u.mHz, maximum_frequency=5 * u.mHz)
    assert "Periods searched: 200 s to 1000 s (481 frequencies)" in repr(result)
    y, *training = np.random.default_rng(1).normal(size=(6, 101))
    plain = StandardizedPeriodogram(np.arange(101), y, training=training).detect()
    assert "Periods searched: 2.02 to 101 (50 frequencies)" in repr(plain)
