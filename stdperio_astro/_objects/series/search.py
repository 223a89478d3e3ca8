"""From a test's name and a method to a null law, and from there to a verdict."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import QTable

from ..._numerics.laws.closed_forms import NullLaw
from ..._numerics.laws.detection_tests import MAX, Detector
from ..._numerics.runtime.arrays import Array
from ..._numerics.search.analysis import Analysis
from ..._numerics.search.diagnosis import Diagnostics
from ..._numerics.search.peaks import Peak, Prewhitening, peaks_at, summits
from ..._numerics.spectra.sampling import Grid
from ..diagnosis import SHORT_AND_STEEP, Reporter
from ..inputs import options
from ..inputs.convert import with_unit
from ..inputs.scales import Scales
from ..results.detection import DetectionResult
from ..warnings import AssumptionWarning, warn

#: The most signals that one result lists.
MOST_PEAKS = 50


def probability_from(law: NullLaw, log_fap: Array) -> Array:
    """A probability from its logarithm. A simulated one is never zero."""
    return np.maximum(np.exp(log_fap), np.finfo(float).tiny if law.n_draws else 0)


class Search:
    """One test on one grid of an analysis."""

    def __init__(
        self,
        analysis: Analysis,
        scales: Scales,
        grid: Grid,
        seed: int,
        test: str = "max",
        n_peaks: int | None = None,
        method: str = "auto",
        method_kwds: Mapping[str, Any] | None = None,
    ) -> None:
        self.analysis, self.scales, self.grid = analysis, scales, grid
        self.detector = Detector.named(test, n_peaks, len(grid))
        self.method = options.method_of(method)
        self.engine = options.engine_of(seed, method_kwds)

    @property
    def reporter(self) -> Reporter:
        """The checks of this search's assumptions."""
        return Reporter(Diagnostics(self.analysis, self.grid, self.engine), self.scales, self.grid)

    def law(self, fap: Array | None = None) -> NullLaw:
        """The null law, able to reach the false alarm probabilities ``fap``."""
        test, problems = self.detector.test, self._problems()
        if not test.standardized:
            problems += self.reporter.whiteness(test.name).problems
        for problem in problems:
            warn(problem, AssumptionWarning)
        return self._law(self.detector, None if fap is None else float(np.min(fap, initial=1)))

    def _law(self, detector: Detector, fap: float | None) -> NullLaw:
        analysis = self.analysis
        laws = {
            "auto": analysis.law,
            "analytic": analysis.plain_law,
            "montecarlo": analysis.simulated_law,
        }
        return laws[self.method](detector, self.grid, self.engine, fap)

    def _problems(self) -> list[str]:
        """What is wrong with the null law, as far as the training and the options tell."""
        analysis, detector = self.analysis, self.detector
        problems = self._closed_form_problems()
        if (
            detector.test.standardized
            and analysis.standardizer.is_short
            and analysis.leaks(self.grid)
        ):
            problems.append(SHORT_AND_STEEP)
        modelled = detector.test.standardized and analysis.dy is not None
        if not modelled and analysis.unequal_errors(self.grid, detector.is_max):
            problems.append(
                "dy is very unequal, which ties the frequencies together, and neither classical "
                "tests nor training with its own measurement noise allow for that. The probability "
                "may be too small. Leave out the noisiest samples, or use test='max'."
            )
        return problems

    def _closed_form_problems(self) -> list[str]:
        if self.method != "analytic":
            return []
        test, is_max = self.detector.test, self.detector.is_max
        oversampled = self.analysis.sampling.oversampling(self.grid) > 1
        if test.closed_form is None or (oversampled and not is_max):
            where = " with samples_per_peak above 1" if test.closed_form else ""
            raise ValueError(
                f"test={test.name!r} has no closed form{where}, so method='analytic' cannot be "
                "used. Use method='auto', which simulates."
            )
        if obstacle := self.analysis.obstacle(self.grid, self.detector):
            return [
                f"The closed form assumes independent ordinates, but {obstacle}, so these "
                "probabilities may be wrong. Use method='auto', which simulates."
            ]
        return []

    def detect(self, false_alarm_probability: Any, settings: dict[str, Any]) -> DetectionResult:
        """Run the test."""
        fap = options.probability("false_alarm_probability", false_alarm_probability)
        if fap.ndim:
            raise ValueError(f"false_alarm_probability has the shape {fap.shape}. Give one number.")
        analysis, grid, test = self.analysis, self.grid, self.detector.test
        tested = analysis.power(grid) if test.standardized else analysis.periodogram(grid)
        statistic = self.detector.statistic(tested, analysis.standardizer.dof)
        problems = self._problems()
        law = self._law(self.detector, float(fap))
        level, log_fap = float(law.level(fap)), law.log_fap(statistic)
        detected, beyond = bool(statistic >= level), bool(law.beyond_reach(statistic))
        reporter = self.reporter
        diagnosis = (
            reporter.quick(test.scale_free) if test.standardized else reporter.whiteness(test.name)
        )
        diagnosis = replace(diagnosis, problems=list(dict.fromkeys(problems + diagnosis.problems)))
        if not diagnosis.ok:
            warn(" ".join(diagnosis.problems), AssumptionWarning)

        notes = list(diagnosis.notes)
        if not test.standardized:
            notes.append("This test assumes white noise, and does not use the training set.")
        if beyond:
            notes.append(beyond_reach(law))
        peaks = self._peaks(tested, float(statistic), float(fap), notes) if detected else []
        frequencies = grid.values()
        return DetectionResult(
            test=test.name,
            detected=detected,
            statistic=float(statistic),
            level=level,
            false_alarm_probability=float(probability_from(law, log_fap)),
            log_false_alarm_probability=float(log_fap),
            uncertainty=float(law.uncertainty(statistic)),
            method=law.method,
            n_draws=law.n_draws,
            extrapolated=beyond and law.extrapolates,
            assumes_white_noise=not test.standardized,
            peaks=self._table(peaks, tested, float(fap), notes),
            highest_frequency=self.scales.frequency_out(frequencies[tested.argmax()]),
            minimum_frequency=self.scales.frequency_out(frequencies[0]),
            maximum_frequency=self.scales.frequency_out(frequencies[-1]),
            n_frequencies=len(grid),
            diagnosis=diagnosis,
            notes=notes,
            settings={
                **settings,
                "test": test.name,
                "n_peaks": self.detector.n_peaks if test.takes_n_peaks else None,
                "false_alarm_probability": float(fap),
                "method": self.method,
                "samples_per_peak": analysis.sampling.oversampling(grid),
            },
        )

    def _single_peak_law(self, tested: Array, fap: float) -> tuple[NullLaw, float]:
        """The law by which one peak is judged, and the power that its statistic counts in."""
        if self.detector.test.scale_free:
            return self._law(self.detector, fap), float(tested.sum())
        return self._law(MAX, fap), 1.0

    def _peaks(self, tested: Array, statistic: float, fap: float, notes: list[str]) -> list[Peak]:
        """The peaks that are significant alone, and those that made the test fire."""
        analysis, grid, test = self.analysis, self.grid, self.detector.test
        on_fourier_grid = analysis.sampling.oversampling(grid) == 1
        if on_fourier_grid:
            notes.append(
                "Peaks are given at the nearest Fourier frequency, where an amplitude can be a "
                "third too low. samples_per_peak=5 fits the frequency and the full amplitude."
            )
        if not test.standardized:
            heights = np.where(summits(tested) | on_fourier_grid, tested, -1)
            count = min(self.detector.n_peaks, MOST_PEAKS)
            return peaks_at(analysis, grid, np.argsort(-heights)[:count])
        law, unit = self._single_peak_law(tested, fap)
        level = min(
            unit * float(law.level(np.array(fap))), statistic if test.ranked else tested.max()
        )
        search = Prewhitening(analysis, grid, level, MOST_PEAKS)
        if search.count == MOST_PEAKS:
            notes.append(f"The list of peaks stops after {MOST_PEAKS} sinusoids.")
        return search.peaks()

    def _table(self, peaks: list[Peak], tested: Array, fap: float, notes: list[str]) -> QTable:
        power, chance = np.zeros((2, 0))
        if peaks:
            power = self.analysis.power(self.grid)[[peak.index for peak in peaks]]
            law, unit = self._single_peak_law(tested, fap)
            chance = probability_from(law, law.log_fap(power / unit))
            if law.beyond_reach(power / unit).any() and beyond_reach(law) not in notes:
                notes.append(f"For the peaks: {beyond_reach(law)}")
        cycles = np.array([peak.frequency for peak in peaks])
        scales = self.scales
        table = QTable(
            {
                "frequency": scales.frequency_out(cycles),
                "period": with_unit(scales.sampling.cadence / cycles, scales.time_unit),
                "power": power,
                "amplitude": with_unit([peak.amplitude for peak in peaks], scales.unit),
                "false_alarm_probability": chance,
            }
        )[np.argsort(-power, kind="stable")]
        for name, digits in zip(table.colnames, [7, 7, 4, 3, 2], strict=True):
            table[name].info.format = f".{digits}g"
        return table


def beyond_reach(law: NullLaw) -> str:
    """Say what a probability means that lies beyond the simulated draws."""
    more = "More draws (n_draws in method_kwds) measure further."
    if law.extrapolates:
        return (
            f"The false alarm probability is extrapolated beyond the {law.n_draws:,} simulated "
            f"draws by an extreme-value fit, and gives the order of magnitude at best. {more}"
        )
    return (
        f"None of the {law.n_draws:,} simulated draws reached the statistic, so the false alarm "
        f"probability is an upper bound. {more}"
    )
