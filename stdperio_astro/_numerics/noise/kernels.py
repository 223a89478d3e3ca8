"""The kernels of a campaign's Gaussian process. The manual's page on the method has the equations.

The default kernels are always fitted. The optional ones have sharper spectra, which cost
sensitivity and time, and are let in only when the data call for them.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..runtime.arrays import Array
from .covariance import Kind, Term, damped

#: The harmonics of the rotation period that get a term.
HARMONICS = 4

_FEW_SAMPLES = 6

#: Exposures within this many days of each other are simultaneous.
_SIMULTANEOUS = 5 / 1440

_KNEES = {1: Kind.EXPONENTIAL, 2: Kind.CORRELATED, 4: Kind.STEEP}

#: The longest timescale of smooth noise, in days. One that grew with the span would be free to
#: take the shape of any orbit of a few cycles, however large.
_SLOWEST = 300.0

#: Noise is slow if its knee is at a period of this many days or more.
_MONTH = 30.0

#: The rotations for which spots keep their phase. Long-lived ones do for four times as many.
CYCLES = 3.0
LONG_LIVED = 4 * CYCLES

#: How near a period must be to that of the rotation to be the spots', as a share of it. Spots at
#: other latitudes turn faster or slower.
NEAR_ROTATION = 0.08

#: The largest K that spots give a sinusoid, over the rms of the variation that is left beside it.
MOST_OF_SPOTS = 3.0

#: A rotation period that is a multiple of another must gain this much more in log-likelihood, since
#: it has the other's harmonics among its own.
MULTIPLE = 3.0

#: The log-likelihood ratio that lets in a group of optional kernels.
WORTH_KERNELS = 4.0


@dataclass(frozen=True)
class Rotation:
    """A star's rotation. A period that is not ``sure`` is a hint, whose kernels are optional."""

    period: float
    sure: bool = True
    error: float = 0.0


@dataclass(frozen=True)
class KernelGroup:
    """Optional kernels, which are let in if together they reach this ``log_ratio``.

    Those of a ``hinted`` rotation period must do so beside the orbits, or would stand in for one.
    """

    terms: list[Term]
    log_ratio: float = WORTH_KERNELS
    hinted: float | None = None

    def scaled(self, gain: Array) -> "KernelGroup":
        """The same kernels, times a factor for each sample."""
        return replace(self, terms=[term.scaled(gain) for term in self.terms])


def jitters(members: Array) -> list[Term]:
    """White noise for each instrument. ``members`` has the axes (sample, instrument).

    An instrument of few samples has the jitter of the largest, and its own on top. A fit could
    else take it for exact.
    """
    counts, rows = members.sum(axis=0), members.T.copy()
    rows[counts.argmax()] |= members @ (counts < _FEW_SAMPLES)
    return [Term(Kind.JITTER, own * 1.0) for own in rows]


def common_jitter(times: Array, members: Array, day: float) -> list[Term]:
    """Noise that lasts for one exposure, if instruments took some exposures together."""
    steps, instrument = np.diff(times), members.argmax(axis=1)
    together = steps < _SIMULTANEOUS * day
    if np.count_nonzero(together & (np.diff(instrument) != 0)) < _FEW_SAMPLES or together.all():
        return []
    timescale = min(np.quantile(steps[~together], 0.1) / 4, day / 24)
    return [damped(Kind.COMMON_JITTER, timescale, times, *low_pass_poles(timescale, 2))]


def low_pass_poles(timescale: float, order: int) -> tuple[Array, Array]:
    """For `damped`, the Butterworth spectrum ``1 / (1 + (w timescale)**(2 order))``."""
    poles = np.exp(0.5j * np.pi * np.arange(order - 1, -1, -2) / order)
    return poles / timescale, poles / poles.real.sum()


def low_pass(times: Array, timescale: float, order: int) -> Term:
    """A flat spectrum up to a knee. Order 1 is exponential, and 2 an SHO of Q = 0.71."""
    return damped(_KNEES[order], timescale, times, *low_pass_poles(timescale, order))


