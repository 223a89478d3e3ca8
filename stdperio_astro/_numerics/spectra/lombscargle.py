"""The Lomb-Scargle periodogram of rows of samples: floating mean, ``psd`` normalization.

Regular grids go to nifty-ls if it is installed, and to astropy otherwise. The same periodogram is
also a squared linear map of the series. That form serves simulations, which need complex
amplitudes and transform thousands of series at the same times.
"""

import importlib.util
from functools import cache

import numpy as np

from ..runtime.arrays import Array, chunks, squared_modulus
from ..runtime.workers import worker_count
from .fourier import is_regular
from .sampling import Frequencies, Grid, values_of

_BASIS_ELEMENTS = 2**21
_KEPT_ELEMENTS = 2**24
_MANY_SERIES = 128
_MANY_FREQUENCIES = 200


class LombScargle:
    """The periodogram at fixed times. It keeps the last linear map that is small enough."""

    def __init__(self, times: Array) -> None:
        self._times = times
        self._kept: tuple[Grid, Array] | None = None

    def __reduce__(self) -> tuple[type, tuple[Array]]:
        return LombScargle, (self._times,)

    def transform(self, series: Array, frequencies: Frequencies) -> Array:
        """Complex amplitudes whose squared modulus is the periodogram."""
        values = values_of(frequencies)
        if isinstance(frequencies, Grid) and self._fits(frequencies):
            kept = self._kept
            if kept is None or kept[0] != frequencies:
                kept = self._kept = frequencies, self._basis(values)
            return (series @ kept[1]).view(complex)
        result = np.empty((len(series), len(values)), complex)
        for part in chunks(len(values), _BASIS_ELEMENTS // len(self._times)):
            result[:, part] = (series @ self._basis(values[part])).view(complex)
        return result

    def power(self, series: Array, frequencies: Frequencies) -> Array:
        """The periodogram of each row."""
        values = values_of(frequencies)
        if isinstance(frequencies, Grid):
            linear = len(values) < 2 or (len(series) >= _MANY_SERIES and self._fits(frequencies))
        else:
            linear = len(values) < _MANY_FREQUENCIES or not (
                values[-1] > values[0] and is_regular(values, len(self._times))
            )
        if linear:
            return squared_modulus(self.transform(series, frequencies))
        with np.errstate(all="ignore"):
            power = (_nifty if _has_nifty() else _astropy)(self._times, series, values)
        # Where the sine or the cosine vanishes at every time, the fast methods divide by zero.
        ceiling = 0.5 * np.einsum("ij,ij->i", series, series)[:, None] * (1 + 1e-6)
        singular = ~((power >= 0) & (power <= ceiling)).all(axis=0)
        if singular.any():
            power[:, singular] = squared_modulus(self.transform(series, values[singular]))
        return power

    def _fits(self, grid: Grid) -> bool:
        return len(grid) * len(self._times) <= _KEPT_ELEMENTS

    def _basis(self, frequencies: Array) -> Array:
        """Orthogonal pairs of columns that span the centred cosine and sine of each frequency."""
        n = len(self._times)
        basis = np.empty((n, len(frequencies), 2))
        for part in chunks(len(frequencies), _BASIS_ELEMENTS // n):
            angle = np.outer(self._times, 2 * np.pi * frequencies[part])
            cosine = _normalized(np.cos(angle))
            sine = np.sin(angle)
            sine = _normalized(sine - cosine * np.einsum("ij,ij->j", sine, cosine))
            basis[:, part, 0], basis[:, part, 1] = cosine * 0.5**0.5, sine * -(0.5**0.5)
        return basis.reshape(n, -1)


def _normalized(columns: Array) -> Array:
    """Columns of zero mean and unit length. One that is constant but for rounding becomes zero."""
    columns = columns - columns.mean(axis=0)
    length = np.linalg.norm(columns, axis=0)
    return columns / np.where(length > 1e-9 * len(columns) ** 0.5, length, np.inf)


@cache
def _has_nifty() -> bool:
    return importlib.util.find_spec("nifty_ls") is not None


def _nifty(times: Array, series: Array, frequencies: Array) -> Array:
    import nifty_ls

    result = nifty_ls.lombscargle(
        times,
        series,
        fmin=frequencies[0],
        fmax=frequencies[-1],
        Nf=len(frequencies),
        normalization="psd",
        backend="finufft",
        nthreads=worker_count() if series.size > 2**16 else 1,
    )
    return np.reshape(result.power, (len(series), -1))


def _astropy(times: Array, series: Array, frequencies: Array) -> Array:
    import astropy.timeseries

    # Older releases interpolate coarsely by default, which would bury the floor of steep noise.
    accurate = {"trig_sum_kwds": {"oversampling": 16, "Mfft": 10}}
    return np.array(
        [
            astropy.timeseries.LombScargle(times, row, normalization="psd").power(
                frequencies, method="fast", assume_regular_frequency=True, method_kwds=accurate
            )
            for row in series
        ]
    )
