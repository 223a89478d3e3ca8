"""What a search can detect: in closed form where its ordinates are independent, else simulated."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..laws.detection_tests import Detector
from ..runtime.arrays import Array, chunks
from ..runtime.engine import Engine
from ..simulation.draws import SEARCH_DRAWS, IndependentOrdinates, SimulatedSearch
from ..spectra.sampling import Grid
from ..training.standardizer import Standardizer
from . import closed
from .footprints import Footprints, stratified, strongest
from .injection import Injection, mean_power
from .signals import Signal, Signals, Sinusoids

#: From this many single sinusoids on, the max test follows each one at a few grid points.
_MANY_SINUSOIDS = 32

_CASES_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class SeriesSensitivity:
    """A search of ``grid`` in noise of the expected periodogram ``spectrum``.

    ``dependent`` simulates the search if its ordinates are not independent.
    """

    standardizer: Standardizer
    grid: Grid
    spectrum: Array
    engine: Engine
    dependent: SimulatedSearch | None = None

    @property
    def n_draws(self) -> int:
        """The draws behind `amplitude`; zero for a closed form."""
        return 0 if self.dependent is None else self.engine.n_draws or SEARCH_DRAWS

    def probability(
        self, signals: Signals, which: Array, levels: Array, detector: Detector
    ) -> Array:
        """The chance that signal ``which[i]`` takes the statistic to ``levels[i]``, for each i."""
        single = isinstance(signals, Sinusoids) and signals.amplitude.shape[1] == 1
        if single and detector.is_max and len(signals) >= _MANY_SINUSOIDS:
            assert isinstance(signals, Sinusoids)
            phase = None if signals.phase is None else signals.phase[which, 0]
            amplitude, frequency = signals.amplitude[which, 0], signals.frequency[which, 0]
            return self._many_sinusoids(amplitude, frequency, phase, levels)
        result = np.empty(len(which))
        if self.dependent is None and detector.test.ranked:
            for index in range(len(signals)):
                result[which == index] = closed.probability(
                    self._signal(signals, index),
                    self.spectrum,
                    levels[which == index],
                    self.standardizer.n_training,
                    detector.n_peaks,
                )
            return result
        for part in chunks(len(signals), min(_CASES_AT_ONCE, 2**21 // len(self.grid))):
            indices = range(part.start, part.stop)
            batch = [self._signal(signals, index) for index in indices]
            statistics = np.sort(self._injection.statistics(batch, [detector])[..., 0], axis=0)
            for index, column in zip(indices, statistics.T, strict=True):
                missed = np.searchsorted(column, levels[which == index], side="left")
                result[which == index] = 1 - missed / len(column)
        return result

    def amplitude(
        self, frequency: Array, phase: Array | None, levels: Array, probability: Array
    ) -> Array:
        """The amplitude of each sinusoid that the max test detects with its probability."""
        result = np.empty(len(frequency))
        for cases, prints, phases in self._cases(frequency, phase, levels):
            if self.dependent is None:
                curves = self._curves(prints, phases, levels[cases[0]])
                result[cases] = curves.amplitude(probability[cases])
            else:
                critical = self._injection.critical_amplitudes(prints, phases, levels[cases])
                ranks = np.ceil(probability[cases] * len(critical)).astype(int) - 1
                result[cases] = np.sort(critical, axis=0)[ranks, np.arange(len(cases))]
        # A sinusoid that puts only rounding errors on the grid, as at Nyquist, is never found.
        ceiling = 1e8 * np.sqrt(levels * self.spectrum.max() / len(self.standardizer.data.sampling))
        return np.where(result > ceiling, np.inf, result)

    def statistics(self, signals: Signals, detectors: list[Detector]) -> tuple[Array, Array]:
        """Simulated statistics without and with the first signal, with axes (draw, test)."""
        nothing = Signal(np.zeros((1, len(self.grid)), complex))
        both = self._injection.statistics([nothing, self._signal(signals, 0)], detectors)
        return both[:, 0], both[:, 1]

    def _many_sinusoids(
        self, amplitude: Array, frequency: Array, phase: Array | None, levels: Array
    ) -> Array:
        result = np.empty(len(frequency))
        for cases, prints, phases in self._cases(frequency, phase, levels):
            if self.dependent is None:
                curves = self._curves(prints, phases, levels[cases[0]])
                result[cases] = curves.probability(amplitude[cases])
            else:
                critical = self._injection.critical_amplitudes(prints, phases, levels[cases])
                result[cases] = (critical <= amplitude[cases]).mean(axis=0)
        return result

    def _cases(
        self, frequency: Array, phase: Array | None, levels: Array
    ) -> Iterator[tuple[Array, Footprints, Array | None]]:
        """The sinusoids in lots of bounded size. A closed form takes one level a lot."""
        lots, footprints = [np.arange(len(levels))], strongest
        if self.dependent is None:
            lots = [np.flatnonzero(levels == level) for level in np.unique(levels)]
            footprints = stratified
        for lot in lots:
            for part in chunks(len(lot), _CASES_AT_ONCE):
                cases = lot[part]
                prints = footprints(
                    self.standardizer.data, self.grid, self.spectrum, frequency[cases]
                )
                kinds = closed.depends_on_phase(prints) & (self.dependent is None)
                for kind in np.unique(kinds):
                    alike = cases[kinds == kind]
                    yield (
                        alike,
                        prints.select(kinds == kind),
                        None if phase is None else phase[alike],
                    )

    def _curves(
        self, prints: Footprints, phase: Array | None, level: float
    ) -> closed.MaxTestCurves:
        return closed.MaxTestCurves(prints, phase, level, self.standardizer.n_training)

    def _signal(self, signals: Signals, index: int) -> Signal:
        return signals.signal(index, self.standardizer.data, self.grid)

    @cached_property
    def _injection(self) -> Injection:
        n_draws = self.engine.n_draws or SEARCH_DRAWS
        source = self.dependent or IndependentOrdinates(len(self.grid), self.standardizer.dof)
        model = np.ones(len(self.grid))
        if self.dependent is not None:
            model = np.maximum(mean_power(source, self.engine, n_draws), 1e-290)
        return Injection(
            source, self.standardizer, self.grid, model, self.spectrum, self.engine, n_draws
        )
