"""Synthetic stars, built spot by spot so that no kernel describes them, and real active ones."""

from pathlib import Path

import numpy as np
from campaign_trials import Array, Data, epochs, process

#: The spots that are born in one rotation.
_BIRTHS = 5

#: The offsets of ESPRESSO's velocities of Proxima start anew on these Julian dates.
_PROXIMA_BREAKS = 2458660, 2459200


def _spots(rng: np.random.Generator, t: Array, period: float) -> tuple[Array, Array, Array]:
    """Each spot's dimming, place across the disc, and foreshortening, with axes (time, spot)."""
    start = t[0] - 12 * period
    count = rng.poisson(_BIRTHS * (t[-1] - start) / period)
    age = t[:, None] - rng.uniform(start, t[-1], count)
    life = period * rng.uniform(1, 4) * rng.lognormal(0, 0.3, count)
    # A spot grows three times as fast as it decays, and turns more slowly near the poles.
    area = rng.lognormal(0, 0.6, count) * np.exp(-((age / life * np.where(age < 0, 3, 1)) ** 2))
    latitude = np.radians(rng.uniform(5, 40, count)) * rng.choice([-1, 1], count)
    turns = age / period * (1 - 0.2 * np.sin(latitude) ** 2) + rng.random(count)
    tilt = np.arccos(rng.uniform(0, 0.8))
    across = np.cos(latitude) * np.sin(2 * np.pi * turns)
    mu = np.sin(tilt) * np.cos(latitude) * np.cos(2 * np.pi * turns)
    mu = np.maximum(mu + np.cos(tilt) * np.sin(latitude), 0)
    return area * mu * (0.4 + 0.6 * mu), across, mu


def _unit(values: Array) -> Array:
    return (values - values.mean()) / values.std()


def spotted_star(
    rng: np.random.Generator, n: int, indicators: str = "spots", burst: int = 1, repeats: int = 1
) -> tuple[Data, float]:
    """A campaign of that many nights, and the rotation period at the equator, of 5 to 35 d.

    The spots move the velocity by 5 m/s rms, through the light that they take from the rotating
    disc and through the convection that they suppress. Each of three indicators has white noise of
    0.2 to 0.6 of its signal. They follow the ``"spots"``, or are pure ``"noise"``, or follow
    ``"other spots"`` of the same period and a slow drift, which the velocities lack. The
    two years' nights come ``repeats`` times.
    """
    t = (epochs(rng, n, burst) + 730 * np.arange(repeats)[:, None]).ravel()
    n, period = len(t), 5 * 7 ** rng.random()
    dark, across, mu = _spots(rng, t, period)
    rotational = rng.uniform(0.3, 0.95)
    star = rotational * _unit(-(dark * across).sum(axis=1))
    star += np.sqrt(1 - rotational**2) * _unit((dark * mu).sum(axis=1))
    dy = rng.uniform(0.5, 1, n)
    y = 5 * _unit(star) + np.hypot(dy, 0.7) * rng.standard_normal(n)
    drift = 0.0
    if indicators == "other spots":
        dark, across, mu = _spots(rng, t, period)
        drift = process(rng, t, lambda lag: np.exp(-((lag / 100) ** 2) / 2))[0]
    shapes = {
        "S": dark / (0.4 + 0.6 * mu),
        "FWHM": dark * (1 - 1.5 * across**2),
        "BIS": dark * (across * (1 - across**2) + 0.1),
    }
    columns = {
        name: (_unit(each.sum(axis=1)) + drift) * (indicators != "noise")
        + rng.uniform(0.2, 0.6) * rng.standard_normal(n)
        for name, each in shapes.items()
    }
    return Data(t, y, dy, indicators=columns), period


def active_star(folder: Path, name: str) -> Data:
    """One of the published series in the folder ``active``, by the start of its file's name."""
    (path,) = (folder / "active").glob(f"{name}*")
    separator = "," if path.suffix == ".csv" else None
    names = path.read_text().partition("\n")[0].split(separator)
    table = dict(zip(names, np.genfromtxt(path, delimiter=separator, skip_header=1).T, strict=True))
    if name.startswith("k2"):
        t, y, dy = (table.pop(each) for each in names[:3])
        return Data(t, 1000 * y, 1000 * dy, indicators=table)
    if name.startswith("Challenge"):
        return Data(*(table.pop(each) for each in names[:3]), indicators=table)
    if name == "GJ551":
        labels = np.searchsorted(_PROXIMA_BREAKS, table["BJD"])
        return Data(table["BJD"], table["RV"], table["eRV"], labels, {"FWHM": table["FWHM"]})
    chosen = "S Value", "H-alpha Emission", "CCF FWHM [m/s]", "BIS [m/s]"
    columns = (table[names[index]] for index in (1, 4, 5))
    return Data(*columns, indicators={each: table[each] for each in chosen})
