"""The tables on the search for planets, which ``validation.py`` writes. They need kepmodel."""

import io
import json
from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import cache, partial
from itertools import product

import campaign_trials as trials
import numpy as np
import peers
from campaign_trials import NOISES, Array, Data
from real_data import data_folder
from survey import Star, stars
from validation_trials import Rows, everywhere, percent, seed

from stdperio_astro._front.cli import main
from stdperio_astro._numerics.orbits import templates
from stdperio_astro._numerics.planets import proposals, significance

RUNS = 500

#: Flags that concern an orbit's errors, and cast no doubt on the planet.
OF_ERRORS = {"rough_errors"}


def doubts(flags: str) -> list[str]:
    """The flags that question a planet."""
    return [word for word in flags.split(",") if word and word not in OF_ERRORS]


def command(star: Star) -> tuple[Array, list[list[str]]]:
    """The periods in days that ``stdperio search`` lists from a star's files, and their flags."""
    with redirect_stdout(io.StringIO()) as text:
        status = main(["search", *map(str, star.paths), "--unit", "m/s", "--json"])
    if status:
        raise RuntimeError(f"stdperio search failed on {star.name}.")
    planets = json.loads(text.getvalue())["planets"]
    periods = np.array([row["period_s"] for row in planets]) / 86400
    return periods, [doubts(row["flags"]) for row in planets]


def library(star: Star) -> tuple[Array, list[list[str]]]:
    """The same from ``find_planets``, with the instruments and indicators that the peers get."""
    planets = star.data.planets().planets
    return np.asarray(planets["period"]), [*map(doubts, planets["flags"])]


Results = list[tuple[Star, Array, list[list[str]]]]


@cache
def _searched(name: str) -> Results:
    every = sorted(stars(data_folder(), name), key=lambda star: -len(star.data.t))
    found = everywhere(command if name == "survey" else library, every)
    return [(star, *own) for star, own in zip(every, found, strict=True)]


def _looped(every: list[Star], series: list[Data], **options: object) -> Results:
    loops = everywhere(partial(peers.remembered, peers.kepmodel_loop, **options), series)
    return [(x, np.array(each), [[]] * len(each)) for x, each in zip(every, loops, strict=True)]


def _scores(name: str, prepared: Callable[[Data], Data], **options: object) -> Rows:
    yield [
        "Method",
        "Clear planets",
        "Found",
        "Found of those under four cycles",
        "Found with a flag",
        "Other periods",
        "Other periods without a flag",
    ]
    ours = _searched(name)
    every = [star for star, _, _ in ours]
    series = [prepared(star.data) for star in every]
    slow = np.concatenate([star.clear > np.ptp(star.data.t) / 4 for star in every])
    for method, results in {
        "stdperio_astro": ours,
        "kepmodel loop, jitters": _looped(every, series, **options),
        "kepmodel loop, jitters and an exponential kernel": _looped(
            every, series, noise="exponential", **options
        ),
    }.items():
        found = np.concatenate([star.found(periods) for star, periods, _ in results])
        real, others = _flags_on(results, Star.real), _flags_on(results, Star.other)
        counts = len(found), found.sum(), f"{found[slow].sum()} of {slow.sum()}"
        yield [method, *counts, sum(map(bool, real)), len(others), others.count([])]


def _flags_on(results: Results, kind: Callable[[Star, Array], Array]) -> list[list[str]]:
    return [flags[i] for x, periods, flags in results for i in np.flatnonzero(kind(x, periods))]


def survey() -> Rows:
    return _scores("survey", lambda data: data)


def small() -> Rows:
    return _scores("small", peers.nightly_means, slope=True)


def survey_flags() -> Rows:
    yield [
        "Flag",
        "Survey: planets",
        "Survey: other periods",
        "Small: planets",
        "Small: other periods",
    ]
    counters = [
        Counter(word for flags in _flags_on(_searched(name), kind) for word in flags or ["none"])
        for name in ("survey", "small")
        for kind in (Star.real, Star.other)
    ]
    for word, _ in sum(counters, Counter()).most_common():
        yield [word if word == "none" else f"``{word}``", *(each[word] for each in counters)]


