"""Searches with a noise model. The peer is kepmodel, used as on the validation page."""

import importlib.util
import os
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from measure import Rows, peak_bytes, ratio

sys.path.append(str(Path(__file__).parents[1] / "docs" / "scripts"))

import campaign_trials as trials
import peers

from stdperio_astro import AssumptionWarning

FOLDER = os.environ.get("STDPERIO_DATA")
HAS_PEER = importlib.util.find_spec("kepmodel") is not None

#: Spots with a period of 25 d, which the search finds from an indicator.
SPOTTED = trials.NOISES["Spots, period from an indicator *"]


def search(data: trials.Data) -> object:
    """Fit the noise and run ``detect``, up to 2 cycles a day."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        return data.periodogram().detect(maximum_frequency=2)


def sun() -> Rows:
    if FOLDER and HAS_PEER:
        data = trials.sun(Path(FOLDER))
        found = ratio(partial(search, data), partial(peers.kepmodel, data, "rotation"), 3)
        work = "``detect`` with a ``NoiseModel`` on 497 solar days, fit included"
        yield work, "kepmodel's fit and periodogram with a rotation term", found, 1


def planets() -> Rows:
    if FOLDER and HAS_PEER:
        rows = np.loadtxt(Path(FOLDER, "rv", "164922_fixed.txt"), str, skiprows=1, usecols=range(4))
        data = trials.Data(*rows[:, :3].astype(float).T, rows[:, 3])
        count = len(data.planets().planets)
        loop = partial(peers.kepmodel_loop, data, most=count, fap=1)
        reference = f"a kepmodel loop to the same {count} signals, with jitters alone"
        yield "``find_planets`` on HD 164922", reference, ratio(data.planets, loop, 2), 1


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
    amplitude, frequency = np.geomspace(0.1, 10, 50)[:, None], 1 / np.geomspace(1.5, 500, 100)
    # Each map gets residuals of its own, so that it finds nothing left by the one before.
    fresh = [data.planets().residuals for _ in range(3)]
    found = ratio(
        lambda: fresh.pop().detection_probability(amplitude, frequency), partial(search, data), 3
    )
    yield "A completeness map of 100 by 50 points, 300 epochs", "one ``detect``", found, 5


EVERY = [sun, planets, epochs, completeness]
