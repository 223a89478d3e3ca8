"""The tables on active stars, which ``validation.py`` writes."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import scipy
from campaign_trials import Array, Data
from real_data import data_folder
from spotted_stars import active_star, spotted_star
from validation_search import doubts
from validation_trials import Rows, everywhere, percent, seed

from stdperio_astro import Planet

#: The stars of each row: with noise alone, with a planet of known period, and with a hidden one.
_NOISE_RUNS, _ERROR_RUNS, _SEARCH_RUNS = 500, 250, 120

#: What the indicators follow, and the nights.
_ROWS = [("spots", 40), ("spots", 100), ("spots", 300), ("noise", 100), ("other spots", 100)]

#: The columns of each table: with the shared process where the data call for it, and without it.
MODELS = "auto", False

#: The periods in days, any time of transit, and the published K in m/s.
TRANSITING = {
    "k2-100": [("b", 1.6739038, 2457140.71934, "10.6 ± 3.0")],
    "k2-233": [
        ("b", 2.46746, None, "1.3 ± 0.8"),
        ("c", 7.06142, None, "1.8 ± 0.7"),
        ("d", 24.3662, None, ""),
    ],
}

#: Each series of a blind search: its file, its planets' periods, and its rotation period.
BLIND = {
    "Proxima": ("GJ551", "11.188, 5.122", "about 85"),
    "HD 26965": ("26965", "none", "42"),
    "HD 101501": ("101501", "none", ""),
    "Challenge set 1": ("ChallengeDataSet1", "9.8916, 23.368, 33.276, 112.46, 273.2", "25"),
    "Challenge set 4": ("ChallengeDataSet4", "none", "25"),
    "Challenge set 5": ("ChallengeDataSet5", "14.663, 26.2, 34.655, 173.16, 283.1, 616.32", "40"),
}

#: For each number of nights, the range of the K that is added for a blind search, in m/s.
_SIZES = {100: (0.7, 7), 300: (0.25, 2.5)}

#: The K whose errors are checked, in m/s.
_KNOWN_SIZE = 3.0

#: The spots turn this much more slowly than the equator, on average.
_LAG = 1.03


def _circular(period: float, conjunction: float | None = None) -> Planet:
    return Planet(period, conjunction, period_error=0, eccentricity="circular")


def active_masses() -> Rows:
    yield ["Planet", "Phase", "Published K (m/s)", "Shared", "Plain"]
    for name, planets in TRANSITING.items():
        data = active_star(data_folder(), name)
        for fixed in [True, False][planets[0][2] is None :]:
            stated = [_circular(period, time if fixed else None) for _, period, time, _ in planets]
            fits = [data.periodogram(shared_activity=x).fit_planets(stated).planets for x in MODELS]
            for (letter, *_, published), *rows in zip(planets, *fits, strict=True):
                sizes = [(x["semi_amplitude"].value, x["semi_amplitude_error"].value) for x in rows]
                cells = [f"{size:.2f} ± {error:.2f}" for size, error in sizes]
                yield [
                    f"{name.upper()} {letter}",
                    "transit" if fixed else "free",
                    published,
                    *cells,
                ]


def _blind(data: Data, model: Any) -> list[str]:
    found = data.planets({"shared_activity": model})
    listed = [f"{x['period']:.5g}" + f" ({x['flags']})" * bool(x["flags"]) for x in found.planets]
    period, error = found.rotation_period, found.rotation_period_error
    rotation = "" if period is None else f"{period:.1f} ± {error:.1f}"
    return ["; ".join(listed).replace(",", ", ") or "none", rotation]


def _both_blind(name: str) -> list[str]:
    return [cell for x in MODELS for cell in _blind(active_star(data_folder(), name), x)]


def active_searches() -> Rows:
    kinds = "Known", "Shared", "Plain"
    yield ["Star", *(f"{kind}: {what}" for kind in kinds for what in ("planets", "rotation"))]
    found = everywhere(_both_blind, [file for file, *_ in BLIND.values()])
    for (name, (_, *known)), cells in zip(BLIND.items(), found, strict=True):
        yield [name, *known, *cells]


def _star(label: str, n: int, indicators: str, run: int) -> tuple[Data, float, float, Array, float]:
    """A star, its rotation period, the period and unit sinusoid of a planet, and a random share."""
    rng = np.random.default_rng([seed(f"{label}, {n} nights, {indicators}"), run])
    data, rotation = spotted_star(rng, n, indicators)
    period = 2 * 50 ** rng.random()
    wave = np.sin(2 * np.pi * (data.t / period + rng.random()))
    return data, rotation * _LAG, period, wave, rng.random()


def _noise_alone(n: int, indicators: str, run: int) -> list[list[float]]:
    data, rotation, *_ = _star("noise", n, indicators, run)
    rows = []
    for model in MODELS:
        found = data.planets({"shared_activity": model})
        flags = [doubts(each) for each in found.planets["flags"]]
        ratio = (found.rotation_period or np.nan) / rotation
        rows.append([found.settings["shared_activity"], bool(flags), [] in flags, ratio])
        # Without a rotation period the two models are the same.
        if found.rotation_period is None:
            return [rows[0], rows[-1]]
    return rows


def _pairs(shares: Array) -> str:
    return " / ".join(map(percent, shares))


def spots_noise() -> Rows:
    yield [
        *["Indicators", "Nights", "Shared process used (%)", "A planet is listed (%)"],
        *[
            "One without a flag (%)",
            "Rotation period within 10 % (%)",
            "Another period is given (%)",
        ],
    ]
    for indicators, n in _ROWS:
        found = np.array(everywhere(partial(_noise_alone, n, indicators), range(_NOISE_RUNS)))
        used, *listed, ratio = found.transpose(2, 0, 1)
        right = np.abs(ratio - 1) < 0.1
        shares = (each.mean(axis=0) for each in (*listed, right, np.isfinite(ratio) & ~right))
        yield [indicators.capitalize(), n, percent(used[:, 0].mean()), *map(_pairs, shares)]


def _weighed(n: int, indicators: str, run: int) -> list[list[float]]:
    data, _, period, wave, _ = _star("errors", n, indicators, run)
    data = data.plus(_KNOWN_SIZE * wave)
    fits = (data.periodogram(shared_activity=x).fit_planets([_circular(period)]) for x in MODELS)
    return [
        [x.planets[name][0].value for name in ("semi_amplitude", "semi_amplitude_error")]
        for x in fits
    ]


def spots_errors() -> Rows:
    yield ["Indicators", "Nights", "Median error of K (m/s)", "The truth is within it (%)"]
    for indicators, n in _ROWS:
        found = np.array(everywhere(partial(_weighed, n, indicators), range(_ERROR_RUNS)))
        size, error = found.transpose(2, 0, 1)
        errors = " / ".join(f"{each:.2f}" for each in np.median(error, axis=0))
        yield [
            indicators.capitalize(),
            n,
            errors,
            _pairs((np.abs(size - _KNOWN_SIZE) < error).mean(0)),
        ]


def injected(n: int, run: int) -> tuple[Data, float, float]:
    """A star with a planet, whose K is even in its logarithm, that K, and the planet's period."""
    data, _, period, wave, share = _star("planets", n, "spots", run)
    low, high = _SIZES[n]
    size = low * (high / low) ** share
    return data.plus(size * wave), size, period


