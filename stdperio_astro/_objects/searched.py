"""The last frequencies that a caller searched, to catch a probability asked about fewer."""

from dataclasses import dataclass

import numpy as np

from .._numerics.runtime.arrays import Array
from .._numerics.runtime.messages import Message
from .._numerics.spectra.sampling import Frequencies, Grid
from .inputs.scales import Scales
from .warnings import AssumptionWarning, warn

#: A grid with this many times the points of another is a larger search.
_LARGER = 1.05


@dataclass(frozen=True)
class Searched:
    """``count`` frequencies from ``low`` to ``high``, and the ``highest`` power among them."""

    low: float
    high: float
    count: int
    highest: float
    is_grid: bool

    @classmethod
    def of(cls, frequencies: Frequencies, highest: float) -> "Searched":
        """The record of a grid, or of frequencies that the caller listed."""
        if isinstance(frequencies, Grid):
            low, high = (
                np.array([frequencies.first, frequencies.indices.stop - 1]) / frequencies.length
            )
            return cls(low, high, len(frequencies), highest, True)
        return cls(frequencies.min(), frequencies.max(), frequencies.size, highest, False)

    def check(self, assumed: Grid, scales: Scales, is_default: bool, power: Array | None) -> None:
        """Warn if a probability is for a smaller search, and may be meant for this one.

        It may be if the caller gave no grid, or asks about this search's highest ``power``.
        """
        own = Searched.of(assumed, 0.0)
        bins = (self.high - self.low) * scales.sampling.n_slots + 1
        # Beyond five points a peak, a finer grid holds no further trials.
        larger = min(self.count, 5 * bins) > _LARGER * own.count
        same = power is not None and bool(np.any(np.isclose(power, self.highest, 1e-9, 0)))
        if larger and (same or (is_default and self.is_grid)):
            warn(
                Message(
                    f"The last search was of {self.count:,} frequencies over "
                    f"{scales.words(self.low, self.high)}, but this probability is for "
                    f"{own.count:,} over {scales.words(own.low, own.high)}, and is too small for a "
                    "peak of that search. Give the grid that was searched: the same "
                    "`samples_per_peak`, `minimum_frequency`, `maximum_frequency` and "
                    "`nyquist_factor`. detect() does so itself."
                ),
                AssumptionWarning,
            )
