"""What the data are held against, training series or a fitted noise model: one interface."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from astropy.table import QTable

from .._numerics.laws.closed_forms import NullDistribution
from .._numerics.laws.detection_tests import Detector
from .._numerics.runtime.arrays import Array
from .._numerics.sensitivity.signals import Signals
from .._numerics.spectra.sampling import Frequencies, Grid
from .diagnosis import Diagnosis
from .inputs import options
from .inputs.scales import Scales


class Sensitivity(Protocol):
    """What one search can detect. Frequencies are in cycles per cadence."""

    @property
    def n_draws(self) -> int:
        """The draws behind `amplitude`; zero for a closed form."""

    def probability(
        self, signals: Signals, which: Array, levels: Array, detector: Detector
    ) -> Array:
        """The chance that signal ``which[i]`` takes the statistic to ``levels[i]``, for each i."""

    def amplitude(
        self, frequency: Array, phase: Array | None, levels: Array, probability: Array
    ) -> Array:
        """The amplitude of each sinusoid that the max test detects with its probability."""

    def statistics(self, signals: Signals, detectors: list[Detector]) -> tuple[Array, Array]:
        """Simulated statistics without and with the first signal, with axes (draw, test)."""


class Search(ABC):
    """One test on one grid, of data or of a planned run."""

    def __init__(
        self,
        scales: Scales,
        seed: int,
        grid: Grid,
        test: str = "max",
        n_peaks: int | None = None,
        method: str = "auto",
        method_kwds: Mapping[str, Any] | None = None,
    ) -> None:
        self.scales, self.grid = scales, grid
        self.detector = Detector.named(test, n_peaks, len(grid))
        self.method = options.method_of(method)
        self.engine = options.engine_of(seed, method_kwds)

    @abstractmethod
    def distribution(self, fap: Array | None = None) -> NullDistribution:
        """The null distribution, able to reach the probabilities ``fap``. It warns of any flaw."""

    @abstractmethod
    def sensitivity(
        self, detectors: list[Detector], spectrum: Array | None, frequencies: Array | None
    ) -> Sensitivity:
        """What these tests detect, in the caller's ``spectrum`` or else in the estimated noise.

        ``frequencies`` are those of the signals that will be asked about, if they are sinusoids.
        """


@dataclass(frozen=True)
class Peaks:
    """The signals of a detection, each with its own power and false alarm probability."""

    frequency: Array
    power: Array
    amplitude: Array
    false_alarm_probability: Array
    notes: list[str]
    #: With a fitted noise model, the words that cast doubt on each peak.
    flags: list[str] | None = None


class DataSearch(Search):
    """A search of observed data."""

    @abstractmethod
    def ordinates(self) -> Array:
        """The periodogram that the test is on."""

    @abstractmethod
    def statistic(self) -> float:
        """The test's statistic."""

    def no_peaks(self) -> Peaks:
        """What stands for the `peaks` without a detection."""
        return Peaks(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), [])

    def highest(self) -> float:
        """The frequency of the highest ordinate."""
        return float(self.grid.values()[self.ordinates().argmax()])

    def fitted(self) -> dict[str, Any]:
        """What this search fitted to the data, as plain values for the result's settings."""
        return {}

    @abstractmethod
    def quiet_distribution(self, fap: float) -> NullDistribution:
        """The null distribution, with its doubts left to `quick_diagnosis`."""

    @abstractmethod
    def quick_diagnosis(self, fap: float) -> Diagnosis:
        """The checks that go with a detection at that false alarm probability."""

    @abstractmethod
    def full_diagnosis(self) -> Diagnosis:
        """Every check."""

    @abstractmethod
    def peaks(self, fap: float) -> Peaks:
        """The signals behind a detection."""


class Searchable(Protocol):
    """Data or a planned run, with its noise."""

    scales: Scales

    def grid(self, **options: Any) -> Grid:
        """The frequencies to search."""

    def search(self, grid: Grid, *choices: Any) -> Search:
        """A search of the grid. The ``choices`` are `Search`'s, from ``test`` on."""

    def template(self, signal: Any) -> Array:
        """The caller's noise-free series at the samples, in time order."""


class Reference(Searchable, Protocol):
    """Data with what they are held against. Frequencies are in cycles per cadence."""

    #: The options and sizes, as plain values.
    settings: dict[str, Any]

    def fitted_settings(self, grid: Grid | None = None) -> dict[str, Any]:
        """Those with what a search of the grid finds out about the star."""

    @property
    def dof(self) -> float:
        """`power` follows F(2, 2 dof) in noise."""

    @property
    def noise_name(self) -> str:
        """What `noise_power` is, for a legend."""

    def fitted_columns(self) -> Array:
        """`Nuisance.columns`, with zeros for those that are not fitted, and any shared activity."""

    def search(self, grid: Grid, *choices: Any) -> DataSearch: ...

    def power(self, frequencies: Frequencies) -> Array:
        """The standardized periodogram."""

    def periodogram(self, frequencies: Frequencies) -> Array:
        """The periodogram of the data alone, in which white noise has its variance."""

    def noise_power(self, frequencies: Frequencies) -> Array:
        """The expected `periodogram` of the noise."""

    def at(self, cycles: Array, function: Callable[[Frequencies], Array], ratio: bool) -> Array:
        """One of those three at the caller's frequencies. A ``ratio`` needs the noise there."""

    def whitened(self, columns: Array) -> Array:
        """Columns over the samples, weighted so that plain least squares fits them."""

    def coefficients(self, grid: Grid | None = None) -> tuple[Array, Array]:
        """The coefficients of `Nuisance.columns` and their errors, after a search of that grid."""

    def noise_terms(self) -> QTable:
        """The parts of the noise."""
