"""A survey as a user would script it: ``python stars.py WAY ...`` prints each way's results.

It is a script because spawned workers import the main module.
"""

import json
import multiprocessing
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from astropy import units as u

from stdperio_astro import NoiseModel, StandardizedPeriodogram, TrainingSet, set_workers, simulate

#: Seconds after which a worker counts as hung.
PATIENCE = 120


def stars():
    """Pairs of stars that share their training. The first are large enough to start threads."""
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 4000, 4000))
    training = TrainingSet(rng.normal(size=(20, 4000)))
    for y in rng.normal(size=(2, 4000)):
        yield {"t": t, "y": y, "training": training, "sampling": "uneven"}
    model = NoiseModel(
        TrainingSet(simulate.StellarNoise(cadence=1 * u.min).draw(2000, 2, rng=1), 1 * u.min)
    )
    for seed in range(2):
        series = simulate.campaign(60, activity=1 * u.m / u.s, n_seasons=1, rng=seed)
        yield {"timeseries": series, "training": model}


def search(star):
    with set_workers(2):
        if "timeseries" not in star:
            sp = StandardizedPeriodogram(**star)
            return [sp.statistic(), sp.false_alarm_level(0.1, method_kwds={"n_draws": 300})]
        sp = StandardizedPeriodogram.from_timeseries(
            **star, signal_column_name="rv", uncertainty="rv_error", instrument="instrument"
        )
        return [sp.statistic(), *sp.find_planets().planets["period"].value]


def run(way, survey):
    if way == "serial":
        return [search(star) for star in survey]
    if way == "threads":
        with ThreadPoolExecutor(len(survey)) as pool:
            return list(pool.map(search, survey))
    if way == "dask":
        from distributed import Client, LocalCluster

        options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
        with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
            return [future.result(PATIENCE) for future in client.map(search, survey, pure=False)]
    with multiprocessing.get_context(way).Pool(1) as pool:
        return pool.map_async(search, survey).get(PATIENCE)


if __name__ == "__main__":
    survey = list(stars())
    print(json.dumps({way: run(way, survey) for way in sys.argv[1:]}))
