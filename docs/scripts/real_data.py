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


#: The file of each star, its rows to skip, the factor to m/s, and the columns of its indicators.
_CAMPAIGNS = {
    "HD 164922": ("164922_fixed.txt", 1, 1, {"S": 4}),
    "HD 69830": ("HD69830_2006.dat", 2, 1000, {}),
    "55 Cnc": ("55Cnc_*.rdb", 2, 1, {}),
    "51 Peg": ("51Peg.rv", 0, 1, {}),
    "Challenge set 0": ("vrad_simu_challenge_0.rdb", 2, 1000, {"FWHM": 3, "BIS": 5}),
    "Challenge set 90_1": (
        "vrad_simu_challenge_incl*.rdb",
        2,
        1000,
        {"FWHM": 3, "BIS": 5, "RHK": 7},
    ),
    "The Sun": ("sun_harpsn.txt", 1, 1, {"S": 5, "BIS": 7, "FWHM": 9}),
    "HD 26965": ("HD26965_HARPS_TERRA.dat", 1, 1, {"BIS": 3, "FWHM": 4, "S": 5}),
    "K2-131": ("k2-131.txt", 1, 1, {}),
    "tau Ceti": ("HD10700_HARPS_TERRA.dat", 1, 1, {"BIS": 6, "FWHM": 7, "S": 8}),
}


def campaign(
    folder: Path, star: str
) -> tuple[NDArray, NDArray, NDArray, NDArray, dict[str, NDArray]]:
    """A star's times in days, velocities and errors in m/s, instruments, and indicators."""
    pattern, skipped, factor, indicators = _CAMPAIGNS[star]
    tables, labels = [], []
    for path in sorted((folder / "rv").glob(pattern)):
        cells = np.loadtxt(path, str, skiprows=skipped)
        numbers = cells[:, [0, 1, 2, *indicators.values()]]
        tables.append(np.where(numbers == "\\nodata", "nan", numbers).astype(float))
        has_labels = cells.shape[1] > 3 and cells[0, 3][0].isalpha()
        labels.append(cells[:, 3] if has_labels else [path.stem] * len(cells))
    t, y, dy, *others = np.concatenate(tables).T
    return (
        t,
        factor * y,
        factor * dy,
        np.concatenate(labels),
        dict(zip(indicators, others, strict=True)),
    )