def _searched(n: int, names: list[str], run: int) -> list[float]:
    data, size, period = injected(n, run)
    data = replace(data, indicators={name: data.indicators[name] for name in names})
    listed = (np.asarray(data.planets({"shared_activity": x}).planets["period"]) for x in MODELS)
    return [size, *((np.abs(1 / x - 1 / period) < 0.7 / np.ptp(data.t)).any() for x in listed)]


def half_found(sizes: Array, found: Array) -> float:
    """The K that is found half the time, by a logistic regression on its logarithm."""

    def cost(x: Array) -> float:
        return np.logaddexp(0, np.where(found, -1, 1) * x[1] * (np.log(sizes) - x[0])).sum()

    return float(np.exp(scipy.optimize.minimize(cost, [np.log(sizes).mean(), 3]).x[0]))


def spots_planets() -> Rows:
    yield ["Indicators", "Nights", "K found half the time (m/s)", "Ratio"]
    for names, n in product([["S", "FWHM", "BIS"], ["S", "FWHM"]], _SIZES):
        found = np.array(everywhere(partial(_searched, n, names), range(_SEARCH_RUNS)))
        draws = np.random.default_rng(0).integers(len(found), size=(100, len(found)))
        both = np.array([[half_found(x[:, 0], y) for y in x.T[1:]] for x in [found, *found[draws]]])
        ratio = both[:, 0] / both[:, 1]
        sizes = "{:.2f} / {:.2f}".format(*both[0])
        yield [", ".join(names), n, sizes, f"{ratio[0]:.2f} ± {ratio[1:].std():.2f}"]


EVERY = [active_masses, active_searches, spots_noise, spots_errors, spots_planets]
