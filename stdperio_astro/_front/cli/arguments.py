"""The commands and their flags."""

import argparse
from typing import Any, NoReturn

from ..._numerics.laws.detection_tests import TESTS
from ..._version import version
from . import values
from .wording import SAME_END, InputError, flag

#: The keywords that both readers take. Each is a flag, and again one with ``--training-``.
FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "time_column": {"metavar": "COLUMN", "help": "a name, or a number counted from 1"},
    "time_unit": {"metavar": "UNIT", "help": "s, min, h, d, jd, bjd, mjd, iso, dmy or mdy"},
    "unit": {"metavar": "UNIT", "help": "of the values, such as m/s; replaces the file's"},
    "cadence": {"metavar": "TIME", "help": "the step of a file without times, such as 20s"},
    "fill_value": {"metavar": "X", "type": float, "help": "a number that marks missing values"},
    "decimal": {"metavar": "MARK", "choices": [".", ","], "help": "the decimal mark, . or ,"},
    "hdu": {
        "metavar": "HDU",
        "type": values.extension,
        "help": "the FITS extension, or VOTable table",
    },
}

_WHOLE: dict[str, Any] = {"metavar": "N", "type": values.whole_number}
_PERIOD: dict[str, Any] = {"metavar": "TIME", "type": values.period}
_CHANCE: dict[str, Any] = {
    "metavar": "P",
    "type": values.probability,
    "default": 0.9,
    "help": "the chance of finding a signal at the limit (0.9)",
}


