"""Small versions of the claims behind the paper's three figures."""

import numpy as np
import paper_figure1 as figure1
import paper_figure2 as figure2
import paper_figure3 as figure3
import paper_setting as setting
import pytest
from real_data import golf_segments
from scipy import stats

STANDARDIZED = ["max", "nth_peak", "standardized_fisher", "higher_criticism", "berk_jones"]
CLASSICAL = ["fisher", "robust_fisher", "chiu"]

#: The chance that one check of a right rate fails.
RISK = 1e-4
ROC_DRAWS = 2000


def binomial_range(count, probability):
    return np.array(stats.binom.interval(1 - RISK, count, probability)) / count


def test_expected_periodogram_is_the_mean_of_simulated_ones():
    count = 2000
    series = setting.NOISE.draw(setting.N_SAMPLES, count, rng=0).value
    mean = np.mean(np.abs(np.fft.rfft(series)[:, 1:-1]) ** 2, axis=0) / setting.N_SAMPLES
    ratio = mean / setting.expected_periodogram().value
    low, high = stats.gamma.interval(1 - RISK / len(ratio), count, scale=1 / count)
    assert low < ratio.min() < ratio.max() < high


@pytest.mark.parametrize(("n_training", "count"), [(5, 1000), (100, 300)])
def test_figure1_closed_forms_agree_with_simulated_series(n_training, count):
    for case in figure1.simulate(n_training, count, np.random.default_rng(1)):
        for curve, (_, sigma) in case.deviations().items():
            assert sigma < figure1.BOUND, (case.test, curve)


def test_figure1_bound_catches_a_wrong_law():
    probabilities = figure1.CHECKED
    statistics = np.random.default_rng(1).exponential(1.3, 1000)
    assert figure1.gap(statistics, -np.log(probabilities), probabilities)[1] > figure1.BOUND


@pytest.fixture(scope="module")
def curves():
    rng = np.random.default_rng(2)
    return {size: figure2.roc_curves(size, ROC_DRAWS, rng) for size in setting.TRAINING_SIZES}


@pytest.mark.parametrize("test", STANDARDIZED)
def test_figure2_standardized_tests_beat_chance_and_gain_from_training(curves, test):
    few, many = (curves[size][test].at(0.1) for size in setting.TRAINING_SIZES)
    assert few > binomial_range(ROC_DRAWS, 0.1)[1]
    assert many > binomial_range(ROC_DRAWS, few)[1]


@pytest.mark.parametrize("test", CLASSICAL)
def test_figure2_classical_tests_do_no_better_than_chance(curves, test):
    for each in curves.values():
        assert each[test].at(0.1) <= binomial_range(ROC_DRAWS, 0.1)[1]


def test_figure2_false_alarms_are_uniform_for_max_and_low_for_fisher():
    count = 1000
    found = figure2.maxima(5, count, np.random.default_rng(2))
    low, high = binomial_range(count, figure2.NOMINAL)
    assert low <= found["max"].fired.mean() <= high < found["fisher"].fired.mean()
    assert found["fisher"].uniformity < RISK < found["max"].uniformity
    low, high = binomial_range(found["max"].fired.sum(), np.mean(figure2.GRID < figure2.LOW))
    assert low <= found["max"].low_share <= high
    assert found["fisher"].low_share > 0.9


def test_figure3_only_standardized_tests_find_the_sinusoids_in_golf(data_folder):
    count = 300
    segments, positions = golf_segments(data_folder, figure3.N_SAMPLES)
    values = figure3.statistics(
        segments[:count], positions[:count], 20, STANDARDIZED + CLASSICAL, np.random.default_rng(3)
    )
    for test in STANDARDIZED:
        assert figure3.detection_rate(values[test]) >= binomial_range(count, 0.99)[0], test
    for test in CLASSICAL:
        assert figure3.detection_rate(values[test]) <= binomial_range(count, figure3.RATE)[1], test
