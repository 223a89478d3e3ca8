"""The description of a star's noise that a campaign is held against."""

from typing import Any

import numpy as np

from ..._numerics.noise.simulated_covariance import (
    LEAST_SAMPLES,
    SimulatedCovariance,
    fit_simulations,
    unbroken,
)
from ..._numerics.runtime.messages import Message
from ..inputs.convert import split_duration, with_unit
from ..training.training_set import TrainingSet


class NoiseModel:
    """Noise that is fitted to the data, for a campaign of uneven epochs. Pass it as ``training``.

    The noise is the sum of the simulations' covariance, ``dy``, a jitter for each instrument, and
    correlated stellar noise and rotation. The false alarm probabilities allow for fitting the
    sizes of the last three. A model holds no data, so one can serve many stars.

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
    <Quantity [ 5.3, 71.2] d>
    """

    def __init__(
        self,
        simulations: TrainingSet | None = None,
        *,
        activity: bool = True,
        rotation_period: Any = None,
    ) -> None:
        if not isinstance(activity, bool | np.bool_):
            raise TypeError(f"activity is {activity!r}. Give True or False.")
        if rotation_period is not None and not activity:
            raise ValueError(
                "rotation_period is given, but activity=False leaves rotation out. Omit one."
            )
        self._simulations, self._activity = simulations, bool(activity)
        self._rotation = (
            None if rotation_period is None else split_duration("rotation_period", rotation_period)
        )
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

    def __repr__(self) -> str:
        parts = [] if self._simulations is None else [repr(self._simulations)]
        parts += [] if self._activity else ["activity=False"]
        parts += [] if self._rotation is None else [f"rotation_period={self.rotation_period:g}"]
        return f"NoiseModel({', '.join(parts)})"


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
        return SimulatedCovariance(fitted.rates, fitted.sizes, 0.0, fitted.length, fitted.n_series)
    return fitted
