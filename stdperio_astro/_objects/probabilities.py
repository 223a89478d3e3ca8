"""The periodogram's verdicts: false alarm probabilities, levels, detection and diagnosis."""

from collections.abc import Mapping
from typing import Any

from .._numerics.spectra.sampling import Grid
from .diagnosis import Diagnosis
from .inputs import options
from .inputs.convert import require
from .results.detection import DetectionResult
from .series.search import Search, beyond_reach, probability_from
from .spectra import Spectra
from .warnings import ExtrapolationWarning, warn


class Probabilities(Spectra):
    """The methods that judge a periodogram."""

    _seed: int
    _settings: dict[str, Any]

    def false_alarm_probability(
        self,
        power: Any,
        method: str = "auto",
        samples_per_peak: int = 1,
        nyquist_factor: float = 1,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: Mapping[str, Any] | None = None,
        *,
        test: str = "max",
        n_peaks: int | None = None,
        log: bool = False,
    ) -> Any:
        """The chance that noise alone takes a test's statistic to ``power`` or above.

        This takes the training set on trust. `detect` and `diagnose` check it against the data.

        Parameters
        ----------
        power : array-like
            The highest standardized power in the band, or another test's `statistic`.
        method, method_kwds, test, n_peaks
            As in `detect`.
        samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
            The grid that was searched, as in `autofrequency`.
        log : bool, optional
            Return the natural logarithm, which does not underflow.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> print(f"{simulate.example().false_alarm_probability(20.0):.3g}")
        0.000952
        """
        grid = self._band(samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency)
        search = self._search(grid, test, n_peaks, method, method_kwds)
        statistic = options.statistic("power", power, search.detector.test.signed)
        if search.detector.test.is_share:
            require(
                "power",
                statistic <= 1,
                statistic,
                f"The statistic of test={test!r} is a share of the total power, at most 1. "
                f"Get it from statistic({test!r}).",
            )
        law = search.law()
        if law.extrapolates and law.beyond_reach(statistic).any():
            warn(beyond_reach(law), ExtrapolationWarning)
        log_fap = law.log_fap(statistic)
        return (log_fap if log else probability_from(law, log_fap))[()]

    def false_alarm_level(
        self,
        false_alarm_probability: Any,
        method: str = "auto",
        samples_per_peak: int = 1,
        nyquist_factor: float = 1,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: Mapping[str, Any] | None = None,
        *,
        test: str = "max",
        n_peaks: int | None = None,
    ) -> Any:
        """The inverse of `false_alarm_probability`, with the same arguments.

        A simulated level needs ten draws above it. The default number of draws is raised to
        reach 1e-4; below that, the error says how many to ask for.

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> simulate.example().false_alarm_level([0.1, 0.01]).round(2)
        array([11.61, 15.55])
        """
        grid = self._band(samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency)
        fap = options.probability("false_alarm_probability", false_alarm_probability)
        return self._search(grid, test, n_peaks, method, method_kwds).law(fap).level(fap)[()]

    def statistic(self, test: str = "max", *, n_peaks: int | None = None, **grid: Any) -> float:
        """A test's statistic on the data, without its null law. The arguments are `detect`'s.

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> sp = simulate.example()
        >>> print(sp.statistic() == sp.autopower()[1].max())
        True
        """
        search = self._search(self._grid(**grid), test, n_peaks)
        return self._analysis.statistic(search.detector, search.grid)

    def detect(
        self,
        test: str = "max",
        false_alarm_probability: float = 0.01,
        *,
        n_peaks: int | None = None,
        method: str = "auto",
        method_kwds: Mapping[str, Any] | None = None,
        **grid: Any,
    ) -> DetectionResult:
        """Test for a signal, list the peaks, and check the test's assumptions.

        A failed check draws an `~stdperio_astro.AssumptionWarning` and is kept on the result.

        Parameters
        ----------
        test : str, optional
            ``"max"``, ``"nth_peak"``, ``"standardized_fisher"``, ``"higher_criticism"`` or
            ``"berk_jones"``; or ``"fisher"``, ``"robust_fisher"`` or ``"chiu"``, which assume
            white noise. See :doc:`/tests`.
        false_alarm_probability : float, optional
            The accepted chance of a detection in noise alone.
        n_peaks : int, optional
            The expected number of sinusoids, for ``"nth_peak"``, ``"robust_fisher"`` and
            ``"chiu"`` only.
        method : {"auto", "analytic", "montecarlo"}, optional
            ``"montecarlo"`` simulates the whole analysis from a model of the training series.
            ``"auto"`` does so only where no cheaper law holds. Of LombScargle's
            words, ``"bootstrap"`` means the former, and ``"baluev"``, ``"davies"`` and ``"naive"``
            the latter.
        method_kwds : dict, optional
            For simulations: ``n_draws``, and an ``executor`` (`concurrent.futures.Executor`).
        **grid
            ``samples_per_peak``, ``minimum_frequency``, ``maximum_frequency`` and
            ``nyquist_factor``, as in `autofrequency`.

        Returns
        -------
        `~stdperio_astro.DetectionResult`

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> result = simulate.example().detect()
        >>> result.detected, result.peaks["frequency"].to("mHz")
        (True, <Quantity [6.] mHz>)
        """
        search = self._search(self._grid(**grid), test, n_peaks, method, method_kwds)
        return search.detect(false_alarm_probability, self._settings)

    def diagnose(self, **grid: Any) -> Diagnosis:
        """Check whether the training set may be trusted for these data.

        The bulk of the standardized ordinates is tested against its law band by band, each
        training series against the others, and the series and the ordinates for dependence.
        Passing cannot show that a single peak is not a noise line that the training lacks.

        Parameters
        ----------
        **grid
            The band, as in `detect`.

        Returns
        -------
        `~stdperio_astro.Diagnosis`

        Examples
        --------
        >>> from stdperio_astro import simulate
        >>> simulate.example().diagnose()
        Diagnosis: no problem found.
        """
        return self._search(self._grid(**grid)).reporter.full()

    def _search(self, grid: Grid, *choices: Any) -> Search:
        return Search(self._analysis, self._scales, grid, self._seed, *choices)
