"""Training that is not in memory, and simulations on a cluster."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stdperio_astro import StandardizedPeriodogram, TrainingSet, simulate
from stdperio_astro._objects.training import training_set as training_module

N = 600
T = np.arange(N)
Y, *ROWS = simulate.AutoRegressive([0.9]).draw(N, 13, rng=0)
STACK = np.array(ROWS)
GAPPED = {"t": T, "y": np.where(T % 7 == 3, np.nan, Y), "dy": 0.3, "sampling": "gapped"}


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_memory_map_is_used_where_it_is(tmp_path, monkeypatch):
    monkeypatch.setattr(training_module, "_COPIED", 0)
    np.save(tmp_path / "training.npy", STACK.astype(">f4"))
    stored = np.load(tmp_path / "training.npy", mmap_mode="r")
    training = TrainingSet(stored)
    assert np.shares_memory(training._groups[0].rows, stored)
    found, expected = (
        StandardizedPeriodogram(T, Y, training=x).autopower()[1] for x in (training, STACK)
    )
    assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize("chunks", [(5, N), (12, 100), (1, N)])
def test_dask_training_is_reduced_on_the_workers(client, chunks, monkeypatch):
    import dask.array

    def gathered(*arguments, **keywords):
        raise AssertionError("the training array was gathered")

    remote = dask.array.from_array(STACK, chunks=chunks).persist()
    monkeypatch.setattr(dask.array.Array, "compute", gathered)
    spread, local = (StandardizedPeriodogram(**GAPPED, training=x) for x in (remote, STACK))
    assert_allclose(spread.autopower()[1], local.autopower()[1], rtol=1e-10)
    assert_allclose(spread.power([0.1234, 0.3]), local.power([0.1234, 0.3]), rtol=1e-10)
    assert_allclose(spread.false_alarm_level(0.1), local.false_alarm_level(0.1), rtol=1e-8)
    assert repr(spread.diagnose()) == repr(local.diagnose())


def test_one_long_dask_series_is_cut_and_checked(client):
    import dask.array

    def build(series):
        training = TrainingSet(dask.array.from_array(series, chunks=1000), 1)
        return StandardizedPeriodogram(T, Y, training=training)

    expected = StandardizedPeriodogram(T, Y, training=STACK).autopower()[1]
    assert_allclose(build(STACK.ravel()).autopower()[1], expected)
    with pytest.raises(ValueError, match=r"segment from index 1200.*NaN.*index 5"):
        build(np.where(np.arange(12 * N) == 1205, np.nan, STACK.ravel()))


def test_monte_carlo_on_a_cluster_gives_the_local_result(client):
    def results(**method_kwds):
        sp = StandardizedPeriodogram(**GAPPED, training=STACK)
        even = StandardizedPeriodogram(T, Y, training=STACK)
        return [
            sp.false_alarm_level(0.01, method_kwds=method_kwds),
            sp.detection_probability(0.5, 0.3, method_kwds=method_kwds),
            sp.detectable_amplitude(0.3, method_kwds=method_kwds),
            even.false_alarm_level(0.01, test="berk_jones", method_kwds=method_kwds),
        ]

    assert_allclose(results(executor=client.get_executor()), results(), rtol=1e-10)


def test_import_loads_no_optional_package():
    code = "import sys, stdperio_astro; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"matplotlib", "dask", "nifty_ls", "pandas", "scipy.signal", "scipy.stats"}
    assert not heavy & set(loaded.stdout.split())
