"""The best-fitting sinusoid, as `~astropy.timeseries.LombScargle` gives it."""

from typing import Any

import numpy as np

from .._numerics.runtime.arrays import Array
from .inputs.convert import require, split_times, unit_scale, with_unit
from .inputs.observations import Observations


class SinusoidModels:
    """The model methods. The fits are unweighted, and ignore ``window`` and ``detrend``."""

    _data: Observations

    @property
    def t(self) -> Any:
        """The times of the samples that are used, in the order given."""
        data = self._data
        times = with_unit(self._rows(data.start + data.sampling.elapsed), data.scales.time_unit)
        if isinstance(data.origin, np.datetime64):
            return data.origin + np.rint(times.to_value("ns")).astype("timedelta64[ns]")
        return times if data.origin is None else data.origin + times

    @property
    def y(self) -> Any:
        """The values of the samples that are used, in the order given. They are read-only."""
        return with_unit(self._rows(self._data.y), self._data.scales.unit)

    @property
    def dy(self) -> Any:
        """The uncertainties of those samples, or None."""
        data = self._data
        if data.dy is None:
            return None
        return with_unit(self._rows(np.broadcast_to(data.dy, data.y.shape)), data.scales.unit)

    def model(self, t: Any, frequency: Any) -> Any:
        """The best-fitting sinusoid and offset at one frequency, evaluated at the times ``t``.

        Examples
        --------
        >>> import astropy.units as u
        >>> from stdperio_astro import simulate
        >>> simulate.example().model([0, 60, 120] * u.s, 6 * u.mHz).unit
        Unit("m / s")
        """
        times = self._model_times(t)
        fit = self._lomb_scargle().model(times.ravel(), self._model_frequency(frequency))
        return with_unit(np.reshape(fit, times.shape), self._data.scales.unit)

    def model_parameters(self, frequency: Any, units: bool = True) -> Any:
        """The offset beyond `offset`, and the sine and cosine amplitudes, at one frequency.

        Examples
        --------
        >>> import astropy.units as u
        >>> from stdperio_astro import simulate
        >>> simulate.example().model_parameters(6 * u.mHz).shape
        (3,)
        """
        parameters = self._lomb_scargle().model_parameters(self._model_frequency(frequency))
        return with_unit(parameters, self._data.scales.unit if units else None)

    def offset(self) -> Any:
        """The mean of the data.

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> sp = simulate.example()
        >>> print(abs(sp.offset() - sp.y.mean()).value < 1e-12)
        True
        """
        return with_unit(self._lomb_scargle().offset(), self._data.scales.unit)

    def design_matrix(self, frequency: Any, t: Any = None) -> Array:
        """The columns 1, sine and cosine at one frequency, at the data's times or at ``t``.

        Examples
        --------
        >>> import astropy.units as u
        >>> from stdperio_astro import simulate
        >>> simulate.example().design_matrix(6 * u.mHz).shape
        (2000, 3)
        """
        times = None if t is None else self._model_times(t).ravel()
        return np.asarray(
            self._lomb_scargle().design_matrix(self._model_frequency(frequency), times)
        )

    def _rows(self, values: Array) -> Array:
        return values if self._data.rows is None else values[np.argsort(self._data.rows)]

    def _lomb_scargle(self) -> Any:
        from astropy.timeseries import LombScargle

        data = self._data
        return LombScargle(self._rows(data.start + data.sampling.elapsed), self._rows(data.y))

    def _model_frequency(self, frequency: Any) -> float:
        cycles = self._data.scales.frequency_in(frequency)
        if cycles.size != 1:
            raise ValueError(f"frequency has the shape {cycles.shape}. A model has one frequency.")
        return cycles.item() / self._data.sampling.cadence

    def _model_times(self, t: Any) -> Array:
        data = self._data
        times = split_times("t", t, data.origin)
        if (times.origin is None) != (data.origin is None):
            kinds = ["absolute", "relative"][:: 1 if data.origin is None else -1]
            raise TypeError(
                f"t holds {kinds[0]} times, but the data have {kinds[1]} ones. Match them."
            )
        scale = unit_scale("t", times.unit, "the data's t", data.scales.time_unit)
        values = np.asarray(times.values, dtype=float) * scale
        require("t", np.isfinite(values), values, "Give finite, unmasked times.")
        return np.asarray(values)
