"""``stdperio demo``, and what the package loads."""

import subprocess
import sys

import pytest

from stdperio_astro import simulate
from stdperio_astro._front.cli import main


def test_demo_finds_the_signal_that_lomb_scargle_misses(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["demo"]) == 0
    text = capsys.readouterr().out
    theirs, ours, theirs_with, ours_with = (x for x in text.splitlines() if "top peak" in x)
    assert text.startswith("Synthetic")
    assert theirs.endswith("(false: it is noise)")
    assert theirs_with.endswith("(false: it is noise)")
    assert ours.endswith("no detection (right)")
    assert "6.000 mHz" in ours_with
    assert ours_with.endswith("detection (the signal)")


def test_demo_opens_with_the_planets_of_a_campaign(capsys, tmp_path):
    pytest.importorskip("matplotlib")
    assert main(["demo", "--plot", str(tmp_path / "demo.png")]) == 0
    lines = capsys.readouterr().out.splitlines()
    first = lines.index("Planets:") + 2
    periods = sorted(float(line.split()[0]) for line in lines[first : first + 2])
    truth = sorted(planet[0].value for planet in simulate.campaign().meta["planets"])
    assert periods == pytest.approx(truth, rel=0.02)
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_import_loads_no_front_end():
    code = "import sys, stdperio_astro; print(*sys.modules); import stdperio_astro.plot; "
    code += "assert 'matplotlib' not in sys.modules"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not [name for name in loaded if "._front." in name]
