"""`encircle sweep`."""

from __future__ import annotations

import argparse
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from encirclement_ros.cli import common

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Scenario
    from encirclement_ros.sweep.grid import Grid
    from encirclement_ros.sweep.journal import Journal

DEFAULT_SEEDS = 5


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "sweep",
        help="simulate a scenario over seeds and values, on all cores",
        description="Simulate a scenario for every combination of values and seeds, and write "
        "results.html, results.csv and results.png. The same command again resumes an "
        "interrupted sweep.",
    )
    common.add_scenario_arguments(parser)
    parser.add_argument(
        "--vary",
        metavar="KEY=A,B,C",
        action="append",
        default=[],
        help="values to try for a key, as in network.loss=0,0.1,0.2; repeatable",
    )
    parser.add_argument(
        "--seeds",
        metavar="COUNT",
        type=_positive,
        default=DEFAULT_SEEDS,
        help="how many seeds to try, from the scenario's upwards (default: %(default)s)",
    )
    parser.add_argument(
        "--jobs", metavar="COUNT", type=_positive, help="runs at a time (default: one per core)"
    )
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="folder for the results (default: one in runs/)"
    )
    parser.set_defaults(handler=sweep)


def sweep(args: argparse.Namespace) -> int:
    from encirclement_ros.scenario.document import read_text
    from encirclement_ros.scenario.loader import find_scenario

    path = find_scenario(args.scenario)
    text = read_text(path)
    grid = _grid(args, path, text)

    from encirclement_ros.report.storage.folder import write_whole
    from encirclement_ros.sweep.grid import SCENARIO_COPY
    from encirclement_ros.sweep.journal import PAGE, PLOT, TABLE, Journal, default_directory
    from encirclement_ros.sweep.results import seed_warning

    directory = args.out.expanduser() if args.out else default_directory(grid)
    with closing(Journal(directory, grid)) as journal:
        write_whole(directory / SCENARIO_COPY, text)
        try:
            _measure_remaining(grid, journal, args.jobs)
        finally:
            journal.write_table()
        if journal.results:
            from encirclement_ros.sweep.page import render
            from encirclement_ros.sweep.plot import draw

            write_whole(directory / PLOT, plot := draw(grid, journal.results))
            write_whole(directory / PAGE, render(grid, journal.results, plot))

    total = len(journal.results)
    passed = sum(result.verdict == "pass" for result in journal.results.values())
    remaining = sum(run not in journal.results for run in grid.runs())
    print(f"{passed} of {total} runs passed")
    if warning := seed_warning(journal.results):
        print(f"encircle: warning: {warning}", file=sys.stderr)
    written = (PAGE, TABLE, PLOT) if total else (TABLE,)
    print(f"Results: {', '.join(str(directory / name) for name in written)}")
    if remaining:
        print(f"Interrupted with {remaining} runs to go; the same command resumes")
    return common.exit_status("pass" if passed == total else "fail", interrupted=remaining > 0)


def _grid(args: argparse.Namespace, path: Path, text: str) -> Grid:
    from encirclement_ros.checks.feasibility import feasible
    from encirclement_ros.law_loader import choosing
    from encirclement_ros.scenario.loader import parse_scenario
    from encirclement_ros.sweep.grid import make_grid, parse_axis

    def load(overrides: list[str]) -> Scenario:
        changes = [*choosing(args.law), *args.overrides, *overrides]
        return feasible(parse_scenario(text, path, changes), args.law).scenario

    axes = [parse_axis(axis) for axis in args.vary]
    return make_grid(path.stem, axes, args.seeds, load, args.law, args.overrides)


def _measure_remaining(grid: Grid, journal: Journal, jobs: int | None) -> None:
    from encirclement_ros.sweep.workers import measure_all, usable_cores

    runs = grid.runs()
    remaining = [run for run in runs if run not in journal.results]
    done = len(runs) - len(remaining)
    if done:
        print(f"Resuming in {journal.directory}: {done} of {len(runs)} runs are done", flush=True)
    if not remaining:
        return
    jobs = min(jobs or usable_cores(), len(remaining))
    bar = common.terminal_bar(desc=grid.name, total=len(runs), initial=done, unit="run")
    with (
        common.deferred_interrupt() as interrupt,
        bar,
        closing(measure_all(grid, remaining, jobs, interrupt)) as results,
    ):
        for run, result in results:
            journal.add(run, result)
            bar.update()


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a count of 1 or more, not {text!r}")
    return int(text)
