"""`encircle start`, `stop`, `land` and `emergency`: one command to a running team."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from encirclement_ros import extras
from encirclement_ros.errors import EXIT_FAILED, InputError

if TYPE_CHECKING:
    from encirclement_ros.nodes.operator.services import Operator, Reply

_COMMANDS = {
    "start": "check every robot, and start them all if all pass",
    "stop": "stop the wheels, and make quadrotors hover",
    "land": "land the quadrotors, and stop the wheels",
    "emergency": "cut the motors at once: quadrotors fall",
}
_NAME = re.compile(r"[A-Za-z_]\w{0,99}", re.ASCII)


def add_parser(subparsers: Any) -> None:
    for command, summary in _COMMANDS.items():
        parser = subparsers.add_parser(
            command,
            help=summary,
            description=f"{summary.capitalize()}.",
            epilog="Exit status: 0 if every robot accepted, 1 if one refused or did not answer.",
        )
        add_team_arguments(parser)
        parser.add_argument("--robots", metavar="r1,r2", type=_names, help="only these robots")
        parser.add_argument(
            "--timeout",
            metavar="SECONDS",
            default=5.0,
            type=_seconds,
            help="how long to wait for answers (default: 5)",
        )
        parser.set_defaults(handler=_operate)


def add_team_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `args.scenario` and `args.namespace`."""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs="?",
        help="says who must answer (default: whoever is found on the network)",
    )
    parser.add_argument(
        "--namespace", default="/", type=_namespace, help="the team's namespace (default: /)"
    )


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not all(_NAME.fullmatch(name) for name in names):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of names, as in r1,r2")
    return names


def _namespace(text: str) -> str:
    if not all(_NAME.fullmatch(part) for part in text.split("/") if part):
        raise argparse.ArgumentTypeError(f"{text!r} is not a ROS namespace, as in /lab")
    return text


def _seconds(text: str) -> float:
    if not re.fullmatch(r"\d{1,4}(\.\d*)?|\.\d+", text, re.ASCII) or float(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds, as in 5")
    return float(text)


def _operate(args: argparse.Namespace) -> int:
    extras.require("rclpy")
    from encirclement_ros.nodes.operator.services import connect

    with connect(args.namespace) as operator:
        if args.command == "start":
            return _start(operator, args.robots or roster(args.scenario), args.timeout)
        # Whoever is in reach is told first, listed or not. Reading the scenario can wait.
        answers = operator.ask(
            args.command, args.robots or (), args.timeout, not args.robots, _tell
        )
        if not args.robots and (unseen := set(_roster_if_readable(args.scenario)) - answers.keys()):
            answers |= operator.ask(args.command, unseen, args.timeout)
        return _report(args.command, dict(sorted(answers.items())))


def _tell(name: str) -> None:
    """The search goes on for seconds, but whoever is watching need not wonder."""
    if sys.stderr.isatty():
        print(f"{name} has answered", file=sys.stderr)


def roster(scenario: str | None) -> list[str]:
    if scenario is None:
        return []
    from encirclement_ros.scenario.loader import load_scenario

    return [robot.name for robot in load_scenario(scenario).robots if robot.present]


def _roster_if_readable(scenario: str | None) -> list[str]:
    try:
        return roster(scenario)
    except (InputError, OSError) as error:
        print(
            f"encircle: warning: {error}; only the robots that were found are listed",
            file=sys.stderr,
        )
        return []


def _start(operator: Operator, names: list[str], timeout: float) -> int:
    checks = operator.ask("preflight", names, timeout, discover=not names)
    if _failures(checks) or not checks:
        _report("pre-flight check", checks)
        print("Nothing was started.")
        return EXIT_FAILED
    try:
        answers = operator.ask("start", checks, timeout)
    except KeyboardInterrupt:
        _report("stop", operator.ask("stop", checks, timeout))
        raise
    status = _report("start", answers)
    if status:
        print("Stopping the team again.")
        _report("stop", operator.ask("stop", checks, timeout))
    return status


def nobody_found() -> str:
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    return f"no robot was found; check ROS_DOMAIN_ID (here {domain}) and --namespace"


def _failures(answers: Mapping[str, Reply | None]) -> list[str]:
    return [name for name, answer in answers.items() if answer is None or not answer.accepted]


def _report(action: str, answers: Mapping[str, Reply | None]) -> int:
    if not answers:
        print(f"{action}: {nobody_found()}")
        return EXIT_FAILED
    for name, answer in answers.items():
        if answer is None:
            print(f"{name}: DID NOT ANSWER")
        elif answer.accepted:
            print(f"{name}: {answer.message or 'ready'}")
        else:
            print(f"{name}: REFUSED: {answer.message}")
    failures = _failures(answers)
    if failures:
        print(f"{action} failed for {', '.join(failures)}.")
    return EXIT_FAILED if failures else 0
