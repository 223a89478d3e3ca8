"""Simulated campaigns, with the noise fitted afresh in every draw."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..noise.likelihood import Fit
from ..runtime.arrays import Array
from ..runtime.engine import Engine, Stream, Task
from ..spectra.sampling import Grid
from .design import Design
from .periodogram import Periodogram

#: The default draws of a null law, and of a signal's detection.
NULL_DRAWS = 1000
SIGNAL_DRAWS = 200


@dataclass(frozen=True, eq=False)
class SimulatedCampaign:
    """Searches of ``grid`` in draws of the ``noise``, with the columns of ``table`` fitted."""

    design: Design
    table: Array
    noise: Fit
    grid: Grid

    def statistics(self, engine: Engine, stream: Stream, count: int, signals: list[Array]) -> Array:
        """The highest power with each signal added, with axes (draw, signal).

        A signal has the axes (part, 2, sample): each part is its first row times the cosine of a
        random phase, and its second times the sine. One of a single axis is added as it is.
        """
        task = Task(partial(self._draw, signals), 1, len(self.design.times))
        return engine.run(task, stream, count)

    def _draw(self, signals: list[Array], rng: np.random.Generator, count: int) -> Array:
        result = np.empty((count, len(signals)))
        for row in result:
            noise = self.noise.factor.coloured(rng.standard_normal((len(self.table), 1)))[:, 0]
            phases = rng.uniform(0, 2 * np.pi, max(len(each) for each in signals))
            for index, signal in enumerate(signals):
                if signal.ndim > 1:
                    turn = np.column_stack([np.cos(phases), np.sin(phases)])[: len(signal)]
                    signal = np.tensordot(turn, signal, 2)
                table = np.column_stack([self.table[:, :-1], noise + signal])
                row[index] = Periodogram(self.design, table).power(self.grid).max()
        return result
