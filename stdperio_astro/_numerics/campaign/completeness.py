"""What the search of a campaign can detect, given that the noise fit absorbs part of a signal."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..laws.closed_forms import OversampledMaxNull
from ..laws.detection_tests import Detector
from ..noise.kernels import lines
from ..noise.likelihood import Fit, refit_under, refit_with_ceiling
from ..runtime.arrays import Array
from ..runtime.engine import Engine, Stream
from ..runtime.messages import Message
from ..runtime.progress import progress
from ..sensitivity.signals import Signals, Sinusoids, Templates, half_cycle
from ..spectra.sampling import Grid
from .bootstrap import SIGNAL_DRAWS, SimulatedCampaign
from .design import Design
from .likelihood_ratio import log_ratio_at
from .scan import Scan, scan, waves

#: Levels within this ratio of each other share the noise fits that absorb a signal.
_LEVEL_RATIO = 1.5

_PHASES = 6


class Thresholds:
    """The weighted power that a sinusoid needs to be detected in the fitted ``noise``.

    A signal is detected if no covariance explains it as noise: for each, the likelihood that it
    loses and the power that it leaves must add up to the level. The covariances that come closest
    are those fitted to the data with a signal added. They are found at one frequency an octave and
    at each rotation term, and serve the frequencies between.
    """

    def __init__(self, design: Design, noise: Fit) -> None:
        self.design, self.noise = design, noise
        # What the fitted signals explain is taken out, but their frequencies are not lost.
        self._plain = np.hstack([design.nuisance, noise.plain_residual[:, None]])
        self._ceiling = refit_with_ceiling(noise).ceiling
        self._absorbing: dict[int, list[Fit]] = {}

    def scan(self, frequencies: Array) -> Scan:
        """The sinusoids in the fitted noise."""
        return scan(self.noise.of(self._plain), frequencies)

    def power(self, frequencies: Array, log_ratio: Array) -> Array:
        """The weighted power at which each frequency reaches its ``log_ratio``, and one more."""
        result = np.empty((2, len(frequencies)))
        steps = np.ceil(np.log(np.clip(log_ratio, 1, 1e3)) / math.log(_LEVEL_RATIO)).astype(int)
        for step in np.unique(steps).tolist():
            if step not in self._absorbing:
                anchors = progress(self._anchors, len(self._anchors), "Finding the limits")
                found = [self._absorbing_at(f, _LEVEL_RATIO**step) for f in anchors]
                self._absorbing[step] = [fit for each in found for fit in each]
            chosen = steps == step
            both = log_ratio[chosen] + np.arange(2)[:, None, None]
            result[:, chosen] = self._needed(self._absorbing[step], frequencies[chosen], both)
        return result

    @cached_property
    def _anchors(self) -> list[float]:
        design = self.design
        count = math.ceil(math.log2(max(design.top / design.bin, 4)))
        spots = lines(design.free)
        return [*np.geomspace(1.2 * design.bin, 0.37 * design.top, count).tolist(), *spots]

    def _needed(self, absorbing: list[Fit], frequencies: Array, log_ratio: Array | float) -> Array:
        fits = [self.noise, *absorbing]
        distinct, where = np.unique(frequencies, return_inverse=True)
        scans = [scan(fit.of(self._plain), distinct) for fit in fits]
        weights = np.array([each.weight for each in scans])
        # The likelihood with the sinusoid fitted, which its frequency then says nothing about.
        likelihood = np.array(
            [fit.log_likelihood + each.power for fit, each in zip(fits, scans, strict=True)]
        )
        likelihood -= np.log(weights)
        lost = (likelihood.max(axis=0) - likelihood)[:, where]
        return ((log_ratio - lost) * (weights[0] / weights)[:, where]).max(axis=-2)

    def _absorbing_at(self, frequency: float, log_ratio: float) -> list[Fit]:
        """The noise that best explains signals that grow until they reach the ``log_ratio``."""
        at, noise = np.array([frequency]), self.noise
        # The data's own sinusoid there is replaced by one along the well-measured axis.
        both = waves(self.design.times, frequency)
        phase = self.scan(at).axes[2][0]
        wave = both @ [np.cos(phase), np.sin(phase)]
        own = np.linalg.lstsq(noise.projected(both), noise.residual, rcond=1e-4)[0]
        length = max(float(np.linalg.norm(noise.of(self._plain).projected(wave[:, None]))), 1e-6)
        absorbing, power = [], 1.2 * log_ratio
        for _ in range(10):
            matrix = noise.matrix.copy()
            matrix[:, -1] += wave * math.sqrt(2 * power) / length - both @ own
            absorbing.append(refit_under(self._ceiling, self.design.noise(matrix)).of(noise.matrix))
            power, before = float(self._needed(absorbing, at, log_ratio)[0]), power
            if power < 1.3 * before:
                break
        return absorbing


class CampaignSensitivity:
    """A closed form for single sinusoids, and injection with refits for any other signal.

    ``spectrum`` is the caller's expected periodogram on the grid, in place of the fitted one.
    Where a signal could reshape a shared process, the ``plain`` model counts if it is worse.
    """

    def __init__(
        self,
        thresholds: Thresholds,
        source: SimulatedCampaign,
        distribution: OversampledMaxNull,
        engine: Engine,
        spectrum: Array | None,
        method: str,
        plain: Callable[[], "CampaignSensitivity"],
    ) -> None:
        self._plain = plain
        self._thresholds, self._source, self._distribution = thresholds, source, distribution
        self._engine, self._spectrum, self._method = engine, spectrum, method
        self._grid: Grid = source.grid

    @property
    def n_draws(self) -> int:
        return self._engine.n_draws or SIGNAL_DRAWS if self._method == "montecarlo" else 0

    def probability(
        self, signals: Signals, which: Array, levels: Array, detector: Detector
    ) -> Array:
        found = self._probability(signals, which, levels)
        if isinstance(signals, Sinusoids):
            near = self._source.design.could_reshape(signals.frequency[which]).sum(axis=1) > 0
            if near.any():
                plain = self._plain()._probability(signals, which[near], levels[near])
                found[near] = np.minimum(found[near], plain)
        return found

    def amplitude(
        self, frequency: Array, phase: Array | None, levels: Array, probability: Array
    ) -> Array:
        found = self._amplitude(frequency, phase, levels, probability)
        if (near := self._source.design.could_reshape(frequency)).any():
            own = None if phase is None else phase[near]
            plain = self._plain()._amplitude(frequency[near], own, levels[near], probability[near])
            found[near] = np.maximum(found[near], plain)
        return found

    def _probability(self, signals: Signals, which: Array, levels: Array) -> Array:
        single = isinstance(signals, Sinusoids) and signals.amplitude.shape[1] == 1
        if self._method == "montecarlo" or not single:
            return (self._injected(self._series(signals))[:, which] >= levels).mean(axis=0)
        assert isinstance(signals, Sinusoids)
        phase = None if signals.phase is None else signals.phase[which, 0]
        curves = self._curves(signals.frequency[which, 0], phase, levels)
        return curves.probability(signals.amplitude[which, 0])

    def _amplitude(
        self, frequency: Array, phase: Array | None, levels: Array, probability: Array
    ) -> Array:
        curves = self._curves(frequency, phase, levels)
        limits = curves.amplitude(probability)
        if self._method != "montecarlo":
            return limits
        # The closed form says where to look, and injections on either side correct it.
        factors = np.array([0.7, 0.85, 1.0, 1.2, 1.6])
        finite = np.where(np.isfinite(limits), limits, 0)
        tried = Sinusoids(
            np.outer(finite, factors).reshape(-1, 1),
            np.repeat(frequency, len(factors))[:, None],
            None if phase is None else np.repeat(phase, len(factors))[:, None],
        )
        reached = self._injected(self._series(tried)) >= np.repeat(levels, len(factors))
        found = np.maximum.accumulate(reached.mean(axis=0).reshape(-1, len(factors)), axis=1)
        pairs = zip(probability, found + 1e-9 * factors, strict=True)
        return limits * [np.interp(aim, each, factors, right=np.inf) for aim, each in pairs]

    def statistics(self, signals: Signals, detectors: list[Detector]) -> tuple[Array, Array]:
        both = self._injected([np.zeros(len(self._source.matrix)), self._series(signals)[0]])
        return np.tile(both[:, :1], len(detectors)), np.tile(both[:, 1:], len(detectors))

    def _injected(self, series: list[Array]) -> Array:
        if self._method == "analytic":
            raise ValueError(
                Message(
                    "With a NoiseModel, only single sinusoids have a closed form. Use "
                    "`method='auto'`, which injects the signal into simulated noise."
                )
            )
        count = self._engine.n_draws or SIGNAL_DRAWS
        return self._source.statistics(self._engine, Stream.DETECTION, count, series)

    def _series(self, signals: Signals) -> list[Array]:
        if isinstance(signals, Templates):
            if self._spectrum is not None:
                raise ValueError("With a NoiseModel, noise_power serves sinusoids only. Omit it.")
            return list(signals.series)
        assert isinstance(signals, Sinusoids)
        amplitudes = signals.amplitude * self._gain(signals.frequency.ravel()).reshape(
            len(signals), -1
        )
        angles = 2 * np.pi * signals.frequency[..., None] * self._source.design.times
        if signals.phase is not None:
            return list(
                (amplitudes[..., None] * np.sin(angles + signals.phase[..., None])).sum(axis=1)
            )
        return list(
            amplitudes[..., None, None] * np.stack([np.sin(angles), np.cos(angles)], axis=2)
        )

    def _gain(self, frequency: Array) -> Array:
        """How much higher a signal stands in the caller's spectrum than in the fitted noise."""
        if self._spectrum is None:
            return np.ones(len(frequency))
        fitted = len(self._source.matrix) / self._thresholds.scan(frequency).whole
        return np.sqrt(fitted / np.interp(frequency, self._grid.values(), self._spectrum))

    def _curves(self, frequency: Array, phase: Array | None, levels: Array) -> "_Curves":
        distinct, where = np.unique(frequency, return_inverse=True)
        larger, smaller, axis = (each[where] for each in self._thresholds.scan(distinct).axes)
        phi = half_cycle(_PHASES)[:, None] if phase is None else (np.pi / 2 - phase - axis)[None]
        strength = larger * np.cos(phi) ** 2 + smaller * np.sin(phi) ** 2
        # Off the grid a peak is lower. On a fine grid it also moves toward its noise, which is
        # worth one more degree of freedom.
        grid = self._grid
        place = frequency * grid.length
        miss = place - np.clip(np.rint(place), grid.first, grid.indices.stop - 1)
        lost = -np.expm1(-((np.pi * miss * self._distribution.step) ** 2) / 3)
        power, further = self._thresholds.power(frequency, log_ratio_at(levels))
        power, further = np.maximum(power, 1e-6), np.maximum(further, 1)
        # What the grid loses is taken for noise, which matters where the power must be high.
        threshold = power * (further / power) ** np.minimum(lost * power / 2, 3)
        return _Curves(
            strength * (1 - lost) * self._gain(distinct)[where] ** 2,
            np.sqrt(2 * threshold),
            # Under the F distribution, one more unit of log-ratio takes a power of 1 + z / L.
            np.clip((further - power - 1) / further, 0, 1),
            1 + math.exp(-((2 * self._distribution.step) ** 2)),
            np.exp(self._distribution.log_fap(levels)),
        )


