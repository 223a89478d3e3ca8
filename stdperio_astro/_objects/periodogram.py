"""The standardized periodogram: its construction, and the hooks that its parts need."""

from typing import Any, Literal, Self

import numpy as np
from astropy import units as u

from .._numerics.laws.closed_forms import NullLaw
from .._numerics.laws.detection_tests import MAX, Detector
from .._numerics.runtime.arrays import Array
from .._numerics.search.analysis import Analysis
from .._numerics.sensitivity.series import Sensitivity
from .._numerics.spectra.pipeline import Pipeline
from .._numerics.spectra.sampling import Grid
from .diagnosis import structure_problems
from .inputs import options
from .inputs.convert import with_unit
from .inputs.observations import Observations
from .inputs.timeseries import unpack
from .models import SinusoidModels
from .probabilities import Probabilities
from .sensitivity import Forecast
from .training.alignment import aligned
from .training.training_set import TrainingSet
from .warnings import AssumptionWarning, warn

_MAX_DEGREE = 20

#: A spectrum estimated from fewer training ordinates than this draws a warning.
_FEW_ORDINATES = 3


class StandardizedPeriodogram(Probabilities, Forecast, SinusoidModels):
    """A periodogram divided by the mean periodogram of L simulated noise series.

    In Gaussian noise of any spectrum the ratio follows F(2, 2L), so false alarm and detection
    probabilities hold in coloured noise, as far as the simulations match it [1]_.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        The times, in any order. ``datetime64`` works too.
    y : array-like or `~astropy.units.Quantity`
        The measurements.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        The measurement noise. It is **not a weight**, as it is in
        `~astropy.timeseries.LombScargle`: white noise of this size is drawn and added to each
        training series, unless the training set says that it already holds such noise.
    training : array-like, `~astropy.units.Quantity`, list or `TrainingSet`
        Independent noise-only series: an (L, N) array in time order, one series, or a list of
        series or of `~astropy.timeseries.TimeSeries`. It has a unit if ``y`` has one.
    sampling : {"even", "gapped", "uneven"}, optional
        An unbroken grid; a grid with missing samples (NaN, masked or omitted); or any times. The
        training series are sampled as the data are.
    tolerance : float, optional
        How far a step may be off the grid, as a share of the cadence.
    window : str or tuple, optional
        A taper, as `scipy.signal.get_window` takes it. Steep noise needs one.
    detrend : int, optional
        The degree of the polynomial removed from every series. The mean always is.
    smooth : int, `~astropy.units.Quantity` or "auto", optional
        Average the denominator over this many of the training's Fourier bins, or over this
        frequency width. ``"auto"`` picks the width at each frequency, and spares narrow lines.
        This extends the paper's method: see :doc:`/extensions`.
    rng : int or `numpy.random.Generator`, optional
        Seeds the measurement noise and all simulations. The default repeats from run to run.

    References
    ----------
    .. [1] S. Sulis, D. Mary & L. Bigot, "Using hydrodynamical simulations of stellar atmospheres
       for periodogram standardization: application to exoplanet detection", IEEE ICASSP 2016.

    Examples
    --------
    >>> import astropy.units as u
    >>> import numpy as np
    >>> from stdperio_astro import StandardizedPeriodogram, simulate
    >>> star = simulate.StellarNoise(cadence=60 * u.s)
    >>> t = star.times(2000)
    >>> y = star.draw(2000, rng=1) + 0.2 * u.m / u.s * np.sin(u.cycle * 6 * u.mHz * t)
    >>> sp = StandardizedPeriodogram(t, y, training=star.draw(2000, 20, rng=2))
    >>> sp
    <StandardizedPeriodogram: N=2000, L=20, cadence 60 s, even sampling, y in m / s>
    >>> sp.detect().detected
    True
    """

    def __init__(
        self,
        t: Any,
        y: Any,
        dy: Any = None,
        *,
        training: Any,
        sampling: str = "even",
        tolerance: float = 0.1,
        window: Any = None,
        detrend: int = 0,
        smooth: Any = 1,
        rng: Any = None,
    ) -> None:
        data = self._data = Observations(t, y, dy, sampling, tolerance)
        self._scales = data.scales
        self._seed = options.seed_of(rng)
        degree = options.whole_number("detrend", detrend, 0, min(_MAX_DEGREE, len(data.y) // 4 - 1))
        if not isinstance(window, str | tuple | float | int | None):
            raise TypeError(
                f"window is a {type(window).__name__}. Give a name or a tuple, as "
                "scipy.signal.get_window takes, such as 'hann' or ('tukey', 0.2)."
            )
        pipeline = Pipeline(data.sampling, window, degree)
        if not isinstance(training, TrainingSet):
            training = TrainingSet(training)
        stack = aligned(training, data, pipeline, self._seed)
        width = self._smoothing_width(smooth, stack.pipeline.sampling.fourier)
        self._analysis = Analysis(data.y, data.dy, pipeline, stack, width, self._scales.words)
        self._settings = {
            "n_samples": len(data.y),
            "n_training": len(stack),
            "sampling": sampling,
            "tolerance": data.tolerance,
            "window": None if window is None else str(window),
            "detrend": degree,
            "smooth": width,
            "dy_added": self._analysis.dy is not None,
            "seed": self._seed,
        }
        if width not in (1, "auto"):
            for problem in structure_problems(self._analysis, self._scales, data.sampling.fourier):
                warn(problem, AssumptionWarning)

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Any,
        signal_column_name: str | None = None,
        uncertainty: Any = None,
        *,
        training: Any,
        **kwargs: Any,
    ) -> Self:
        """Build the periodogram of a column of a time series.

        NaN and masked rows are never dropped or read as data: they need ``sampling="gapped"``.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries` or `~astropy.timeseries.BinnedTimeSeries`
            The data. Bins count at their centres.
        signal_column_name : str, optional
            The column of ``y``. It may be left out if there is only one. Training time series
            that have a column of this name use it.
        uncertainty : str, float or `~astropy.units.Quantity`, optional
            ``dy``, or the name of its column.
        training, **kwargs
            As in the constructor.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.timeseries import TimeSeries
        >>> from stdperio_astro import StandardizedPeriodogram, simulate
        >>> star = simulate.StellarNoise(cadence=60 * u.s)
        >>> ts = TimeSeries(time_start="2016-03-20", time_delta=60 * u.s, n_samples=500)
        >>> ts["rv"] = star.draw(500, rng=1)
        >>> sp = StandardizedPeriodogram.from_timeseries(ts, training=star.draw(500, 5, rng=2))
        >>> sp.autofrequency().unit
        Unit("1 / d")
        """
        t, y, dy, training = unpack(timeseries, signal_column_name, uncertainty, training)
        return cls(t, y, dy, training=training, **kwargs)

    @property
    def n_training(self) -> int:
        """L, the number of training series, counting each segment of a longer one."""
        return len(self._analysis.stack)

    @property
    def cadence(self) -> Any:
        """The step of the time grid, in the unit of ``t``. None if the times are uneven."""
        sampling = self._data.sampling
        return with_unit(sampling.cadence, self._scales.time_unit) if sampling.regular else None

    def __repr__(self) -> str:
        parts = [f"N={len(self._data.y)}", f"L={self.n_training}"]
        if self.cadence is not None:
            parts.append(f"cadence {self.cadence:.6g}")
        parts.append(f"{self._data.mode} sampling")
        defaults = {"window": None, "detrend": 0, "smooth": 1}
        parts += [f"{k}={self._settings[k]}" for k, v in defaults.items() if self._settings[k] != v]
        if self._scales.unit not in (None, u.one):
            parts.append(f"y in {self._scales.unit}")
        return f"<{type(self).__name__}: {', '.join(parts)}>"

    def _smoothing_width(self, smooth: Any, fourier: Grid) -> int | Literal["auto"]:
        if isinstance(smooth, str):
            options.choice("smooth", smooth, ["auto"])
            return "auto"
        if hasattr(smooth, "unit"):
            bins = self._scales.frequency_in(smooth, "smooth") * fourier.length
            smooth = max(1, round(bins.item())) if bins.size == 1 else smooth
        return options.whole_number("smooth", smooth, 1, len(fourier))

    def _null_law(
        self, grid: Grid, test: str, n_peaks: int | None, method: str, method_kwds: Any, fap: Array
    ) -> NullLaw:
        return self._search(grid, test, n_peaks, method, method_kwds).law(fap)

    def _sensitivity(
        self,
        grid: Grid,
        detectors: list[Detector],
        spectrum: Array | None,
        method: str,
        method_kwds: Any,
    ) -> Sensitivity:
        analysis, method = self._analysis, options.method_of(method)
        obstacles = (analysis.obstacle(grid, each, with_signal=True) for each in [MAX, *detectors])
        obstacle = next(filter(None, obstacles), None)
        if obstacle and method == "analytic":
            raise ValueError(
                f"The detection probability has no closed form here, because {obstacle}. "
                "Use method='auto', which simulates."
            )
        return Sensitivity(
            analysis.standardizer,
            grid,
            analysis.spectrum_estimate(grid) if spectrum is None else spectrum,
            options.engine_of(self._seed, method_kwds),
            analysis.source(grid) if obstacle or method == "montecarlo" else None,
        )

    def _template(self, signal: Any) -> Array:
        return self._data.template(signal)

    def _check_estimate(self, frequencies: Array) -> None:
        frequencies = frequencies.ravel()
        estimator = self._analysis.estimator(frequencies.max(initial=0))
        few = frequencies[np.asarray(estimator.dof_at(frequencies)) < _FEW_ORDINATES]
        if few.size:
            warn(
                f"At {few.size} of the frequencies, within "
                f"{self._scales.words(few.min(), few.max())}, the noise level rests on fewer than "
                f"{_FEW_ORDINATES} training ordinates, so the result may be far off there. Pass "
                "noise_power, or use more training series.",
                AssumptionWarning,
            )
