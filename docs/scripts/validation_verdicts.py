"""The validation page's tables on calibration and wrong verdicts, which ``validation.py`` runs."""

from dataclasses import replace

import numpy as np
import validation_pitfalls as pitfalls
import validation_trials as trials
from real_data import data_folder
from validation_pitfalls import (
    NIGHTS,
    RED_COVARIANCE,
    Star,
    campaign,
    decaying,
    probabilities,
    results,
    rotating,
    sinusoid,
    told,
)
from validation_trials import RED, Array, Rows, Setting, flagged, seed

CALIBRATE, GAPPED = {"calibrate": True}, {"sampling": "gapped"}
WHITE = decaying(1, 1, 0)
AT_NIGHT = Star(NIGHTS, RED_COVARIANCE, options=GAPPED)


def percent(flags: Array) -> str:
    return f"{100 * np.mean(flags):.1f}"


def calibration() -> Rows:
    yield ["Setting", "Series", "At 1 %", "At 10 %", "Diagnosis passed (%)"]

    def row(label: str, found: list) -> list[object]:
        passed = percent(np.array([each.diagnosis.ok for each in found]))
        return [label, len(found), *flagged(probabilities(found)), passed]

    for label, options, band in [
        ("GOLF by MHD, 0.1-1 mHz, not calibrated", {}, pitfalls.MHD_BAND),
        ("GOLF by MHD, 0.1-1 mHz", CALIBRATE, pitfalls.MHD_BAND),
        ("GOLF by MHD, with the oscillations in the band", CALIBRATE, {}),
    ]:
        yield row(label, results(pitfalls.golf_by_mhd(data_folder(), **options), **band))
    short = Star(np.arange(100), RED_COVARIANCE, options=CALIBRATE)
    long = replace(short, t=np.arange(1024))
    few = replace(short, t=np.arange(256), n_training=2)
    nights = replace(AT_NIGHT, options=GAPPED | CALIBRATE)
    for label, star, count, error in [
        ("Red, N = 100, 30 % low, not calibrated", replace(short, options={}), 2000, {}),
        ("Red, N = 100, 30 % low", short, 3000, {}),
        ("Red, N = 1024, 30 % low, slope off by 0.5", long, 2000, {"slope": 0.5}),
        ("Red, N = 256, L = 2, 30 % low, dy = 1.5", few, 3000, {"dy": 1.5}),
        ("Red, nights, 30 % low", nights, 600, {}),
        ("Red, N = 1024, slope off by 2", long, 50, {"slope": 2}),
    ]:
        yield row(label, results(pitfalls.miscalibrated(star, count, seed(label), 0.7, **error)))


def calibration_cost() -> Rows:
    yield ["L", "Trials", "Not calibrated", "Calibrated", "Cost (%)"]
    for count in (5, 20):
        settings = [Setting(RED, 1024, count, options=options) for options in ({}, CALIBRATE)]
        plain, fitted = (trials.amplitude_ratio(x, 500, seed(f"L = {count}")) for x in settings)
        yield [count, 500, f"{plain:.3f}", f"{fitted:.3f}", f"{100 * (fitted / plain - 1):.1f}"]


def peaks() -> Rows:
    yield ["Setting", "Series", "Listed (%)", "Another row at 1 %", "At 10 %"]
    fine = {"samples_per_peak": 5}
    for label, star, periods, count, grid in [
        ("60 epochs", campaign(60), (20, 100), 200, {**fine, "maximum_frequency": 0.2}),
        ("Nights, Fourier grid", AT_NIGHT, (18, 100), 300, {}),
        ("Nights, samples_per_peak=5", AT_NIGHT, (18, 100), 300, fine),
    ]:
        listed, others = pitfalls.other_rows(star, 20, periods, count, seed(label), **grid)
        yield [label, count, percent(listed), *flagged(others)]


def band() -> Rows:
    yield ["Case", "Series", "Share (%)"]
    label = "A planet of amplitude 3 at 2-10 d is named, with its period"
    yield [label, 150, percent(pitfalls.named_above(campaign(), 3, 150, seed(label)))]
    spotted = campaign(covariance=rotating(25, 3, 75))
    for label, star, signal, count in [
        ("Noise alone is said to hold a signal above the band", campaign(), None, 300),
        ("The same, with rotation of rms 3 at 25 d", spotted, None, 300),
        (
            "The same, with a planet of amplitude 2 at 25-300 d",
            campaign(),
            sinusoid(2, 25, 300),
            150,
        ),
    ]:
        found = results(star.periodograms(count, seed(label), signal), method="analytic")
        yield [label, count, percent(told(found, "default band"))]
    label = "A probability without the grid that was searched draws a warning"
    yield [label, 50, percent(pitfalls.warned_of_grid(campaign(60), 50, seed(label)))]


