"""What release 0.1.0 wrote from ``simulate.example().detect()`` opens whole."""

import json
import pickle
from dataclasses import fields
from pathlib import Path

import pytest
from astropy import units as u
from astropy.table import QTable

from stdperio_astro import DetectionResult, simulate

FOLDER = Path(__file__).parent / "released"


@pytest.fixture(scope="module")
def old():
    pytest.importorskip("numpy._core", reason="the sample holds arrays pickled by numpy 2")
    return pickle.loads((FOLDER / "result_0.1.0.pickle").read_bytes())


def test_pickled_result(old):
    new = simulate.example().detect()
    assert isinstance(old, DetectionResult)
    assert all(hasattr(old, field.name) for field in fields(DetectionResult))
    assert (old.detected, old.diagnosis.ok) == (True, True)
    assert old.statistic == pytest.approx(new.statistic)
    assert u.allclose(old.peaks["frequency"], new.peaks["frequency"])
    assert repr(old).startswith("Detection")


@pytest.mark.parametrize("name", ["peaks_v1.ecsv", "peaks_v1.fits"])
def test_result_files_hold_what_the_pickled_result_writes_today(tmp_path, old, name):
    old.write(tmp_path / name)
    then, now = QTable.read(FOLDER / name), QTable.read(tmp_path / name)
    assert len(then) == 1
    for column in then.colnames:
        assert u.allclose(then[column], now[column])
    assert then.meta["format_version"] == 1
    for key in then.meta.keys() - {"package_version"}:
        first, second = then.meta[key], now.meta[key]
        if key in ("settings", "diagnosis") and name.endswith("fits"):
            first, second = json.loads(first), json.loads(second)
        assert first.items() <= second.items() if isinstance(first, dict) else first == second
