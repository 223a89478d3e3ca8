"""From a test's name and a method to a null law, and from there to a verdict."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._numerics.laws.closed_forms import NullLaw
from ..._numerics.laws.detection_tests import MAX, Detector
from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.messages import Message
from ..._numerics.search.law import LawChoice
from ..._numerics.search.peaks import Peak, Prewhitening, peaks_at, summits
from ..._numerics.search.spectrum import cautious_spectrum
from ..._numerics.sensitivity.series import SeriesSensitivity
from ..detection import beyond_reach, probability_from
from ..diagnosis import Diagnosis
from ..reference import DataSearch, Peaks, Search
from ..warnings import AssumptionWarning, warn
from .diagnosis import SHORT_AND_STEEP, Reporter

#: The most signals that one result lists.
MOST_PEAKS = 50

#: A spectrum estimated from fewer training ordinates than this draws a warning.
_FEW_ORDINATES = 3


class SeriesSearch(DataSearch):
    """One test on one grid of data with training series."""

    def __init__(
        self, laws: LawChoice, reporters: Callable[[Search], Reporter], *arguments: Any
    ) -> None:
        super().__init__(*arguments)
        self.laws, self.comparison, self._reporters = laws, laws.comparison, reporters

    @cached_property
    def _tested(self) -> Array:
        standardized = self.detector.test.standardized
        return (self.comparison.power if standardized else self.comparison.periodogram)(self.grid)

    def ordinates(self) -> Array:
        return self._tested

    def statistic(self) -> float:
        return float(self.detector.statistic(self._tested, self.comparison.standardizer.dof))

    @cached_property
    def reporter(self) -> Reporter:
        """The checks of this search's assumptions."""
        return self._reporters(self)

    def law(self, fap: Array | None = None) -> NullLaw:
        """The null law, able to reach the false alarm probabilities ``fap``."""
        test, problems = self.detector.test, self._problems()
        if not test.standardized:
            problems += self.reporter.whiteness(test.name).problems
        for problem in problems:
            warn(problem, AssumptionWarning)
        return self._law(self.detector, None if fap is None else float(np.min(fap, initial=1)))

    def _law(self, detector: Detector, fap: float | None) -> NullLaw:
        return self.laws.law(detector, self.grid, self.method, self.engine, fap)

    def _problems(self) -> list[str]:
        """What is wrong with the null law, as far as the training and the options tell."""
        comparison, detector = self.comparison, self.detector
        problems = self._closed_form_problems()
        if (
            detector.test.standardized
            and comparison.standardizer.is_short
            and self.laws.leaks(self.grid)
        ):
            problems.append(SHORT_AND_STEEP)
        modelled = detector.test.standardized and comparison.dy is not None
        if not modelled and self.laws.unequal_errors(self.grid, detector.is_max):
            problems.append(
                Message(
                    "`dy` is very unequal, which ties the frequencies together, and neither "
                    "classical tests nor training with its own measurement noise allow for that. "
                    "The probability may be too small. Leave out the noisiest samples, or use "
                    "`test='max'`."
                )
            )
        return problems

    def _closed_form_problems(self) -> list[str]:
        if self.method != "analytic":
            return []
        test, is_max = self.detector.test, self.detector.is_max
        oversampled = self.comparison.sampling.oversampling(self.grid) > 1
        if test.closed_form is None or (oversampled and not is_max):
            where = " with `samples_per_peak` above 1" if test.closed_form else ""
            raise ValueError(
                Message(
                    f"`test={test.name!r}` has no closed form{where}, so `method='analytic'` "
                    "cannot be used. Use `method='auto'`, which simulates."
                )
            )
        if obstacle := self.laws.obstacle(self.grid, self.detector):
            return [
                Message(
                    f"The closed form assumes independent ordinates, but {obstacle}, so these "
                    "probabilities may be wrong. Use `method='auto'`, which simulates."
                )
            ]
        return []

    def quiet_law(self, fap: float) -> NullLaw:
        self._closed_form_problems()
        return self._law(self.detector, fap)

    def quick_diagnosis(self, fap: float) -> Diagnosis:
        test, reporter = self.detector.test, self.reporter
        found = (
            reporter.quick(test.scale_free) if test.standardized else reporter.whiteness(test.name)
        )
        return replace(found, problems=list(dict.fromkeys(self._problems() + found.problems)))

    def fitted(self) -> dict[str, Any]:
        if (calibration := self.comparison.standardizer.calibration) is None:
            return {}
        slope = float(calibration.coefficients[1])
        return {"calibration_factor": calibration.level, "calibration_slope": slope}

    def full_diagnosis(self) -> Diagnosis:
        return self.reporter.full(self.detector.test.scale_free)

    def _single_peak_law(self, tested: Array, fap: float) -> tuple[NullLaw, float]:
        """The law by which one peak is judged, and the power that its statistic counts in."""
        if self.detector.test.scale_free:
            return self._law(self.detector, fap), float(tested.sum())
        return self._law(MAX, fap), 1.0

    def _peaks(self, tested: Array, statistic: float, fap: float, notes: list[str]) -> list[Peak]:
        """The peaks that are significant alone, and those that made the test fire."""
        comparison, grid, test = self.comparison, self.grid, self.detector.test
        on_fourier_grid = comparison.sampling.oversampling(grid) == 1
        if on_fourier_grid:
            notes.append(
                Message(
                    "Peaks are given at the nearest Fourier frequency, where an amplitude can be a "
                    "third too low. `samples_per_peak=5` fits the frequency and the full amplitude."
                )
            )
        if not test.standardized:
            heights = np.where(summits(tested) | on_fourier_grid, tested, -1)
            count = min(self.detector.n_peaks, MOST_PEAKS)
            return peaks_at(comparison, grid, np.argsort(-heights)[:count])
        law, unit = self._single_peak_law(tested, fap)
        level = min(
            unit * float(law.level(np.array(fap))), statistic if test.ranked else tested.max()
        )
        search = Prewhitening(comparison, grid, level, MOST_PEAKS)
        if search.count == MOST_PEAKS:
            notes.append(f"The list of peaks stops after {MOST_PEAKS} sinusoids.")
        return search.peaks()

    def peaks(self, fap: float) -> Peaks:
        notes: list[str] = []
        peaks = self._peaks(self._tested, self.statistic(), fap, notes)
        power = self.comparison.power(self.grid)[[peak.index for peak in peaks]]
        law, unit = self._single_peak_law(self._tested, fap)
        told = self._law(self.detector, fap).beyond_reach(np.asarray(self.statistic()))
        if law.beyond_reach(power / unit).any() and not told:
            notes.append("For the peaks: " + beyond_reach(law))
        return Peaks(
            np.array([peak.frequency for peak in peaks]),
            power,
            np.array([peak.amplitude for peak in peaks]),
            probability_from(law, law.log_fap(power / unit)),
            notes,
        )

    def sensitivity(
        self, detectors: list[Detector], spectrum: Array | None, frequencies: Array | None
    ) -> SeriesSensitivity:
        comparison, grid = self.comparison, self.grid
        if spectrum is None and frequencies is not None:
            self._check_estimate(frequencies)
        obstacles = (self.laws.obstacle(grid, each, with_signal=True) for each in [MAX, *detectors])
        obstacle = next(filter(None, obstacles), None)
        if obstacle and self.method == "analytic":
            raise ValueError(
                Message(
                    f"The detection probability has no closed form here, because {obstacle}. "
                    "Use `method='auto'`, which simulates."
                )
            )
        return SeriesSensitivity(
            comparison.standardizer,
            grid,
            cautious_spectrum(self.laws, grid, self.engine) if spectrum is None else spectrum,
            self.engine,
            comparison.simulated(grid) if obstacle or self.method == "montecarlo" else None,
        )

    def _check_estimate(self, frequencies: Array) -> None:
        frequencies = frequencies.ravel()
        estimator = self.comparison.estimator(frequencies.max(initial=0))
        few = frequencies[np.asarray(estimator.dof_at(frequencies)) < _FEW_ORDINATES]
        if few.size:
            warn(
                Message(
                    f"At {few.size} of the frequencies, within "
                    f"{self.scales.words(few.min(), few.max())}, the noise level rests on fewer "
                    f"than {_FEW_ORDINATES} training ordinates, so the result may be far off "
                    "there. Pass `noise_power`, or use more training series."
                ),
                AssumptionWarning,
            )
