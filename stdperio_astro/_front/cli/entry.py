"""Run a command, and turn what goes wrong into a message and an exit status."""

import json
import os
import sys
from collections.abc import Sequence
from typing import TextIO

from astropy.units import UnitsError

from . import commands, demo
from .arguments import parser
from .wording import InputError, without_python

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``stdperio`` with these arguments, by default the process's, and give its exit status."""
    argv = list(sys.argv[1:] if argv is None else argv)
    try:
        arguments = parser().parse_args(argv)
        _show(demo.run() if arguments.command == "demo" else commands.run(arguments), sys.stdout)
        return 0
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except KeyboardInterrupt:
        _show("stdperio: interrupted", sys.stderr)
        return _INTERRUPTED
    except MemoryError:
        message = "out of memory; use fewer samples, or lower --samples-per-peak or --workers"
    except OSError as error:
        named = error.filename is not None and error.strerror
        message = f"{error.filename}: {error.strerror}" if named else without_python(str(error))
    except (InputError, ValueError, UnitsError) as error:
        message = without_python(str(error))
    _show(f"stdperio: error: {message}", sys.stderr)
    if "--json" in argv:
        _show(json.dumps({"error": message}), sys.stdout)
    return _BAD_INPUT


def _show(text: str, stream: TextIO) -> None:
    """Print to a terminal of any encoding, or to a pipe whose reader has left."""
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:
        # Python flushes the stream again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
