"""Find the null law of a test: a closed form, simulated ordinates, or a simulated analysis."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ..laws import closed_forms
from ..laws.detection_tests import Detector
from ..laws.simulated_law import SimulatedLaw, check_reach, draws_needed
from ..runtime.engine import Engine, Stream
from ..spectra.sampling import Grid
from ..training.standardizer import Standardizer
from .draws import IndependentOrdinates, WholeAnalysis

#: Default draws of the whole analysis.
ANALYSIS_DRAWS = 4000

#: The default is raised to reach a small false alarm probability, up to this many draws.
MOST_DEFAULT_DRAWS = 100_000


def draw_count(engine: Engine, default: int, fap: float | None) -> int:
    """The number of draws, refused at once if it cannot reach the probability ``fap``."""
    n_draws = engine.n_draws or default
    if fap is not None:
        if fap > 0 and engine.n_draws is None and draws_needed(fap) <= MOST_DEFAULT_DRAWS:
            n_draws = max(n_draws, draws_needed(fap))
        check_reach(fap, n_draws)
    return n_draws


def independent_law(
    detector: Detector, n: int, dof: float, engine: Engine, fap: float | None = None
) -> closed_forms.NullLaw:
    """The law on ``n`` independent ordinates. Simulated ones are shared within the process."""
    if detector.is_max:
        return closed_forms.MaxLaw(n, dof)
    if detector.test.closed_form is not None:
        return detector.test.closed_form(n, dof, detector.n_peaks)
    n_draws = draw_count(engine, min(max(2 * 10**8 // n, 2000), 20_000), fap)
    depends_on_dof = detector.test.standardized and not detector.test.of_p_values
    source = IndependentOrdinates(n, dof if depends_on_dof else math.inf)
    simulate = _simulated_ordinates if engine.executor else _shared_simulated_ordinates
    return simulate(source, detector, replace(engine, n_draws=n_draws))


def _simulated_ordinates(
    source: IndependentOrdinates, detector: Detector, engine: Engine
) -> SimulatedLaw:
    assert engine.n_draws is not None
    return SimulatedLaw(engine.run(source.null_task(detector), Stream.NULL_LAW, engine.n_draws))


_shared_simulated_ordinates = lru_cache(maxsize=64)(_simulated_ordinates)


def oversampled_law(standardizer: Standardizer, grid: Grid) -> closed_forms.NullLaw:
    """The closed form for the largest ordinate of an oversampled grid."""
    dofs = standardizer.dof_at(grid)
    if np.ndim(dofs):
        # Rounding down keeps the groups few. It raises the count of trials slightly.
        values, counts = np.unique(np.floor(4 * np.log2(dofs)), return_counts=True)
        groups = tuple(zip((2 ** (values / 4)).tolist(), counts.tolist(), strict=True))
    else:
        groups = ((float(dofs), len(grid)),)
    pipeline = standardizer.data
    step = pipeline.time_spread * pipeline.sampling.n_slots / grid.length
    return closed_forms.OversampledMaxLaw(groups, standardizer.dof, step)


def analysis_law(
    source: WholeAnalysis, detector: Detector, engine: Engine, n_draws: int
) -> SimulatedLaw:
    """The law under a noise model, with a fitted tail."""
    draws = engine.run(source.null_task(detector), Stream.NULL_LAW, n_draws)
    return SimulatedLaw(draws, partial(detector.tail_scale, source.standardizer.dof))
