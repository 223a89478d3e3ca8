"""The validation page's experiments on what could give a wrong verdict without a warning."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from astropy import units as u
from astropy.timeseries import LombScargle
from real_data import golf_segments, mhd, nearest
from scipy.signal import lfilter
from validation_trials import DRAWS, Array

from stdperio_astro import DetectionResult, StandardizedPeriodogram, StdperioWarning, TrainingSet

Signal = Callable[[Array, np.random.Generator], Array]

#: One sample an hour, in 20 nights of 8 hours.
NIGHTS = np.flatnonzero(np.arange(480) % 24 < 8)

MHD_BAND = {"minimum_frequency": 0.1 * u.mHz, "maximum_frequency": 1 * u.mHz}


def epochs(count: int, years: int = 3) -> Array:
    """Random nights in seasons of 240 days, each within 0.1 d of midnight."""
    rng, days = np.random.default_rng(count), np.arange(365 * years)
    nights = rng.choice(days[days % 365 < 240], count, replace=False)
    return np.sort(nights) + rng.uniform(-0.1, 0.1, count)


def decaying(time: float, white: float = 0.0, rms: float = 1.0) -> Callable[[Array], Array]:
    """An exponential covariance, plus white noise of the variance ``white``."""
    return lambda lag: rms**2 * np.exp(-lag / time) + white * (lag == 0)


def rotating(period: float, rms: float, coherence: float) -> Callable[[Array], Array]:
    """A quasi-periodic covariance, plus unit white noise."""
    return lambda lag: (
        rms**2 * np.exp(-0.5 * (lag / coherence) ** 2 - 2 * np.sin(np.pi * lag / period) ** 2)
        + (lag == 0)
    )


#: Red noise, as AR(1) of coefficient 0.9 and unit innovation.
RED_COVARIANCE = decaying(-1 / np.log(0.9), rms=0.19**-0.5)


def sinusoid(amplitude: float, shortest: float, longest: float) -> Signal:
    """A sinusoid of random phase, with a period drawn from a range."""
    return lambda t, rng: (
        amplitude * np.sin(2 * np.pi * (t / rng.uniform(shortest, longest) + rng.random()))
    )


def step(size: float) -> Signal:
    """A change of zero point, somewhere in the middle four fifths of the samples."""
    return lambda t, rng: size * (t > np.quantile(t, rng.uniform(0.1, 0.9)))


@dataclass(frozen=True)
class Star:
    """Gaussian noise of a given covariance at the times ``t``, and the options of its analysis."""

    t: Array
    covariance: Callable[[Array], Array]
    n_training: int = 20
    options: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def _factor(self) -> Array:
        return np.linalg.cholesky(self.covariance(np.abs(np.subtract.outer(self.t, self.t))))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Independent series."""
        return rng.standard_normal((count, len(self.t))) @ self._factor.T

    def periodogram(
        self, rng: np.random.Generator, signal: Array | float = 0.0
    ) -> StandardizedPeriodogram:
        """Of new noise and a signal, with new training."""
        y, *training = self.draw(rng, self.n_training + 1)
        return StandardizedPeriodogram(self.t, y + signal, training=training, **self.options)

    def periodograms(
        self, count: int, seed: int, signal: Signal | None = None
    ) -> Iterator[StandardizedPeriodogram]:
        """Many of those."""
        rng = np.random.default_rng(seed)
        for _ in range(count):
            yield self.periodogram(rng, signal(self.t, rng) if signal else 0.0)


def campaign(count: int = 100, covariance: Callable[[Array], Array] | None = None) -> Star:
    """Uneven epochs, by default with unit white noise and as much again that lasts five days."""
    return Star(epochs(count), covariance or decaying(5, 1), options={"sampling": "uneven"})


def detect(sp: StandardizedPeriodogram, **options: Any) -> DetectionResult:
    """A detection whose warnings are left to its diagnosis."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StdperioWarning)
        return sp.detect(method_kwds=DRAWS, **options)


def results(
    periodograms: Iterable[StandardizedPeriodogram], **options: Any
) -> list[DetectionResult]:
    """`detect` on each."""
    return [detect(sp, **options) for sp in periodograms]


def probabilities(found: list[DetectionResult], silent: bool = False) -> Array:
    """The false alarm probabilities. If only the ``silent`` count, the others are given as 1."""
    return np.array(
        [x.false_alarm_probability if x.diagnosis.ok or not silent else 1.0 for x in found]
    )


def told(found: list[DetectionResult], words: str) -> Array:
    """Whether each diagnosis has a problem with these words."""
    return np.array([any(words in problem for problem in x.diagnosis.problems) for x in found])


def miscalibrated(
    star: Star, count: int, seed: int, gain: float, slope: float = 0, dy: float | None = None
) -> Iterator[StandardizedPeriodogram]:
    """Noise alone, with the training's power multiplied by ``gain * (4 f)**slope``."""
    rng, n = np.random.default_rng(seed), len(star.t)
    response = np.sqrt(gain * (4 * np.maximum(np.fft.rfftfreq(n), 1 / n)) ** slope)
    for _ in range(count):
        series = star.draw(rng, star.n_training + 1)
        training = np.fft.irfft(np.fft.rfft(series[1:]) * response, n)
        y = series[0] + (dy or 0) * rng.standard_normal(n)
        yield StandardizedPeriodogram(star.t, y, dy, training=training, **star.options)


