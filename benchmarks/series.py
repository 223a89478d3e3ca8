"""Searches with training series."""

import compileall
import importlib.util
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.signal
from astropy import units as u
from measure import Rows, Work, peak_bytes, ratio
from numpy.typing import NDArray

import stdperio_astro
from stdperio_astro import StandardizedPeriodogram, TrainingSet

N, L = 432_000, 20
SPEED = u.m / u.s
HAS_NIFTY = importlib.util.find_spec("nifty_ls") is not None


def noise(n: int = N, count: int = L) -> NDArray[np.float64]:
    return np.random.default_rng(0).standard_normal((count + 1, n))


def floor(stack: NDArray[np.float64]) -> Work:
    return lambda: scipy.fft.rfft(stack, workers=-1)


def job(t: u.Quantity, y: u.Quantity, training: object) -> float:
    """Construct, compute the periodogram, and judge its top peak."""
    sp = StandardizedPeriodogram(t, y, training=training)
    return sp.false_alarm_probability(sp.autopower()[1].max())


def job_on(stack: NDArray[np.float64]) -> Work:
    t, series = np.arange(stack.shape[1]) * 12.0 * u.s, stack << SPEED
    return lambda: job(t, series[0], series[1:])


def built(stack: NDArray[np.float64]) -> StandardizedPeriodogram:
    return StandardizedPeriodogram(np.arange(stack.shape[1]), stack[0], training=stack[1:])


def batched_nifty(t: NDArray[np.float64], stack: NDArray[np.float64]) -> Work:
    import nifty_ls

    count, step = (len(t) - 1) // 2, (len(t) - 1) / len(t) / np.ptp(t)
    options = {"fmin": step, "fmax": count * step, "Nf": count, "normalization": "psd"}
    return lambda: nifty_ls.lombscargle(t, stack, **options)


def main_job() -> Rows:
    stack = noise()
    found = ratio(job_on(stack), floor(stack), 21, np.median)
    yield "The job, N = 432,000, L = 20, in the median of runs", "the floor", found, 1.3

    def by_hand() -> object:
        power = scipy.signal.periodogram(stack, 1 / 12)[1]
        return (power[0, 1:] / power[1:, 1:].mean(axis=0)).max()

    yield "The same", "``scipy.signal.periodogram``", ratio(job_on(stack), by_hand), 0.5
    if HAS_NIFTY:
        peer = batched_nifty(np.arange(N) * 12.0, stack)
        yield "The same", "batched nifty-ls", ratio(job_on(stack), peer, 3), 0.1


def oversampled() -> Rows:
    stack = noise()
    found = ratio(
        lambda: built(stack).detect(samples_per_peak=5),
        lambda: scipy.fft.rfft(stack, 5 * N, workers=-1),
        4,
    )
    work = "Construct, and ``detect(samples_per_peak=5)``, N = 432,000, L = 20"
    yield work, "the floor, padded five times", found, 1.5


def scaling() -> Rows:
    for n, count in [(N + 1, L), (10 * N, L), (N, 10 * L)]:
        stack = noise(n, count)
        yield (
            f"The job, N = {n:,}, L = {count}",
            "its floor",
            ratio(job_on(stack), floor(stack), 4),
            1.5,
        )


def second_star() -> Rows:
    stack = noise(count=L + 1)
    t, first, second = np.arange(N) * 12.0 * u.s, stack[0] << SPEED, stack[1] << SPEED
    for work, series in [
        ("A second star with the same ``TrainingSet``", stack[2:]),
        ("The same, with one long series that is cut into segments", stack[2:].ravel()),
    ]:
        training = TrainingSet(series << SPEED, 12 * u.s)
        job(t, first, training)
        yield (
            work,
            "one transform",
            ratio(partial(job, t, second, training), floor(stack[1]), 30),
            3,
        )


def memory() -> Rows:
    n, rng = 2_600_000, np.random.default_rng(0)
    t, y = np.arange(n) * 12.0 * u.s, rng.standard_normal(n) * SPEED
    with tempfile.TemporaryDirectory() as folder:
        stored = np.lib.format.open_memmap(Path(folder, "training.npy"), "w+", float, (100, n))
        for row in stored:
            rng.standard_normal(out=row)
        for count in (10, 100):
            peak = peak_bytes(lambda rows=stored[:count]: job(t, y, TrainingSet(rows, unit=SPEED)))
            yield (
                f"Peak allocations, N = 2,600,000, L = {count}, memory-mapped",
                "one series",
                peak / y.nbytes,
                20,
            )


def limits() -> Rows:
    stack, frequency = noise(), np.geomspace(2 / N, 0.49, 1000)
    found = ratio(lambda: built(stack).detectable_amplitude(frequency), floor(stack), 4)
    yield "Construct, and ``detectable_amplitude`` at 1,000 frequencies", "the floor", found, 20


def off_grid() -> Rows:
    for n in (N // 10, N, 4 * N):
        stack, frequency = noise(n, 4), np.linspace(0.0123, 0.4321, n)
        found = ratio(partial(built(stack).power, frequency), floor(stack), 3)
        yield (
            f"``power`` at N regular off-grid frequencies, N = {n:,}, L = 4",
            "its floor",
            found,
            None,
        )
    sp, rng = built(noise(count=4)), np.random.default_rng(1)
    for count in (1000, 5000):
        peak = peak_bytes(partial(sp.power, rng.uniform(0.01, 0.49, count))) / (8 * N)
        yield (
            f"Peak allocations of ``power`` at {count:,} irregular frequencies",
            "one series",
            peak,
            None,
        )


def monte_carlo() -> Rows:
    n, draws = 16_384, 2100
    stack = scipy.signal.lfilter([1], [1, -0.9], noise(n))
    seen = np.random.default_rng(1).random(n) > 0.1

    def analysis() -> object:
        sp = StandardizedPeriodogram(
            np.flatnonzero(seen), stack[0, seen], training=stack[1:, seen], sampling="gapped"
        )
        return sp.false_alarm_level(0.01, method_kwds={"n_draws": draws})

    def bare() -> None:
        rng = np.random.default_rng(2)
        for _ in range(draws // (L + 1)):
            scipy.fft.rfft(rng.standard_normal((L + 1, n)), workers=-1)

    yield (
        "Monte Carlo with gaps, N = 16,384, L = 20",
        "drawing and transforming as many white series",
        ratio(analysis, bare, 3),
        2,
    )


def uneven() -> Rows:
    if HAS_NIFTY:
        stack, t = noise(10_000), np.sort(np.random.default_rng(1).uniform(0, 1e4, 10_000))

        def work() -> object:
            return StandardizedPeriodogram(
                t, stack[0], training=stack[1:], sampling="uneven"
            ).autopower()

        found = ratio(work, batched_nifty(t, stack), 30)
        yield (
            "Construct and ``autopower``, uneven, N = 10,000, L = 20",
            "batched nifty-ls",
            found,
            1.5,
        )


def importing() -> Rows:
    # An installation compiles the bytecode; a checkout may have none yet.
    compileall.compile_dir(Path(stdperio_astro.__file__).parent, quiet=1)

    def load(module: str) -> Work:
        return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True)

    found = ratio(load("stdperio_astro"), load("astropy.timeseries"), 10)
    yield "``import stdperio_astro``", "``import astropy.timeseries``", found, 1.2


EVERY = [
    main_job,
    oversampled,
    scaling,
    second_star,
    memory,
    limits,
    off_grid,
    monte_carlo,
    uneven,
    importing,
]
