"""Run a command, and turn what goes wrong into a message and an exit status."""

import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from .. import records
from ..problems import message_of
from . import commands, demo
from .arguments import parser
from .outcome import Ending, show, tell
from .wording import InputError, Wording

_BAD_INPUT, _INTERRUPTED, _TERMINATED = 2, 130, 143

_FORESEEN = KeyboardInterrupt, MemoryError, ValueError, OSError, InputError


class _Terminated(KeyboardInterrupt):
    """SIGTERM, after which the same work is kept as after Ctrl-C."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``stdperio`` with these arguments, by default the process's, and give its exit status."""
    argv = list(sys.argv[1:] if argv is None else argv)
    arguments = Namespace()
    try:
        with _sigterm_as_interrupt():
            arguments = parser().parse_args(argv)
            is_demo = arguments.command == "demo"
            ending = Ending(demo.run(arguments)) if is_demo else commands.run(arguments, argv)
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except _FORESEEN as error:
        ending = Ending({} if "--json" in argv else "", error)
    stops = [] if ending.stop is None else [ending.stop]
    try:
        _print(ending, arguments)
    except (OSError, KeyboardInterrupt) as error:
        stops.append(error)
    if not stops:
        ending.clean_up()
        return 0
    for each in stops:
        fault = _fault(each, arguments)
        tell("interrupted" if fault is None else f"error: {fault}")
    if ending.advice:
        tell(ending.advice)
    if isinstance(stops[0], KeyboardInterrupt):
        return _TERMINATED if isinstance(stops[0], _Terminated) else _INTERRUPTED
    return _BAD_INPUT


def _print(ending: Ending, arguments: Namespace) -> None:
    """The report, or one JSON object with the result and any error."""
    output = ending.output
    if isinstance(output, dict):
        if (fault := _fault(ending.stop, arguments)) is not None:
            told = {"error": str(fault), "problems": fault.problems, "command": fault.command}
            output = output | told
        output = records.json_text(output, indent=2 if ending.output else None) if output else ""
    if output:
        show(output, sys.stdout)


def _fault(stop: BaseException | None, arguments: Namespace) -> InputError | None:
    """An error in the words of the command line. An interruption is none."""
    if stop is None or isinstance(stop, KeyboardInterrupt):
        return None
    if isinstance(stop, MemoryError):
        return InputError("out of memory; use fewer samples, a narrower band, or fewer --workers")
    if isinstance(stop, InputError):
        return stop
    return InputError(Wording(arguments)(message_of(stop)))


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Unless the caller has its own use for the signal, or runs this in a thread."""

    def interrupt(*_: Any) -> NoReturn:
        raise _Terminated

    in_main = threading.current_thread() is threading.main_thread()
    if ours := in_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
