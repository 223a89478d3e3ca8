"""How training series are brought to the data: cuts, cadences, gaps, noise and reuse."""

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose, assert_array_equal

from stdperio_astro import StandardizedPeriodogram, TrainingSet
from stdperio_astro._numerics.spectra.pipeline import Pipeline
from stdperio_astro._objects.training import training_set as training_module

N = 120
RNG = np.random.default_rng(0)
T, Y, STACK, LONG = (
    np.arange(N),
    RNG.normal(size=N),
    RNG.normal(size=(3, N)),
    RNG.normal(size=(2, 800)),
)
SEEN = (T % 11 != 3) & ((T < 50) | (T > 70))


def power(training, t=T, y=Y, **options):
    return StandardizedPeriodogram(t, y, training=training, **options).autopower()[1]


def test_long_series_are_cut_into_segments():
    segments = LONG[:, : 6 * N].reshape(12, N)
    assert_allclose(power(TrainingSet(LONG, 1)), power(segments))
    ragged = TrainingSet([LONG[0], LONG[1, :250]], 1.0005)
    assert StandardizedPeriodogram(T, Y, training=ragged).n_training == 8
    assert_allclose(power(ragged), power(segments[:8]))


def test_finer_series_are_averaged_over_the_exposure():
    binned = LONG[:, : 6 * N].reshape(4, N, 3).mean(axis=-1)
    assert_allclose(power(TrainingSet(LONG, 20 * u.s), t=T * u.min), power(binned))


def test_times_give_the_cadence_and_the_order():
    order = RNG.permutation(800)
    training = TrainingSet(LONG[:, order], times=order * u.min)
    assert training.cadence == 1 * u.min
    assert_allclose(power(training, t=T * 60 * u.s), power(TrainingSet(LONG, 1)))
    with pytest.raises(ValueError, match="series 1 has a cadence of 2 min"):
        TrainingSet(list(STACK[:2]), times=[T * u.min, T * 120 * u.s])


HIDDEN = np.where(SEEN, STACK, np.nan)


