"""Searches with a noise model. The peer is kepmodel, used as on the validation page."""

import importlib.util
import os
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from measure import Rows, cpu, peak_bytes, ratio

sys.path.append(str(Path(__file__).parents[1] / "docs" / "scripts"))

import campaign_trials as trials
import peers
from survey import stars

from stdperio_astro import AssumptionWarning

FOLDER = os.environ.get("STDPERIO_DATA")
HAS_PEER = importlib.util.find_spec("kepmodel") is not None

#: Spots with a period of 25 d, which the search finds from an indicator.
SPOTTED = trials.NOISES["Spots, period from an indicator *"]


def search(data: trials.Data, top: float = 2, **model: object) -> object:
    """Fit the noise and run ``detect``, up to ``top`` cycles a day."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        return data.periodogram(**model).detect(maximum_frequency=top)


def survey() -> Rows:
    if FOLDER and HAS_PEER:
        seconds = np.zeros(2)
        for star in stars(Path(FOLDER)):
            seconds += [cpu(star.data.planets), cpu(partial(peers.kepmodel_loop, star.data))]
        work = "``find_planets`` on the 250 stars of the survey, processor time"
        yield work, "the kepmodel loop", seconds[0] / seconds[1], 1


def sun() -> Rows:
    if FOLDER and HAS_PEER:
        data, top = trials.sun(Path(FOLDER)), trials.SOLAR_TOP
        peer = partial(peers.kepmodel, data, "solar rotation", top)
        work = "``detect`` on 497 solar days to 1.5 d, finding the rotation period"
        reference = "kepmodel's fit and periodogram, told that period"
        yield work, reference, ratio(partial(search, data, top), peer), 1
        told = partial(search, replace(data, rotation=peers.SOLAR_ROTATION), top)
        yield "The same, told the period too", reference, ratio(told, peer), 1
        plain = partial(told, shared_activity=False)
        yield "The same, with ``shared_activity=False``", reference, ratio(plain, peer), 1


def cores() -> Rows:
    rng = np.random.default_rng(0)
    rows = [
        f"star{number},{t + 2458000},{y},{dy}"
        for number in range(100)
        for data in [trials.planetary_system(rng, 1)[0]]
        for t, y, dy in zip(data.t, data.y, data.dy, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "stars.csv")).write_text("\n".join(["star,bjd,rv,rv_err", *rows]))
        command = [sys.executable, "-m", "stdperio_astro", "search", path, "--star", "all"]
        run = partial(subprocess.run, [*command, "--unit", "m/s"], capture_output=True, check=True)
        one = partial(run, env=os.environ | {"STDPERIO_WORKERS": "1", "OMP_NUM_THREADS": "1"})
        two = partial(run, env=os.environ | {"STDPERIO_WORKERS": "2"})
        work = "``stdperio search --star all`` on 100 synthetic stars, on two cores"
        yield work, "one core", ratio(two, one, 2), round(1 / 1.7, 3)


def epochs() -> Rows:
    rng = np.random.default_rng(0)
    many = replace(SPOTTED, burst=10).draw(rng, 4000)
    rows = np.append(np.arange(0, 3990, 10), 3999)
    indicators = {name: values[rows] for name, values in many.indicators.items()}
    few = trials.Data(many.t[rows], many.y[rows], many.dy[rows], indicators=indicators)
    large, small = partial(search, many), partial(search, few)
    yield "``detect`` on 4,000 epochs", "400 epochs, same grid", ratio(large, small, 2), 15
    yield "Its peak allocations", "400 epochs, same grid", peak_bytes(large) / peak_bytes(small), 15


def completeness() -> Rows:
    data = SPOTTED.draw(np.random.default_rng(0), 300)
    data = data.plus(trials.keplerian(data.t, 11.3, 6, 0.1, 1, 2))
    amplitude = np.geomspace(0.1, 10, 50)[:, None] * trials.SPEED
    frequency = 1 / np.geomspace(1.5, 500, 100)
    # Each map gets residuals of its own, so that it finds nothing left by the one before.
    fresh = [data.planets().residuals for _ in range(3)]
    found = ratio(
        lambda: fresh.pop().detection_probability(amplitude, frequency), partial(search, data), 3
    )
    yield "The chances of 100 by 50 sinusoids, 300 epochs", "one ``detect``", found, 5


EVERY = [survey, sun, cores, epochs, completeness]
