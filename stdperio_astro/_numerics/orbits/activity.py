"""The star's activity, refitted beside a set of orbits: the shared process, and its size.

The velocities help to shape these kernels, so a planet that is left in them could do so too. They
are therefore fitted again with each orbit that passes, and an orbit is also judged without it.
"""

from dataclasses import replace

import numpy as np
import scipy

from ..activity.joint import Series
from ..activity.shared import Shared, fit_alone, fit_jointly
from ..activity.visits import visit_means
from ..campaign.likelihood_ratio import trial
from ..campaign.star import Star
from ..noise.covariance import Kind
from ..noise.likelihood import Fit, refit_noise, residual_variance
from ..spectra.nuisance import independent
from .adjustments import refit_nuisance, with_columns
from .system import System

#: The log-likelihood ratios of G and G' as two more columns: from one indicator, for a joint fit
#: to be tried, and from that fit, for it to be used.
_WORTH_TRYING, _WORTH_SHARING = 3.0, 7.0

_SPOT_KINDS = Kind.ROTATION, Kind.LONG_LIVED, Kind.SHOULDER

#: The log-likelihood ratio that gives an instrument its own size of the activity, the samples that
#: it needs for that, and the largest factor between two instruments.
_WORTH_A_GAIN, _LEAST_SAMPLES, _MOST_GAIN = 5.4, 10, 30.0


def with_activity(system: System) -> System:
    """The same orbits, with the model of the activity that the data call for beside them."""
    before = system.design.star
    if before is None or not system.design.fits_activity:
        return system
    beside = tuple(each.frequency for each in system.orbits)
    if before.is_fitted_beside(beside, system.design.bin):
        return system
    plain = _with(system, replace(before, shared=None))
    plain = _with(plain, replace(plain.design.star, gain=_best_gain(plain)))
    star = replace(plain.design.star, shared=_best_shared(plain, before.shared))
    if not (star.is_fitted or before.is_fitted):
        return system
    star = replace(star, beside=beside)
    if before.is_fitted_beside(beside[:-1], system.design.bin) and beside:
        star.without[len(beside) - 1] = before
    return _with(system, star)


def refit_activity(system: System) -> System:
    """As `with_activity`, with the orbits and their outliers refitted if the activity changes."""
    found = with_activity(system)
    return system if found is system else refit_nuisance(found.refitted())


def without_orbit(system: System, null: System, frequency: float) -> System | None:
    """The ``null`` with the activity refitted, if the system's was fitted beside that orbit."""
    star = system.design.star
    if star is None or not star.is_fitted or system.design.resolves(frequency, star.beside):
        return None
    if (place := int(np.abs(np.subtract(star.beside, frequency)).argmin())) not in star.without:
        null = System(system.design, null.y, null.orbits)
        gain = None if star.gain is None else _best_gain(_with(null, replace(star, shared=None)))
        shared = star.shared and star.shared.refitted(velocities(null, star.shared.period.mean))
        star.without[place] = replace(star, shared=shared, gain=gain, beside=())
    return System(null.design.with_star(star.without[place]), null.y, null.orbits)


def _with(system: System, star: Star) -> System:
    own = system.design.star
    if own is not None and star.shared is own.shared and star.gain is own.gain:
        return system
    return with_columns(System(system.design.with_star(star), system.y, system.orbits))


def _best_shared(plain: System, last: Shared | None) -> Shared | None:
    """The shared process if it earns its place, or else the velocities' own under a prior."""
    star = plain.design.star
    assert star is not None
    if (tracers := star.tracers) is not None:

        def gain(shared: Shared) -> float:
            columns = replace(star, shared=shared).columns
            return np.inf if tracers.always else trial(plain.noise(), columns).log_ratio

        found = None
        if last is not None and last.indicators:
            found = last.refitted(velocities(plain, last.period.mean))
        elif _is_spotted(plain.noise()) or gain(tracers.guesses()[0]) > _WORTH_TRYING:
            guesses = tracers.guesses()
            own = velocities(plain, guesses[0].period.mean)
            found = fit_jointly(guesses, [*tracers.indicators, own])
        if found is not None and gain(found) > _WORTH_SHARING:
            return found
    if star.prior is None:
        return None
    return fit_alone(velocities(plain, star.prior.mean), star.prior, plain.design.times)


