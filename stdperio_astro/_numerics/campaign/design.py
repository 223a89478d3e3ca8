"""Everything about a campaign but its velocities: the times, the columns and the kinds of noise."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..laws.closed_forms import OversampledMaxLaw
from ..noise.covariance import Covariance, Term
from ..noise.likelihood import Fit, first_fit, maximized
from ..noise.terms import Reserve
from ..runtime.arrays import Array
from ..spectra.sampling import Grid, Sampling, grid_steps
from .scan import scan

#: A line's shape matters once it stands this many times above the white noise, so that its wings
#: do too (the spots of the validation table ``campaigns``; lower, the table ``sun`` loses planets).
_HIGH_LINE = 20.0

#: Grid points for each Fourier frequency on the lattice where peaks are looked for.
LATTICE = 5


class Design:
    """``columns`` are fitted beside any signal. The sizes of the ``fixed`` terms are known.

    ``day`` is a day in cadences, and ``top`` the highest frequency of the default search.
    """

    def __init__(
        self,
        sampling: Sampling,
        columns: Array,
        fixed: Sequence[Term],
        free: Sequence[Term],
        reserves: Sequence[Reserve],
        day: float,
        top: float,
    ) -> None:
        self.sampling, self.times, self.day, self.top = sampling, sampling.times, day, top
        #: `columns` also holds those of orbits that were taken out of the data.
        self.columns = self.nuisance = columns
        self.fixed, self.free, self._reserves = list(fixed), list(free), list(reserves)
        #: The width of a peak.
        self.bin = 1 / sampling.n_slots
        self._usual = Covariance(self.times, fixed, free)
        white = [term for term in free if term.name == "jitter"]
        self._white = Covariance(self.times, [term for term in fixed if term.is_white], white)

    def after(self, columns: Array, top: float) -> "Design":
        """The design of data from which more was fitted and removed: all of these ``columns``.

        Its default search reaches ``top`` at least.
        """
        design = copy.copy(self)
        design.columns, design.top = columns, max(self.top, top)
        return design

    def table(self, y: Array, signals: Array | None = None) -> Array:
        """The columns, those of any signals, and the data: as `Fit` takes them."""
        return np.column_stack([self.columns, *([] if signals is None else [signals]), y])

    def noise(self, table: Array) -> Fit:
        """The best fit of the noise, with those reserve terms that the data call for."""
        fit = maximized(first_fit(self._usual, table))
        for reserve in self._reserves:
            if reserve.line is not None:
                weight = scan(fit, np.array([reserve.line])).whole[0]
                if np.sum(1 / fit.white_variance) < _HIGH_LINE * weight:
                    continue
            terms, count = fit.covariance.free + reserve.terms, len(fit.sizes)
            start = np.append(fit.sizes, np.zeros(len(reserve.terms)))
            rich = maximized(Fit(Covariance(self.times, self.fixed, terms), table, start))
            if rich.log_likelihood > fit.log_likelihood + reserve.evidence:
                kept = np.flatnonzero((rich.sizes > 0) | (np.arange(len(start)) < count))
                covariance = Covariance(self.times, self.fixed, [terms[i] for i in kept])
                fit = Fit(covariance, table, rich.sizes[kept])
        return fit

    def white_noise(self, table: Array) -> Fit:
        """The best fit with a jitter for each instrument and no correlation."""
        return maximized(first_fit(self._white, table))

    def lattice(self, low: float, high: float) -> Grid:
        """The part of the lattice between two frequencies."""
        return self.sampling.band(low, high, LATTICE)

    def resolves(self, frequency: float, others: Sequence[float]) -> bool:
        """Whether the span tells a frequency from all the others."""
        return all(abs(frequency - other) > 0.7 * self.bin for other in others)

    @cached_property
    def nyquist(self) -> float:
        """Infinite, unless the times lie on a grid, so that higher frequencies repeat lower."""
        steps = np.diff(self.times)
        step, counts = grid_steps(steps[steps > 0], 1e-3)
        on_grid = np.abs(steps[steps > 0] / step - counts).max() <= 1e-3
        return 0.5 / step if on_grid else np.inf

    def lowest_alias(self, frequency: float, low: float) -> float:
        """The lowest frequency from ``low`` up that the times cannot tell from this one."""
        if frequency <= self.nyquist:
            return frequency
        rate = 2 * self.nyquist
        aliases = [low + (sign * frequency - low) % rate for sign in (1, -1)]
        return min(frequency, *aliases)

    def law(self, fit: Fit, grid: Grid) -> OversampledMaxLaw:
        """The law of the highest power on a grid, from the upcrossings of an F process."""
        # How fast the power varies with frequency follows from the weighted spread of the times,
        # measured on sinusoids at frequencies that no schedule singles out.
        probes = (grid.first + grid.count * (np.arange(1, 9) * 0.618034 % 1)) / grid.length
        wave = np.exp(2j * np.pi * np.outer(self.times, probes))
        both = np.hstack([wave, wave * (self.times - self.times.mean())[:, None]])
        plain, timed = np.split(fit.factor.whitened(both.view(float)).view(complex), 2, axis=1)
        power = (np.abs(plain) ** 2).sum(axis=0)
        spread = (np.abs(timed) ** 2).sum(axis=0) / power
        spread -= (np.abs((timed * plain.conj()).sum(axis=0)) / power) ** 2
        repeats = max(1.0, grid.count / grid.length / self.nyquist)
        step = np.sqrt(12 * np.maximum(spread, 0)).mean() / grid.length / repeats
        return OversampledMaxLaw(((max(fit.dof / 2 - 1, 1.0), len(grid)),), np.inf, float(step))
