"""The latent process G of a star's spots, of which every series holds ``a G + b G'``."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..noise.covariance import Kind, Term, damped
from ..runtime.arrays import Array

#: A harmonic with less than this share of a kernel's variance is not worth its time.
_NEGLIGIBLE = 0.02


@dataclass(frozen=True, eq=False)
class Latent:
    """A process of unit variance: harmonics of a ``period``, and a part without one.

    ``weights`` are the shares of that part, and of each harmonic. The kernel of that part, and the
    envelope of the harmonics, are those of overdamped oscillators, each with a longer and a shorter
    timescale. They are flat at a lag of zero, so G has a slope. G' stands for it over its own rms.
    """

    period: float
    envelope: Array
    aperiodic: Array
    weights: Array

    @property
    def lifetime(self) -> float:
        """The area under the envelope: for how long the harmonics keep their phase."""
        return float(self.envelope.sum())

    @cached_property
    def _poles(self) -> tuple[Array, Array]:
        timescales = np.array([self.aperiodic, *[self.envelope] * (len(self.weights) - 1)])
        turns = 2j * np.pi * np.arange(len(self.weights))[:, None] / self.period
        variances = self.weights[:, None] * timescales * [-1, 1] / np.diff(timescales)
        return (1 / timescales + turns).ravel(), variances.ravel() + 0j

    @property
    def rates(self) -> Array:
        """The complex rates of the kernel's damped cosines."""
        return self._poles[0]

    @cached_property
    def slope_rms(self) -> float:
        """The rms of the slope of G."""
        rates, variances = self._poles
        return float(np.sqrt(-(variances * rates**2).real.sum()))

    def gains(self, a: Array, b: Array) -> tuple[Array, Array, Array]:
        """For each ``a G + b G'``: the factors of a later and an earlier sample, and its variance.

        The factors are complex, with the axes (series, rate).
        """
        rates, variances = self._poles
        slope = np.outer(b, rates / self.slope_rms)
        return variances * (a[:, None] - slope), a[:, None] + slope, a**2 + b**2

    def kernel(self, times: Array, a: float, b: float) -> Term:
        """That of ``a G + b G'``, for a variance of 1. Negligible parts are left out."""
        later, earlier, _ = self.gains(np.array([a]), np.array([b]))
        variances = (later * earlier)[0]
        parts = variances.real.reshape(-1, 2).sum(axis=1)
        kept = (parts > _NEGLIGIBLE * parts.sum()).repeat(2)
        variances = variances[kept] / variances[kept].real.sum()
        return damped(Kind.SPOTS, self.period, times, self.rates[kept], variances)
