"""Many stars at once: processes, threads and a cluster all give the serial result."""

import importlib.util
import json
import multiprocessing
import subprocess
import sys
from pathlib import Path

from numpy.testing import assert_allclose


def test_every_way_gives_the_serial_result():
    # The serial run comes first, so the forked child inherits whatever it has started.
    ways = ["serial", "threads", "spawn"]
    ways += ["fork"] * ("fork" in multiprocessing.get_all_start_methods())
    ways += ["dask"] * (importlib.util.find_spec("distributed") is not None)
    script = Path(__file__).with_name("stars.py")
    done = subprocess.run([sys.executable, script, *ways], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    assert list(results) == ways
    assert all(len(star) > 1 for star in results["serial"])
    for way in ways[1:]:
        for found, expected in zip(results[way], results["serial"], strict=True):
            assert_allclose(found, expected, rtol=1e-9, err_msg=way)
