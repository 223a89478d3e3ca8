"""Processes that die, and a parent that does."""

import os
import subprocess
import sys

import pytest

from stdperio_astro._front.cli import survey
from stdperio_astro._numerics.runtime import processes


def test_a_death_costs_only_its_own_task_and_each_process_has_one_thread(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "3")
    monkeypatch.setattr(survey, "_search", eval)
    calls = ["getenv('OMP_NUM_THREADS')", "getenv('VECLIB_MAXIMUM_THREADS')", "_exit(1)"]
    results = dict(survey._results([(f"__import__('os').{call}",) for call in calls], 2))
    assert "died twice" in results.pop(2).record["warnings"][0]
    assert results == {0: "1", 1: "3"}
    assert (os.getenv("OMP_NUM_THREADS"), os.getenv("VECLIB_MAXIMUM_THREADS")) == (None, "3")


def test_processes_that_cannot_start_stop_the_work(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ChildProcessError, match="workers=1"):
        patch.setattr(processes, "_serve", len)  # It does not take these arguments.
        next(processes.in_processes(eval, {0: ("0",)}, 1))


def test_no_process_outlives_a_parent_that_is_killed(tmp_path):
    task = "import time; print('busy', flush=True); time.sleep(60); print('orphan')"
    code = f"import {processes.__name__} as p; list(p.in_processes(exec, {{0: ({task!r},)}}, 1))"
    (script := tmp_path / "unguarded.py").write_text(code)
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline().strip() == b"busy"
        parent.kill()
        assert parent.stdout.read() == b""  # It ends once no process holds the pipe.


@pytest.mark.parametrize(("platform", "expected"), [("win32", [8, 61]), ("linux", [8, 64])])
def test_windows_gets_at_most_61(monkeypatch, platform, expected):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        counts = [*map(processes.process_count, [8, 64])]
    assert counts == expected
