"""The file that keeps a survey's finished stars until the survey is written and printed.

It is only ever appended to, with a line of JSON for each star, so a crash can harm no earlier line.
Its name holds a digest of the input and the options, so no other run can replace it.
"""

import hashlib
import json
import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u

from ...._version import version
from ...readers.selection import list_files
from ..inputs import Inputs
from ..outcome import tell
from ..wording import flag
from .star_results import StarResult

_SUFFIX = ".unfinished"

#: These change no star's result, or name files whose content counts.
_FREE = {"json", "output", "limits_output", "overwrite", "resume", "workers"}
_FREE |= {"observations", "training"}


class Checkpoint:
    """The finished stars of one input and one set of options."""

    def __init__(self, arguments: Namespace, stars: dict[str, Inputs]) -> None:
        self._identity = _identity(arguments, stars)
        digest = _digest(self._identity)[:12]
        named = Path(arguments.output or Path(arguments.observations[0]).name).expanduser()
        self._stem = f"{named.name[:50]}."
        self.path = named.with_name(f"{self._stem}{digest}{_SUFFIX}")
        # After a full disk, the output may have moved to another folder.
        files = {*named.parent.resolve().glob(f"*{_SUFFIX}"), *Path().resolve().glob(f"*{_SUFFIX}")}
        self._earlier = [path for path in files if path.name.endswith(digest + _SUFFIX)]
        self._others = [path for path in files if path.name.startswith(self._stem)]
        self._unsaved: dict[str, StarResult] = {}
        self._started = self._warned = False
        #: The stars that ``--resume`` would not search again.
        self.kept = {
            line["star"]: StarResult(line["record"], line["planets"])
            for path in self._earlier
            for line in _lines(path)
            if line.get("star") in stars
        }

    def check_resumable(self) -> None:
        """Refuse to resume a survey that had another input or other options."""
        if self._earlier or not self._others:
            return
        latest = max(self._others, key=lambda path: path.stat().st_mtime)
        then, now = next(_lines(latest), {}).get("identity"), self._identity
        changed = [key for key in then | now if then.get(key) != now.get(key)] if then else []
        raise ValueError(
            f"cannot resume from {latest.name}, because "
            f"{' and '.join(changed) or 'the input or an option'} changed since it was written; "
            "undo that, or leave out --resume to search every star again"
        )

    def add(self, name: str, result: StarResult) -> None:
        """Save a star. If the disk refuses, the survey goes on, and the next star tries again."""
        self._unsaved[name] = result
        lines: list[Any] = [{"identity": self._identity}] * (not self._started)
        lines += [{"star": key, **vars(each)} for key, each in self._unsaved.items()]
        try:
            with self.path.open("a", encoding="ascii") as file:
                # The first newline ends any line that was cut short.
                file.write("".join(f"\n{json.dumps(line)}" for line in lines))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            if not self._warned:
                tell(
                    f"warning: {self.path}: {error.strerror}; the search goes on, but --resume "
                    "will lack the stars that cannot be saved there"
                )
            self._warned = True
        else:
            self.kept |= self._unsaved
            self._unsaved, self._started = {}, True

    def remove(self) -> None:
        """Delete the files, once the results are safe elsewhere."""
        for path in [self.path, *self._earlier]:
            with suppress(OSError):
                path.unlink()


def _lines(path: Path) -> Iterator[dict[str, Any]]:
    """Those that were written whole."""
    with path.open("rb") as file:
        for line in file:
            with suppress(ValueError):
                if isinstance(entry := json.loads(line), dict):
                    yield entry


def _identity(arguments: Namespace, stars: dict[str, Inputs]) -> dict[str, str]:
    """All that the results depend on, each under its name in a message."""
    options = vars(arguments) | {"star": "all"}
    simulations = list_files(arguments.training)[0] if arguments.training else []
    files = [_content(Path(name).expanduser()) for name in arguments.observations]
    # A pipe cannot be read again, so the numbers that came from it stand for it.
    numbers = [_digest([name, each.data()]) for name, each in stars.items()]
    return {
        "the version of stdperio": version,
        "the input": _digest([files, numbers]),
        "the training series": _digest([_content(x) or os.urandom(8).hex() for x in simulations]),
        **{flag(name): _digest(value) for name, value in options.items() if name not in _FREE},
    }


def _content(path: Path) -> list[str] | None:
    """The name of a file, which may name an instrument, and its digest. None for a pipe."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return [path.name, hashlib.file_digest(file, "sha256").hexdigest()]


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=_in_full).encode()).hexdigest()


def _in_full(value: Any) -> Any:
    """With every digit, which ``str`` would not give."""
    if isinstance(value, u.Quantity):
        return [value.value, str(value.unit)]
    value = getattr(value, "jd", value)
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