def resonance(rate: complex) -> tuple[Array, Array]:
    """For `damped`, an SHO kernel: a damped oscillator that is driven by white noise."""
    return np.array([rate]), np.array([complex(1, rate.real / rate.imag)])


def harmonics(
    times: Array, period: float, cycles: float = CYCLES, kind: Kind = Kind.ROTATION
) -> list[Term]:
    """An oscillation at each harmonic, which keeps its phase for that many periods."""
    return [
        damped(kind, period / h, times, *resonance(complex(1 / cycles, 2 * np.pi * h) / period))
        for h in range(1, HARMONICS + 1)
    ]


def lines(terms: Iterable[Term]) -> list[float]:
    """The frequencies at which those kernels can absorb a signal as spots."""
    counts = {Kind.ROTATION: 1, Kind.SPOTS: HARMONICS}
    found = ((h + 1) / term.timescale for term in terms for h in range(counts.get(term.kind, 0)))
    return list({round(math.log(each), 9): each for each in found}.values())


def shoulders(times: Array, period: float) -> list[Term]:
    """A narrow oscillation on either side of the rotation period, which flattens its line's top."""
    rates = 1 / LONG_LIVED + 1j * (2 * np.pi + np.array([-1.2, 1.2]) / CYCLES)
    return [
        damped(Kind.SHOULDER, 2 * np.pi / rate.imag, times, *resonance(rate))
        for rate in rates / period
    ]


def low_pass_series(
    times: Array, day: float, longest: float, ratio: float, order: int, most: int
) -> list[Term]:
    """Up to ``most`` `low_pass` terms, from the ``longest`` timescale down to the shorter steps."""
    steps = np.diff(times)
    shortest = np.quantile(steps[steps > 0], 0.1) / 2
    timescales = longest / ratio ** np.arange(most)
    return [
        replace(low_pass(times, each, order), slow=2 * np.pi * each >= _MONTH * day)
        for each in timescales[::-1]
        if each > shortest
    ]


def _slowest(times: Array, day: float) -> float:
    return float(min((times[-1] - times[0]) / 6, _SLOWEST * day))


def default_kernels(times: Array, day: float, rotation: Rotation | None) -> list[Term]:
    """The stellar noise that is always allowed for. ``day`` is a day in the unit of the times."""
    spots = harmonics(times, rotation.period) if rotation and rotation.sure else []
    return low_pass_series(times, day, _slowest(times, day), 5, 2, 8) + spots


def smooth(times: Array, day: float) -> list[Term]:
    """Steep spectra of the longest timescales, which only noise far above the ceiling shows.

    They show in a few frequencies, each of which would else look like a signal.
    """
    return low_pass_series(times, day, 2 * _slowest(times, day), 2, 4, 4)


def optional_kernels(times: Array, day: float, rotation: Rotation | None) -> list[KernelGroup]:
    """Spectra that fall more steeply or more gently than by default, and other lines of spots."""
    steep = low_pass_series(times, day, _slowest(times, day) / 4, 2, 4, 7)
    gentle = low_pass_series(times, day, times[-1] - times[0], 8, 1, 4)
    # A weak planet gains much by hiding under a sharp kernel (validation table ``sun``).
    found = [KernelGroup(steep + gentle, 2 * WORTH_KERNELS)]
    if rotation is not None:
        spots = harmonics(times, rotation.period, LONG_LIVED, Kind.LONG_LIVED)
        spots += shoulders(times, rotation.period)
        if rotation.sure:
            found.append(KernelGroup(spots, 2 * WORTH_KERNELS))
        else:
            spots += harmonics(times, rotation.period)
            found.append(KernelGroup(spots, hinted=rotation.period))
    return found


def beside_shared(times: Array, period: float) -> tuple[list[Term], list[KernelGroup]]:
    """The default and optional lines of spots that the velocities have beyond a shared process.

    Indicators show the first harmonic best, so a long-lived line there that they lack is a planet.
    """
    spots = harmonics(times, period)
    long_lived = harmonics(times, period, LONG_LIVED, Kind.LONG_LIVED)[1:]
    return spots[:2], [KernelGroup(spots[2:] + long_lived)]
