import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose
from scipy import stats
from validation_trials import RED, STEEP, Setting, nights

from stdperio_astro import AssumptionWarning, StandardizedPeriodogram, simulate

N = 2000
Y, *TRAINING = np.random.default_rng(0).normal(size=(4, N))


def smoothed(smooth):
    return StandardizedPeriodogram(np.arange(N) * u.s, Y, training=TRAINING, smooth=smooth)


@pytest.mark.parametrize(("smooth", "width"), [(9, 9), (10, 10), (4.5 * u.mHz, 9)])
def test_fixed_width_is_a_running_mean_with_its_f_law(smooth, width):
    plain, sp = smoothed(1), smoothed(smooth)
    frequency = sp.autofrequency()
    mean = np.convolve(plain.noise_power(frequency), np.ones(width) / width, "same")
    assert_allclose(sp.noise_power(frequency)[5:-5], mean[5:-5])
    assert_allclose(sp.autopower()[1][5:-5], (sp.power(frequency, "psd") / mean)[5:-5])
    assert_allclose(sp.distribution(4, cumulative=True), stats.f.cdf(4, 2, 6 * width))
    # The first bin has no neighbour below, and is mapped from its own law.
    assert_allclose(
        sp.distribution(sp.power(frequency[0]), True),
        plain.distribution(plain.power(frequency[0]), True),
    )


@pytest.mark.parametrize(
    "options", [{"smooth": 15}, {"smooth": "auto"}, {"smooth": 15, "window": "hann"}]
)
@pytest.mark.filterwarnings("ignore::stdperio_astro.AssumptionWarning")
def test_power_follows_one_law_at_every_frequency(options, binomial):
    bins = np.array([3, 8, 30, 100.5, 250, 255]) / 512
    analyses = Setting(simulate.AutoRegressive([]), 512, 1, options=options).periodograms(400, 1)
    ranks = np.array([sp.distribution(sp.power(bins), cumulative=True) for sp in analyses])
    for column in ranks.T:
        binomial(np.sum(column > 0.9), 400, 0.1)


def test_auto_leaves_a_line_alone_and_smooths_the_rest():
    series = RED.draw(4096, 6, rng=1) + simulate.AutoRegressive([0, -0.999], 0.05).draw(
        4096, 6, rng=2
    )
    raw, auto = (
        StandardizedPeriodogram(np.arange(4096), series[0], training=series[1:], smooth=smooth)
        for smooth in (1, "auto")
    )
    line, rest = np.arange(1023, 1026) / 4096, np.arange(1400, 2000) / 4096
    assert_allclose(auto.noise_power(line), raw.noise_power(line))
    assert np.std(np.log(auto.noise_power(rest) / RED.noise_power(rest))) < 0.13
    other = StandardizedPeriodogram(
        np.arange(4096), series[0] ** 2, training=series[1:], smooth="auto"
    )
    assert_allclose(other.noise_power(rest), auto.noise_power(rest))


def test_oversampled_grid_agrees_with_single_frequencies():
    sp = smoothed("auto")
    frequency, power = sp.autopower(samples_per_peak=3)
    assert_allclose(power[::3], sp.autopower()[1])
    assert_allclose(sp.power(frequency[[1, 20, 500]]), power[[1, 20, 500]])


def test_leakage_through_gaps_defeats_smoothing():
    def analysis(noise, smooth):
        setting = Setting(noise, 1024, 2, nights, options={"sampling": "gapped", "smooth": smooth})
        return next(setting.periodograms(1, 0))

    frequency = np.arange(300, 400) / 1024
    steep, red = (analysis(noise, "auto") for noise in (STEEP, RED))
    assert_allclose(steep.noise_power(frequency), analysis(STEEP, 1).noise_power(frequency))
    assert "leaves the denominator as it is" in repr(steep.diagnose())
    assert np.ptp(red.noise_power(frequency)) < np.ptp(analysis(RED, 1).noise_power(frequency)) / 3
    with pytest.warns(AssumptionWarning, match="smooth=11 gives false detections"):
        analysis(STEEP, 11)
