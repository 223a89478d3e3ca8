"""The periodogram's values: its grid, its power, its denominator and its law."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._numerics.laws import closed_forms
from .._numerics.runtime.arrays import Array
from .._numerics.search.analysis import Analysis
from .._numerics.spectra.sampling import Frequencies, Grid
from .inputs import options
from .inputs.convert import require, with_unit
from .inputs.scales import Scales

#: LombScargle's algorithms. All give the same periodogram, and the fastest exact one is used.
_ALGORITHMS = ["auto", "fast", "slow", "chi2", "fastchi2", "cython", "scipy"]


class Spectra:
    """The methods that give arrays over frequency."""

    _analysis: Analysis
    _scales: Scales

    def autofrequency(
        self,
        samples_per_peak: int = 1,
        nyquist_factor: float = 1,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        return_freq_limits: bool = False,
    ) -> Any:
        """The frequencies to search: by default the Fourier grid, without zero and Nyquist.

        Parameters
        ----------
        samples_per_peak : int, optional
            Grid points for each Fourier frequency. More than 1 recovers the power of signals that
            fall between them; 5 is ample.
        nyquist_factor : float, optional
            The top of the grid over the (mean) Nyquist frequency, unless ``maximum_frequency`` is
            given. It may exceed 1 only with ``sampling="uneven"``.
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`, optional
            The band, ends included. It selects points of the grid, and does not shift them.
        return_freq_limits : bool, optional
            Return only the first and the last frequency.

        Examples
        --------
        >>> import astropy.units as u
        >>> from stdperio_astro import simulate
        >>> simulate.example().autofrequency(maximum_frequency=25 * u.uHz).to("uHz").round(1)
        <Quantity [ 8.3, 16.7, 25. ] uHz>
        """
        grid = self._band(samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency)
        frequency = self._scales.frequency_out(grid)
        return (frequency[0], frequency[-1]) if return_freq_limits else frequency

    def autopower(
        self,
        method: str = "auto",
        method_kwds: Mapping[str, Any] | None = None,
        normalization: str | None = None,
        samples_per_peak: int = 1,
        nyquist_factor: float = 1,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
    ) -> tuple[Any, Any]:
        """The frequencies of `autofrequency` and the `power` there, with their arguments.

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> frequency, power = simulate.example().autopower()
        >>> frequency[power.argmax()].to("mHz")
        <Quantity 6. mHz>
        """
        function, unit = self._normalized(normalization, method)
        grid = self._band(samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency)
        return self._scales.frequency_out(grid), with_unit(function(grid), unit)

    def power(
        self,
        frequency: Any,
        normalization: str | None = None,
        method: str = "auto",
        assume_regular_frequency: bool = False,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Any:
        """The periodogram at any frequencies.

        A false alarm probability holds for the grid that it is asked about. To judge the top of a
        finer grid than the Fourier one, give the matching ``samples_per_peak`` there.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Above zero, and up to the Nyquist frequency unless the times are uneven.
        normalization : {"standardized", "psd"}, optional
            The ratio to the training mean (the default), or the periodogram of the data alone,
            in the square of their unit.
        method, assume_regular_frequency, method_kwds
            Accepted as on `~astropy.timeseries.LombScargle`. They change nothing: the fastest
            exact algorithm is chosen from the frequencies.

        Examples
        --------
        >>> import astropy.units as u
        >>> from stdperio_astro import simulate
        >>> sp = simulate.example()
        >>> sp.power([1, 6] * u.mHz) > 20
        array([False,  True])
        >>> sp.power(6 * u.mHz, "psd").unit
        Unit("m2 / s2")
        """
        function, unit = self._normalized(normalization, method)
        return with_unit(self._at(frequency, function, normalization != "psd"), unit)

    def noise_power(self, frequency: Any) -> Any:
        """The denominator: the mean training periodogram, after any smoothing.

        It is in the square of the data's unit, and white noise gives its variance.

        Examples
        --------
        >>> import astropy.units as u
        >>> from stdperio_astro import simulate
        >>> sp, f = simulate.example(), 6 * u.mHz
        >>> u.allclose(sp.power(f), sp.power(f, "psd") / sp.noise_power(f))
        True
        """
        return with_unit(self._at(frequency, self._analysis.noise_power), self._scales.power_unit)

    def distribution(self, power: Any, cumulative: bool = False) -> Any:
        """The density, or the distribution function, of the power at one frequency in noise.

        The law is F(2, 2L). With ``smooth=M`` it is F(2, 2LM), and with ``smooth="auto"`` the
        unit exponential law: `power` is put on that scale at every frequency.

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> print(simulate.example().distribution(3.0, cumulative=True).round(4))
        0.9389
        """
        values, dof = options.statistic("power", power), self._analysis.standardizer.dof
        return (
            -np.expm1(closed_forms.log_sf(values, dof))
            if cumulative
            else closed_forms.density(values, dof)
        )[()]

    def _grid(self, **grid: Any) -> Grid:
        return self._scales.grid(self._analysis.standardizer.lowest_frequency, **grid)

    def _band(self, samples_per_peak: Any, nyquist_factor: Any, low: Any, high: Any) -> Grid:
        return self._grid(
            samples_per_peak=samples_per_peak,
            nyquist_factor=nyquist_factor,
            minimum_frequency=low,
            maximum_frequency=high,
        )

    def _normalized(
        self, normalization: str | None, method: str
    ) -> tuple[Callable[[Frequencies], Array], Any]:
        options.choice("method", method, _ALGORITHMS)
        name = "standardized" if normalization is None else normalization
        if options.choice("normalization", name, ["standardized", "psd"]) == "psd":
            return self._analysis.periodogram, self._scales.power_unit
        return self._analysis.power, self._scales.ratio_unit

    def _at(
        self, frequency: Any, function: Callable[[Frequencies], Array], trained: bool = True
    ) -> Array:
        cycles = self._scales.frequency_in(frequency)
        if not cycles.size:
            return cycles
        if trained and (lowest := self._analysis.standardizer.lowest_frequency):
            values = cycles / self._scales.sampling.cadence
            require(
                "frequency", cycles >= lowest * (1 - 1e-6), values, self._scales.too_low(lowest)
            )
        self._scales.check_drift(float(cycles.max()))
        frequencies, places = self._analysis.snapped(cycles.ravel())
        return np.array(function(frequencies)[places]).reshape(cycles.shape)
