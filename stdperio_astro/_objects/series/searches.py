"""The searches of one data set with training series, and what they share."""

from typing import Any

from ..._numerics.runtime.arrays import Array
from ..._numerics.search.comparison import Comparison
from ..._numerics.search.diagnosis import Checks
from ..._numerics.search.law import LawChoice
from ..._numerics.spectra.sampling import Frequencies, Grid
from ..inputs.scales import Scales
from ..reference import Search
from .diagnosis import Reporter
from .search import SeriesSearch


class Searches:
    """Keeps the simulated laws and the last grid's diagnosis, so that neither is run twice.

    ``notes`` go into every diagnosis.
    """

    def __init__(self, comparison: Comparison, scales: Scales, seed: int) -> None:
        self._scales, self._seed = scales, seed
        self._laws = LawChoice(comparison)
        self._reporters: dict[Grid, Reporter] = {}
        self.dof = comparison.standardizer.dof
        self.notes: list[str] = []

    def power(self, frequencies: Frequencies) -> Array:
        """The standardized periodogram."""
        return self._laws.comparison.power(frequencies)

    def noise_power(self, frequencies: Frequencies) -> Array:
        """Its denominator."""
        return self._laws.comparison.noise_power(frequencies)

    def search(self, grid: Grid, *choices: Any) -> SeriesSearch:
        """A search of the grid. The ``choices`` are `Search`'s, from ``test`` on."""
        return SeriesSearch(self._laws, self._reporter, self._scales, self._seed, grid, *choices)

    def _reporter(self, search: Search) -> Reporter:
        if (reporter := self._reporters.get(search.grid)) is None:
            checks = Checks(self._laws, search.grid, search.engine)
            reporter = Reporter(checks, self._scales, self.notes)
            self._reporters = {search.grid: reporter}
        # The draws are the same on any engine, but an earlier one's executor may be shut down.
        reporter.checks.engine = search.engine
        return reporter

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_reporters": {}}
