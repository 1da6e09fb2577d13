"""`encircle start`, `stop`, `land`, `home`, `take`, `give` and `emergency`."""

from __future__ import annotations

import argparse
import re
import sys
from typing import Any

from encirclement_ros.errors import EXIT_FAILED, InputError
from encirclement_ros.operation.live import LiveSession
from encirclement_ros.operation.operator import Answers, Errand, Steps, failures, step
from encirclement_ros.team.connection import connect

_COMMANDS = {
    "start": "check every robot, and start them all if all pass",
    "stop": "stop the wheels, and make quadrotors hover",
    "land": "land the quadrotors, and stop the wheels",
    "home": "send the robots back to where they started, to land or park",
    "take": "take a robot out of the ring, to steer it by its `teleop` topic",
    "give": "give a robot that was taken back to the ring",
    "emergency": "cut the motors at once: quadrotors fall",
}
_NAME = re.compile(r"[A-Za-z_]\w{0,99}", re.ASCII)


def add_parser(subparsers: Any) -> None:
    for command, summary in _COMMANDS.items():
        parser = subparsers.add_parser(
            command,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="Exit status: 0 if every robot accepted, 1 if one refused or did not answer.",
        )
        if command in ("take", "give"):
            parser.add_argument("robots", metavar="NAME", type=_names, help="the robot")
        else:
            parser.add_argument("--robots", metavar="r1,r2", type=_names, help="only these robots")
        add_team_arguments(parser)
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
        help="says who must answer, and names the team's radio (default: whoever is found on "
        "the ROS graph)",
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
    with connect(args.namespace, args.scenario) as session:
        if args.command == "start":
            return _start(session, args.robots or roster(args.scenario), args.timeout)
        # Whoever is in reach is told first, listed or not. Reading the scenario can wait.
        ask, so_far = session.operator.ask, Answers()
        errand = ask(args.command, args.robots or (), args.timeout, not args.robots, so_far)
        answers = session.finish(_telling(errand, so_far))
        if not args.robots and (unseen := set(_roster_if_readable(args.scenario)) - answers.keys()):
            answers |= session.finish(ask(args.command, unseen, args.timeout))
        return _report(session, args.command, dict(sorted(answers.items())))


def _telling(errand: Errand[Answers], so_far: Answers) -> Errand[Answers]:
    """The search goes on for seconds, but whoever is watching need not wonder."""
    told: set[str] = set()
    while not (ended := step(errand)):
        for name in sorted({name for name, reply in so_far.items() if reply} - told):
            told.add(name)
            if sys.stderr.isatty():
                print(f"{name} has answered", file=sys.stderr)
        yield
    return ended[0]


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


def _start(session: LiveSession, names: list[str], timeout: float) -> int:
    operator = session.operator
    steps = Steps()
    try:
        session.finish(operator.start(names, timeout, not names, steps))
    except KeyboardInterrupt:
        if "start" in steps:
            _report(
                session, "stop", session.finish(operator.ask("stop", steps["preflight"], timeout))
            )
        raise
    if "start" not in steps:
        _report(session, "pre-flight check", steps["preflight"])
        print("Nothing was started.")
        return EXIT_FAILED
    status = _report(session, "start", steps["start"])
    if "stop" in steps:
        print("Stopping the team again.")
        _report(session, "stop", steps["stop"])
    return status


def _report(session: LiveSession, action: str, answers: Answers) -> int:
    if not answers:
        print(f"{action}: {session.link.why_nobody()}")
        return EXIT_FAILED
    for name, answer in answers.items():
        if answer is None:
            print(f"{name}: DID NOT ANSWER")
        elif answer.accepted:
            print(f"{name}: {answer.message or 'ready'}")
        else:
            print(f"{name}: REFUSED: {answer.message}")
    if failed := failures(answers):
        print(f"{action} failed for {', '.join(failed)}.")
    return EXIT_FAILED if failed else 0
