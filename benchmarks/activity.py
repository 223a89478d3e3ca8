"""The process that velocities share with indicators. The peer is S+LEAF, through kepmodel."""

import warnings
from contextlib import redirect_stdout
from functools import partial

import numpy as np
from campaigns import HAS_PEER, search, trials
from measure import Rows, cpu, peak_bytes
from spotted_stars import spotted_star

_STARS = 4


def _stars(n: int, burst: int) -> list[tuple[trials.Data, float]]:
    """Synthetic stars with three indicators, and their rotation periods."""
    return [spotted_star(np.random.default_rng(i), n, burst=burst) for i in range(_STARS)]


def spleaf(data: trials.Data, period: float) -> None:
    """One fit of four harmonics from the true period, with a jitter a series, and a periodogram."""
    from kepmodel.rv import RvModel
    from spleaf import cov, term

    series = [(x - x.mean()) / x.std() for x in (data.y, *data.indicators.values())]
    errors = [data.dy / data.y.std(), *[0 * data.dy + 1e-3] * len(data.indicators)]
    t, y, dy, rows = cov.merge_series([data.t - data.t.mean()] * len(series), series, errors)
    sizes = np.full(len(series), 0.6)
    latent = term.ESPKernel(1.0, period, 2 * period, 0.5, nharm=4)
    terms = {f"j{i}": term.InstrumentJitter(each, 0.4) for i, each in enumerate(rows)}
    spots = term.MultiSeriesKernel(latent, rows, sizes, sizes * period / 20)
    model = RvModel(t, y, rows, err=term.Error(dy), spots=spots, **terms)
    for number in range(len(series)):
        model.add_lin(np.ones(len(data.t)), series_id=number)
    model.fit_lin()
    model.fit_param += [f"cov.{x}" for x in model.cov.param if x != "spots.sig"]
    bounds = {
        "P": (0.85 * period, 1.15 * period),
        "rho": (period / 2, 20 * period),
        "eta": (0.1, 5),
    }
    with warnings.catch_warnings(), redirect_stdout(None):
        warnings.simplefilter("ignore")
        model.fit(bounds={f"cov.spots.{name}": each for name, each in bounds.items()})
    lowest = 2 * np.pi / np.ptp(data.t)
    model.periodogram(lowest, lowest / 5, int(5 * (4 * np.pi / lowest - 1)))


def shared() -> Rows:
    stars = _stars(500, 2)
    if HAS_PEER:
        times = [[cpu(partial(search, x)), cpu(partial(spleaf, x, period))] for x, period in stars]
        work = "``detect`` on 500 epochs with three indicators, finding the rotation period"
        ours, theirs = np.sum(times, axis=0)
        yield work, "S+LEAF's joint fit and periodogram, told that period", ours / theirs, 1
    for size, what in [(3, "with a planet"), (0, "without a planet")]:
        series = [x.plus(size * np.sin(x.t)) for x, _ in stars]
        models = [{"shared_activity": each} for each in ("auto", False)]
        ours, plain = np.sum([[cpu(partial(x.planets, m)) for m in models] for x in series], axis=0)
        yield f"``find_planets`` there, {what}", "``shared_activity=False``", ours / plain, 3


def shared_epochs() -> Rows:
    """Ten times the nights cover ten times the span, and are searched in a tenth of the band."""
    few, many = (spotted_star(np.random.default_rng(0), 400, repeats=n)[0] for n in (1, 10))
    large, small = partial(search, many, 0.2), partial(search, few)
    work, reference = (
        "``detect`` on 4,000 nights with a shared process",
        "400 nights, as many frequencies",
    )
    yield work, reference, cpu(large) / cpu(small), 15
    yield "Its peak allocations", reference, peak_bytes(large) / peak_bytes(small), 15


EVERY = [shared, shared_epochs]
