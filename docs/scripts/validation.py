"""Measure the tables of the validation page, and write them to ``docs/tables``.

Usage: ``python docs/scripts/validation.py [TABLE ...]``, with ``STDPERIO_DATA`` set.
"""

import csv
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import validation_activity
import validation_campaigns
import validation_forecast
import validation_limits
import validation_orbits
import validation_search
import validation_trials as trials
import validation_verdicts
from real_data import data_folder, golf_segments, mhd
from validation_trials import RED, STEEP, Array, Rows, Setting, flagged, seed

from stdperio_astro import AssumptionWarning, ObservingPlan, simulate

TABLES = Path(__file__).parents[1] / "tables"
AUTO = {"smooth": "auto"}


def noise_row(label: str, setting: Setting, count: int, tests: list[str]) -> list[object]:
    return [label, count, *flagged(trials.noise_probabilities(setting, tests, count, seed(label)))]


def mhd_segments() -> tuple[Array, Array]:
    return mhd(data_folder())[1].reshape(-1, 720), np.arange(100)


def solar() -> Rows:
    yield [
        "Noise",
        "Series",
        "Ours at 1 %",
        "Ours at 10 %",
        "LombScargle at 1 %",
        "LombScargle at 10 %",
    ]
    for label, (segments, positions), count in [
        ("GOLF, N = 1000, L = 20", golf_segments(data_folder(), 1000), 20),
        ("MHD, N = 720, L = 5", mhd_segments(), 5),
    ]:
        ours = trials.segment_probabilities(segments, positions, count)
        yield [
            label,
            len(ours),
            *flagged(ours),
            *flagged(trials.lomb_scargle_probabilities(segments)),
        ]


def sampling() -> Rows:
    yield ["Setting", "Series", "max at 1 %", "max at 10 %", "nth_peak at 1 %", "nth_peak at 10 %"]
    epochs = mhd(data_folder())[2]
    gapped = {"sampling": "gapped"}
    uneven = Setting(
        RED, len(epochs), observed=lambda n, rng: epochs, options={"sampling": "uneven"}
    )
    for label, setting in {
        "Red, unbroken": Setting(RED),
        "Red, random gaps": Setting(RED, observed=trials.random_gaps, options=gapped),
        "Red, nights only": Setting(RED, observed=trials.nights, options=gapped),
        "Steep, random gaps": Setting(STEEP, observed=trials.random_gaps, options=gapped),
        "Steep, nights only": Setting(STEEP, observed=trials.nights, options=gapped),
        "Steep, Tukey(0.2) window": Setting(STEEP, options={"window": ("tukey", 0.2)}),
        "Steep, no window": Setting(STEEP),
        "Red, 288 uneven epochs": replace(uneven, training_length=len(epochs)),
        "Steep, 288 uneven epochs": replace(uneven, noise=STEEP),
    }.items():
        yield noise_row(label, setting, 3000, ["max", "nth_peak"])


def diagnosis() -> Rows:
    yield ["Data", "Series", "Passed (%)"]
    setting = Setting(RED, 4096, 5)
    for label, change in {
        "Matched": {},
        "Matched, with a sinusoid of amplitude 0.5": {"planet": 0.5},
        "Matched, with a sinusoid of amplitude 20": {"planet": 20},
        "Training power 1.5 times too low": {"gain": 1.5},
        "Training power 1.5 times too high": {"gain": 1 / 1.5},
        "White noise of rms 0.5 missing from the training": {"white": 0.5},
    }.items():
        yield [
            label,
            2000,
            f"{100 * trials.diagnosis_passes(setting, 2000, seed(label), **change):.1f}",
        ]


def smoothing() -> Rows:
    yield ["Noise", "Series", "At 1 %", "At 10 %"]
    sources = {f"GOLF, N = {n}": golf_segments(data_folder(), n) for n in (1000, 4320)}
    for name, (segments, positions) in {**sources, "MHD, N = 720": mhd_segments()}.items():
        for count in (1, 2, 5):
            found = trials.segment_probabilities(segments, positions, count, **AUTO)
            yield [f"{name}, L = {count}", len(found), *flagged(found)]
    for count in (1, 2, 5):
        setting = Setting(RED, 4096, count, options=AUTO)
        yield noise_row(f"Red, N = 4096, L = {count}", setting, 4000, ["max"])


