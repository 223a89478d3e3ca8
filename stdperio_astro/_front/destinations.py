"""Output files that appear whole or not at all."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .._numerics.runtime.messages import Message


def checked(path: str | os.PathLike[str], suffixes: Collection[str], overwrite: bool) -> Path:
    """The path, if a file of one of these kinds can be written there."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{path}: the folder {path.parent} does not exist")
    if path.exists() and not path.is_file():
        raise OSError(f"{path}: this is a folder or a device; give the name of a file")
    if os.path.lexists(path) and not overwrite:
        raise _exists(path)
    if not os.access(path.resolve().parent, os.W_OK):
        raise PermissionError(f"{path}: its folder is not writable")
    return path


@contextmanager
def atomic(path: Path, overwrite: bool) -> Iterator[BinaryIO]:
    """A file beside ``path`` that takes its name once the block has run without an error."""
    target = path.resolve()
    draft = target.with_name(f".stdperio-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if not overwrite:
            try:
                # Unlike a rename, a link cannot replace a file that has appeared meanwhile.
                os.link(draft, target)
                return
            except OSError:
                if target.exists():
                    raise _exists(path) from None
        os.replace(draft, target)
    except OSError as error:
        if error.errno is None:
            raise
        # A failed write names no file, or else the draft.
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def _exists(path: Path) -> FileExistsError:
    return FileExistsError(Message(f"{path}: the file exists; replace it with `overwrite=True`"))
