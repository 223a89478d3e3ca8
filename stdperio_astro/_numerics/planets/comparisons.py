"""Models of the same samples, each at the maximum of its full likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from ..campaign.likelihood_ratio import with_level_fitted
from ..noise.covariance import Kind
from ..noise.likelihood import Fit, refit_noise
from ..orbits.activity import without_sharing
from ..orbits.fitting import best_orbits
from ..orbits.kepler import Orbit
from ..orbits.system import System
from ..spectra.sampling import Grid
from .significance import Significance

_ROUNDS = 30

#: The most planets that white noise may add.
_MORE = 8


@dataclass(frozen=True)
class BestFit:
    """The maximum of a log-likelihood, and what was fitted to how many samples to reach it."""

    log_likelihood: float
    n_parameters: int
    n_samples: int

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self.n_parameters * math.log(self.n_samples) - 2 * self.log_likelihood


def best_fit(system: System) -> BestFit:
    """The orbits with the linear terms, and the noise, are refitted in turn.

    The orbits keep their priors, which the likelihood leaves out. A kernel whose variance is zero
    is no parameter.
    """
    design, noise, before = system.design, system.noise(), -math.inf
    for _ in range(_ROUNDS):
        plain = noise.of(design.matrix(system.y))
        system = system.changed(best_orbits(system.orbits, system.times, plain, design.bin))
        residual = noise.of(design.matrix(system.residual)).plain_residual
        # Without columns to integrate out, the restricted likelihood is the full one.
        noise = refit_noise(Fit(noise.covariance, residual[:, None], noise.variances))
        if noise.log_likelihood < before + 1e-3:
            break
        before = noise.log_likelihood
    count = int(design.kept.sum())
    value = noise.log_likelihood + np.log(noise.factor.root[~design.kept]).sum()
    pairs = zip(noise.variances, noise.covariance.free, strict=True)
    parameters = sum(size > 0 or term.kind is Kind.JITTER for size, term in pairs)
    parameters += design.columns.shape[1] + (0 if design.shift is None else len(design.shift.sizes))
    parameters += 0 if design.star is None else design.star.n_parameters
    # A transit's amplitude has no imaginary part, and so a column of zeros.
    parameters += sum(x.slopes(system.times).any(axis=0).sum() for x in system.orbits)
    return BestFit(float(value - count / 2 * math.log(2 * np.pi)), int(parameters), count)


def with_white_planets(
    system: System, significance: Significance, grid: Grid, hopeful: bool = False
) -> System:
    """The system in white noise, with each further sinusoid that passes there.

    If ``hopeful``, none is added unless all of them could make up for the correlated noise.
    """
    system = without_sharing(system)
    design, values = system.design, grid.values()
    white, power = (
        System(design.in_white_noise(), system.y, system.orbits),
        system.white_power(grid),
    )
    fit = system.white()
    deficit = system.noise().log_likelihood - fit.log_likelihood
    for left in range(_MORE, 0, -1):
        ratios = with_level_fitted(power, fit)
        ratios[~design.resolves(values, [each.frequency for each in white.orbits])] = 0
        best = int((ratios + significance.allowance(values)).argmax())
        orbit = Orbit(design.lowest_alias(values[best], values[0]))
        passes = significance.on_grid(orbit, ratios[best]).log_fap <= significance.log_fap
        if not (passes and white.has_room) or (hopeful and left * ratios[best] < deficit):
            break
        white, deficit = white.added(orbit), deficit - ratios[best]
        power, fit = white.white_power(grid), white.white()
    return white
