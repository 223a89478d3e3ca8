"""Tasks in processes that never outlive their parent, and whose deaths harm no other task.

One death breaks the whole of a ``ProcessPoolExecutor``, which also cannot stop a running task.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any, TypeVar

from .messages import Message
from .workers import Result, alone

Key = TypeVar("Key")

#: Windows can wait for no more processes at once.
_MOST_ON_WINDOWS = 61


def process_count(workers: int) -> int:
    """As many of these workers as the platform allows."""
    return min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers


def in_processes(
    function: Callable[..., Result], tasks: Mapping[Key, tuple[Any, ...]], workers: int
) -> Generator[tuple[Key, Result | None], None, None]:
    """Each task's key and ``function(*task)`` as soon as it is done, or None if its process died.

    Closing the generator kills the processes.
    """
    # A forked process would inherit the locks of this one's threads.
    context, most = multiprocessing.get_context("spawn"), process_count(workers)
    waiting = deque(tasks)
    processes: dict[Any, Any] = {}
    held: dict[Any, Key] = {}
    starting: set[Any] = set()
    pipe: Any
    try:
        while waiting or held:
            # To start more at once than there are cores would only delay the first results.
            while waiting and len(held) < most and len(starting) < (os.cpu_count() or 1):
                pipe, far_end = context.Pipe()
                process = context.Process(target=_serve, args=(function, far_end), daemon=True)
                with far_end, _one_thread_each(), _main_hidden(), _interrupts_blocked():
                    process.start()
                    processes[pipe], held[pipe] = process, waiting.popleft()
                starting.add(pipe)
            for pipe in wait([*held]):
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    if pipe in starting:
                        _check_killed(processes[pipe])
                    starting.discard(pipe)
                    _stop(pipe, processes.pop(pipe))
                    yield held.pop(pipe), None
                    continue
                if pipe not in starting:
                    yield held.pop(pipe), result
                    if not waiting:
                        _stop(pipe, processes.pop(pipe))
                        continue
                    held[pipe] = waiting.popleft()
                starting.discard(pipe)
                with suppress(OSError):  # A death shows when the pipe is next read.
                    pipe.send(tasks[held[pipe]])
    finally:
        for pipe, process in processes.items():
            _stop(pipe, process)


def _check_killed(process: Any) -> None:
    """If a process failed to start for a reason of its own, so would all the others."""
    process.join()
    if process.exitcode > 0:
        raise ChildProcessError(Message("a process could not start; do without, with `workers=1`"))


def _stop(pipe: Any, process: Any) -> None:
    process.kill()
    process.join()
    pipe.close()


def _serve(function: Callable[..., Any], pipe: Any) -> None:
    """Say that this process is ready, and then answer each task."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        pipe.send(None)
        while True:
            pipe.send(alone(function, *pipe.recv()))


def _exit_with_parent() -> None:
    """A parent that is killed cannot stop its children."""
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Start processes with one BLAS thread, unless the user has chosen a number.

    Else each takes all the cores, and they run slower together than one does alone.
    """
    unset = {"OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"} - set(os.environ)
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            os.environ.pop(name, None)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Start processes that do not run the caller's script again."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Start processes deaf to Ctrl-C, which during their imports would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Its first start unblocks the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