@dataclass(frozen=True, eq=False)
class _Curves:
    """Noncentral F distributions, in the normal approximation to the root of a chi-squared.

    The noncentrality is ``strength`` times the squared amplitude, and ``shift`` the degrees of
    freedom less one. The fitted noise moves the ``threshold`` by its relative variance, 1 / L.
    """

    strength: Array
    threshold: Array
    variance: Array
    shift: float
    false_alarms: Array

    def _missed(self, centre: Array | float) -> Array:
        spread = np.sqrt(1 + self.threshold**2 * self.variance / 4)
        return scipy.special.ndtr((self.threshold - np.sqrt(centre + self.shift)) / spread)

    def probability(self, amplitude: Array) -> Array:
        # Without a signal the search gives its false alarms, and no more.
        missed = self._missed(self.strength * amplitude**2).mean(axis=0) / self._missed(0)
        return np.clip(1 - missed * (1 - self.false_alarms), 0, 1)

    def amplitude(self, probability: Array) -> Array:
        typical = (self.threshold + 1) / np.sqrt(np.maximum(self.strength.max(axis=0), 1e-200))
        low, high = np.full(len(probability), -8.0), np.full(len(probability), 8.0)
        for _ in range(24):
            middle = (low + high) / 2
            enough = self.probability(typical * np.exp(middle)) >= probability
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.where((high < 8) & self.strength.any(axis=0), typical * np.exp(high), np.inf)
