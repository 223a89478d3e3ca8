"""Run a command, and turn what goes wrong into a message and an exit status."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import TextIO

from ..problems import message_of
from . import commands, demo
from .arguments import parser
from .wording import InputError, Wording

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``stdperio`` with these arguments, by default the process's, and give its exit status."""
    argv = list(sys.argv[1:] if argv is None else argv)
    arguments = Namespace()
    try:
        arguments = parser().parse_args(argv)
        is_demo = arguments.command == "demo"
        _show(demo.run(arguments) if is_demo else commands.run(arguments, argv), sys.stdout)
        return 0
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except KeyboardInterrupt:
        _show("stdperio: interrupted", sys.stderr)
        return _INTERRUPTED
    except MemoryError:
        fault = InputError("out of memory; use fewer samples, a narrower band, or fewer --workers")
    except (ValueError, OSError) as error:
        fault = InputError(Wording(arguments)(message_of(error)))
    except InputError as error:
        fault = error
    _show(f"stdperio: error: {fault}", sys.stderr)
    if "--json" in argv:
        record = {"error": str(fault), "problems": fault.problems, "command": fault.command}
        _show(json.dumps(record), sys.stdout)
    return _BAD_INPUT


def _show(text: str, stream: TextIO) -> None:
    """Print to a terminal of any encoding, or to a pipe whose reader has left."""
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:
        # Python flushes the stream again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
