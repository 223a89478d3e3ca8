"""Figure 2 of the paper: every test on sinusoids in the spectrum's valley, and the false alarms."""

from dataclasses import dataclass

import numpy as np
import paper_setting as setting
from astropy import units as u
from matplotlib.figure import Figure
from numpy.typing import NDArray
from paper_output import POWER_LABEL, STYLES, add_test_legend, draw_roc, save_figure, save_table
from scipy import stats

from stdperio_astro import ObservingPlan, RocCurve, StandardizedPeriodogram

AMPLITUDE = 0.08 * u.m / u.s
FREQUENCIES = [5, 5.5, 5.75, 6, 6.5] * u.mHz
GRID = (np.arange(1, setting.N_SAMPLES // 2) / setting.N_SAMPLES / setting.CADENCE).to(u.mHz)
LOW = 1 * u.mHz

#: The false alarm probability that the two tests are asked for.
NOMINAL = 0.1

#: The 511 frequencies fall into seven bands of 73.
N_BANDS = 7


@dataclass(frozen=True)
class Maxima:
    """For each noise-only series, the index of a test's highest ordinate, and whether it fired."""

    index: NDArray[np.int_]
    fired: NDArray[np.bool_]

    @property
    def low_share(self) -> float:
        """The share of the false alarms that lie below `LOW`."""
        return float(np.mean(GRID[self.index[self.fired]] < LOW))

    @property
    def uniformity(self) -> float:
        """The p-value of a chi-squared test that false alarms fall evenly over the frequencies."""
        bands = self.index[self.fired] * N_BANDS // len(GRID)
        return float(stats.chisquare(np.bincount(bands, minlength=N_BANDS)).pvalue)


def roc_curves(n_training: int, count: int, rng: np.random.Generator) -> dict[str, RocCurve]:
    """The ROC curves of all the tests."""
    duration = setting.N_SAMPLES * setting.CADENCE
    spectrum = setting.expected_periodogram()
    plan = ObservingPlan(setting.CADENCE, duration, n_training, spectrum, rng=rng)
    return plan.roc_curves(
        AMPLITUDE,
        FREQUENCIES,
        tests=list(STYLES),
        n_peaks=len(FREQUENCIES),
        method_kwds={"n_draws": count},
    )


def maxima(n_training: int, count: int, rng: np.random.Generator) -> dict[str, Maxima]:
    """Run ``fisher`` and ``max`` on ``count`` noise-only series, each with new training."""
    periodograms = {"fisher": "psd", "max": "standardized"}
    index, statistic = np.empty((2, count), int), np.empty((2, count))
    for i in range(count):
        sp = setting.noise_only(n_training, rng)
        for j, (test, normalization) in enumerate(periodograms.items()):
            index[j, i] = sp.autopower(normalization=normalization)[1].argmax()
            statistic[j, i] = sp.statistic(test)
    # Thresholds depend on N and L alone. White noise gives Fisher's without a warning.
    white = rng.normal(size=(n_training + 1, setting.N_SAMPLES))
    sp = StandardizedPeriodogram(setting.TIMES, white[0], training=white[1:])
    return {
        test: Maxima(index[j], statistic[j] >= sp.false_alarm_level(NOMINAL, test=test))
        for j, test in enumerate(periodograms)
    }


def draw(
    curves: dict[int, dict[str, RocCurve]], found: dict[str, Maxima], rng: np.random.Generator
) -> Figure:
    """The spectrum and the signal, the ROC curves at each L, and the two histograms."""
    figure = Figure(figsize=(11, 7), layout="constrained")
    panels = figure.subplot_mosaic([["spectrum"] * 2 + ["few"] * 2 + ["many"] * 2, [*"cccddd"]])
    signal = setting.sinusoids(setting.TIMES, AMPLITUDE, FREQUENCIES, rng)
    training = setting.NOISE.draw(setting.N_SAMPLES, rng=rng)
    sp = StandardizedPeriodogram(setting.TIMES, signal, training=training)
    axes = panels["spectrum"]
    axes.semilogy(GRID, setting.expected_periodogram(), color="#0072B2", label="AR(6) noise")
    axes.plot(GRID, sp.power(GRID, normalization="psd"), color="#D55E00", lw=1, label="Sinusoids")
    axes.set(xlabel="Frequency (mHz)", ylabel=POWER_LABEL, ylim=(0.02, 60))
    axes.set(title="(a) Noise and signal")
    axes.legend()

    for name, (size, each) in zip(["few", "many"], curves.items(), strict=True):
        draw_roc(panels[name], each, f"(b) ROC curves, L = {size}")
    add_test_legend(figure, panels["few"])

    edges = (np.arange(0, len(GRID) + 1, 7) + 0.5) * GRID[0].value
    for name, (test, each) in zip("cd", found.items(), strict=True):
        axes, places = panels[name], GRID[each.index].value
        axes.hist(places, edges, color="#BBBBBB", label="All series")
        label = f"False alarms at a nominal {100 * NOMINAL:g} %"
        axes.hist(places[each.fired], edges, color="#D55E00", histtype="step", lw=1.5, label=label)
        axes.set(xlabel="Frequency of the highest ordinate (mHz)", ylabel="Series")
        axes.set(title=f"({name}) {test}, noise alone", ylim=(0, 1.25 * axes.get_ylim()[1]))
        axes.legend()
    return figure


def main() -> None:
    """Write the picture and the tables."""
    rng, count = np.random.default_rng(2), setting.N_SIMULATIONS
    curves = {size: roc_curves(size, count, rng) for size in setting.TRAINING_SIZES}
    found = maxima(setting.TRAINING_SIZES[0], count, rng)
    save_figure(draw(curves, found, rng), "paper_figure2")

    columns = [(size, rate) for size in curves for rate in (0.01, 0.1)]
    save_table(
        "paper_figure2_detection",
        ["Test"] + [f"L = {size}, at {100 * rate:g} %" for size, rate in columns],
        [
            [f"``{test}``"] + [f"{100 * curves[size][test].at(rate):.1f}" for size, rate in columns]
            for test in STYLES
        ],
    )
    save_table(
        "paper_figure2_false_alarms",
        ["Test", "Series flagged (%)", f"Of those, below {LOW:g} (%)", "p-value of uniformity"],
        [
            [
                f"``{test}``",
                f"{100 * each.fired.mean():.1f}",
                f"{100 * each.low_share:.1f}",
                f"{each.uniformity:.2g}" if each.uniformity > 1e-10 else "< 1e-10",
            ]
            for test, each in found.items()
        ],
    )


if __name__ == "__main__":
    main()
