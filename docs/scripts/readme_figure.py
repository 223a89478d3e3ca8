"""Draw docs/figures/readme.png: a weak signal in synthetic noise, before and after dividing."""

from pathlib import Path

import numpy as np
from astropy import units as u
from matplotlib.figure import Figure

from stdperio_astro import StandardizedPeriodogram, plot, simulate


def main() -> None:
    star = simulate.StellarNoise(cadence=60 * u.s)
    t, series = star.times(2000), star.draw(2000, 21, rng=1)
    y = series[0] + 0.1 * u.m / u.s * np.sin(u.cycle * 6 * u.mHz * t)
    periodogram = StandardizedPeriodogram(t, y, training=series[1:])
    result = periodogram.detect()

    figure = Figure(figsize=(7, 5), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    plot.classical(periodogram, result, ax=upper)
    plot.standardized(periodogram, result, ax=lower)
    upper.set_xlabel("")
    lower.set(xscale="linear", xlim=(0, result.maximum_frequency.to_value(u.mHz)))
    figure.suptitle("A sinusoid of 0.1 m/s at 6 mHz in synthetic Sun-like noise", size="medium")
    figure.align_ylabels()
    figure.savefig(Path(__file__).parents[1] / "figures" / "readme.png", dpi=110)


if __name__ == "__main__":
    main()
