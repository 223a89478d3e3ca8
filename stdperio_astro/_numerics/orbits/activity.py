"""The star's activity, refitted beside a set of orbits: the shared process, and its size.

The velocities help to shape these kernels, so a planet that is left in them could do so too. They
are therefore fitted again with each orbit that passes, and an orbit is also judged without it.
"""

from dataclasses import replace

import numpy as np

from ..activity.joint import Series
from ..activity.shared import Shared, fit_alone, fit_jointly
from ..activity.visits import visit_means
from ..campaign.gains import best_gain
from ..campaign.likelihood_ratio import trial
from ..campaign.star import Star
from ..noise.covariance import Kind
from ..noise.likelihood import Fit, residual_variance
from ..spectra.nuisance import without_dependent
from .adjustments import refit_nuisance, with_columns
from .system import System

#: The log-likelihood ratios of G and G' beside the plain model: as one indicator gives
#: them, for a joint fit to be tried, and as that fit gives them, for it to be used.
_WORTH_TRYING, _WORTH_SHARING = 3.0, 7.0

_SPOT_KINDS = Kind.ROTATION, Kind.LONG_LIVED, Kind.SHOULDER


def with_activity(system: System) -> System:
    """The same orbits, with the model of the activity that the data call for beside them."""
    before, width = system.design.star, system.design.bin
    beside = tuple(each.frequency for each in system.orbits)
    if before is None or not system.design.fits_activity or before.is_fitted_beside(beside, width):
        return system
    plain = _with(system, star := replace(before, shared=None))
    plain = _with(plain, star := replace(star, gain=best_gain(plain.design, star, plain.noise())))
    star = replace(star, shared=_best_shared(plain, star, before.shared), beside=beside)
    if beside and before.is_fitted_beside(beside[:-1], width):
        star.without[len(beside) - 1] = before
    return _with(system, star)


def refit_activity(system: System) -> System:
    """As `with_activity`, with the orbits and their outliers refitted if the activity changes."""
    found = with_activity(system)
    return system if found is system else refit_nuisance(found.refitted())


def without_sharing(system: System) -> System:
    """The same orbits in the plain model."""
    star = system.design.star
    return system if star is None else _with(system, replace(star, shared=None))


def without_orbit(system: System, null: System, frequency: float) -> System | None:
    """The ``null`` with the activity refitted, if the system's was fitted beside that orbit."""
    star = system.design.star
    if star is None or not star.is_fitted or system.design.resolves(frequency, star.beside):
        return None
    if (place := int(np.abs(np.subtract(star.beside, frequency)).argmin())) not in star.without:
        rest, gain = System(system.design, null.y, null.orbits), None
        if star.gain is not None:
            plain = _with(rest, alone := replace(star, shared=None))
            gain = best_gain(plain.design, alone, plain.noise())
        shared = star.shared and star.shared.refitted(_velocities(rest, star.shared.period.mean))
        star.without[place] = replace(star, shared=shared, gain=gain, beside=())
    return _with(null, star.without[place])


def _with(system: System, star: Star) -> System:
    own = system.design.star
    if own is not None and star.shared is own.shared and star.gain is own.gain:
        return system
    return with_columns(System(system.design.with_star(star), system.y, system.orbits))


def _best_shared(plain: System, star: Star, last: Shared | None) -> Shared | None:
    """The shared process if it earns its place, or else the velocities' own under a prior."""
    if (tracers := star.tracers) is not None:

        def gain(shared: Shared) -> float:
            if tracers.always:
                return np.inf
            return trial(plain.noise(), star.at_its_size(shared.columns)).log_ratio

        found = None
        if last is not None and last.indicators:
            found = last.refitted(_velocities(plain, last.period.mean))
        elif _is_spotted(plain.noise()) or gain(tracers.guesses()[0]) > _WORTH_TRYING:
            own = _velocities(plain, tracers.guesses()[0].period.mean)
            found = fit_jointly(tracers.guesses(), [*tracers.indicators, own])
        if found is not None and gain(found) > _WORTH_SHARING:
            return found
    if star.prior is None:
        return None
    return fit_alone(_velocities(plain, star.prior.mean), star.prior, plain.design.times)


def _is_spotted(fit: Fit) -> bool:
    """Whether the kernels of rotation hold more of the velocities' noise than all others."""
    spots = fit.variances @ [term.kind in _SPOT_KINDS for term in fit.covariance.free]
    return bool(spots > fit.variance / 2)


def _velocities(system: System, period: float) -> Series:
    """What the orbits leave, by visit, with columns for the offsets, the trend and the orbits."""
    design = system.design
    instrument = design.members.argmax(axis=1)
    means = visit_means(design.times, design.night, instrument, design.kept, period)
    others = [design.members, design.linear.trend[:, : design.linear.degree]]
    slopes = [orbit.slopes(system.times) for orbit in system.orbits]
    matrix = without_dependent(means @ np.column_stack([*others, *slopes, system.residual]))
    matrix[:, -1] -= matrix[:, :-1] @ np.linalg.lstsq(matrix[:, :-1], matrix[:, -1], rcond=1e-9)[0]
    errors = (means * means) @ sum(term.variance for term in design.fixed if term.is_white)
    scale = np.sqrt(max(residual_variance(matrix), errors.mean()))
    matrix[:, -1] /= scale
    # The joint fit has one jitter, which is that of the best instrument.
    jitter = means @ system.noise().jitter
    errors = (errors + jitter - jitter.min()) / scale**2
    gain = 1.0 if design.star is None or design.star.gain is None else means @ design.star.gain
    return Series(means @ design.times, matrix, float(scale), errors, gain)