@pytest.mark.parametrize(
    "training",
    [
        STACK,
        HIDDEN,
        STACK[:, SEEN],
        TrainingSet(STACK, 1),
        TrainingSet(STACK[:, SEEN], times=T[SEEN] + 1000),
        TrainingSet(HIDDEN, times=T),
        TrainingSet(STACK[:, T != 60], times=T[T != 60]),
    ],
)
@pytest.mark.parametrize(
    ("t", "y"),
    [
        (T[SEEN], Y[SEEN]),
        (T[SEEN][::-1], Y[SEEN][::-1]),
        (T, np.where(SEEN, Y, np.nan)),
        (T, np.ma.array(np.where(SEEN, Y, 1e9), mask=~SEEN)),
        (np.where(SEEN, T, np.nan), Y),
    ],
)
def test_training_gets_the_gaps_of_the_data(t, y, training):
    series = np.vstack([Y, STACK])
    series = (series - series[:, SEEN].mean(axis=1, keepdims=True)) * SEEN
    spectra = np.abs(np.fft.rfft(series)[:, 1 : N // 2]) ** 2
    assert_allclose(power(training, t, y, sampling="gapped"), spectra[0] / spectra[1:].mean(axis=0))


def test_rows_without_a_time_at_the_ends_keep_the_training_aligned():
    inside = (T > 4) & (T < 110) & SEEN
    expected = power(STACK[:, inside], T[inside], Y[inside], sampling="gapped")
    assert_allclose(power(STACK, np.where(inside, T, np.nan), Y, sampling="gapped"), expected)


def test_the_full_grid_may_end_in_a_gap():
    night = T % 40 < 15
    data = {"t": T[night], "y": Y[night], "sampling": "gapped"}
    assert_allclose(power(STACK, **data), power(STACK[:, night], **data))
    with pytest.raises(ValueError, match="length of 800"):
        power(LONG, **data)


def test_cadence_is_found_when_most_samples_are_missing():
    slots = np.unique(np.append(np.random.default_rng(1).integers(0, 20_000, 2000), [0, 1]))
    t = np.round(2459000 + slots * 60.004 / 86400, 6)
    y, *training = np.random.default_rng(2).normal(size=(3, len(t)))
    sp = StandardizedPeriodogram(t, y, training=training, sampling="gapped")
    assert_allclose(sp.cadence * 86400, 60.004, rtol=1e-6)


@pytest.mark.parametrize("form", ["observed", "timed", "even"])
def test_uneven_times_use_lomb_scargle_for_data_and_training(form):
    slots = np.unique(np.append(np.random.default_rng(3).integers(0, 800, 150), [0, 799]))
    y, observed = np.random.default_rng(4).normal(size=len(slots)), LONG[:, slots]
    training = {
        "observed": observed,
        "timed": TrainingSet(observed, times=slots * 1.0),
        "even": TrainingSet(LONG, 1),
    }[form]
    sp = StandardizedPeriodogram(slots, y, training=training, sampling="uneven")
    frequency, found = sp.autopower(nyquist_factor=3)
    assert frequency[-1] > 2.9 * len(slots) / 1600
    each = [LombScargle(slots, row).power(frequency, "psd", "slow") for row in [y, *observed]]
    assert_allclose(found, each[0] / np.mean(each[1:], axis=0), rtol=1e-5, atol=1e-7)
    assert sp.cadence is None


def test_uneven_sampling_of_even_training_keeps_its_variance():
    rng = np.random.default_rng(5)
    t = 4 * np.arange(500) + rng.uniform(0, 2, 500)
    training = TrainingSet(rng.normal(size=(100, 2000)), 1)
    sp = StandardizedPeriodogram(t, rng.normal(size=500), training=training, sampling="uneven")
    assert 0.96 < sp.noise_power(sp.autofrequency()).mean() < 1.03


def test_dy_keeps_the_false_alarm_rate(binomial):
    rng, dy, flagged = np.random.default_rng(6), np.linspace(1, 3, N), []
    for _ in range(600):
        y, *training = rng.normal(size=(4, N))
        sp = StandardizedPeriodogram(T, y + dy * rng.normal(size=N), dy, training=training)
        flagged.append(sp.false_alarm_probability(sp.statistic()) < 0.1)
    binomial(sum(flagged), 600, 0.1)


def test_dy_is_seeded_and_can_be_skipped():
    assert_array_equal(power(STACK, dy=1), power(STACK, dy=1))
    assert_allclose(power(1000 * STACK, y=1000 * Y, dy=1000), power(STACK, dy=1))
    assert not np.allclose(
        power(STACK, dy=1, rng=1), power(STACK, dy=1, rng=np.random.default_rng(1))
    )
    assert_array_equal(
        power(TrainingSet(STACK, includes_measurement_noise=True), dy=1), power(STACK)
    )


def test_a_second_star_reuses_the_training_spectrum(monkeypatch):
    training, rows = TrainingSet(STACK, 1), []
    power(training)
    original = Pipeline.total_power

    def counted(self, series, frequencies):
        rows.append(len(series))
        return original(self, series, frequencies)

    monkeypatch.setattr(Pipeline, "total_power", counted)
    second = power(training, T + 5000, Y[::-1])
    assert rows == [1]
    assert_allclose(second, power(STACK, y=Y[::-1]))
    assert_allclose(power(training, window="hann"), power(STACK, window="hann"))


def test_a_change_to_an_uncopied_array_is_noticed(monkeypatch):
    monkeypatch.setattr(training_module, "_COPIED", 0)
    stack = STACK.copy()
    training = TrainingSet(stack)
    sp = StandardizedPeriodogram(T, Y, training=training)
    stack *= 2
    with pytest.raises(ValueError, match="training was changed"):
        sp.power(0.1234)
    assert_allclose(power(training), power(STACK) / 4)


@pytest.mark.parametrize("missing", [0, 5])
def test_timed_training_may_hold_times_that_the_data_lack(missing):
    t, kept = T**1.1, missing != T
    found = power(TrainingSet(STACK, times=t), t, np.where(kept, Y, np.nan), sampling="uneven")
    assert_allclose(found, power(STACK[:, kept], t[kept], Y[kept], sampling="uneven"))


@pytest.mark.parametrize("seed", range(12))
def test_the_data_are_found_anywhere_in_long_series(seed):
    rng = np.random.default_rng(seed)
    n, binning = int(rng.choice([30, 100, 3000])), int(rng.integers(1, 5))
    series = rng.normal(size=(2, 7 * n * binning + 5)).cumsum(axis=1) + 100
    training = TrainingSet(series, 1 / binning)
    StandardizedPeriodogram(np.arange(n), rng.normal(size=n).cumsum(), training=training)
    y = series[1, rng.integers(6 * n * binning) :][: n * binning].reshape(n, -1).mean(axis=1)
    with pytest.raises(ValueError, match=r"series 1.* is the same as y"):
        StandardizedPeriodogram(np.arange(n), (1e3 * (100 - y)).astype("f4"), training=training)
