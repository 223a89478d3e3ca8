"""Everything about a campaign but its velocities: the times, the columns and the kinds of noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..laws.closed_forms import OversampledMaxNull
from ..noise.covariance import Covariance, Kind, Term
from ..noise.kernels import HARMONICS, NEAR_ROTATION, KernelGroup, Rotation, smooth
from ..noise.likelihood import Fit, first_fit, refit_noise
from ..runtime.arrays import Array
from ..spectra.sampling import Grid, Sampling, grid_steps
from .columns import Columns
from .star import Star

#: Grid points for each Fourier frequency on the lattice where peaks are looked for.
LATTICE = 5

#: In days.
YEAR = 365.25

#: The free terms that no `Star` changes.
_NOT_THE_STAR = (
    Kind.JITTER,
    Kind.COMMON_JITTER,
    Kind.MISSING_INDICATOR,
    Kind.SIMULATIONS,
    Kind.GIVEN,
)


def nights(times: Array, day: float) -> Array:
    """Each sample's night, from 0: the half of a day about the usual hour, or the other half."""
    usual = np.angle(np.exp(2j * np.pi * times / day).sum()) / (2 * np.pi)
    return np.unique(np.floor(2 * (times / day - usual + 0.25)), return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class TimeShift:
    """A fault of the time stamps of one ``instrument``, or of all: ``columns @ sizes`` is lacking.

    It is constant, or ``yearly`` as in times that are not barycentric. ``most`` is its limit.
    """

    instrument: int | None
    yearly: bool
    columns: Array
    sizes: Array
    most: float


@dataclass(frozen=True, eq=False)
class Design:
    """The ``linear`` terms are fitted beside any signal. The ``fixed`` kernels are known in full.

    ``members`` has the axes (sample, instrument). ``day`` is a day in cadences, and ``top`` the
    highest frequency of the default search. ``ceiling`` and ``aside`` are as in `Covariance`, and
    ``aside`` is None if outliers are to be kept. A ``shift`` is added to the orbits' times.
    """

    sampling: Sampling
    members: Array
    linear: Columns
    fixed: Sequence[Term]
    free: Sequence[Term]
    optional: Sequence[KernelGroup]
    day: float
    top: float
    ceiling: float
    aside: Array | None
    shift: TimeShift | None = None
    #: The columns of orbits that were taken out of the data.
    removed: Array | None = None
    #: What gave the kernels of the star's activity, if there are any.
    star: Star | None = None
    #: Whether the kernels include those of `without_ceiling`.
    has_smooth: bool = False

    @property
    def times(self) -> Array:
        """In cadences."""
        return self.sampling.times

    @property
    def bin(self) -> float:
        """The width of a peak."""
        return 1 / self.sampling.n_slots

    @property
    def span(self) -> float:
        """From the first time to the last."""
        return float(self.times[-1] - self.times[0])

    @cached_property
    def night(self) -> Array:
        """Each sample's night."""
        return nights(self.times, self.day)

    @property
    def kept(self) -> Array:
        """Which samples are no outliers."""
        return np.ones(len(self.times), bool) if self.aside is None else self.aside == 0

    @property
    def nuisance(self) -> Array:
        """The offsets, indicators, trend and shared activity that are fitted."""
        return self.linear.matrix

    @cached_property
    def columns(self) -> Array:
        """All that is fitted beside a signal."""
        return self.nuisance if self.removed is None else np.hstack([self.nuisance, self.removed])

    @property
    def dof(self) -> int:
        """The samples, less the outliers and the columns."""
        return int(self.kept.sum()) - self.columns.shape[1]

    def matrix(self, y: Array, signals: Array | None = None) -> Array:
        """The columns, those of any signals, and the data: as `Fit` takes them."""
        return np.column_stack([self.columns, *([] if signals is None else [signals]), y])

    @property
    def rotation(self) -> Rotation | None:
        """The star's, or a hint of it."""
        return None if self.star is None else self.star.rotation

    @property
    def fits_activity(self) -> bool:
        """Whether the velocities may shape the star's kernels. Those of residuals are fixed."""
        if (star := self.star) is None or self.removed is not None:
            return False
        several = self.members.shape[1] > 1 and star.spots is not None and star.spots.sure
        return several or star.tracers is not None or star.prior is not None

    def could_reshape(self, frequencies: Array) -> Array:
        """Whether each frequency is so near a harmonic that a signal could shape the process."""
        if self.star is None or self.star.shared is None:
            return np.zeros(np.shape(frequencies), bool)
        harmonics = np.arange(1, HARMONICS + 1) / self.star.shared.latent.period
        widths = np.maximum(NEAR_ROTATION * harmonics, self.bin)
        return np.asarray((np.abs(np.subtract.outer(frequencies, harmonics)) < widths).any(-1))

    @property
    def has_ceiling(self) -> bool:
        """Whether there is slow noise, and a limit to it."""
        return self.ceiling < np.inf and any(term.slow for term in self.free)

    def without_ceiling(self) -> "Design":
        """With slow noise of any size, and as smooth as such noise can be."""
        return replace(
            self.with_kernels(smooth(self.times, self.day)), ceiling=np.inf, has_smooth=True
        )

    def without_hint(self) -> "Design":
        """Without the kernels of a rotation that is only hinted at."""
        return replace(self, optional=[each for each in self.optional if not each.hinted])

    def in_white_noise(self) -> "Design":
        """With the errors and the jitters as the only noise."""
        jitters = [term for term in self.free if term.kind in (Kind.JITTER, Kind.COMMON_JITTER)]
        fixed = [term for term in self.fixed if term.is_white]
        return replace(self, fixed=fixed, free=jitters, optional=[], ceiling=np.inf, star=None)

    def with_star(self, star: Star) -> "Design":
        """With the kernels and the columns of that star's activity, in place of any others."""
        default, optional = star.kernels(self.times, self.day)
        free = [term for term in self.free if term.kind in _NOT_THE_STAR] + default
        free += smooth(self.times, self.day) if self.has_smooth else []
        linear = self.linear.sharing(star.columns, self.members.shape[1])
        return replace(self, star=star, free=free, optional=optional, linear=linear)

    def with_kernels(self, terms: Sequence[Term]) -> "Design":
        """With more kernels that are always fitted."""
        return replace(self, free=[*self.free, *terms])

    def has_hint(self, noise: Fit) -> bool:
        """Whether a fit has called for those kernels."""
        hinted = {term for each in self.optional if each.hinted for term in each.terms}
        return not hinted.isdisjoint(noise.covariance.free)

    def covariance(self, free: Sequence[Term]) -> Covariance:
        """The fixed terms with these."""
        return Covariance(self.times, self.fixed, free, self.ceiling, self.aside)

    @cached_property
    def _default(self) -> Covariance:
        return self.covariance(self.free)

    @cached_property
    def _white(self) -> Covariance:
        return self.in_white_noise()._default

    def noise(self, matrix: Array) -> Fit:
        """The best fit of the noise, with those optional kernels that the data call for."""
        fit = refit_noise(first_fit(self._default, matrix))
        for group in self.optional:
            rich = refit_noise(fit.with_kernels(group.terms))
            terms, count = rich.covariance.free, len(fit.variances)
            if rich.log_likelihood > fit.log_likelihood + group.log_ratio:
                kept = np.flatnonzero((rich.variances > 0) | (np.arange(len(terms)) < count))
                fit = Fit(self.covariance([terms[i] for i in kept]), matrix, rich.variances[kept])
        return fit

    def white_noise(self, matrix: Array) -> Fit:
        """The best fit with a jitter for each instrument and no correlation."""
        return refit_noise(first_fit(self._white, matrix))

    def lattice(self, low: float, high: float) -> Grid:
        """The part of the lattice between two frequencies."""
        return self.sampling.band(low, high, LATTICE)

    def resolves(self, frequency: Array | float, others: Sequence[float]) -> Array:
        """Whether the span tells each frequency from all the others."""
        return np.asarray((np.abs(np.subtract.outer(frequency, others)) > 0.7 * self.bin).all(-1))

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

    def distribution(self, fit: Fit, grid: Grid) -> OversampledMaxNull:
        """Of the highest power on a grid in noise, from the upcrossings of an F process."""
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
        return OversampledMaxNull(((max(fit.dof / 2 - 1, 1.0), len(grid)),), np.inf, float(step))
