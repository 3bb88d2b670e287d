"""Measures Axle beside other servers, and prints the tables of docs/performance.md."""

import argparse
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

from bench import latency, lists, memory, sizing, throughput
from bench.load import CLIENT_CORE
from bench.report import Ratios
from bench.scenarios import SCENARIOS
from bench.stage import Stage

TIMED = {
    "Start": latency.start,
    "Large bodies": latency.large_bodies,
    "Logins": latency.logins,
    "Login among many": latency.login_among_many,
    "Calls among many": latency.calls_among_many,
}
TABLES = {"Memory": memory.run, "PostgreSQL": sizing.run, "Lists": lists.run}
ROWS = [*SCENARIOS, *TIMED, *TABLES]


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"all, or some of: {'; '.join(ROWS)}")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=2, help="for each scenario in each round")
    parser.add_argument("--accounts", type=int, default=1_000_000)
    parser.add_argument("--tokens", type=int, default=50_000)
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()!r}; --help lists them")
    rows, ratios = options.rows or ROWS, Ratios("Figures")

    os.sched_setaffinity(0, {CLIENT_CORE})
    with tempfile.TemporaryDirectory() as folder:
        sizes = (options.accounts, options.tokens, options.rounds, options.seconds)
        stage = Stage(Path(folder), ExitStack(), *sizes)
        with stage.servers:
            if SCENARIOS.keys() & rows:
                throughput.run(stage, rows)
        for name in filter(rows.__contains__, TIMED):
            TIMED[name](stage, ratios)
        for name in filter(rows.__contains__, TABLES):
            TABLES[name](stage)


if __name__ == "__main__":
    main()
