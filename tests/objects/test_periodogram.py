"""The class on good input: values, forms of input, units and the drop-in interface."""

import copy
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries, LombScargle, TimeSeries
from astropy.units import cds
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from stdperio_astro import DataWarning, StandardizedPeriodogram, TrainingSet

N, SPEED = 200, u.m / u.s
STEPS = np.arange(N)
Y, *ROWS = np.random.default_rng(0).normal(size=(6, N))
TRAINING = np.array(ROWS)
START = Time("2020-03-01", scale="tai")


def ratio(y=Y, training=TRAINING):
    power = np.abs(np.fft.rfft(np.vstack([y, training]))[:, 1 : (len(y) + 1) // 2]) ** 2
    return power[0] / power[1:].mean(axis=0)


def with_units(**options):
    return StandardizedPeriodogram(
        STEPS * 60 * u.s, Y * SPEED, training=TRAINING * SPEED, **options
    )


@pytest.mark.parametrize("n", [4, 5, 199, 200])
@pytest.mark.parametrize("count", [1, 5, 2000])
def test_power_is_the_ratio_of_periodograms(n, count):
    y, *training = np.random.default_rng(n).normal(size=(count + 1, n))
    if n < 10:
        training = training[:5]
    sp = StandardizedPeriodogram(np.arange(n) / 4, y, training=training)
    frequency, power = sp.autopower()
    assert_allclose(frequency, np.fft.rfftfreq(n, 1 / 4)[1 : (n + 1) // 2])
    assert_allclose(power, ratio(y, training))
    assert (sp.n_training, sp.cadence) == (len(training), 0.25)
    assert not isinstance(power, u.Quantity)


def test_psd_is_lomb_scargles_and_the_denominator_is_its_mean():
    sp, t = with_units(), STEPS * 60 * u.s
    frequency, psd = sp.autopower(normalization="psd")
    assert (frequency.unit, psd.unit, sp.autopower()[1].unit) == (u.Hz, SPEED**2, u.one)
    each = [LombScargle(t, y * SPEED).power(frequency, "psd", "slow") for y in [Y, *TRAINING]]
    assert u.allclose(psd, each[0], rtol=1e-9)
    assert u.allclose(sp.noise_power(frequency.to(1 / u.day)), u.Quantity(each[1:]).mean(0))


@pytest.mark.parametrize(
    "bins",
    [7.0, 7.3, [], [[3, 90], [4.5, 1]], np.linspace(99, 0.2, 60), np.arange(99, 0, -2), [100.0]],
)
def test_power_at_any_frequencies(bins):
    bins = np.array(bins)
    waves = np.exp(-2j * np.pi * np.multiply.outer(STEPS, bins) / N)
    series = np.vstack([Y, TRAINING])
    power = np.abs(np.tensordot(series - series.mean(axis=1, keepdims=True), waves, 1)) ** 2
    found = with_units().power(bins / (N * u.min))
    assert found.shape == bins.shape
    assert_allclose(found, power[0] / power[1:].mean(axis=0), rtol=1e-8)


MINUTES = np.datetime64("2020-03-01") + STEPS * np.timedelta64(1, "m")
TIMES = {
    "Time": (START + STEPS * u.min, 1440 / u.day),
    "scalar Times": (np.array(list(START + STEPS * u.min), dtype=object), 1440 / u.day),
    "TimeDelta": (TimeDelta(STEPS * u.min), 1440 / u.day),
    "datetime64": (MINUTES, 1440 / u.day),
    "datetimes": (MINUTES.tolist(), 1440 / u.day),
    "timedelta64": (MINUTES - MINUTES[0], 1440 / u.day),
    "pandas dates": (pd.Series(MINUTES.astype("M8[ns]")).dt.tz_localize("UTC"), 1440 / u.day),
    "hours": (STEPS / 60 * u.h, 60 / u.h),
    "Column": (Column(STEPS, unit="min"), 1 / u.min),
    "Quantities": (list(STEPS * u.min), 1 / u.min),
    "Julian dates": (2459000 + STEPS / 1440, 1440),
    "shifted": ((2457000 + STEPS / 1440) * u.day, 1440 / u.day),
    "nanoseconds": (1_700_000_000_000_000_000 + STEPS, 1),
    "unsigned": (STEPS.astype("u2"), 1),
    "float32": (STEPS.astype(">f4") + 2459000, 1),
    "range": (range(N), 1),
    "Series": (pd.Series(STEPS, index=STEPS[::-1]), 1),
}


@pytest.mark.parametrize("form", TIMES)
def test_forms_of_time(form):
    t, rate = TIMES[form]
    frequency, power = StandardizedPeriodogram(t, Y, training=TRAINING).autopower()
    assert getattr(frequency, "unit", None) == getattr(rate, "unit", None)
    assert u.allclose(frequency, np.arange(1, 100) / N * rate, rtol=1e-8)
    assert_allclose(power, ratio())


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    ("form", "rtol"),
    [
        (lambda x: x.astype(">f8"), 1e-12),
        (lambda x: x.astype(">f4"), 1e-4),
        (lambda x: np.rint(x * 1e8).astype("i4"), 1e-5),
        (read_only, 1e-12),
        (np.asfortranarray, 1e-12),
        (np.ndarray.tolist, 1e-12),
        (lambda x: pd.Series(x) if x.ndim == 1 else [pd.Series(row) for row in x], 1e-12),
        (np.ma.array, 1e-12),
        (lambda x: MaskedColumn(x, unit="m/s"), 1e-12),
        (lambda x: Masked(x * SPEED), 1e-12),
        (lambda x: x * cds.ppm, 1e-12),
        (lambda x: x * u.mag, 1e-12),
        (lambda x: x * u.ABmag, 1e-12),
        (lambda x: (x + 30_000) * SPEED, 1e-8),
    ],
)
def test_forms_of_values(form, rtol):
    y, training = form(Y.copy()), form(TRAINING.copy())
    before = copy.deepcopy((y, training))
    sp = StandardizedPeriodogram(STEPS, y, training=training)
    assert_allclose(sp.autopower()[1], ratio(), rtol=rtol)
    assert sp.detect().statistic == pytest.approx(ratio().max(), rel=rtol)
    for now, then in zip((y, training), before, strict=True):
        assert_array_equal(np.asarray(now), np.asarray(then))


def test_units_are_converted_to_those_of_y():
    training = [*(TRAINING[:2] * SPEED), *(TRAINING[2:] * 100 * u.cm / u.s)]
    sp = StandardizedPeriodogram(STEPS, Y / 1000 * u.km / u.s, training=training)
    assert_allclose(sp.autopower()[1], ratio())
    assert sp.noise_power(0.1).unit == (u.km / u.s) ** 2


def test_rows_are_sorted_and_training_stays_in_time_order():
    order = np.random.default_rng(1).permutation(N)
    dy = np.linspace(0.1, 1, N)
    shuffled = StandardizedPeriodogram(STEPS[order], Y[order], dy[order], training=TRAINING)
    plain = StandardizedPeriodogram(STEPS, Y, dy, training=TRAINING)
    assert_allclose(shuffled.autopower()[1], plain.autopower()[1])
    assert_array_equal([shuffled.t, shuffled.y, shuffled.dy], [STEPS[order], Y[order], dy[order]])
    wave = 0.6 * np.sin(0.7 * STEPS)
    assert shuffled.detection_probability(signal=wave[order]) == plain.detection_probability(
        signal=wave
    )


def test_later_changes_to_the_callers_arrays_do_not_reach_it():
    t, y, training = STEPS * 1.0, Y.copy(), TRAINING.copy()
    sp = StandardizedPeriodogram(t, y, training=training)
    expected = StandardizedPeriodogram(STEPS, Y, training=TRAINING).power(0.1234)
    t[:], y[:], training[:] = 0, 0, 0
    sp.noise_power(sp.autofrequency())[:] = 0
    assert sp.power(0.1234) == expected
    assert_allclose(sp.autopower()[1], ratio())


def test_band_counts_only_its_frequencies():
    sp = with_units()
    grid = sp.autofrequency()
    band = {"minimum_frequency": grid[9].to(1 / u.day), "maximum_frequency": grid[29].to(u.mHz)}
    assert_allclose(sp.autopower(**band)[1], ratio()[9:30])
    assert sp.autofrequency(**band, return_freq_limits=True) == (grid[9], grid[29])
    expected = 1 - stats.f.cdf(12, 2, 10) ** 21
    assert_allclose(sp.false_alarm_probability(12, **band), expected)
    assert_allclose(sp.false_alarm_probability(12 * u.one, log=True, **band), np.log(expected))
    assert_allclose(sp.false_alarm_level(expected, **band), 12)
    assert_allclose(sp.detection_probability(0 * SPEED, grid[15], 0.03, **band), 0.03)
    assert sp.detect(**band).n_frequencies == 21


def test_distribution_is_the_f_law():
    z = np.array([0, 0.5, 9])
    assert_allclose(with_units().distribution(z), (1 + z / 5) ** -6)
    assert_allclose(with_units().distribution(z, cumulative=True), stats.f.cdf(z, 2, 10))


SHARED = "autofrequency autopower power distribution false_alarm_probability false_alarm_level"


@pytest.mark.parametrize("name", [*SHARED.split(), "model", "model_parameters", "design_matrix"])
def test_arguments_stand_where_lomb_scargles_do(name):
    theirs = list(inspect.signature(getattr(LombScargle, name)).parameters)
    ours = list(inspect.signature(getattr(StandardizedPeriodogram, name)).parameters)
    assert ours[: len(theirs)] == theirs


def test_lomb_scargles_method_names_are_understood():
    sp = with_units()
    for method in ["baluev", "davies", "naive", "analytic"]:
        assert sp.false_alarm_probability(20, method) == sp.false_alarm_probability(20)
    result = sp.detect(method="bootstrap", method_kwds={"n_bootstraps": 1000})
    assert (result.method, result.n_draws) == ("montecarlo", 1000)
    assert_array_equal(sp.autopower(method="fast")[1], sp.autopower()[1])


@pytest.mark.parametrize("t", [STEPS + 7.5, (STEPS + 7.5) * u.day, START + STEPS * u.day])
def test_models_are_lomb_scargles(t):
    bare = isinstance(t, np.ndarray) and not isinstance(t, u.Quantity)
    unit, frequency = (1, 0.123) if bare else (SPEED, 0.123 / u.day)
    sp, ls = (
        StandardizedPeriodogram(t, Y * unit, training=TRAINING * unit),
        LombScargle(t, Y * unit),
    )
    assert u.allclose(sp.model(t[5:9], frequency), ls.model(t[5:9], frequency))
    assert u.allclose(sp.model_parameters(frequency), ls.model_parameters(frequency))
    assert u.allclose(sp.offset(), ls.offset())
    assert_allclose(sp.design_matrix(frequency), ls.design_matrix(frequency), atol=1e-9)
    assert_allclose(
        sp.design_matrix(frequency, t[:3]), ls.design_matrix(frequency, t[:3]), atol=1e-9
    )


@pytest.mark.parametrize("binned", [False, True])
def test_from_timeseries(binned):
    def series(values):
        if binned:
            return BinnedTimeSeries(time_bin_start=START, time_bin_size=60 * u.s, data=values)
        return TimeSeries(time_start=START, time_delta=60 * u.s, data=values)

    training = [series({"rv": row * SPEED}) for row in TRAINING]
    sp = StandardizedPeriodogram.from_timeseries(series({"rv": Y * SPEED}), training=training)
    assert_allclose(sp.autopower()[1], ratio())
    assert u.allclose(sp.cadence, 60 * u.s)

    wide = [series({"rv": row * SPEED, "error": np.ones(N) * SPEED}) for row in [Y, *TRAINING]]
    sp = StandardizedPeriodogram.from_timeseries(wide[0], "rv", "error", training=wide[1:])
    assert_allclose(sp.autopower()[1], with_units(dy=1 * SPEED).autopower()[1])
    with pytest.raises(ValueError, match=r"signal_column_name.*'rv', 'error'"):
        StandardizedPeriodogram.from_timeseries(wide[0], training=training)


@pytest.mark.parametrize(
    "options", [{}, {"smooth": "auto", "window": "hann"}, {"sampling": "uneven"}]
)
def test_objects_and_results_pickle(options):
    sp = with_units(dy=0.5 * SPEED, **options)
    result, report = sp.detect(false_alarm_probability=0.999), sp.diagnose()
    clone, result2, report2 = pickle.loads(pickle.dumps((sp, result, report)))
    assert_allclose(clone.power(1.234 * u.mHz), sp.power(1.234 * u.mHz))
    assert [repr(clone), repr(result2), repr(report2)] == [repr(sp), repr(result), repr(report)]
    assert len(pickle.loads(pickle.dumps(TrainingSet(TRAINING, 2.0)))) == 5


def test_slow_drift_warns_only_where_it_weakens_signals():
    t = STEPS + 0.5 * np.sin(2 * np.pi * STEPS / N)
    sp = StandardizedPeriodogram(t, Y, training=TRAINING)
    assert len(sp.autopower(maximum_frequency=0.05)[0]) == 9
    with pytest.warns(DataWarning, match="drifts.*maximum_frequency") as caught:
        sp.autopower()
    assert caught[0].filename == __file__


def test_unsigned_times_out_of_order():
    order = np.roll(STEPS, 70)
    sp = StandardizedPeriodogram(order.astype("u8"), Y[order], training=TRAINING)
    assert_allclose(sp.autopower()[1], ratio())


def test_dimensionless_units_convert():
    sp = StandardizedPeriodogram(STEPS, 100 * Y * u.percent, training=TRAINING * u.one)
    assert_allclose(sp.autopower()[1], ratio())
    assert_allclose(
        StandardizedPeriodogram(STEPS, Y * u.one, training=TRAINING).autopower()[1], ratio()
    )
