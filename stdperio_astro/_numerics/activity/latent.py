"""The latent process G of a star's spots, of which every series holds ``a G + b G'``."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..noise.covariance import Kind, Term, damped
from ..noise.kernels import low_pass_poles
from ..runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class Latent:
    """A process of unit variance: harmonics under one smooth envelope, and a part without a period.

    ``weights`` are the shares of that part, and of each harmonic of the ``period``. The envelope is
    the kernel of correlated noise whose timescale is the ``lifetime``. The part without a period
    is an overdamped oscillator of two ``timescales``, the longer first. Both are flat at a lag of
    zero, so G has a slope, and G' stands for that slope over its own rms.
    """

    period: float
    lifetime: float
    timescales: Array
    weights: Array

    @cached_property
    def _poles(self) -> tuple[Array, Array]:
        rate, variance = low_pass_poles(self.lifetime, 2)
        turns = 2j * np.pi * np.arange(1, len(self.weights)) / self.period
        slow = self.weights[0] * self.timescales / np.diff(self.timescales) * [-1, 1]
        harmonics = variance * self.weights[1:] / 2
        rates = np.concatenate([1 / self.timescales, rate + turns, rate - turns])
        return rates, np.concatenate([slow, harmonics, harmonics])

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
        """For each ``a G + b G'``: the factors of the later and the earlier sample, and the variance.

        The factors are complex, with the axes (series, rate).
        """
        rates, variances = self._poles
        slope = np.outer(b, rates / self.slope_rms)
        return variances * (a[:, None] - slope), a[:, None] + slope, a**2 + b**2

    def kernel(self, times: Array, a: float, b: float) -> Term:
        """That of ``a G + b G'``, for a variance of 1."""
        later, earlier, variance = self.gains(np.array([a]), np.array([b]))
        return damped(Kind.SPOTS, self.period, times, self.rates, (later * earlier)[0] / variance)
