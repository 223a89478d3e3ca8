"""Array types and the small helpers that several modules share."""

import hashlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def squared_modulus(values: Array) -> Array:
    """``|values|**2`` of complex numbers, without a square root."""
    result = np.square(values.real)
    result += np.square(values.imag)
    return result


def summed_squares(rows: Array) -> Array:
    """The `squared_modulus` of complex rows, summed over the rows."""
    parts = rows[..., None].view(float).reshape(len(rows), -1)
    squares = np.einsum("ij,ij->j", parts, parts)
    return np.asarray(squares[::2] + squares[1::2])


def chunks(count: int, size: int) -> Iterator[slice]:
    """Slices that cover ``range(count)``, each at most ``size`` long but never empty."""
    size = max(1, size)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def run_edges(flags: Array) -> tuple[Array, Array]:
    """Where each stretch of true ``flags`` starts, and where it stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def runs(flags: Array) -> list[slice]:
    """The stretches over which ``flags`` is true."""
    return [slice(int(a), int(b)) for a, b in zip(*run_edges(flags), strict=True)]


@cache
def retain_freed_memory() -> None:
    """Let the allocator reuse the scratch space of transforms and draws, once and for all.

    glibc hands freed memory back to the system beyond twice the largest block that it has seen
    freed, up to 32 MiB. Each transform would then pay for fresh pages, which doubles its time.
    This block is never touched, and changes nothing with other allocators.
    """
    np.empty(31 * 2**20, np.uint8)


def digest(values: Array | None) -> bytes:
    """A key that stands for an array's contents."""
    if values is None:
        return b""
    return hashlib.sha256(np.ascontiguousarray(values).data).digest()


def summits(values: Array) -> Array:
    """Whether each value is a local maximum."""
    padded = np.pad(values, 1)
    return (values >= padded[:-2]) & (values >= padded[2:])
