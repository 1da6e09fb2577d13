"""`encircle run`."""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from encirclement_ros import extras
from encirclement_ros.cli import common
from encirclement_ros.errors import EXIT_FAILED, EXIT_INTERRUPTED, InputError

if TYPE_CHECKING:
    from encirclement_ros.deploy.plan import Outputs, Plan
    from encirclement_ros.scenario.loader import ScenarioFile


def add_parser(subparsers: Any) -> None:
    summary = "run a scenario as a ROS 2 graph"
    parser = subparsers.add_parser("run", help=summary, description="R" + summary[1:] + ".")
    common.add_scenario_arguments(parser)
    common.add_output_arguments(parser)
    parser.add_argument(
        "--backend",
        choices=("builtin", "external"),
        default="builtin",
        help="external starts no simulator: the robots are real, or another simulator's",
    )
    parser.add_argument(
        "--robots",
        metavar="NAMES",
        type=lambda text: text.split(","),
        help="start only these robots' nodes, as in r1,r2; `target` alone makes a ground station",
    )
    parser.add_argument(
        "--speed",
        metavar="FACTOR",
        type=_speed,
        help="let the built-in simulator run up to this many times real time (default: 1)",
    )
    parser.add_argument("--view", action="store_true", help="serve a live 3D view on this computer")
    parser.add_argument(
        "--keep",
        metavar="MB",
        type=common.megabytes,
        help="with external: run until stopped, with no verdict, and keep only the newest so many "
        "MB of bags in --out",
    )
    parser.set_defaults(handler=run)


def _speed(text: str) -> float:
    try:
        if 0.01 <= float(text) <= 100:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is no number from 0.01 to 100")


def run(args: argparse.Namespace) -> int:
    file = common.load_feasible(args)

    from encirclement_ros.deploy.plan import Outputs
    from encirclement_ros.deploy.session import LOG, Session
    from encirclement_ros.report.storage import folder

    extras.require("rclpy")
    if args.view:
        extras.require("viser")
    with tempfile.TemporaryDirectory(prefix="encircle-") as workspace:
        # Planned once with no folder, so that a refusal leaves nothing behind.
        _plan(args, file, Path(workspace), Outputs())
        if args.keep:
            return _stay_on(args, file, Path(workspace))
        directory = folder.new_run_directory(args.out, file.name)
        outputs = Outputs(directory, args.report, _can_record(), args.view, progress=True)
        plan = _plan(args, file, Path(workspace), outputs)
        if args.backend == "builtin":
            from encirclement_ros.deploy import domain

            plan = domain.confined(plan)
            print(domain.how_to_watch(plan, file.scenario), file=sys.stderr)
        elif not any(setup.autostart for setup in file.scenario.setups(simulated=False).values()):
            print("Nothing moves until `encircle start`.", file=sys.stderr)

        bar = common.progress_bar(file.scenario.duration, file.name)
        with common.deferred_interrupt() as interrupt, bar:
            began = time.monotonic()

            def progress(now: float | None) -> None:
                if now is None and args.backend == "external":
                    now = time.monotonic() - began
                if now is not None:
                    bar.update(min(now, bar.total or now) - bar.n)

            session = Session(plan, directory, lambda line: bar.write(line, sys.stderr), progress)
            session.run(interrupt)

    for line in session.printed:
        print(line)
    summary = directory / folder.SUMMARY
    if not summary.exists():
        if interrupt.is_set():
            return EXIT_INTERRUPTED
        print(f"encircle: the run ended with no verdict; see {directory / LOG}", file=sys.stderr)
        return EXIT_FAILED
    report = directory / folder.REPORT
    print(f"Results: {report if report.exists() else directory}")
    outcome = json.loads(summary.read_text(encoding="utf-8"))
    if outcome["interrupted"] and not interrupt.is_set():
        print(f"encircle: the run ended early; see {directory / LOG}", file=sys.stderr)
        return EXIT_FAILED
    verdict = outcome["verdict"]
    # Ctrl-C is the only end that a run with no duration has, so its verdict stands.
    return common.exit_status(verdict, interrupt.is_set() and file.scenario.duration is not None)


def _stay_on(args: argparse.Namespace, file: ScenarioFile, workspace: Path) -> int:
    """Run as a robot does from boot, whose log goes to the system's."""
    from encirclement_ros.deploy.plan import Outputs
    from encirclement_ros.deploy.session import Session

    outputs = Outputs(args.out or Path("runs"), False, _can_record(), args.view, keep=args.keep)
    plan = _plan(args, file, workspace, outputs)
    with common.deferred_interrupt() as interrupt:
        Session(plan, None, lambda line: print(line, file=sys.stderr), lambda _: None).run(
            interrupt
        )
    return 0 if interrupt.is_set() else EXIT_FAILED


def _plan(args: argparse.Namespace, file: ScenarioFile, workspace: Path, outputs: Outputs) -> Plan:
    from encirclement_ros.deploy import domain, plan

    scenario = file.scenario
    shared = domain.requested_domain() is not None
    if args.backend == "builtin":
        if args.keep:
            raise InputError("--keep: a simulation keeps all of its run; remove it")
        plan.check_simulation(scenario, args.robots)
        return plan.simulation_plan(
            scenario,
            workspace,
            outputs,
            args.robots,
            speed=args.speed or 1.0,
            shared_domain=shared,
            law=args.law,
        )
    if args.speed is not None:
        raise InputError("--speed: only the built-in simulator has one; remove it")
    from encirclement_ros.deploy.hardware_plan import hardware_plan, hardware_problems
    from encirclement_ros.deploy.radio_plan import with_radio

    file.refuse(hardware_problems(scenario, args.robots))
    robots = with_radio(hardware_plan(scenario, args.robots, law=args.law), scenario, workspace)
    return plan.external_plan(scenario, robots, workspace, outputs)


def _can_record() -> bool:
    try:
        extras.require("rosbags")
    except InputError as error:
        print(f"No bag is recorded. {error}", file=sys.stderr)
        return False
    return True