def listed(data: Data) -> tuple[bool, bool, bool, bool]:
    """Whether a search lists a planet, one without a flag, a trend, and an outlier."""
    found = data.planets()
    flags = [doubts(each) for each in found.planets["flags"]]
    return bool(flags), [] in flags, bool(len(found.trend)), bool(len(found.outliers))


_LISTED = ["A planet (%)", "One without a flag (%)", "A trend (%)", "An outlier (%)"]


def search_noise() -> Rows:
    yield ["Noise", "N", *_LISTED]
    for name, n in product(NOISES, (20, 40, 100)):
        series = trials.draws(NOISES[name], n, RUNS, seed(f"Search, {name}, N = {n}"))
        yield [name, n, *map(percent, np.mean(everywhere(listed, series), axis=0))]


def diagnosed(data: Data) -> tuple[bool, bool, bool]:
    """Whether a search lists a planet, does so beside a passing diagnosis, and fails that."""
    found = data.planets()
    some, ok = bool(len(found.planets)), found.diagnosis.ok
    return some, some and ok, not ok


def search_faults() -> Rows:
    yield ["Noise", "N", "A planet (%)", "With a passing diagnosis (%)", "The diagnosis fails (%)"]
    for name, fault in trials.NOT_GAUSSIAN.items():
        for n in (40, 100):
            rng = np.random.default_rng(seed(f"Faults, {name}, N = {n}"))
            series = [trials.with_fault(rng, n, fault) for _ in range(RUNS)]
            yield [name, n, *map(percent, np.mean(everywhere(diagnosed, series), axis=0))]


def search_smooth() -> Rows:
    yield ["Smooth noise (m/s rms)", *_LISTED]
    for rms in (15, 50):
        rng = np.random.default_rng(seed(f"Smooth, {rms}"))
        series = [trials.smooth_noise(rng, rms) for _ in range(RUNS)]
        yield [rms, *map(percent, np.mean(everywhere(listed, series), axis=0))]


def search_systems() -> Rows:
    yield ["Planets", "Systems", "Exactly right (%)", "One is missed (%)", "One too many (%)"]
    for count in (2, 3):
        rng = np.random.default_rng(seed(f"Systems of {count}"))
        systems = [trials.planetary_system(rng, count) for _ in range(150)]
        missed, more = np.array(everywhere(trials.tally, systems)).T > 0
        shares = np.mean([~missed & ~more, missed, more], axis=1)
        yield [count, len(systems), *map(percent, shares)]


def eccentric_probability(data: Data) -> float:
    """The false alarm probability of the best eccentric orbit, were no other kind searched."""
    reference = data.periodogram()._reference
    empty, grid = reference._empty, reference.grid()
    frequencies = templates.promising_frequencies(empty.design, grid, empty.white_power(grid))
    system, judge = (
        proposals.keplerian(empty, frequencies, 0)[0],
        significance.Significance(empty, grid),
    )
    contest = judge.contest(system, 0)
    power = empty.tried(contest.orbit).power - contest.eccentric_trials(empty.noise())
    power += judge.allowance(contest.orbit.frequency)
    return float(np.exp(judge.distribution.log_fap(np.maximum(power, 0.0))))


def search_shapes() -> Rows:
    yield ["Noise", "N", "At 1 %", "At 10 %"]
    for name, n in [("White", 20), ("White", 100), ("Gaussian, 8 d *", 40)]:
        series = trials.draws(NOISES[name], n, RUNS, seed(f"Shapes, {name}, N = {n}"))
        found = np.array(everywhere(eccentric_probability, series))
        yield [name, n, *(percent(np.mean(found <= rate)) for rate in (0.01, 0.1))]


EVERY = [survey, small, survey_flags]
EVERY += [search_systems, search_shapes, search_smooth, search_faults, search_noise]