def smoothing_over_lines() -> Rows:
    yield ["Noise", "Series", "Detected (%)", "Without a warning (%)"]

    def row(label: str, found: list) -> list[object]:
        shares = (probabilities(found, silent) <= 0.01 for silent in (False, True))
        return [label, len(found), *map(percent, shares)]

    def star(covariance: object, count: int) -> Star:
        return Star(np.arange(400), covariance, count, {"smooth": "auto"})

    for rms, coherence, count in [
        (0.5, 300, 1),
        (0.5, 300, 2),
        (0.5, 300, 5),
        (0.35, 300, 2),
        (0.35, 300, 5),
        (0.5, 75, 2),
    ]:
        label = f"Rotation of rms {rms}, coherence {coherence}, L = {count}"
        analyses = star(rotating(12, rms, coherence), count).periodograms(2000, seed(label))
        yield row(label, results(analyses))
    for count in (2, 3, 5):
        yield row(
            f"GOLF with gaps, L = {count}", results(pitfalls.gapped_golf(data_folder(), count))
        )
    for count in (2, 5):
        label = f"White, with a sinusoid of amplitude 0.5, L = {count}"
        analyses = star(WHITE, count).periodograms(400, seed(label), sinusoid(0.5, 2.2, 20))
        yield row(label, results(analyses))


def limits() -> Rows:
    yield ["Noise", "Period", "Trainings", "Injections", "Recovered (%)", "Standard error"]
    spotted, grid = campaign(covariance=rotating(25, 3, 75)), {"samples_per_peak": 3}
    grid["maximum_frequency"] = 0.2
    even = Star(np.arange(400), rotating(12, 2, 75), 5)
    for label, star, period, trainings, each, options in [
        ("100 epochs, rotation of rms 3 at 25, L = 20", spotted, 25, 25, 40, grid),
        (
            "100 epochs, rotation of rms 3 at 25, L = 5",
            replace(spotted, n_training=5),
            25,
            40,
            25,
            grid,
        ),
        ("The same, at a harmonic", replace(spotted, n_training=5), 12.5, 40, 25, grid),
        ("Even, rotation of rms 2 at 12, L = 5", even, 12, 300, 10, {}),
        ("The same, L = 2", replace(even, n_training=2), 12, 300, 10, {}),
        (
            "Even, rotation of rms 0.4 at 12, L = 5, at a harmonic",
            replace(even, covariance=rotating(12, 0.4, 75)),
            6,
            300,
            10,
            {},
        ),
        ("Red, nights, L = 10", replace(AT_NIGHT, n_training=10), 192, 40, 50, {}),
        ("Red, nights, L = 40", replace(AT_NIGHT, n_training=40), 192, 40, 50, {}),
        ("Red, even, L = 5", Star(np.arange(400), RED_COVARIANCE, 5), 5, 300, 10, {}),
    ]:
        shares = pitfalls.limit_recovery(star, period, trainings, each, seed(label), **options)
        error = 100 * shares.std() / trainings**0.5
        yield [label, period, trainings, trainings * each, percent(shares), f"{error:.1f}"]


def short_series() -> Rows:
    yield ["Data", "Series", "Training blamed (%)", "Step named (%)", "Clean detection (%)"]

    def row(label: str, found: list) -> list[object]:
        clean = np.array([each.detected and each.diagnosis.ok for each in found])
        blamed, stepped = told(found, "times the training's"), told(found, "has a step")
        return [label, len(found), *map(percent, (blamed, stepped, clean))]

    for label, poles, n in [
        ("Random walk, N = 30", [1], 30),
        ("AR(2) with poles 0.95 and 0.9, N = 30", [0.95, 0.9], 30),
        ("The same, N = 14", [0.95, 0.9], 14),
    ]:
        yield row(label, results(pitfalls.short_series(poles, n, 1500, seed(label))))
    dozen, red = Star(np.arange(12), WHITE), Star(np.arange(512), RED_COVARIANCE)
    uneven = Star(
        np.sort(np.random.default_rng(0).uniform(0, 12, 12)), WHITE, 20, {"sampling": "uneven"}
    )
    for label, star, signal, count, grid in [
        ("12 even points, amplitude 10", dozen, sinusoid(10, 2.5, 10), 1000, {}),
        ("12 uneven points, amplitude 10", uneven, sinusoid(10, 2.5, 10), 300, {}),
        (
            "Red, amplitude 30 at 0.6-5 bins above the band",
            red,
            sinusoid(30, 512 / 107, 512 / 102.6),
            300,
            {"maximum_frequency": 102 / 512},
        ),
        ("100 epochs, a step of 3", campaign(), pitfalls.step(3), 100, {}),
        ("Red, N = 512, a step of 5", red, pitfalls.step(5), 300, {}),
        ("Red, N = 512, a step of 10", red, pitfalls.step(10), 300, {}),
        ("100 epochs, amplitude 2 at 300-1000 d", campaign(), sinusoid(2, 300, 1000), 100, {}),
    ]:
        yield row(label, results(star.periodograms(count, seed(label), signal), **grid))


def exposures() -> Rows:
    yield ["Exposure", "Series", "At 1 %", "At 10 %"]
    for label, steps, options in [
        ("40 s, not given", 4, {}),
        ("40 s", 4, {"exposure": 40.0}),
        ("A snapshot", 1, {"exposure": 0.0}),
    ]:
        analyses = pitfalls.short_exposures(steps, 2000, seed(label), **options)
        yield [label, 2000, *flagged(np.array([trials.probability(sp) for sp in analyses]))]


def clustered() -> Rows:
    yield ["Times", "Data sets", "Largest relative error"]
    errors = [pitfalls.clustered_error(number) for number in range(3)]
    yield ["Two hours, a year apart", len(errors), f"{max(errors):.0e}"]


EVERY = [
    calibration,
    calibration_cost,
    peaks,
    band,
    smoothing_over_lines,
    limits,
    short_series,
    exposures,
    clustered,
]
