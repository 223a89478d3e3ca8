"""Print each performance figure as a ratio measured in this run.

Usage: ``python benchmarks/run.py [--write] [NAME ...]``. ``--write`` updates the docs' table.
Rows are left out if they need nifty-ls, kepmodel or the folder ``STDPERIO_DATA`` and it is missing.
"""

import argparse
import csv
from pathlib import Path

import activity
import campaigns
import series


def main() -> None:
    benchmarks = {each.__name__: each for each in campaigns.EVERY + activity.EVERY + series.EVERY}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(benchmarks))
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    if set(arguments.names) - set(benchmarks) or (arguments.names and arguments.write):
        parser.error(f"give --write, or names from: {', '.join(benchmarks)}")
    rows = [["Work", "Relative to", "Measured", "Target"]]
    for name in arguments.names or benchmarks:
        for work, reference, value, target in benchmarks[name]():
            rows.append([work, reference, f"{value:#.3g}", f"{target:g}" if target else ""])
            print(*rows[-1], "MISSED" if target and value > target else "", sep=" | ", flush=True)
    if arguments.write:
        with open(
            Path(__file__).parents[1] / "docs/tables/performance.csv", "w", newline=""
        ) as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
