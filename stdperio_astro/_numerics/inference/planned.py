"""A fitted system with samples that are yet to be taken."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..campaign.columns import Columns
from ..campaign.design import Design
from ..noise.covariance import Kind, Term
from ..noise.likelihood import Fit
from ..orbits.kepler import Orbit
from ..orbits.system import System
from ..runtime.arrays import Array
from ..runtime.memo import once
from ..spectra.sampling import Sampling
from .parts import fitted_columns, unexplained_noise


@dataclass(frozen=True, eq=False)
class Schedule:
    """Planned ``times`` with their ``errors``.

    Each has the jitter and the exposure of the sample that it is ``like``. An ``instrument`` past
    the data's own numbers is new, and needs an offset. ``exposure`` is that of the data.
    """

    times: Array
    errors: Array
    instrument: Array
    like: Array
    exposure: Array


class Planned(System):
    """Data and planned samples, with the epoch and the noise of the system ``so_far``."""

    def __init__(self, design: Design, y: Array, orbits: Sequence[Orbit], so_far: System) -> None:
        super().__init__(design, y, orbits)
        self.times += self.epoch - so_far.epoch
        self.epoch, self.so_far = so_far.epoch, so_far

    @once
    def noise(self) -> Fit:
        covariance = self.design.covariance(self.design.free)
        return Fit(covariance, self.matrix, self.so_far.noise().variances)

    def changed(self, orbits: Sequence[Orbit]) -> "Planned":
        return Planned(self.design, self.y, orbits, self.so_far)


def with_schedule(system: System, plan: Schedule) -> tuple[Planned, Array]:
    """The system with planned samples of their expected values, and the rows that those have."""
    design, noise, count = system.design, system.noise(), len(plan.times)
    cadence, linear = design.sampling.cadence, design.linear
    elapsed = np.append(design.sampling.elapsed, plan.times * cadence)
    order = np.argsort(elapsed, kind="stable")
    slots = design.sampling.n_slots + math.ceil(np.ptp(elapsed) / cadence - design.span - 1e-6)
    sampling = Sampling(elapsed[order], cadence, slots, regular=False)

    def joined(old: Array, added: Array | float = 0.0) -> Array:
        return np.concatenate([old, np.broadcast_to(added, (count, *old.shape[1:]))])[order]

    def extended(term: Term) -> Term:
        if not term.is_white:
            exposure = joined(plan.exposure, plan.exposure[plan.like])
            gain = np.broadcast_to(term.gain, design.times.shape)
            usual = design.members[plan.like] @ [np.median(gain[x]) for x in design.members.T]
            longer = term.at(sampling.times, exposure).scaled(joined(gain, usual))
            return replace(longer, slow=term.slow)
        own = {Kind.ERRORS: plan.errors**2, Kind.MISSING_INDICATOR: np.zeros(count)}
        return Term(term.kind, joined(term.variance, own.get(term.kind, term.variance[plan.like])))

    instrument, known = (
        joined(design.members.argmax(axis=1), plan.instrument),
        len(design.members.T),
    )
    members = instrument[:, None] == np.arange(instrument.max() + 1)
    # The indicators of the planned samples are taken to have their mean values.
    nuisance = np.hstack([members, joined(linear.nuisance[:, known:])])
    new = np.ones(members.shape[1] - known, bool)
    used, optional = np.insert(linear.used, known, new), np.insert(linear.optional, known, ~new)
    scaled = 2 * sampling.times / design.times[-1] - 1
    trend = np.polynomial.legendre.legvander(scaled, linear.degree)
    shared = None if linear.shared is None else joined(linear.shared)
    longer = replace(
        design,
        sampling=sampling,
        members=members,
        linear=Columns(
            nuisance, used, optional, trend[:, 1:], linear.degree, linear.degrees, shared
        ),
        fixed=[*map(extended, noise.covariance.fixed)],
        free=[*map(extended, noise.covariance.free)],
        optional=[],
        aside=joined(noise.covariance.aside),
        shift=design.shift and replace(design.shift, columns=joined(design.shift.columns)),
        removed=None if design.removed is None else joined(design.removed),
    )
    rows = np.argsort(order)[len(design.times) :]
    y = longer.columns[rows] @ np.insert(fitted_columns(system), known, 0.0 * new)
    gain = 1.0 if design.star is None or design.star.gain is None else design.star.gain[plan.like]
    y += gain * unexplained_noise(system, plan.times, plan.exposure)[0]
    y += sum(orbit.velocity(plan.times - system.epoch) for orbit in system.orbits)
    return Planned(longer, joined(system.y, y), system.orbits, system), rows
