"""The report on the assumptions behind a probability."""

from dataclasses import dataclass

from astropy.table import QTable


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis:
    """Whether the training describes the noise of the data. Print it for the full report.

    Attributes
    ----------
    problems : list of str
        Each failed check: where, by what factor, and what to do.
    bands : `~astropy.table.QTable`
        The bands that were tested: ``minimum_frequency``, ``maximum_frequency``,
        ``n_frequencies``, ``factor`` (the data's noise power over the training's) and ``ok``.
    notes : list of str
        What is worth knowing but is no fault.

    Examples
    --------
    >>> from stdperio_astro import simulate
    >>> report = simulate.example().diagnose()
    >>> report.ok, report.problems
    (True, [])
    >>> report.bands.colnames
    ['minimum_frequency', 'maximum_frequency', 'n_frequencies', 'factor', 'ok']
    """

    problems: list[str]
    bands: QTable
    notes: list[str]

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not self.problems

    def __repr__(self) -> str:
        verdict = "no problem found" if self.ok else "do not trust the probabilities as they are"
        return "\n".join(
            [f"Diagnosis: {verdict}.", *(f"- {x}" for x in self.problems + self.notes)]
        )
