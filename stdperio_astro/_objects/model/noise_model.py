"""The description of a star's noise as a Gaussian process."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u

from ..._numerics.noise.simulated_covariance import (
    LEAST_SAMPLES,
    SimulatedCovariance,
    fit_simulations,
    unbroken,
)
from ..._numerics.runtime.messages import Message
from ..inputs.convert import in_unit, split_duration, split_unit, with_unit
from ..inputs.kinds import Duration, Scalar
from ..inputs.planet import as_quantity
from ..training.training_set import TrainingSet
from .given_kernels import Kernel, Poles, poles_of


class NoiseModel:
    """A Gaussian process that is fitted to a campaign of uneven epochs. Pass it as ``training``.

    Its covariance is the sum of the simulations', ``dy``, a jitter for each instrument, and SHO
    (celerite) kernels for correlated stellar noise and rotation: see :doc:`/method`. The false
    alarm probabilities allow for fitting the variances of the last three. A model holds no data,
    so one can serve many stars.

    Parameters
    ----------
    simulations : `TrainingSet`, optional
        Evenly sampled simulations of the star, with a cadence. They may be far shorter than the
        campaign, and give the noise on the timescales that they cover.
    activity : bool, optional
        False leaves only the simulations, ``dy`` and the jitter.
    rotation_period : float or `~astropy.units.Quantity`, optional
        By default it is taken from the indicators, if they show one. It is never taken from the
        velocities, where it could be a planet.
    slow_noise : `~astropy.units.Quantity`, float or "auto", optional
        The largest rms that the star may have on timescales of a month and more, in the unit of
        the data. It is raised to the scatter that the signals leave, if that is larger.
        ``"auto"`` is 5 m/s if the data have the unit of a velocity, and else no ceiling, as is
        infinity. A signal that passes only under the ceiling is flagged ``slow_noise``.
    reject_outliers : bool, optional
        Whether ``find_planets`` sets aside the samples that neither its orbits nor the noise can
        explain. The periodogram and ``detect``, which fit no orbits, keep them and name them.
    shared_activity : bool or "auto", optional
        Whether the velocities and the indicators share one Gaussian process and its slope: see
        :doc:`/activity`. ``"auto"`` uses it if the data call for it. With False, each indicator
        gets one coefficient.
    rotation_period_error : float or `~astropy.units.Quantity`, optional
        It makes ``rotation_period`` a normal prior. Without it that period is fixed.
    kernels : sequence of ``celerite2.terms.Term``, optional
        Further kernels, with their times in days. Each keeps its shape, and gets a fitted variance.
        With ``activity=False`` they replace the default ones.

    Examples
    --------
    >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
    >>> data = simulate.campaign()
    >>> sp = StandardizedPeriodogram.from_timeseries(
    ...     data, "rv", "rv_error", training=NoiseModel(),
    ...     instrument="instrument", indicators=["s_index", "fwhm"],
    ... )
    >>> print(f"{sp.rotation_period:.0f}")
    25 d
    >>> sp.detect().peaks["period"][:2].round(1)
    <Quantity [ 5.3, 71.3] d>
    """

    # A model that was pickled without these has the defaults.
    _slow_noise: tuple[float, u.UnitBase | None] | None = None
    _reject_outliers = True
    _shared_activity: bool | str = "auto"
    _rotation_error: tuple[float, u.UnitBase | None] | None = None
    _kernels: tuple[Kernel, ...] = ()
    _poles: Sequence[Poles] = ()

    def __init__(
        self,
        simulations: TrainingSet | None = None,
        *,
        activity: bool = True,
        rotation_period: Duration | None = None,
        slow_noise: Scalar | str = "auto",
        reject_outliers: bool = True,
        shared_activity: bool | str = "auto",
        rotation_period_error: Duration | None = None,
        kernels: Sequence[Kernel] = (),
    ) -> None:
        for name, value in [("activity", activity), ("reject_outliers", reject_outliers)]:
            if not isinstance(value, bool | np.bool_):
                raise TypeError(f"{name} is {value!r}. Give True or False.")
        self._slow_noise, self._reject_outliers = _ceiling(slow_noise), bool(reject_outliers)
        if rotation_period is not None and not activity:
            raise ValueError(
                "rotation_period is given, but activity=False leaves rotation out. Omit one."
            )
        self._simulations, self._activity = simulations, bool(activity)
        self._rotation = (
            None if rotation_period is None else split_duration("rotation_period", rotation_period)
        )
        self._shared_activity = _sharing(shared_activity, self._activity)
        self._rotation_error = _period_error(rotation_period_error, self._rotation)
        self._kernels, self._poles = poles_of(kernels)
        self._covariance = None if simulations is None else _covariance_of(simulations)

    @property
    def simulations(self) -> TrainingSet | None:
        """The simulations, or None."""
        return self._simulations

    @property
    def activity(self) -> bool:
        """Whether correlated noise and rotation are fitted."""
        return self._activity

    @property
    def rotation_period(self) -> Any:
        """The rotation period that was given, or None."""
        return None if self._rotation is None else with_unit(*self._rotation)

    @property
    def slow_noise(self) -> Any:
        """The ceiling on the rms of slow noise, or ``"auto"``."""
        return "auto" if self._slow_noise is None else with_unit(*self._slow_noise)

    @property
    def reject_outliers(self) -> bool:
        """Whether ``find_planets`` sets outliers aside."""
        return self._reject_outliers

    @property
    def shared_activity(self) -> bool | str:
        """Whether the velocities and the indicators share a process, or ``"auto"``."""
        return self._shared_activity

    @property
    def rotation_period_error(self) -> Any:
        """The error of the rotation period that was given, or None."""
        return None if self._rotation_error is None else with_unit(*self._rotation_error)

    @property
    def kernels(self) -> tuple[Kernel, ...]:
        """The kernels that were given."""
        return self._kernels

    def __repr__(self) -> str:
        parts = [] if self._simulations is None else [repr(self._simulations)]
        parts += [] if self._activity else ["activity=False"]
        parts += [] if self._rotation is None else [f"rotation_period={self.rotation_period:g}"]
        parts += [] if self._slow_noise is None else [f"slow_noise={self.slow_noise:g}"]
        parts += [] if self._reject_outliers else ["reject_outliers=False"]
        if self._shared_activity != "auto":
            parts.append(f"shared_activity={self._shared_activity}")
        if self._rotation_error is not None:
            parts.append(f"rotation_period_error={self.rotation_period_error:g}")
        parts += [f"kernels=<{len(self._poles)} given>"] * bool(self._poles)
        return f"NoiseModel({', '.join(parts)})"


def _sharing(shared: Any, activity: bool) -> bool | str:
    if isinstance(shared, str) and shared == "auto":
        return shared
    if not isinstance(shared, bool | np.bool_):
        raise TypeError(f"shared_activity is {shared!r}. Give 'auto', True or False.")
    if shared and not activity:
        raise ValueError(
            Message(
                "`shared_activity=True` models spots, but activity=False leaves them out. Omit one."
            )
        )
    return bool(shared)


def _period_error(
    error: Any, period: tuple[float, u.UnitBase | None] | None
) -> tuple[float, u.UnitBase | None] | None:
    """In the unit of the period."""
    if error is None:
        return None
    if period is None:
        raise ValueError(
            Message("`rotation_period_error` needs a period. Give `rotation_period` too.")
        )
    value = in_unit("rotation_period_error", as_quantity(error), "rotation_period", period[1])
    if value.ndim or not 0 <= value < period[0] / 2:
        raise ValueError(
            Message(
                f"`rotation_period_error` is {error}. Give one error, from zero to below half of "
                "the period. If the period is less well known, omit both."
            )
        )
    return float(value), period[1]


def _ceiling(slow_noise: Any) -> tuple[float, u.UnitBase | None] | None:
    if isinstance(slow_noise, str) and slow_noise == "auto":
        return None
    if not isinstance(slow_noise, str | bool | None):
        value, unit = split_unit("slow_noise", slow_noise)
        if not value.ndim and value >= 0:
            return float(value), unit
    raise ValueError(
        Message(
            f"`slow_noise` is {slow_noise!r}. Give one rms that is not negative, such as 5 m/s, "
            "or 'auto', or infinity for no ceiling."
        )
    )


def _covariance_of(simulations: Any) -> SimulatedCovariance:
    if not isinstance(simulations, TrainingSet):
        raise TypeError(
            f"simulations is a {type(simulations).__name__}. Give a TrainingSet with a cadence: "
            "NoiseModel(TrainingSet(series, cadence=...))."
        )
    if simulations.cadence is None:
        raise ValueError(
            Message(
                "The simulations have no cadence, so they cannot be carried to other times. Give "
                "evenly sampled series and `their cadence|TrainingSet.cadence`."
            )
        )
    groups = (group.on_own_grid() for group in simulations._groups)
    if not (stretches := unbroken(groups)):
        raise ValueError(
            f"The simulations have no stretch of {LEAST_SAMPLES} samples that varies and has no "
            "gap, so they give no spectrum. Give longer series, one a row, or leave them out."
        )
    fitted = fit_simulations(stretches)
    if simulations.includes_measurement_noise:
        # The data's own dy and jitter stand for the instrument.
        return SimulatedCovariance(
            fitted.rates, fitted.coefficients, 0.0, fitted.length, fitted.n_series
        )
    return fitted
