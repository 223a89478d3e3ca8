"""Data held against a noise model."""

import copy
import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from astropy.table import QTable

from ..._numerics.campaign.design import LATTICE
from ..._numerics.campaign.scan import Scan, scan
from ..._numerics.noise.kernels import CYCLES
from ..._numerics.orbits.activity import with_activity
from ..._numerics.orbits.adjustments import with_columns
from ..._numerics.orbits.system import System
from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import Message
from ..._numerics.spectra.sampling import Frequencies, Grid
from ..inputs.conditions import Conditions
from ..inputs.convert import in_unit, with_unit
from ..inputs.costs import check_band
from ..inputs.observations import Observations
from ..inputs.options import DEFAULT_SAMPLES
from .activity_table import activity_table
from .campaign import Campaign
from .model_search import Findings, ModelSearch
from .noise_model import NoiseModel

_KEPT_GRIDS = 4


class ModelReference:
    """The `Reference` of a campaign: a covariance that is fitted to it."""

    dof = math.inf
    noise_name = "Fitted noise"

    def __init__(
        self,
        data: Observations,
        conditions: Conditions,
        training: NoiseModel,
        seed: int,
        *,
        window: Any,
        detrend: int,
        smooth: Any,
        calibrate: bool,
    ) -> None:
        unused = {"window": window is not None, "smooth": not np.array_equal(smooth, 1)}
        for name in filter(unused.get, unused):
            raise ValueError(
                Message(
                    f"`{name}` has no meaning with a NoiseModel, whose covariance weights the "
                    "samples and is smooth already. Omit it."
                )
            )
        campaign, self._seed = Campaign(data, conditions, training, detrend, calibrate), seed
        self.scales, self.template = data.scales, data.template
        self.settings: dict[str, Any] = {
            "training": "NoiseModel",
            "n_samples": len(data.y),
            "n_training": 0 if training.simulations is None else len(training.simulations),
            "sampling": data.mode,
            "detrend": detrend,
            "calibrate": calibrate,
            "activity": training.activity,
            "slow_noise": with_unit(campaign.slow_noise, data.scales.unit),
            "instruments": [name for name in conditions.instruments if name],
            "indicators": conditions.indicators,
            "seed": seed,
        }
        self._adopt(campaign)

    def _adopt(self, campaign: Campaign) -> None:
        self.campaign, self._fitted = campaign, cast("System | None", None)
        self._grids: dict[Grid, Findings] = {}

    @property
    def _empty(self) -> System:
        """The data without any signal. A search for planets makes its own, so this one waits."""
        if self._fitted is None:
            system = System(self.campaign.design, self.campaign.data.y)
            if system.design.linear.optional.any():
                system = with_columns(system)
            self._fitted = with_activity(system)
        return self._fitted

    def _activity(self, grid: Grid | None = None) -> System:
        """A system that holds the fitted activity, which needs no search if none can be fitted."""
        design = self.campaign.design
        return self._cleaned(grid) if design.fits_activity else System(design, self.campaign.data.y)

    def fitted_settings(self, grid: Grid | None = None) -> dict[str, Any]:
        return self.settings_of(self._activity(grid))

    def settings_of(self, system: System) -> dict[str, Any]:
        """The options, with the rotation and the model of the activity that a system has."""
        star, spots = system.design.star, system.design.rotation
        found: dict[str, Any] = dict.fromkeys(
            ["rotation_period", "rotation_period_error", "rotation_cycles"]
        )
        if star is not None and spots is not None and spots.sure:
            latent = star.shared and star.shared.latent
            found["rotation_period"] = self.campaign.duration(spots.period)
            found["rotation_period_error"] = self.campaign.duration(spots.error)
            found["rotation_cycles"] = float(latent.lifetime / latent.period) if latent else CYCLES
        return self.settings | found | {"shared_activity": bool(star and star.is_shared)}

    def activity_table(self) -> QTable:
        """The series that share a process."""
        return activity_table(self.campaign, self._activity().design)

    def fitted_columns(self) -> Array:
        linear = self._cleaned().design.linear
        shared = [] if linear.shared is None else [linear.shared]
        return np.hstack([linear.nuisance * linear.used, *shared])

    def grid(self, **grid: Any) -> Grid:
        if grid.get("samples_per_peak", DEFAULT_SAMPLES) is DEFAULT_SAMPLES:
            grid["samples_per_peak"] = LATTICE
        factor = in_unit("nyquist_factor", grid.get("nyquist_factor", 1), "a plain number", None)
        if not factor.ndim and factor > 0:
            # One more Fourier frequency takes the last point of the grid past the top.
            design = self.campaign.design
            top = design.top + design.bin * (design.top > 0.5)
            grid["nyquist_factor"] = max(float(factor), 2 * top)
        found = self.scales.grid(**grid)
        oversampling = self.scales.sampling.oversampling(found)
        option = "samples_per_peak" if oversampling > LATTICE else "maximum_frequency"
        check_band(self.campaign.data, found.count / found.length, oversampling, option)
        return found

    def _findings(self, grid: Grid) -> Findings:
        found = self._grids.get(grid) or Findings(self.campaign, self._empty, grid)
        self._grids = dict([*self._grids.items(), (grid, found)][-_KEPT_GRIDS:])
        return found

    def search(self, grid: Grid, *choices: Any) -> ModelSearch:
        search = ModelSearch(self._findings(grid), self._seed, *choices)
        if search.engine.seed == self._seed:
            return search
        # The kept findings hold draws from the constructor's seed.
        return ModelSearch(Findings(self.campaign, self._empty, grid), self._seed, *choices)

    def _cleaned(self, grid: Grid | None = None) -> System:
        return self._findings(self.grid() if grid is None else grid).cleaned()

    def power(self, frequencies: Frequencies) -> Array:
        return self._empty.periodogram().power(frequencies)

    def _scan(self, frequencies: Frequencies) -> Scan:
        """The data in the noise that the significant sinusoids leave."""
        cleaned = self._cleaned()
        return scan(cleaned.noise().of(cleaned.design.matrix(cleaned.y)), frequencies)

    def periodogram(self, frequencies: Frequencies) -> Array:
        found = self._scan(frequencies)
        return found.power * len(self._empty.y) / found.weight

    def noise_power(self, frequencies: Frequencies) -> Array:
        found = self._scan(frequencies)
        return len(self._empty.y) / found.weight

    def at(self, cycles: Array, function: Callable[[Frequencies], Array], ratio: bool) -> Array:
        return function(cycles.ravel()).reshape(cycles.shape)

    def whitened(self, columns: Array) -> Array:
        return self._cleaned().noise().factor.whitened(columns)

    def coefficients(self, grid: Grid | None = None) -> tuple[Array, Array]:
        system = self._cleaned(grid)
        return system.design.linear.coefficients(system.noise())

    def noise_terms(self) -> QTable:
        return self.campaign.noise_terms(self._cleaned().noise())

    def less(self, system: System, top: float) -> "ModelReference":
        """The reference of what a system leaves. Its default search reaches ``top`` at least."""
        other = copy.copy(self)
        other._adopt(self.campaign.less(system, top))
        return other
