"""Detection by injection: signals added to simulated noise, and searched for like real ones."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..laws.detection_tests import Detector
from ..runtime.arrays import Array, chunks, squared_modulus
from ..runtime.engine import Engine, Stream
from ..simulation.draws import Source
from ..spectra.sampling import Grid
from ..training.standardizer import Standardizer
from .footprints import Footprints
from .signals import Signal


def mean_power(source: Source, engine: Engine, n_draws: int) -> Array:
    """The mean periodogram of the very draws that an injection will use."""
    task = source.task(partial(_total_power, source))
    return engine.total(task, Stream.DETECTION, n_draws) / n_draws


def _total_power(source: Source, rng: np.random.Generator, count: int) -> Array:
    return squared_modulus(source.draw(rng, count)[0])


@dataclass(frozen=True, eq=False)
class Injection:
    """Adds signals to the draws of ``source``, whose mean periodogram is ``model``.

    The source gives the dependence between ordinates. Their level comes from ``spectrum``: each
    signal is scaled to stand above the model as it would above that spectrum.
    """

    source: Source
    standardizer: Standardizer
    grid: Grid
    model: Array
    spectrum: Array
    engine: Engine
    n_draws: int

    def statistics(self, signals: list[Signal], detectors: list[Detector]) -> Array:
        """The statistics, with axes (draw, signal, test)."""
        gain = np.sqrt(self.model / self.spectrum)
        scaled = [Signal(signal.rows * gain, signal.random_phases) for signal in signals]
        draw = partial(_statistics, *self._setting, self.spectrum / self.model, scaled, detectors)
        return self.engine.run(self.source.task(draw), Stream.DETECTION, self.n_draws)

    def critical_amplitudes(self, prints: Footprints, phase: Array | None, levels: Array) -> Array:
        """The amplitude from which the max test detects, with axes (draw, sinusoid)."""
        gain = np.sqrt(self.model[prints.points])
        scaled = replace(prints, sine=prints.sine * gain, cosine=prints.cosine * gain)
        draw = partial(_critical_amplitudes, *self._setting, scaled, phase, levels)
        return self.engine.run(self.source.task(draw), Stream.DETECTION, self.n_draws)

    @property
    def _setting(self) -> tuple[Source, Standardizer, Grid]:
        return self.source, self.standardizer, self.grid


def _statistics(
    source: Source,
    standardizer: Standardizer,
    grid: Grid,
    to_spectrum: Array,
    signals: list[Signal],
    detectors: list[Detector],
    rng: np.random.Generator,
    count: int,
) -> Array:
    noise, denominator = source.draw(rng, count)
    phases = rng.uniform(0, 2 * np.pi, (count, max(signal.n_phases for signal in signals)))
    result = np.empty((count, len(signals), len(detectors)))
    for i, signal in enumerate(signals):
        power = squared_modulus(noise + signal.at(phases))
        standardized = standardizer.on_scale(power / denominator, grid)
        for j, detector in enumerate(detectors):
            if detector.test.standardized:
                result[:, i, j] = detector.statistic(standardized, standardizer.dof)
            else:
                result[:, i, j] = detector.statistic(power * to_spectrum, math.inf)
    return result


def _critical_amplitudes(
    source: Source,
    standardizer: Standardizer,
    grid: Grid,
    prints: Footprints,
    phase: Array | None,
    levels: Array,
    rng: np.random.Generator,
    count: int,
) -> Array:
    """An ordinate is quadratic in the amplitude, so each draw gives that amplitude directly."""
    noise, denominator = source.draw(rng, count)
    phases = rng.uniform(0, 2 * np.pi, (count, 1))
    highest = standardizer.on_scale(squared_modulus(noise) / denominator, grid).max(axis=1)
    dof = np.broadcast_to(standardizer.dof_at(grid), len(grid))[prints.points]
    ratio = standardizer.ratio_at(levels[:, None], dof)
    result = np.empty((count, len(levels)))
    for rows in chunks(count, 2**17 // prints.points.size):
        signal = prints.at(phases[rows] if phase is None else phase)
        local = noise[rows][:, prints.points]
        square = np.maximum(squared_modulus(signal), 1e-200)
        cross = local.real * signal.real + local.imag * signal.imag
        deficit = np.maximum(
            ratio * denominator[rows][:, prints.points] - squared_modulus(local), 0
        )
        needed = (np.sqrt(cross**2 + square * deficit) - cross) / square
        result[rows] = np.where(square > 1e-200, needed, np.inf).min(axis=-1)
    return np.where(highest[:, None] >= levels, 0.0, result)