def golf_by_mhd(folder: Any, **options: Any) -> Iterator[StandardizedPeriodogram]:
    """Each day of GOLF, binned to 60 s, with the 50 days of the MHD series as its training."""
    t, series, _ = mhd(folder)
    training, times = TrainingSet(series, times=t), np.arange(1440) * 60 * u.s
    for day in golf_segments(folder, 4320)[0].reshape(-1, 1440, 3).mean(axis=2):
        yield StandardizedPeriodogram(times, day, training=training, **options)


def gapped_golf(folder: Any, n_training: int, every: int = 1) -> Iterator[StandardizedPeriodogram]:
    """Eight hours of GOLF at 60 s, seen for a third of each hour, trained on the nearest others."""
    segments, positions = golf_segments(folder, 1440)
    seen = np.flatnonzero(np.arange(480) % 60 < 20)
    segments = segments.reshape(-1, 480, 3).mean(axis=2)[:, seen]
    for index in range(0, len(segments), every):
        yield StandardizedPeriodogram(
            seen * 60 * u.s,
            segments[index],
            training=segments[nearest(positions, index, n_training)],
            sampling="gapped",
            smooth="auto",
        )


def other_rows(
    star: Star, amplitude: float, periods: tuple[float, float], count: int, seed: int, **grid: Any
) -> tuple[Array, Array]:
    """Whether one sinusoid is listed at its period, and the least probability of any other row."""
    rng, listed, others = np.random.default_rng(seed), [], []
    for period in rng.uniform(*periods, count):
        sp = star.periodogram(rng, sinusoid(amplitude, period, period)(star.t, rng))
        peaks = detect(sp, false_alarm_probability=0.1, **grid).peaks
        own = np.abs(peaks["frequency"] - 1 / period) < 1 / np.ptp(star.t)
        listed.append(own.any())
        others.append(np.min(peaks["false_alarm_probability"][~own].value, initial=1))
    return np.array(listed), np.array(others)


def named_above(star: Star, amplitude: float, count: int, seed: int) -> Array:
    """Whether the diagnosis of the default band names a planet of 2 to 10 d, to within 1 %."""
    rng, named = np.random.default_rng(seed), []
    for period in rng.uniform(2, 10, count):
        sp = star.periodogram(rng, sinusoid(amplitude, period, period)(star.t, rng))
        said = [x for x in detect(sp).diagnosis.problems if "maximum_frequency to" in x]
        stated = float(said[0].split("a period of ")[1].split(",")[0]) if said else 0.0
        named.append(abs(stated / period - 1) < 0.01)
    return np.array(named)


def warned_of_grid(star: Star, count: int, seed: int) -> Array:
    """Whether a probability draws a warning if it is asked for without the grid searched."""
    warned = []
    for sp in star.periodograms(count, seed):
        highest = sp.autopower(samples_per_peak=5, maximum_frequency=1)[1].max()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            sp.false_alarm_probability(highest, method_kwds=DRAWS)
        warned.append(any("last search" in str(each.message) for each in caught))
    return np.array(warned)


def limit_recovery(
    star: Star, period: float, trainings: int, injections: int, seed: int, **grid: Any
) -> Array:
    """The share of sinusoids at each training's 90 % limit that new analyses recover."""
    rng, shares = np.random.default_rng(seed), []
    for sp in star.periodograms(trainings, seed + 1):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StdperioWarning)
            limit = sp.detectable_amplitude(1 / period, method_kwds=DRAWS, **grid)
        level = sp.false_alarm_level(0.01, method_kwds=DRAWS, **grid)
        waves = (sinusoid(limit, period, period)(star.t, rng) for _ in range(injections))
        shares.append(np.mean([star.periodogram(rng, x).statistic(**grid) >= level for x in waves]))
    return np.array(shares)


def short_series(poles: list[float], n: int, count: int, seed: int) -> Iterator[Any]:
    """Autoregressive noise that was started 300 samples earlier, with 20 training series."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        series = lfilter([1], np.poly(poles), rng.standard_normal((21, 300 + n)))[:, 300:]
        yield StandardizedPeriodogram(np.arange(n), series[0], training=series[1:])


def short_exposures(steps: int, count: int, seed: int, **options: Any) -> Iterator[Any]:
    """200 exposures of ``steps`` times 10 s, one a minute, with training every 10 s."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        fine = lfilter([1], [1, -np.exp(-10 / 250)], rng.standard_normal((21, 1500)))[:, 300:]
        y = fine[0].reshape(200, 6)[:, :steps].mean(axis=1)
        training = TrainingSet(fine[1:], cadence=10.0)
        yield StandardizedPeriodogram(60.0 * np.arange(200), y, training=training, **options)


def clustered_error(seed: int) -> float:
    """The largest relative error of the power, for two hours of data that lie a year apart."""
    rng, hour = np.random.default_rng(seed), np.linspace(0, 1 / 24, 120)
    t, (y, *training) = np.r_[hour, 365.25 + hour], rng.normal(size=(21, 240))
    sp = StandardizedPeriodogram(t, y, training=training, sampling="uneven")
    frequency, power = sp.autopower(samples_per_peak=5)
    own, *others = (
        LombScargle(t, series, normalization="psd").power(frequency, method="chi2")
        for series in (y, *training)
    )
    return float(np.abs(power * np.mean(others, axis=0) / own - 1).max())
