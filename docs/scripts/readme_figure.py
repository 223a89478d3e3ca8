"""Draw docs/figures/readme.png: the summary page of the demo's synthetic campaign."""

from pathlib import Path

from matplotlib.figure import Figure

from stdperio_astro import NoiseModel, StandardizedPeriodogram, plot, simulate


def main() -> None:
    periodogram = StandardizedPeriodogram.from_timeseries(
        simulate.campaign(), "rv", "rv_error", training=NoiseModel(),
        instrument="instrument", indicators=["s_index", "fwhm"],
    )  # fmt: skip
    figure = plot.summary(periodogram.find_planets(), Figure())
    figure.savefig(Path(__file__).parents[1] / "figures" / "readme.png", dpi=85)


if __name__ == "__main__":
    main()
