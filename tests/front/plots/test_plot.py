"""The plots draw the library's numbers, in the units that their axes name."""

import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

from stdperio_astro import (
    AssumptionWarning,
    RocCurve,
    StandardizedPeriodogram,
    TrainingSet,
    minimum_mass,
    plot,
    simulate,
)

Figure = pytest.importorskip("matplotlib.figure").Figure
SPEED = u.m / u.s


@pytest.fixture(scope="module")
def sp():
    return simulate.example()


@pytest.fixture
def ax():
    return Figure().subplots()


def drawn(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def white(n, series, seed=1):
    return np.random.default_rng(seed).normal(size=(series, n))


def test_standardized(sp, ax):
    assert plot.standardized(sp, ax=ax) is ax
    frequency, power = sp.autopower()
    assert ax.get_xlabel() == r"Frequency [$\mathrm{mHz}$]"
    assert ax.lines[0].get_xydata() == pytest.approx(np.c_[frequency.to_value(u.mHz), power.value])
    for fap in [0.1, 0.01, 0.001]:
        assert drawn(ax)[f"FAP {fap}"][0, 1] == pytest.approx(sp.false_alarm_level(fap))
    assert drawn(ax)["Detected peak"][0] == pytest.approx([6, power.max().value])
    assert not ax.texts


@pytest.mark.parametrize(
    "options",
    [
        {"samples_per_peak": 5, "minimum_frequency": 4.5 * u.mHz},
        {"method": "montecarlo", "method_kwds": {"n_draws": 200}},
    ],
)
def test_level_is_the_results_own(sp, ax, options):
    result = sp.detect("max", 0.05, **options)
    plot.standardized(sp, result, against="period", unit="s", ax=ax)
    assert len(ax.lines[0].get_xdata()) == result.n_frequencies
    assert drawn(ax)["FAP 0.05"][0, 1] == result.level
    assert ("FAP 0.005" in drawn(ax)) == (result.method == "analytic")
    assert drawn(ax)["Detected peak"][0, 0] == pytest.approx(1000 / 6, rel=1e-3)


def test_failed_diagnosis_shows():
    y, *training = white(500, 6)
    sp = StandardizedPeriodogram(np.arange(500), 4 * y, training=training)
    with pytest.warns(AssumptionWarning):
        result = sp.detect()
    upper, lower = Figure().subplots(2)
    plot.standardized(sp, result, ax=upper)
    assert "Not reliable" in upper.texts[0].get_text()
    assert "Doubtful peaks" in drawn(upper)
    assert upper.get_xlabel() == "Frequency"
    plot.diagnosis(result.diagnosis, ax=lower)
    assert lower.containers[-1].get_label() == "Band fails"
    bands = result.diagnosis.bands
    assert lower.containers[-1][0].get_ydata() == pytest.approx(bands["factor"][~bands["ok"]].data)


def test_classical_with_short_training_in_ppm(ax):
    ppm = u.Unit(1e-6)
    training = TrainingSet(white(100, 10) * ppm, cadence=1 * u.day)
    sp = StandardizedPeriodogram(
        np.arange(400) * u.day, white(400, 1, 2)[0] * ppm, training=training
    )
    plot.classical(sp, ax=ax)
    frequency, power = sp.autopower(normalization="psd")
    assert drawn(ax)["Data"] == pytest.approx(np.c_[frequency.value, power.value])
    mean = drawn(ax)["Training mean (L = 10)"][:, 1]
    assert mean == pytest.approx(sp.noise_power(frequency).value)
    assert ax.get_ylabel() == "Classical power [ppm$^2$]"
    plot.standardized(sp, ax=ax.figure.subplots()).figure.draw_without_rendering()


@pytest.mark.parametrize("against", ["frequency", "period"])
def test_long_periodogram_is_thinned_but_keeps_every_peak(ax, against):
    n, bins = 400_000, np.array([3, 1000, 150_000, 150_020, 199_999])
    t, (y, *training) = np.arange(n), white(n, 9)
    y = y + 0.06 * np.sin(2 * np.pi * np.outer(bins / n, t)).sum(axis=0)
    sp = StandardizedPeriodogram(t, y, training=training)
    plot.classical(sp, against=against, ax=ax)
    x, power = drawn(ax)["Data"].T
    assert len(x) < 10_000
    assert np.isin(sp.power(bins / n, "psd"), power).all()
    ends = np.array([150_000, 150_500]) / n
    ax.set_xlim(ends if against == "frequency" else 1 / ends)
    x = drawn(ax)["Data"][:, 0]
    assert np.count_nonzero((x >= min(ax.get_xlim())) & (x <= max(ax.get_xlim()))) >= 499


def test_folded_follows_the_signal(ax):
    days, (noise, *training) = np.arange(1000) * 0.1, white(1000, 3)
    y = 50 + 0.3 * noise + 2 * np.sin(2 * np.pi * days / 3.21 + 1)
    t = Time(59000 + days, format="mjd", scale="tdb")
    sp = StandardizedPeriodogram(t, y * SPEED, training=np.array(training) * SPEED)
    plot.folded(sp, 1 / (3.21 * u.day), ax=ax)
    phase, mean = ax.containers[0][0].get_xydata().T
    assert mean == pytest.approx(2 * np.sin(2 * np.pi * phase), abs=0.15)
    phase, values = drawn(ax)["Samples"].T
    assert np.std(values - 2 * np.sin(2 * np.pi * phase)) == pytest.approx(0.3, rel=0.1)
    assert ax.get_xlabel() == "Phase (period 3.21 d)"


def test_sensitivity_curves_share_units_and_one_mass_axis(ax):
    frequency, amplitude, star = [0.5, 0.1] / u.day, [1, 2] * SPEED, 0.8 * u.M_sun
    options = {"stellar_mass": star, "against": "period", "ax": ax}
    assert plot.sensitivity(frequency, amplitude, **options) is ax
    plot.sensitivity((10 * frequency).to(u.mHz), amplitude.to("cm/s"), **options)
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[10, 2], [2, 1]]))
    assert ax.lines[1].get_xydata() == pytest.approx(np.array([[1, 2], [0.2, 1]]))
    _, right = ax.figure.axes
    mass = minimum_mass(amplitude, frequency, star)[::-1]
    assert right.lines[0].get_ydata() == pytest.approx(mass.value)