def _is_spotted(fit: Fit) -> bool:
    """Whether the kernels of rotation hold more of the velocities' noise than all others."""
    spots = fit.variances @ [term.kind in _SPOT_KINDS for term in fit.covariance.free]
    return bool(spots > fit.variance / 2)


def velocities(system: System, period: float) -> Series:
    """What the orbits leave, by visit, with the columns of the offsets, the trend and the orbits."""
    design = system.design
    instrument = design.members.argmax(axis=1)
    means = visit_means(design.times, design.night, instrument, design.kept, period)
    others = [design.members, design.linear.trend[:, : design.linear.degree]]
    slopes = [orbit.slopes(system.times) for orbit in system.orbits]
    matrix = means @ np.column_stack([*others, *slopes, system.residual])
    matrix = matrix[:, np.append(independent(matrix[:, :-1]), True)]
    matrix[:, -1] -= matrix[:, :-1] @ np.linalg.lstsq(matrix[:, :-1], matrix[:, -1], rcond=1e-9)[0]
    errors = (means * means) @ sum(term.variance for term in design.fixed if term.is_white)
    scale = np.sqrt(max(residual_variance(matrix), errors.mean()))
    matrix[:, -1] /= scale
    # The joint fit has one jitter, which is that of the best instrument.
    jitter = means @ _jitter(system.noise())
    errors = (errors + jitter - jitter.min()) / scale**2
    gain = 1.0 if design.star is None or design.star.gain is None else means @ design.star.gain
    return Series(means @ design.times, matrix, float(scale), errors, gain)


def _jitter(fit: Fit) -> np.ndarray:
    pairs = zip(fit.variances, fit.covariance.free, strict=True)
    return np.sum([size * term.variance for size, term in pairs if term.kind is Kind.JITTER], 0)


def _best_gain(plain: System) -> np.ndarray | None:
    """Each sample's share of the strongest activity, if the instruments clearly differ in it."""
    design, star = plain.design, plain.design.star
    assert star is not None
    counts = design.kept @ (design.members * 1)
    enough = [i for i in np.argsort(-counts, kind="stable") if counts[i] >= _LEAST_SAMPLES]
    if len(enough) < 2 or star.spots is None or not star.spots.sure:
        return None
    even = design.with_star(replace(star, gain=None))
    best = refit_noise(Fit(even.covariance(even.free), plain.matrix, _defaults(plain, even.free)))
    gain = np.ones(len(design.times))
    for rows in design.members.T[enough[1:]]:

        def fitted(log_gain: float, gain: np.ndarray = gain * 1, rows: np.ndarray = rows) -> Fit:
            free = design.with_star(replace(star, gain=gain * np.exp(log_gain * rows))).free
            return refit_noise(Fit(design.covariance(free), plain.matrix, best.variances))

        # A gain that is worth its price gains something at a factor of two.
        side = max(np.log([0.5, 2]), key=lambda each: fitted(each).log_likelihood)
        if fitted(side).log_likelihood < best.log_likelihood + 1:
            continue
        found = scipy.optimize.minimize_scalar(
            lambda each: -fitted(each).log_likelihood,
            bounds=sorted([0, np.sign(side) * np.log(_MOST_GAIN)]),
            options={"xatol": 0.05},
        )
        if -found.fun > best.log_likelihood + _WORTH_A_GAIN:
            best, gain = fitted(found.x), gain * np.exp(found.x * rows)
    return gain / gain.max() if np.ptp(gain) else None


def _defaults(system: System, free: list) -> np.ndarray:
    """The fitted variances of the default kernels, which come first."""
    return system.noise().variances[: len(free)]
