"""Load the public data that the validation uses. It is not part of the repository."""

import os
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.io import fits
from numpy.typing import NDArray

GOLF_CADENCE = 20 * u.s


def data_folder() -> Path:
    """The folder that ``STDPERIO_DATA`` names."""
    if not os.environ.get("STDPERIO_DATA"):
        raise SystemExit("Set STDPERIO_DATA to the folder of real data (see docs/validation.rst).")
    return Path(os.environ["STDPERIO_DATA"])


def golf_segments(folder: Path, n: int) -> tuple[u.Quantity, NDArray[np.int_]]:
    """The GOLF velocities in segments of ``n`` outside the zero-filled gap, and their positions."""
    series = fits.getdata(folder / "golf_1996_180d.fits").astype(float)
    segments = series[: len(series) // n * n].reshape(-1, n)
    positions = np.flatnonzero((segments != 0).all(axis=1))
    return segments[positions] * (u.m / u.s), positions


def nearest(positions: NDArray[np.int_], index: int, count: int) -> NDArray[np.int_]:
    """The indices of the ``count`` segments closest in time to segment ``index``."""
    return np.argsort(np.abs(positions - positions[index]), kind="stable")[1 : count + 1]


def mhd(folder: Path) -> tuple[u.Quantity, u.Quantity, NDArray[np.bool_]]:
    """The times of the MHD file, its five series, and its flag of 288 uneven epochs."""
    table = np.loadtxt(folder / "3DMHD_solar_velocities.txt", skiprows=1)
    return table[:, 0] * u.day, table[:, 1:6].T * (u.m / u.s), table[:, 6] == 1