def smoothing_with_gaps() -> Rows:
    yield ["Noise", "Series", "At 1 %", "At 10 %"]
    options = {"sampling": "gapped", **AUTO}
    for label, noise, observed in [
        ("Red, random gaps", RED, trials.random_gaps),
        ("Red, nights only", RED, trials.nights),
        ("AR(1) 0.95, random gaps", simulate.AutoRegressive([0.95]), trials.random_gaps),
        ("AR(1) 0.965, random gaps", simulate.AutoRegressive([0.965]), trials.random_gaps),
        ("Steep, nights only", STEEP, trials.nights),
    ]:
        yield noise_row(label, Setting(noise, 1024, 2, observed, options=options), 2000, ["max"])


def sensitivity() -> Rows:
    yield ["L", "Trials", "No smoothing", 'smooth="auto"']
    for count in (1, 5):
        settings = [Setting(RED, 4096, count, options=options) for options in ({}, AUTO)]
        ratios = [trials.amplitude_ratio(each, 1000, seed(f"L = {count}")) for each in settings]
        yield [count, 1000, *(f"{ratio:.3g}" for ratio in ratios)]


def extensions() -> Rows:
    yield ["Setting", "Series", "At 1 %", "At 10 %"]
    fine = {"samples_per_peak": 5}
    settings = {
        f"Oversampled, L = {n}": Setting(RED, n_training=n, grid=fine) for n in (1, 2, 5, 20, 100)
    }
    settings["Oversampled, L = 20, Hann window"] = Setting(
        RED, options={"window": "hann"}, grid=fine
    )
    settings['Oversampled, L = 5, smooth="auto"'] = Setting(RED, 1024, 5, options=AUTO, grid=fine)
    for count in (1, 5, 20):
        settings[f"Short training, L = {count}"] = Setting(RED, 4000, count, training_length=400)
    for label, setting in settings.items():
        yield noise_row(label, setting, 10_000, ["max"])


def power() -> Rows:
    yield ["Quantity", "Trials", "Value"]
    frequency = 200.5 / 1024
    amplitude = ObservingPlan(1, 1024, 20, RED.noise_power).detectable_amplitude(frequency, 2 / 3)
    for samples in (1, 5):
        label = f"Half-bin sinusoids found with samples_per_peak={samples} (L = 20)"
        setting = Setting(RED, grid={"samples_per_peak": samples})
        yield [
            label,
            4000,
            f"{trials.recovered(setting, amplitude, frequency, 4000, seed(label)):.3f}",
        ]
    label = "Rms error of a predicted detection probability of 0.77 (L = 5, default spectrum)"
    yield [label, 300, f"{trials.prediction_error(Setting(RED, 1024, 5), 300, seed(label)):.3f}"]


def main(names: list[str]) -> None:
    every: list[Callable[[], Rows]] = [
        solar,
        diagnosis,
        smoothing,
        smoothing_with_gaps,
        sensitivity,
        extensions,
        power,
        sampling,
        *validation_verdicts.EVERY,
        *validation_campaigns.EVERY,
        *validation_search.EVERY,
        *validation_orbits.EVERY,
        *validation_limits.EVERY,
        *validation_forecast.EVERY,
        *validation_activity.EVERY,
    ]
    tables = {table.__name__: table for table in every}
    if unknown := set(names) - set(tables):
        raise SystemExit(f"There is no table {unknown.pop()!r}. Choose from: {', '.join(tables)}.")
    for name in names or tables:
        rows = []
        for row in tables[name]():
            print(*row, sep=" | ", flush=True)
            rows.append(row)
        with open(TABLES / f"validation_{name}.csv", "w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", AssumptionWarning)
    main(sys.argv[1:])
