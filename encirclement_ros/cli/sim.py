"""`encircle sim`."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from encirclement_ros.cli import common


def add_parser(subparsers: Any) -> None:
    summary = "simulate a scenario without ROS, as fast as possible"
    parser = subparsers.add_parser(
        "sim", help=summary, description=f"S{summary[1:]}. One seed gives one trace."
    )
    common.add_scenario_arguments(parser)
    common.add_output_arguments(parser)
    parser.add_argument(
        "--assert-claims",
        action="store_true",
        help="end the run, and fail, if granted spaces overlap or a robot leaves its own",
    )
    parser.set_defaults(handler=simulate)


def simulate(args: argparse.Namespace) -> int:
    file = common.load_feasible(args)

    from encirclement_ros.law_loader import find_law
    from encirclement_ros.report.storage.folder import REPORT, new_run_directory
    from encirclement_ros.report.storage.recorder import Recorder
    from encirclement_ros.sim.runner import Simulation

    scenario = file.scenario.with_duration()
    if file.scenario.duration is None:
        print(
            f"{file.name} has no duration: simulating {scenario.duration:g} s "
            "(change it with --set duration=SECONDS)",
            file=sys.stderr,
        )
    # Built before the folder, so that a missing extra leaves nothing behind.
    law = find_law(scenario.controller, args.law)
    simulation = Simulation(scenario, law, watch_claims=args.assert_claims)
    with common.deferred_interrupt() as interrupt:
        directory = new_run_directory(args.out, file.name)
        recorder = Recorder(directory, scenario, report=args.report)
        interrupted = False
        with common.progress_bar(scenario.duration, file.name) as bar:
            for snapshot in simulation.snapshots():
                recorder.record(snapshot)
                for notice in simulation.notices():
                    recorder.note(*notice)
                bar.update(min(snapshot.time, bar.total) - bar.n)
                if (interrupted := interrupt.is_set()) or simulation.breach:
                    break
        summary = recorder.finish(interrupted=interrupted or bool(simulation.breach))
    for error in simulation.law_errors():
        print(f"encircle: error: {error}", file=sys.stderr)
    print(summary.text())
    print(f"Results: {directory / REPORT if args.report else directory}")
    if simulation.drift:
        drift = f"a lost or wrong pose took a robot {simulation.drift:.2f} m out of its space"
        print(f"encircle: warning: {drift}", file=sys.stderr)
    if simulation.breach:
        print(f"encircle: error: the invariant is broken: {simulation.breach}", file=sys.stderr)
        return 1
    return common.exit_status(summary.verdict, interrupted)
