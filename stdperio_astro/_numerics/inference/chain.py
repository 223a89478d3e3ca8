"""Run emcee on a posterior until its autocorrelation time says that the chain has converged."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..runtime.arrays import Array
from ..runtime.progress import progress
from .density import Density
from .mixture import Mixture

#: A chain has converged once its kept part is this many autocorrelation times long.
LONG_ENOUGH = 50

_WALKERS = 32

#: The steps of the first round, and the most by which a round lengthens the chain.
_FIRST_STEPS = 20
_GROWTH = 0.35

#: The share of the chain that is dropped as its warm-up.
_WARM_UP = 0.3

#: A run stops after this many steps for each draw that is asked for, of 1,000 at least.
_PATIENCE = 4

#: The share of differential-evolution steps, which need no fitted proposal.
_EVOLUTION = 0.1


def require_emcee() -> Any:
    """The module, or an error that says how to get it."""
    try:
        import emcee
    except ImportError as error:
        raise ImportError(
            "Sampling needs emcee, which the extra stdperio_astro[sample] installs. "
            "Add it with: pip install emcee"
        ) from error
    return emcee


def autocorrelation_time(chain: Array) -> float:
    """The longest among the quantities of a chain (step, walker, quantity), in steps.

    It is that of their ranks, which a long tail cannot dominate. Walkers that stay apart show in
    the scatter of their means, which counts once it is twice what the correlations predict.
    """
    steps, walkers, _ = chain.shape
    series = chain.transpose(2, 1, 0).reshape(-1, walkers * steps)
    series = series[np.ptp(series, axis=1) > 0]
    ranks = series.argsort(axis=1, kind="stable").argsort(axis=1) / series.shape[1]
    times = require_emcee().autocorr.integrated_time(ranks.T[:, None], tol=0)
    apart = steps * 12 * ranks.reshape(-1, walkers, steps).mean(axis=2).var(axis=1)
    return float(max(times.max(), apart.max() / 2, 1))


@dataclass(frozen=True, eq=False)
class Chain:
    """``rows`` of coordinates and coefficients, which are worth ``effective`` independent ones.

    They were thinned from a chain whose ``length`` is in autocorrelation times.
    """

    rows: Array
    effective: float
    length: float
    converged: bool


class _Run:
    """The walkers' history, with a proposal that is refitted to it after each round."""

    def __init__(self, density: Density, count: int, seed: int) -> None:
        emcee, self._rng = require_emcee(), np.random.default_rng(seed)
        self._density, self._count, self._walkers = density, count, max(_WALKERS, 2 * density.size)
        start = density.start(self._rng, 20 * self._walkers)
        self._mixture = Mixture(start, self._walkers, self._rng)
        fitted = emcee.moves.MHMove(lambda x, _: self._mixture.propose(x, self._rng))
        self._sampler = emcee.EnsembleSampler(
            self._walkers,
            density.size,
            partial(density, rng=self._rng),
            moves=[(fitted, 1 - _EVOLUTION), (emcee.moves.DEMove(sigma=0.5), _EVOLUTION)],
            vectorize=True,
            blobs_dtype=float,
        )
        # emcee's wrapper prints the walkers and a traceback at any exception, even at Ctrl-C.
        self._sampler.log_prob_fn = partial(density, rng=self._rng)
        # Where the linearized errors fail, most starts are poor. The walkers take the better ones.
        order = np.argsort(-density(start, self._rng)[:, 0], kind="stable")
        start = start[self._rng.permutation(order[: 4 * self._walkers])[: self._walkers]]
        generator = np.random.RandomState(self._rng.integers(2**32))
        self._state = emcee.State(start, random_state=generator.get_state())
        self._history: list[Array] = []
        self._time = float(_FIRST_STEPS)

    @property
    def _kept(self) -> Array:
        return np.array(self._history[int(_WARM_UP * len(self._history)) :])

    @property
    def _needed(self) -> float:
        """The steps that the whole chain must have."""
        return self._time * max(LONG_ENOUGH, self._count / self._walkers) / (1 - _WARM_UP)

    def _measured(self, chain: Array) -> float:
        orbits, linear, noise = self._density.parameters(chain.reshape(-1, chain.shape[2]))
        watched = np.column_stack([*(values for each in orbits for values in each), linear, noise])
        return autocorrelation_time(watched.reshape(*chain.shape[:2], -1))

    def percents(self) -> Iterator[int]:
        """Do the work, and count to 100 as it nears the end that is expected so far."""
        history, done, most = self._history, 0, _PATIENCE * max(self._count, 1000)
        while len(history) < min(self._needed, most):
            left = min(1.05 * self._needed, most) - len(history)
            steps = math.ceil(max(min(left, _GROWTH * len(history)), _FIRST_STEPS))
            for state in self._sampler.sample(
                self._state, iterations=steps, store=False, skip_initial_state_check=True
            ):
                history.append(np.hstack([state.coords, state.blobs]))
                percent = min(int(100 * len(history) / min(self._needed, most)), done + 1, 99)
                yield from range(done, percent)
                self._state, done = state, max(done, percent)
            kept = self._kept
            # Steps much closer than the autocorrelation time add nothing to its estimate.
            stride = max(int(self._time / 4), 1) if len(kept) > 10 * self._time else 1
            self._time = stride * self._measured(kept[::stride])
            points = kept[..., : self._density.size].reshape(-1, self._density.size)
            self._mixture = Mixture(points, 2 * len(points) / self._time, self._rng)
        yield from range(done, 100)

    def chain(self) -> Chain:
        """The draws, evenly spaced over the kept part."""
        kept = self._kept
        steps = np.linspace(0, len(kept) - 1, max(-(-self._count // self._walkers), 2))
        thinned = kept[steps.round().astype(int)]
        length = len(kept) / self._time
        effective = min(self._count / self._measured(thinned), length * self._walkers)
        rows = thinned.reshape(-1, kept.shape[2])[-self._count :]
        return Chain(rows, effective, length, len(self._history) >= self._needed)


def sampled(density: Density, count: int, seed: int) -> Chain:
    """That many draws, from a chain that holds as many independent ones if it has converged."""
    run = _Run(density, count, seed)
    for _ in progress(run.percents(), 100, "Sampling"):
        pass
    return run.chain()
