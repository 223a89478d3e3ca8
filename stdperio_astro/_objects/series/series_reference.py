"""Data held against training series."""

from collections.abc import Callable
from typing import Any, Literal, NoReturn

import numpy as np

from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.memo import once
from ..._numerics.runtime.messages import Message
from ..._numerics.search.comparison import Comparison
from ..._numerics.search.denominator import smoothed
from ..._numerics.spectra.pipeline import Pipeline
from ..._numerics.spectra.sampling import Frequencies, Grid
from ..._numerics.training.coefficients import fitted
from ..inputs import options
from ..inputs.conditions import Conditions
from ..inputs.convert import require
from ..inputs.observations import Observations
from ..training.alignment import aligned
from ..training.training_set import TrainingSet
from ..warnings import AssumptionWarning, warn
from .searches import Searches
from .series_diagnosis import structure_problems
from .series_search import SeriesSearch

#: Samples beyond the trend, the offsets and the indicators: for a sinusoid, and some noise.
_SPARE_SAMPLES = 4


class SeriesReference:
    """The `Reference` of the paper: the mean periodogram of L series."""

    def __init__(
        self,
        data: Observations,
        conditions: Conditions,
        training: Any,
        seed: int,
        *,
        window: Any,
        detrend: int,
        smooth: Any,
        calibrate: bool,
        fit_mean: bool,
    ) -> None:
        self.scales, self.template = data.scales, data.template
        if not isinstance(window, str | tuple | float | int | None):
            raise TypeError(
                Message(
                    f"`window` is a {type(window).__name__}. Give a name or a tuple, as "
                    "scipy.signal.get_window takes, such as 'hann' or ('tukey', 0.2)."
                )
            )
        nuisance, columns = conditions.nuisance, None
        self._nuisance = nuisance
        if not nuisance.is_trivial and nuisance.columns.shape[1] > 1:
            columns = nuisance.columns
            conditions.require_samples(detrend + _SPARE_SAMPLES)
        pipeline = Pipeline(data.sampling, window, detrend, columns, fit_mean)
        if not isinstance(training, TrainingSet):
            training = TrainingSet(training)
        stack, notes = aligned(training, data, conditions, pipeline, seed, noisy=not calibrate)
        width = self._smoothing_width(smooth, stack.pipeline.sampling.fourier)
        added = None if training.includes_measurement_noise else data.dy
        plain = Comparison.of(data.y, data.dy, added, pipeline, stack, self.scales.words)
        self._comparison = comparison = smoothed(plain, width)
        self._searches = searches = Searches(comparison, calibrate, self.scales, seed)
        searches.notes += notes
        self.power, self.noise_power = searches.power, searches.noise_power
        self.periodogram, self.dof = comparison.periodogram, searches.dof
        self.noise_name = f"Training mean (L = {len(stack)})"
        self.settings = {
            "n_samples": len(data.y),
            "n_training": len(stack),
            "sampling": data.mode,
            "tolerance": data.tolerance,
            "window": None if window is None else str(window),
            "detrend": detrend,
            "smooth": width,
            "calibrate": calibrate,
            "dy_added": comparison.dy is not None,
            "seed": seed,
            **({} if fit_mean else {"fit_mean": False}),
        }
        if width not in (1, "auto"):
            for problem in structure_problems(comparison, self.scales, data.sampling.fourier):
                warn(problem, AssumptionWarning)

    def _smoothing_width(self, smooth: Any, fourier: Grid) -> int | Literal["auto"]:
        if isinstance(smooth, str):
            options.choice("smooth", smooth, ["auto"])
            return "auto"
        if hasattr(smooth, "unit"):
            bins = self.scales.frequency_in(smooth, "smooth") * fourier.length
            smooth = max(1, round(bins.item())) if bins.size == 1 else smooth
        return options.whole_number("smooth", smooth, 1, len(fourier))

    def fitted_settings(self, grid: Grid | None = None) -> dict[str, Any]:
        return self.settings

    def fitted_columns(self) -> Array:
        return self._nuisance.columns

    def grid(self, **grid: Any) -> Grid:
        return self.scales.grid(self._comparison.standardizer.lowest_frequency, **grid)

    def search(self, grid: Grid, *choices: Any) -> SeriesSearch:
        return self._searches.search(grid, *choices)

    def at(self, cycles: Array, function: Callable[[Frequencies], Array], ratio: bool) -> Array:
        if ratio and (lowest := self._comparison.standardizer.lowest_frequency):
            values = cycles / self.scales.sampling.cadence
            require("frequency", cycles >= lowest * (1 - 1e-6), values, self.scales.too_low(lowest))
        self.scales.check_drift(float(cycles.max()))
        frequencies, places = self._comparison.snapped(cycles.ravel())
        return np.array(function(frequencies)[places]).reshape(cycles.shape)

    def whitened(self, columns: Array) -> Array:
        return columns

    def coefficients(self, grid: Grid | None = None) -> tuple[Array, Array]:
        return self._coefficients()

    @once
    def _coefficients(self) -> tuple[Array, Array]:
        comparison = self._comparison
        scale = self._searches.level() ** 0.5
        dy = None if comparison.dy is None else comparison.dy / scale
        values, errors = fitted(comparison.y, dy, comparison.pipeline, comparison.stack)
        return values, scale * errors

    def noise_terms(self) -> NoReturn:
        raise needs_model("noise_terms")


def needs_model(what: str) -> ValueError:
    """The error for a request that training series cannot serve."""
    return ValueError(
        Message(
            f"{what} needs a NoiseModel, but `training` holds series. Wrap them in one: "
            "training=NoiseModel(TrainingSet(series, cadence=...))."
        )
    )
