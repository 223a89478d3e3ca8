"""One search of a campaign: its null distribution, its diagnosis, its peaks and its sensitivity."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._numerics.campaign.bootstrap import NULL_DRAWS, SimulatedCampaign
from ..._numerics.campaign.completeness import CampaignSensitivity, Thresholds
from ..._numerics.laws.closed_forms import NullDistribution, OversampledMaxNull
from ..._numerics.laws.detection_tests import MAX, Detector
from ..._numerics.laws.simulated_null import SimulatedNull
from ..._numerics.orbits.activity import without_sharing
from ..._numerics.orbits.aliases import source_outside
from ..._numerics.orbits.kepler import Orbit
from ..._numerics.orbits.system import System
from ..._numerics.planets.sinusoids import powers, significant_sinusoids
from ..._numerics.runtime.arrays import Array
from ..._numerics.runtime.engine import Engine, Stream
from ..._numerics.runtime.memo import once
from ..._numerics.runtime.messages import Message
from ..._numerics.simulation.independent import draw_count
from ..._numerics.spectra.sampling import Grid
from ..diagnosis import Diagnosis
from ..reference import DataSearch, Peaks
from ..verdict import probability_from
from .campaign import Campaign
from .flags import Flag
from .flags.of_stars import needs_ceiling
from .model_diagnosis import diagnose

#: The most sinusoids that are taken out of the data, and the probability for which that is done
#: before the noise is described.
_MOST_PEAKS = 12
_SIGNIFICANT = 0.01


class Findings:
    """One grid of a campaign, with what its searches have found so far."""

    def __init__(self, campaign: Campaign, empty: System, grid: Grid) -> None:
        self.campaign, self.empty, self.grid = campaign, empty, grid
        self._systems: dict[float, System] = {}
        self._thresholds: dict[bool, Thresholds] = {}
        self.simulated_nulls: dict[int, SimulatedNull] = {}

    @once
    def power(self) -> Array:
        """The periodogram."""
        return self.empty.periodogram().power(self.grid)

    @once
    def distribution(self) -> OversampledMaxNull:
        """The closed form."""
        return self.empty.design.distribution(self.empty.noise(), self.grid)

    def above(self, level: float) -> System:
        """The sinusoids that reach a level."""
        if self.power().max() < level:
            return self.empty
        if level not in self._systems:
            self._systems[level] = significant_sinusoids(self.empty, self.grid, level, _MOST_PEAKS)
        return self._systems[level]

    @once
    def cleaned(self) -> System:
        """The data without their significant sinusoids, which would be taken for noise."""
        return self.above(float(self.distribution().level(np.asarray(_SIGNIFICANT))))

    @once
    def diagnosis(self) -> Diagnosis:
        """Every check, none of which is slow."""
        found = diagnose(self.campaign, self.cleaned(), self.grid)
        before, after = (x.design.linear.shared is not None for x in (self.empty, self.cleaned()))
        if before != after:
            found.notes.append(
                "The model of the activity was chosen beside the peaks. The periodogram, and so "
                f"the top peak's probability, {'has' if before else 'lacks'} the shared process."
            )
        if len(self.cleaned()):
            strongest = float(self.grid.values()[self.power().argmax()])
            if (source := source_outside(self.empty, strongest, self.grid)) is not None:
                found.problems.append(
                    Message(
                        "The strongest peak is an alias of a signal at "
                        f"{self.campaign.in_words(1 / source, 6)}, outside the searched band. "
                        "Widen it with `minimum_frequency` or `maximum_frequency`."
                    )
                )
        return found

    def sensitivity(
        self, engine: Engine, spectrum: Array | None, method: str, plain: bool = False
    ) -> CampaignSensitivity:
        """What a further signal must reach."""
        source, thresholds = self.source(plain), self._thresholds
        if plain not in thresholds:
            thresholds[plain] = Thresholds(source.design, source.noise)
        other = partial(self.sensitivity, engine, spectrum, method, plain=True)
        return CampaignSensitivity(
            thresholds[plain], source, self.distribution(), engine, spectrum, method, other
        )

    @once
    def _plain(self) -> System:
        return without_sharing(self.cleaned())

    def source(self, plain: bool = False) -> SimulatedCampaign:
        """Simulations of this search, or of one in the ``plain`` model."""
        system = self._plain() if plain else self.cleaned()
        design = system.design
        return SimulatedCampaign(design, design.matrix(self.empty.y), system.noise(), self.grid)


class ModelSearch(DataSearch):
    """The max test on one grid of a campaign."""

    def __init__(self, findings: Findings, seed: int, test: str = "max", *choices: Any) -> None:
        _refuse(test)
        super().__init__(findings.campaign.scales, seed, findings.grid, test, *choices)
        self._findings = findings

    def ordinates(self) -> Array:
        return self._findings.power()

    def statistic(self) -> float:
        return float(self._findings.power().max())

    def highest(self) -> float:
        lowest = self.grid.first / self.grid.length
        return self._findings.campaign.design.lowest_alias(super().highest(), lowest)

    def distribution(self, fap: Array | None = None) -> NullDistribution:
        return self.quiet_distribution(None if fap is None else float(np.min(fap, initial=1)))

    def quiet_distribution(self, fap: float | None) -> NullDistribution:
        findings = self._findings
        if self.method != "montecarlo":
            return findings.distribution()
        count = draw_count(self.engine, NULL_DRAWS, fap)
        if count not in findings.simulated_nulls:
            nothing = [np.zeros(len(findings.empty.y))]
            draws = findings.source().statistics(
                self.engine, Stream.NULL_DISTRIBUTION, count, nothing
            )
            findings.simulated_nulls[count] = SimulatedNull(
                draws[:, 0], partial(MAX.tail_scale, np.inf)
            )
        return findings.simulated_nulls[count]

    def quick_diagnosis(self, fap: float) -> Diagnosis:
        return self.full_diagnosis()

    def full_diagnosis(self) -> Diagnosis:
        found = self._findings.diagnosis()
        return Diagnosis(list(found.problems), found.bands.copy(), list(found.notes))

    def peaks(self, fap: float) -> Peaks:
        distribution, notes = self.quiet_distribution(fap), []
        system = self._findings.above(float(distribution.level(np.asarray(fap))))
        if not len(system):
            system = system.added(Orbit(self.highest()))
        if len(system) == _MOST_PEAKS:
            notes.append(f"The list of peaks stops after {_MOST_PEAKS} sinusoids.")
        frequency = np.array([orbit.frequency for orbit in system.orbits])
        power = np.array([self.statistic()])
        if len(system) > 1:
            power = powers(system)
            notes.append("The peaks are sinusoids. find_planets fits orbits, and weighs aliases.")
        chance = without = probability_from(distribution, distribution.log_fap(power))
        if system.design.has_ceiling:
            unbounded = System(system.design.without_ceiling(), system.y, system.orbits)
            if unbounded.changed([]).noise().slow_variance > system.design.ceiling:
                without = probability_from(distribution, distribution.log_fap(powers(unbounded)))
        flagged, campaign = (chance <= fap) & (without > fap), self._findings.campaign
        for i in np.flatnonzero(flagged):
            flag = Flag("slow_noise", needs_ceiling(system.noise(), without[i], campaign.size))
            notes.append("Flag on " + flag.on(campaign.in_words(1 / frequency[i], 6)))
        ends = np.array([self.grid.first - 1, self.grid.indices.stop]) / self.grid.length
        if ((frequency < ends[0]) | (frequency > ends[1])).any():
            notes.append("A peak's fitted period lies outside the searched band, and is uncertain.")
        amplitude = np.array([abs(orbit.amplitude) for orbit in system.orbits])
        flags = ["slow_noise" * each for each in flagged.tolist()]
        return Peaks(frequency, power, amplitude, chance, notes, flags)

    def no_peaks(self) -> Peaks:
        return replace(super().no_peaks(), flags=[])

    def sensitivity(
        self, detectors: list[Detector], spectrum: Array | None, frequencies: Array | None
    ) -> CampaignSensitivity:
        for detector in detectors:
            _refuse(detector.test.name)
        return self._findings.sensitivity(self.engine, spectrum, self.method)


def _refuse(test: Any) -> None:
    if not isinstance(test, str) or test != "max":
        raise ValueError(
            Message(
                f"`test={test!r}` has no meaning with a NoiseModel: the other tests count or pool "
                "independent ordinates, and a campaign has far more frequencies than samples. Use "
                "`test='max'`, or find_planets for several signals."
            )
        )
