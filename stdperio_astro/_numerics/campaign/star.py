"""The part of a campaign's noise that is the star's, and that is refitted beside the orbits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..activity.joint import N_SHAPE, PeriodPrior, Series
from ..activity.shared import Shared, first_guesses
from ..noise import kernels
from ..noise.covariance import Term
from ..noise.kernels import KernelGroup, Rotation
from ..runtime.arrays import Array
from ..runtime.memo import once


@dataclass(frozen=True, eq=False)
class Tracers:
    """The ``indicators`` that may share a process with the velocities, the clearest first.

    ``numbers`` are their places among all indicators. ``period`` is the caller's prior, or one that
    the indicators show. ``always`` says that the caller wants the shared process in any case.
    """

    indicators: Sequence[Series]
    numbers: Sequence[int]
    period: PeriodPrior
    always: bool
    times: Array

    @once
    def guesses(self) -> list[Shared]:
        """Where a joint fit starts."""
        return first_guesses(self.indicators[0], self.period, self.times)


@dataclass(frozen=True, eq=False)
class Star:
    """``spots`` is the rotation as given, with any ``prior``, or as the indicators show it.

    What is fitted is the ``shared`` process, and each sample's ``gain`` if the activity differs in
    size between instruments. ``beside`` holds the frequencies of the orbits in that fit.
    """

    spots: Rotation | None
    prior: PeriodPrior | None = None
    tracers: Tracers | None = None
    shared: Shared | None = None
    gain: Array | None = None
    beside: tuple[float, ...] = ()
    #: The same fit without one of those orbits, by its place.
    without: dict[int, "Star"] = field(default_factory=dict, init=False)

    @property
    def rotation(self) -> Rotation | None:
        """The best that is known of it."""
        if self.shared is None:
            return self.spots
        # The velocities cannot confirm a hint, since a planet could have that period.
        sure = self.spots is not None and self.spots.sure
        return Rotation(self.shared.latent.period, sure, self.shared.period_error)

    @property
    def is_fitted(self) -> bool:
        """Whether the velocities have shaped the kernels."""
        return self.shared is not None or self.gain is not None

    def is_fitted_beside(self, frequencies: tuple[float, ...], width: float) -> bool:
        """Whether it `is_fitted`, and beside the orbits of those frequencies."""
        if not self.is_fitted or len(frequencies) != len(self.beside):
            return False
        return bool(np.allclose(sorted(frequencies), sorted(self.beside), 0, width / 2))

    @property
    def n_parameters(self) -> int:
        """Those that the velocities have helped to fit, beside variances and columns."""
        shape = 0 if self.shared is None else N_SHAPE - (not self.shared.period.error)
        return shape + (0 if self.gain is None else len(np.unique(self.gain)) - 1)

    @property
    def is_shared(self) -> bool:
        """Whether indicators share a process with the velocities."""
        return self.shared is not None and bool(self.shared.indicators)

    def at_its_size(self, columns: Array) -> Array:
        """Columns of activity, as large as each sample's instrument sees it."""
        return columns if self.gain is None else columns * self.gain[:, None]

    @cached_property
    def columns(self) -> Array | None:
        """Any that the shared process adds to the design matrix."""
        if self.shared is None or not self.shared.indicators:
            return None
        return self.at_its_size(self.shared.columns)

    def kernels(self, times: Array, day: float) -> tuple[list[Term], list[KernelGroup]]:
        """The default kernels, and the optional ones."""
        if self.shared is None:
            default = kernels.default_kernels(times, day, self.spots)
            optional = kernels.optional_kernels(times, day, self.spots)
        else:
            spots, optional = kernels.beside_shared(times, self.shared.latent.period)
            default = [*kernels.default_kernels(times, day, None), self.shared.kernel(), *spots]
            optional += kernels.optional_kernels(times, day, None)
        if (gain := self.gain) is None:
            return default, optional
        return [term.scaled(gain) for term in default], [each.scaled(gain) for each in optional]
