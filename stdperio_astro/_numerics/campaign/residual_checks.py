"""Checks of a campaign's whitened residuals, which should be independent unit Gaussians."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import scipy

from ..noise.covariance import Covariance, Kind, Term
from ..noise.likelihood import CHANCE, CLEARLY, Fit, refit_noise
from ..runtime.arrays import Array
from ..spectra.sampling import Grid
from .likelihood_ratio import trial
from .scan import scan
from .zero_points import Step, likely_steps, step_level

#: Departures below these are not reported, however significant: they move no probability by much.
_NEGLIGIBLE_KURTOSIS = 1.5
_NEGLIGIBLE_CORRELATION = 0.15
_NEGLIGIBLE_FACTOR = 1.5
_NEGLIGIBLE_SIMULATIONS = 2 / 3
_NEGLIGIBLE_ERRORS = 1 / 2

#: An instrument does not fit if its jitter is this many times its errors and the others' noise.
_ODD_JITTER = 5.0

_LAGS = 8
_BANDS = 8


@dataclass(frozen=True)
class Finding:
    """A failed check: its ``size``, and the sample or the instrument that it concerns."""

    size: float
    sample: int = 0
    instrument: int = 0
    #: An instrument that would explain it about as well.
    other: int | None = None


def _sigmas(chance: float) -> float:
    return float(-scipy.special.ndtri(chance / 2))


class Checks:
    """The checks of a noise ``fit``. ``members`` has the axes (sample, instrument)."""

    def __init__(self, fit: Fit, members: Array) -> None:
        self._fit, self._members = fit, members & fit.covariance.kept[:, None]
        self._times = fit.covariance.times

    @cached_property
    def _scores(self) -> Array:
        """Each sample against the others, scaled as if it had no part in its instrument's fit."""
        scores = self._fit.left_out() * self._fit.covariance.kept
        for rows in self._members.T:
            own = scores[rows]
            dof = max(len(own) * self._fit.dof / len(scores) - 1, 1)
            rest = np.maximum(own @ own - own**2, 1e-300) / max(len(own) - 1, 1)
            # A fitted jitter grows to hold an outlier. Student's t gives the score without it.
            tail = scipy.special.stdtr(dof, -np.abs(own) / np.sqrt(rest))
            studentized = -scipy.special.ndtri(np.maximum(tail, 1e-300))
            scores[rows] = np.sign(own) * np.maximum(np.abs(own), studentized * (np.abs(own) > 2))
        return scores

    def outliers(self) -> list[Finding]:
        """The samples that lie too far from what the others predict, the worst first."""
        sigmas, limit = np.abs(self._scores), _sigmas(CHANCE / len(self._scores))
        found: list[Finding] = []
        fit = self._fit
        # An outlier drags its neighbours' predictions, so each is set aside before the next.
        while sigmas.max() > limit and len(found) < 10 and fit.dof > 8:
            sample = int(sigmas.argmax())
            found.append(Finding(float(sigmas[sample]), sample))
            fit = refit_noise(fit.of(fit.widened(np.arange(len(sigmas)) == sample)))
            sigmas = np.abs(Checks(fit, self._members)._scores)
        return found

    def heavy_tails(self) -> Finding | None:
        """The excess kurtosis, without the worst sample."""
        scores = np.sort(np.abs(self._scores[self._scores != 0]))[:-1]
        if len(scores) < 20:
            return None
        kurtosis = float(scipy.stats.kurtosis(np.append(scores, -scores)))
        heavy = kurtosis > max(_NEGLIGIBLE_KURTOSIS, 4 * np.sqrt(24 / len(scores)))
        return Finding(kurtosis) if heavy else None

    def correlation(self) -> Finding | None:
        """The largest correlation of residuals a few samples apart. ``sample`` is that lag."""
        return _correlation(self._fit.residual[self._fit.covariance.kept], CHANCE, _LAGS)

    def misfits(self) -> dict[str, Finding]:
        """Instruments that disagree with the others, by the kind of disagreement."""
        fit, found = self._fit, {}
        counts = self._members.sum(axis=0)
        if np.count_nonzero(counts > 1) < 2:
            return {}
        chance = CHANCE / (2 * len(counts))
        white, drifts = fit.white_variance, {}
        for index in np.flatnonzero(counts >= 5).tolist():
            rows = self._members[:, index]
            if tied := _correlation(fit.residual[rows], chance, 1):
                found["correlated"] = Finding(tied.size, instrument=index)
            ramp = rows * (self._times - self._times[rows].mean())
            drifts[index] = trial(fit, ramp[:, None]).unbounded
            others = ~rows & (self._members @ counts > 1)
            expected = np.median(fit.covariance.variance(0 * fit.variances)[rows])
            expected = max(expected, np.median(fit.covariance.variance(fit.variances)[others]))
            if (ratio := np.sqrt(np.median(white[rows]) / expected)) > _ODD_JITTER:
                found["jitter"] = Finding(float(ratio), instrument=index)
        worst, *rest = sorted(drifts, key=lambda i: -drifts[i]) or [0]
        if drifts.get(worst, 0) > _sigmas(chance) ** 2 / 2:
            # With slow noise or a trend, the data may not tell which of two instruments drifts.
            other = [i for i in rest[:1] if drifts[i] > drifts[worst] - CLEARLY]
            found["drift"] = Finding(drifts[worst], instrument=worst, other=next(iter(other), None))
        return found

    def step(self) -> Step | None:
        """A significant jump in one instrument's zero point."""

        def excess(step: Step) -> float:
            return float(step.trial.unbounded - step_level(step.share))

        best = max(likely_steps(self._fit, self._members), key=excess, default=None)
        return best if best and excess(best) >= 0 else None

    def weak_simulations(self) -> Finding | None:
        """The factor on the simulations' power that the data want, if it is clearly below 1."""
        terms = [term for term in self._fit.covariance.fixed if term.kind is Kind.SIMULATIONS]
        gain, factor = self._refit_level(terms[0], terms[0], []) if terms else (0, 1)
        clear = gain > _sigmas(2 * CHANCE) ** 2 / 2 and factor < _NEGLIGIBLE_SIMULATIONS
        return Finding(factor) if clear else None

    def large_errors(self) -> tuple[Array, float] | None:
        """The instruments that clearly scatter less than their errors, and by which factor."""
        fit, members = self._fit, self._members
        errors = next((term for term in fit.covariance.fixed if term.kind is Kind.ERRORS), None)
        quiet = members.any(axis=0) & (fit.jitter @ members == 0)
        if errors is None or not quiet.any():
            return None
        groups = np.unique(np.vstack([quiet, np.eye(len(quiet), dtype=bool)[quiet]]), axis=0)
        found, least = None, _sigmas(2 * CHANCE / len(groups)) ** 2 / 2
        for group in groups:
            rows = members @ group
            own, rest = (Term(Kind.ERRORS, errors.variance * x) for x in (rows, ~rows))
            gain, factor = self._refit_level(errors, own, [rest])
            if gain > least and factor < _NEGLIGIBLE_ERRORS:
                found, least = (np.flatnonzero(group), factor**0.5), gain
        return found

    def _refit_level(self, term: Term, part: Term, rest: list[Term]) -> tuple[float, float]:
        """The gain in log-likelihood and the best factor, if a ``part`` of a fixed term is free."""
        fit, covariance = self._fit, self._fit.covariance
        # Terms that the data do not need stay out, or they would stand in for this one.
        needed = fit.variances > 0
        fixed = [each for each in covariance.fixed if each is not term] + rest
        free = [*compress(covariance.free, needed), part]
        freed = Covariance(self._times, fixed, free, aside=covariance.aside)
        best = refit_noise(Fit(freed, fit.matrix, np.append(fit.variances[needed], 1)))
        return best.log_likelihood - fit.log_likelihood, float(best.variances[-1])

    def bands(self, grid: Grid, resolution: float) -> tuple[Array, Array, Array]:
        """Edges on the grid, the mean weighted power between them, and whether it is near 1."""
        edges = np.geomspace(grid.first, grid.indices.stop, _BANDS + 1)
        edges = np.unique(np.rint(edges).astype(int))
        probes = np.linspace(edges[:-1], edges[1:] - 1, 64).T / grid.length
        factors = scan(self._fit, probes.ravel()).power.reshape(len(probes), -1).mean(axis=1)
        # Aliases make far fewer ordinates independent than a band holds.
        ordinates = np.clip(np.diff(edges) / grid.length / resolution, 1, 64)
        ordinates = 1 / (1 / ordinates + 2 / self._fit.dof)
        limit = scipy.special.gammainccinv(ordinates, CHANCE / len(factors)) / ordinates
        return edges - grid.first, factors, factors < np.maximum(limit, _NEGLIGIBLE_FACTOR)


def _correlation(residual: Array, chance: float, lags: int) -> Finding | None:
    """The correlation of ranks, which no outlier moves."""
    count = len(residual)
    if count < 20:
        return None
    scores = scipy.special.ndtri((residual.argsort().argsort() + 0.5) / count)
    values = np.array([scores[k:] @ scores[:-k] for k in range(1, lags + 1)]) / (scores @ scores)
    lag = int(np.abs(values).argmax())
    limit = max(_sigmas(chance / lags) / np.sqrt(count) + 1 / count, _NEGLIGIBLE_CORRELATION)
    return Finding(float(values[lag]), lag + 1) if abs(values[lag]) > limit else None
