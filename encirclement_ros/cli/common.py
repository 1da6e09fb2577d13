"""The arguments and steps that several commands share."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from encirclement_ros.errors import EXIT_FAILED, EXIT_INTERRUPTED
from encirclement_ros.resources import bundled_scenarios

if TYPE_CHECKING:
    from encirclement_ros.law_loader import LawFile
    from encirclement_ros.scenario.loader import ScenarioFile


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `args.scenario`, `args.overrides` and `args.law`."""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help="a scenario file, or the name of a bundled one: " + ", ".join(bundled_scenarios()),
    )
    parser.add_argument(
        "--set",
        dest="overrides",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="override a key, as in controller.radius=1.5 or robots.r2.max_speed=1; repeatable",
    )
    parser.add_argument(
        "--law",
        metavar="FILE.py:Class",
        type=_law_file,
        help="use a control law of your own, which need not be installed",
    )


def _law_file(text: str) -> LawFile | None:
    from encirclement_ros.law_loader import LawFile

    return LawFile.parse(text)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `args.out` and `args.report`."""
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help="folder for the results (default: a new one in runs/); nothing is ever overwritten",
    )
    parser.add_argument(
        "--no-report", dest="report", action="store_false", help="do not draw report.html"
    )


def megabytes(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) < 9 and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number of MB, as 500")
    return int(text)


def load_feasible(args: argparse.Namespace) -> ScenarioFile:
    """Return the scenario that the arguments name, unless its platforms cannot carry it out."""
    from encirclement_ros.checks.assessment import warnings_of_run
    from encirclement_ros.experiment.inputs import checked

    file = checked(args.scenario, args.overrides, args.law)
    warn(file, warnings_of_run(file.scenario))
    return file


def warn(file: ScenarioFile, problems: Iterable[tuple[str, str]]) -> None:
    for key, message in problems:
        print(f"encircle: warning: {file.error(key, message)}", file=sys.stderr)


def progress_bar(duration: float | None, label: str) -> Any:
    """Return a bar that counts simulated seconds."""
    timed = "{desc} {percentage:3.0f}%|{bar}| {n:.1f}/{total:.1f} s [{elapsed}<{remaining}]"
    endless = "{desc} {n:.1f} s [{elapsed}] Ctrl-C ends the run"
    return terminal_bar(
        total=duration, desc=label, bar_format=endless if duration is None else timed
    )


def terminal_bar(**options: Any) -> Any:
    """Return a tqdm bar that shows on a terminal only, and leaves no trace."""
    from tqdm import tqdm

    # tqdm draws nothing on a terminal that reports no size, as serial consoles and containers do.
    sized = sys.stderr.isatty() and all(os.get_terminal_size(sys.stderr.fileno()))
    shape: dict[str, Any] = {"dynamic_ncols": True} if sized else {"ncols": 79, "nrows": 24}
    return tqdm(disable=None, leave=False, **shape, **options)


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Turn Ctrl-C and SIGTERM into a flag, so that work stops where its files are whole."""
    requested = threading.Event()
    signals = (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(number, lambda *_: requested.set()) for number in signals]
    try:
        yield requested
    finally:
        for number, handler in zip(signals, previous, strict=True):
            signal.signal(number, handler)


def exit_status(verdict: str, interrupted: bool = False) -> int:
    if interrupted:
        return EXIT_INTERRUPTED
    return EXIT_FAILED if verdict == "fail" else 0
