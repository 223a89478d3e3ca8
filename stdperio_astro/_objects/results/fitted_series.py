"""The fit of a search for planets as time series: each sample taken apart, and the activity."""

from typing import Any

import numpy as np
from astropy.table import QTable

from ..._numerics.inference.parts import correlated_noise, parts
from ..._numerics.orbits.system import System
from ..._numerics.runtime.arrays import Array
from ..inputs.convert import with_unit
from ..inputs.kinds import TimeValues


class FittedSeries:
    """The methods of `PlanetSearch` that show its fit."""

    residuals: Any
    _system: System
    _whole: System

    @property
    def velocities(self) -> QTable:
        """A row for each sample, in the order given, with what each part of the model explains.

        The ``value`` is the sum of the ``offset`` with the trend, the ``orbits`` with any signal
        outside the band, the ``activity`` with the indicators' share, and the ``residual``. The
        ``error`` is ``dy``, or the fitted jitter if there is none. The other columns are the
        ``time``, the ``instrument``, and whether the sample was set aside as an ``outlier``.
        """
        system, campaign = self._system, self.residuals._reference.campaign
        data, own = campaign.data, parts(system)
        errors = np.sqrt(system.noise().white_variance) if data.dy is None else data.dy
        names = np.array(campaign.conditions.instruments, str)

        def measured(values: Array) -> Any:
            return with_unit(values * np.ones(len(data.y)), data.scales.unit)

        table = QTable(
            {
                "time": data.time_out(data.times),
                "value": measured(self._whole.y),
                "error": measured(errors),
                "instrument": names[campaign.conditions.nuisance.instrument],
                "offset": measured(own.offset + own.trend),
                "orbits": measured(self._whole.y - system.residual + own.removed),
                "activity": measured(own.correlated + own.indicators),
                "residual": measured(own.white),
                "outlier": ~system.design.kept,
            }
        )
        return table[data.as_given(np.arange(len(table)))]

    def activity(self, t: TimeValues) -> QTable:
        """The star's correlated noise at any times, as the Gaussian process predicts it.

        It holds any process that the indicators share, but not their plain coefficients' part,
        which is known only at the samples. Far from the data it falls to zero, and its error
        rises to the rms of the kernels.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Of the same kind as the data's times. With simulations, a time within an exposure
            gets the mean over that exposure.

        Returns
        -------
        `~astropy.table.QTable`
            The ``time``, ``value`` and ``error``, a row for each time. The error allows for those
            of the offsets, the trend, the indicators and the orbits, but not of the kernels.

        Examples
        --------
        >>> from stdperio_astro import NoiseModel, StandardizedPeriodogram, simulate
        >>> found = StandardizedPeriodogram.from_timeseries(
        ...     simulate.campaign(40, n_seasons=1), "rv", "rv_error", instrument="instrument",
        ...     training=NoiseModel(),
        ... ).find_planets(max_planets=0)
        >>> found.activity(found.velocities["time"][:3]).colnames
        ['time', 'value', 'error']
        """
        campaign = self.residuals._reference.campaign
        data = campaign.data
        times = np.atleast_1d(data.time_in(t))
        cadences = (times.ravel() - data.start) / data.sampling.cadence
        value, error = (
            with_unit(each.reshape(times.shape), data.scales.unit)
            for each in correlated_noise(self._system, cadences, campaign.exposure)
        )
        return QTable({"time": data.time_out(times), "value": value, "error": error})