def test_roc(ax):
    curve = RocCurve.from_statistics([1, 2, 3, 4], [2.5, 3.5, 5, 6])
    plot.roc({"max": curve}, ax=ax)
    assert drawn(ax)["max"].tolist() == [[0.25, 0.75], [0.5, 1], [0.75, 1], [1, 1]]


def test_refusals(sp, ax, monkeypatch):
    with pytest.raises(ValueError, match="against"):
        plot.classical(sp, against="time", ax=ax)
    with pytest.raises(u.UnitsError, match="not a unit of frequency"):
        plot.classical(sp, unit="s", ax=ax)
    other = StandardizedPeriodogram(sp.t, sp.y, training=white(2000, 2) * SPEED)
    with pytest.raises(ValueError, match="not from this periodogram"):
        plot.standardized(other, sp.detect(), ax=ax)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"stdperio_astro\[plot\]"):
        plot.standardized(sp)


@pytest.mark.parametrize(
    ("label", "shown"),
    [("_run", "_run"), (r"a$\b$.csv", r"a\$\b\$.csv"), ("$L=20$", "$L=20$"), ("5$", r"5\$")],
)
def test_any_label_reaches_the_legend(label, shown):
    first, second = (figure := Figure()).subplots(2)
    plot.sensitivity([1, 2] * u.mHz, [1, 2] * SPEED, label=label, ax=first)
    plot.roc({label: RocCurve.from_statistics([1, 2, 3], [2, 3, 4])}, ax=second)
    figure.draw_without_rendering()
    for ax in (first, second):
        assert ax.get_legend().get_texts()[0].get_text().lstrip("\u200b") == shown