class _Parser(argparse.ArgumentParser):
    """Reports a fault in one line, without the long list of flags."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _LimitsOutput(argparse.Action):
    """A file for the limits asks for them."""

    def __call__(self, parser: Any, namespace: Any, path: Any, option_string: Any = None) -> None:
        namespace.limits, namespace.limits_output = True, path


def parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    top = _Parser(
        prog="stdperio",
        description="Find planets and other periodic signals, with false alarm probabilities "
        "that hold in coloured stellar noise.",
    )
    top.add_argument("--version", action="version", version=f"stdperio {version}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)
    summary = "find the planets in a campaign, fitting the star's noise with them"
    usage = "stdperio search FILE [FILE ...] [options]"
    command = commands.add_parser("search", help=summary, description=summary, usage=usage)
    _add_observations(command.add_argument_group("observations").add_argument, campaign=True)
    _add_planets(command.add_argument_group("search").add_argument)
    _add_posterior(command.add_argument_group("posterior").add_argument)
    _add_training(command.add_argument_group("simulations (optional)").add_argument, False)
    _add_output(add := command.add_argument_group("output").add_argument)
    add("--resume", action="store_true", help="go on with a run of --star all that was stopped")
    for name, summary, add_own in [
        ("detect", "test a series for periodic signals", _add_test),
        ("sensitivity", "find the smallest amplitudes that the max test detects", _add_limits),
    ]:
        usage = f"stdperio {name} OBS --training FILE [FILE ...] [options]"
        command = commands.add_parser(name, help=summary, description=summary, usage=usage)
        _add_observations(command.add_argument_group("observations").add_argument, campaign=False)
        _add_training(command.add_argument_group("training").add_argument, True)
        _add_periodogram(command.add_argument_group("periodogram").add_argument)
        _add_search(command.add_argument_group("search"))
        add_own(command)
        _add_output(add := command.add_argument_group("output").add_argument)
        add(
            "--plot-against",
            choices=["frequency", "period"],
            default="frequency",
            help="the figure's horizontal axis (frequency)",
        )
    summary = "search a synthetic campaign, and compare with LombScargle"
    add = commands.add_parser("demo", help=summary, description=summary).add_argument
    add("--plot", metavar="FILE", help="write the campaign's figure, as .png, .pdf or .svg")
    add("--overwrite", action="store_true", help="replace that file if it exists")
    return top


def _add_observations(add: Any, campaign: bool) -> None:
    formats = "text, CSV, rdb, ECSV, IPAC, MRT, VOTable, FITS or npy"
    if campaign:
        add("observations", metavar="FILE", nargs="+", help=formats)
    else:
        add("observations", metavar="OBS", nargs=1, help=formats)
    add("--value-column", metavar="COLUMN", help="a name, or a number counted from 1")
    for keyword, options in FILE_OPTIONS.items():
        own = {"help": "such as m/s; labels values without one, and converts the others"}
        add(flag(keyword), **options | own if keyword == "unit" else options)
    errors = "uncertainties; they are no weights: noise of this size is added to the training"
    if campaign:
        errors = "uncertainties, or none; by default found by name"
    add("--error-column", metavar="COLUMN", help=errors)
    add("--error-unit", metavar="UNIT", help="of that column; replaces the file's")
    add("--dy", metavar="SIZE", type=values.uncertainty, help="one uncertainty, such as 0.3m/s")
    add(
        "--instrument-column",
        metavar="COLUMN",
        help="labels that each get an offset, or none; by default found by name",
    )
    add(
        "--instrument-name",
        metavar="NAME",
        nargs="+",
        help="of files without such a column, one for all or one a file; one name is one offset",
    )
    add(
        "--indicators",
        metavar="COLUMNS",
        nargs="+",
        action="extend",
        help="activity indicators to fit, such as fwhm,bis; auto for the usual ones, or none "
        f"({'auto' if campaign else 'none'})",
    )
    add("--exposure", metavar="TIME", type=values.exposure, help="such as 900s, or a column")
    add("--keep-flagged", action="store_true", help="keep rows that their pipeline flags as unfit")
    add("--star", metavar="NAME", help="the one to take from a table" + ", or all" * campaign)
    many: dict[str, Any] = {"metavar": "TIME", "nargs": "+", "action": "extend", "default": []}
    add("--exclude", **many, help="leave out times, ranges such as 58001..58030, or instruments")
    add("--split", **many, help="a new offset from that time on; HARPS:57170 for one instrument")


def _add_training(add: Any, required: bool) -> None:
    add(
        "--training",
        metavar="FILE",
        nargs="+",
        action="extend",
        required=required,
        help="files or folders of noise-only series",
    )
    add("--training-columns", metavar="COLUMNS", nargs="+", help="such as rv1,rv2 or 2-6 or 'rv*'")
    for keyword, options in FILE_OPTIONS.items():
        add(flag(f"training_{keyword}"), **options)
    add("--training-series-in", choices=["rows", "columns"], help="how an array holds its series")
    add(
        "--includes-measurement-noise",
        action="store_true",
        help="the training already holds the instrument's noise, so add none",
    )
    add("--calibrate", action="store_true", help="fit the level of the simulations to the data")


def _add_periodogram(add: Any) -> None:
    add(
        "--sampling",
        choices=["even", "gapped", "uneven"],
        help="an unbroken grid (default), a grid with gaps, or any times",
    )
    add("--tolerance", metavar="SHARE", type=float, help="of the cadence, for a step (0.1)")
    add("--window", metavar="NAME", type=values.window, help="a taper: hann, or tukey,0.2")
    add("--detrend", metavar="DEGREE", type=values.whole_number, help="of the polynomial (0)")
    add(
        "--smooth",
        metavar="WIDTH",
        type=values.smoothing,
        help="average the training mean: auto, a number of bins (1), or such as 50uHz",
    )


def _add_shared(add: Any) -> None:
    add("--fap", type=values.probability, default=0.01, help="false alarm probability (0.01)")
    add("--seed", **_WHOLE, help="of all random numbers; the default repeats from run to run")
    add("--workers", **_WHOLE, help="the most threads to use (all cores)")


def _add_planets(add: Any) -> None:
    add("--minimum-period", **_PERIOD, help="such as 0.3d")
    add("--maximum-period", **_PERIOD, help="such as 500d")
    add("--known-period", **_PERIOD, nargs="+", action="extend", help="as from transits")
    add(
        "--known-conjunction",
        metavar="TIME",
        nargs="+",
        action="extend",
        help="a time of transit for each known period, such as 2457582.936, or none",
    )
    add("--planets", metavar="FILE", help="a table of stated planets, with a column period")
    add("--no-search", action="store_true", help="fit the stated planets, and no others")
    add("--compare", action="store_true", help="add a table of other models, with AIC and BIC")
    add("--rotation-period", **_PERIOD, help="of the star; by default from the indicators")
    add("--rotation-period-error", **_PERIOD, help="makes that period a normal prior")
    add(
        "--shared-activity",
        action=argparse.BooleanOptionalAction,
        help="one Gaussian process for the velocities and the indicators (if the data call for it)",
    )
    mass: dict[str, Any] = {"metavar": "MASS", "type": values.mass_or_column}
    add("--stellar-mass", **mass, help="in solar masses, or a column; adds the planets' masses")
    add("--stellar-mass-error", **mass, help="likewise; counts toward their errors")
    add("--max-planets", **_WHOLE, help="the most planets to list (8)")
    add("--trend", choices=["auto", "0", "1", "2"], help="the degree of a fitted trend (auto)")
    add("--detrend", metavar="DEGREE", type=values.whole_number, help="its least degree (0)")
    add(
        "--slow-noise",
        metavar="RMS",
        type=values.slow_noise,
        help="the most that the star varies over months, such as 20m/s; inf for any size (auto)",
    )
    add("--keep-outliers", action="store_true", help="set no sample aside")
    add("--limits", action="store_true", help="add upper limits on K and mass of further planets")
    add("--limits-output", metavar="FILE", action=_LimitsOutput, help="and write them as a table")
    add("--detection-probability", **_CHANCE)
    add("--forecast", metavar="FILE", help="planned times; adds what observing them would give")
    _add_shared(add)


def _add_posterior(add: Any) -> None:
    add("--sample", action="store_true", help="sample the orbits and the noise; needs emcee")
    add("--n-samples", **_WHOLE, help="the number of draws (2000)")
    add(
        "--posterior",
        metavar="FILE",
        action="append",
        help="sample, and write the draws as .ecsv or .fits or a table as .tex; may be repeated",
    )


def _add_search(group: Any) -> None:
    add = group.add_argument
    for frequency, period in SAME_END.items():
        either = group.add_mutually_exclusive_group().add_argument
        either(flag(frequency), metavar="F", type=values.frequency, help="such as 3mHz or 0.5/d")
        either(flag(period), **_PERIOD, help="the same end of the band, such as 90s or 2d")
    add("--samples-per-peak", **_WHOLE, help="grid points for each Fourier frequency (1)")
    add("--nyquist-factor", metavar="X", type=float, help="the top of the grid over Nyquist (1)")
    add(
        "--method",
        choices=["auto", "analytic", "montecarlo"],
        default="auto",
        help="auto (default) simulates only where no closed form holds",
    )
    add("--n-draws", **_WHOLE, help="the number of simulated draws")
    _add_shared(add)


def _add_test(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("test").add_argument
    add("--test", metavar="NAME", choices=list(TESTS), default="max", help="%(choices)s (max)")
    takers = ", ".join(name for name, test in TESTS.items() if test.takes_n_peaks)
    add(
        "--n-peaks", metavar="N", type=values.whole_number, help=f"sinusoids expected, for {takers}"
    )


def _add_limits(command: argparse.ArgumentParser) -> None:
    command.set_defaults(test="max", n_peaks=None)
    group = command.add_argument_group("limits")
    add = group.add_mutually_exclusive_group().add_argument
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add("--frequency", metavar="F", type=values.frequency, help="default: across the band", **many)
    add("--period", metavar="TIME", type=values.period, help="such as 90s 3.2d", **many)
    group.add_argument("--detection-probability", **_CHANCE)
    mass = "in solar masses; adds the minimum mass of a planet"
    group.add_argument("--stellar-mass", metavar="MASS", type=values.stellar_mass, help=mass)


def _add_output(add: Any) -> None:
    add("--json", action="store_true", help="print one JSON object in place of the report")
    add("--output", metavar="FILE", help="write the table, as .ecsv or .fits")
    add("--plot", metavar="FILE", help="write the figure, as .png, .pdf or .svg")
    add("--overwrite", action="store_true", help="replace those files if they exist")
