"""Instruments, indicators and exposures with training series."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from stdperio_astro import StandardizedPeriodogram, TrainingSet

KINDS = ["even", "gapped", "uneven"]
DRAWS = {"method_kwds": {"n_draws": 2000}}


def red(rng, count, n, pole=0.9):
    return lfilter([1], [1, -pole], rng.normal(size=(count, n + 300)))[:, 300:]


class Run:
    """Two instruments 30 km/s apart, and two indicators that the velocities follow."""

    def __init__(self, kind, seed):
        self.kind, self.rng = kind, np.random.default_rng(seed)
        self.t = np.arange(240)
        if kind == "gapped":
            self.t = self.t[self.t % 40 < 28]
        elif kind == "uneven":
            self.t = np.sort(self.rng.choice(720, 120, replace=False))
        second = (self.t > 0.4 * self.t[-1]) ^ (self.rng.random(len(self.t)) < 0.1)
        self.instrument = np.where(second, "b", "a")
        self.indicators = {"S": self.noise(1)[0], "BIS": self.rng.normal(size=len(self.t))}
        self.fixed = 3e4 * second + 2 * self.indicators["S"] - 5 * self.indicators["BIS"]

    def noise(self, count):
        # A sum of two processes, of which no short autoregression is exact.
        both = red(self.rng, count, self.t[-1] + 1) + red(self.rng, count, self.t[-1] + 1, -0.3)
        return both[:, self.t]

    def periodogram(self, y, training, **options):
        conditions = {"instrument": self.instrument, "indicators": self.indicators}
        return StandardizedPeriodogram(
            self.t, y, training=training, sampling=self.kind, **conditions | options
        )


@pytest.mark.parametrize("kind", KINDS)
def test_false_alarm_rate_is_nominal_with_offsets_and_indicators(kind, binomial):
    run, flagged = Run(kind, 0), []
    for trial in range(500):
        y, *training = run.noise(9)
        sp = run.periodogram(y + run.fixed, training)
        if trial % 50 == 0:
            levels = sp.false_alarm_level([0.1, 0.01], **DRAWS)
        flagged.append(sp.statistic() >= levels)
    for count, rate in zip(np.sum(flagged, axis=0), [0.1, 0.01], strict=True):
        binomial(count, 500, rate)


@pytest.mark.parametrize("kind", KINDS)
def test_offsets_and_indicators_leave_data_training_and_templates_alike(kind):
    run = Run(kind, 1)
    y, *training = run.noise(9)
    wave = np.sin(0.9 * run.t)

    def results(size):
        shifted = training + size * np.arange(8)[:, None] * run.fixed
        sp = run.periodogram(y + size * run.fixed, shifted)
        found = sp.detection_probability(signal=wave + size * run.fixed, **DRAWS)
        return [*sp.autopower()[1], sp.false_alarm_level(0.01, **DRAWS), found]

    assert_allclose(results(1), results(0), rtol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{}, {"window": "hann", "detrend": 1}, {"smooth": "auto"}])
def test_a_signal_is_found_beside_them(kind, options):
    run = Run(kind, 2)
    y, *training = run.noise(21)
    sp = run.periodogram(y + run.fixed + 4 * np.sin(2 * np.pi * 0.07 * run.t), training, **options)
    result = pickle.loads(pickle.dumps(sp)).detect(samples_per_peak=5, **DRAWS)
    assert result.diagnosis.ok
    # At the uneven times this noise has a chance peak of its own, at a probability of 0.002.
    peaks = result.peaks[result.peaks["false_alarm_probability"] < 1e-3]
    assert_allclose(peaks["frequency"], [0.07], rtol=0.01)
    assert_allclose(peaks["amplitude"], [4], rtol=0.25)
    assert "BIS" in " ".join(result.notes)
    assert sp.diagnose().ok


@pytest.mark.parametrize("kind", KINDS)
def test_limits_are_recovered_by_injection(kind, binomial):
    run, found = Run(kind, 3), 0
    for trial, y in enumerate(run.noise(150)):
        # Each estimate of the limit has its own error, so no one of them serves all trials.
        if trial % 25 == 0:
            sp = run.periodogram(run.noise(1)[0] + run.fixed, run.noise(200))
            amplitude = sp.detectable_amplitude(0.02, **DRAWS)
            level = sp.false_alarm_level(0.01, **DRAWS)
        training = run.noise(200)
        y += amplitude * np.sin(2 * np.pi * (0.02 * run.t + run.rng.random()))
        found += run.periodogram(y + run.fixed, training).statistic() >= level
    binomial(found, 150, 0.9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("labelled", [False, True])
def test_errors_of_the_coefficients_hold_in_coloured_noise(kind, labelled, binomial):
    run, scores = Run(kind, 4), []
    options = {} if labelled else {"instrument": None, "indicators": None}
    for _ in range(6):
        training = TrainingSet(run.noise(20))
        for y in run.noise(25):
            sp = run.periodogram(y + labelled * run.fixed, training, **options)
            table = sp.indicator_coefficients if labelled else sp.offsets
            error = table["coefficient"] - [2, -5] if labelled else table["offset"]
            scores.append(np.array(error / table["error"]))
    for count in np.sum(np.abs(scores) > 1.645, axis=0):
        binomial(count, 150, 0.1)
    assert np.std(scores) > 0.7


def test_errors_do_not_depend_on_the_zero_points_of_the_training():
    rng = np.random.default_rng(5)
    y, *rows = red(rng, 21, 2000, 0.5)
    for zero in (np.mean(rows, axis=1), rng.normal(0, 3e4, 20)):
        sp = StandardizedPeriodogram(np.arange(2000), y, training=rows - zero[:, None])
        assert_allclose(sp.offsets["error"], 2 / 2000**0.5, rtol=0.1)


def test_the_closed_form_is_kept_only_where_the_fit_does_not_tie_the_frequencies():
    rng, t = np.random.default_rng(6), np.arange(1000)
    methods = []
    for pole in (0.3, 0.99):
        y, *training = red(rng, 9, 1000, pole)
        sp = StandardizedPeriodogram(t, y, training=training, indicators=rng.normal(size=(1000, 4)))
        methods.append(sp.detect(**DRAWS).method)
    assert methods == ["analytic", "montecarlo"]


def test_short_training_cannot_be_given_the_offsets():
    rng, t = np.random.default_rng(7), np.arange(400)
    training = TrainingSet(rng.normal(size=(8, 100)), 1)
    with pytest.raises(ValueError, match=r"too short.*instrument.*NoiseModel"):
        StandardizedPeriodogram(t, rng.normal(size=400), training=training, instrument=t // 200)


FINE = red(np.random.default_rng(8), 3, 1200)
EVEN = 60.0 * np.arange(200)
Y = np.random.default_rng(9).normal(size=200)


def noise_power(training, t=EVEN, **options):
    sp = StandardizedPeriodogram(t, Y[: len(t)], training=training, **options)
    return sp.noise_power(sp.autofrequency())


@pytest.mark.parametrize(("exposure", "samples"), [(None, 6), (60, 6), (40, 4), (10, 1), (0, 1)])
def test_training_is_averaged_over_the_exposure(exposure, samples):
    expected = noise_power(FINE.reshape(3, 200, 6)[..., :samples].mean(axis=-1))
    assert_allclose(noise_power(TrainingSet(FINE, 10), exposure=exposure), expected)
    if exposure is not None:
        each = np.full(200, exposure / 60) * u.min
        found = noise_power(TrainingSet(FINE, 10 * u.s), EVEN * u.s, exposure=each)
        assert_allclose(found, expected)


@pytest.mark.parametrize("sampling", KINDS)
def test_each_exposure_is_centred_on_its_time(sampling):
    rng = np.random.default_rng(10)
    slots = np.arange(200) if sampling == "even" else np.flatnonzero(np.arange(200) % 7 != 3)
    middles = 6 * slots + 2 + (sampling == "uneven") * (slots % 2 * (slots < 199))
    reach = np.append(2, rng.integers(0, 3, len(slots) - 1))
    expected = np.transpose(
        [FINE[:, m - r : m + r + 1].mean(axis=1) for m, r in zip(middles, reach, strict=True)]
    )
    options = {"t": 10.0 * middles, "sampling": sampling}
    found = noise_power(TrainingSet(FINE, 10), exposure=20 * reach + 10, **options)
    assert_allclose(found, noise_power(expected, **options), rtol=1e-8)


@pytest.mark.parametrize("exposure", [40, 25, 0])
def test_short_exposures_keep_the_false_alarm_rate(exposure, binomial):
    rng, probabilities = np.random.default_rng(11), []
    for _ in range(300):
        # The star is followed every 5 s, and the training is its mean over 10 s or its snapshots.
        star = red(rng, 11, 2400, np.exp(-5 / 250))
        y = star[0].reshape(200, 12)[:, : max(exposure // 5, 1)].mean(axis=1)
        fine = star[1:].reshape(10, -1, 2)[..., : 1 + (exposure > 0)].mean(axis=-1)
        sp = StandardizedPeriodogram(EVEN, y, training=TrainingSet(fine, 10), exposure=exposure)
        probabilities.append(sp.false_alarm_probability(sp.statistic(), "auto"))
    for rate in (0.1, 0.01):
        binomial(np.sum(np.array(probabilities) <= rate), 300, rate)


def test_very_unequal_exposures_keep_the_rate_of_a_pooled_test(binomial):
    rng, count = np.random.default_rng(12), 0
    samples = np.where(np.arange(100) % 50 < 5, 1, 21)
    kernel = np.abs(np.arange(21) - 10) <= samples[:, None] // 2
    test = {"test": "nth_peak", "n_peaks": 5}
    for trial in range(400):
        star, *fine = rng.normal(size=(9, 2100))
        y = (star.reshape(100, 21) * kernel).sum(axis=1) / samples
        training = TrainingSet(fine, 1)
        sp = StandardizedPeriodogram(21 * np.arange(100), y, training=training, exposure=samples)
        if trial % 100 == 0:
            level = sp.false_alarm_level(0.01, **test, **DRAWS)
        count += sp.statistic(**test) >= level
    binomial(count, 400, 0.01)


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({}, "averaged over the whole cadence of 60"),
        ({"t": EVEN * 0.9 + np.arange(200) % 3 * 10, "sampling": "uneven"}, "one training step"),
        ({"exposure": 0}, "snapshots"),
        ({"exposure": 40, "training": FINE[:, ::6]}, "exposure is not used"),
        ({"exposure": 40}, None),
        ({"training": TrainingSet(FINE[:, ::6], 60)}, None),
    ],
)
@pytest.mark.filterwarnings("ignore::stdperio_astro.AssumptionWarning")
def test_what_is_assumed_of_the_exposures_is_noted(options, note):
    sp = StandardizedPeriodogram(**{"t": EVEN, "y": Y, "training": TrainingSet(FINE, 10)} | options)
    notes = [each for each in sp.detect(**DRAWS).notes if "exposure" in each]
    assert [note in each for each in notes] == [True] * (note is not None)


def test_an_exposure_in_the_wrong_unit_is_refused():
    with pytest.raises(ValueError, match=r"overlap.*unit"):
        noise_power(TrainingSet(FINE, 10), exposure=40_000)
