"""Figure 3 of the paper: every test on solar velocities from GOLF, with injected sinusoids."""

from collections.abc import Iterable

import numpy as np
from astropy import units as u
from matplotlib.figure import Figure
from numpy.typing import NDArray
from paper_output import POWER_LABEL, STYLES, add_test_legend, draw_roc, save_figure, save_table
from paper_setting import peaks_for, sinusoids
from real_data import GOLF_CADENCE, data_folder, golf_segments, nearest

from stdperio_astro import RocCurve, StandardizedPeriodogram

Array = NDArray[np.float64]

N_SAMPLES = 1000
TIMES = np.arange(N_SAMPLES) * GOLF_CADENCE
AMPLITUDE = 0.17 * u.m / u.s
FREQUENCIES = np.linspace(10, 20, 10) * u.mHz
TRAINING_SIZES = (5, 20)
RATE = 0.01


def statistics(
    segments: u.Quantity,
    positions: NDArray[np.int_],
    n_training: int,
    tests: Iterable[str],
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Each test's statistic on every segment, in one row without the signal and one with it."""
    values = {test: np.empty((2, len(segments))) for test in tests}
    for i, noise in enumerate(segments):
        training = segments[nearest(positions, i, n_training)]
        for j, y in enumerate([noise, noise + sinusoids(TIMES, AMPLITUDE, FREQUENCIES, rng)]):
            sp = StandardizedPeriodogram(TIMES, y, training=training)
            for test, rows in values.items():
                rows[j, i] = sp.statistic(test, n_peaks=peaks_for(test, len(FREQUENCIES)))
    return values


def detection_rate(values: Array) -> float:
    """The share of signals found at the threshold that `RATE` of the bare segments pass."""
    return float(RocCurve.from_statistics(*values).at(RATE))


def summary(values: Array, rng: np.random.Generator) -> str:
    """The detection rate in percent, and its central 90 % range when segments are resampled."""
    samples = rng.integers(values.shape[1], size=(1000, values.shape[1]))
    low, high = np.percentile([detection_rate(values[:, each]) for each in samples], [5, 95])
    return f"{100 * detection_rate(values):.1f} ({100 * low:.1f} to {100 * high:.1f})"


def draw(
    segments: u.Quantity, values: dict[int, dict[str, Array]], rng: np.random.Generator
) -> Figure:
    """The solar spectrum and the signal, and the ROC curves at each L."""
    figure = Figure(figsize=(11, 4.1), layout="constrained")
    spectrum, *panels = figure.subplots(1, 1 + len(values))
    signal = sinusoids(TIMES, AMPLITUDE, FREQUENCIES, rng)
    sp = StandardizedPeriodogram(TIMES, signal, training=segments)
    frequency, power = sp.autopower(normalization="psd")
    frequency = frequency.to(u.mHz)
    label = f"GOLF, mean of {len(segments)} segments"
    spectrum.semilogy(frequency, sp.noise_power(frequency), color="#0072B2", lw=1, label=label)
    spectrum.plot(frequency, power, color="#D55E00", lw=1, label="Sinusoids")
    spectrum.set(xlabel="Frequency (mHz)", ylabel=POWER_LABEL, title="Noise and signal")
    spectrum.set(ylim=(0.03, 300))
    spectrum.legend(fontsize="small")
    for axes, (size, each) in zip(panels, values.items(), strict=True):
        curves = {test: RocCurve.from_statistics(*rows) for test, rows in each.items()}
        draw_roc(axes, curves, f"ROC curves, L = {size}")
        axes.set(xlim=(1 / len(segments), 1), xscale="log")
    add_test_legend(figure, axes)
    return figure


def main() -> None:
    """Write the picture and the table."""
    rng = np.random.default_rng(3)
    segments, positions = golf_segments(data_folder(), N_SAMPLES)
    values = {size: statistics(segments, positions, size, STYLES, rng) for size in TRAINING_SIZES}
    save_figure(draw(segments, values, rng), "paper_figure3")
    save_table(
        "paper_figure3",
        ["Test"] + [f"L = {size}" for size in values],
        [
            [f"``{test}``"] + [summary(each[test], rng) for each in values.values()]
            for test in STYLES
        ],
    )


if __name__ == "__main__":
    main()
