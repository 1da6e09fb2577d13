"""`encircle set`, `follow` and `forget`, which give the team orders."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable
from typing import Any

from encirclement_ros.errors import EXIT_FAILED, InputError
from encirclement_ros.operation.operator import Answers, Errand, Operator, failures
from encirclement_ros.resources import bundled_scenarios
from encirclement_ros.team.connection import connect

_SCENARIO_HELP = "needed for a team that has a radio"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "set",
        help="change the radius, height, speed or plane of a running team",
        description="Change the task of a running team. Robots that join later learn of it too. "
        "If one robot cannot do it, nothing changes.",
    )
    parser.add_argument(
        "changes",
        metavar="KEY=VALUE",
        nargs="*",
        help="radius=1.5, height=1, angular_speed=-0.4, escape_window=1, arc=2, arc_bearing=0, "
        "normal=0,1,1 or angular_velocity=0.1,0,0; a scenario's names, such as "
        "controller.radius, work too. "
        f"A SCENARIO may be among them, as is {_SCENARIO_HELP}",
    )
    parser.add_argument(
        "--over", metavar="SECONDS", type=float, help="change smoothly in this time"
    )
    parser.add_argument("--ring", help="change only this ring")
    parser.add_argument("--robot", help="move this robot to the --ring")
    _add_team_arguments(parser)
    parser.set_defaults(handler=set_task)

    parser = subparsers.add_parser(
        "follow",
        help="send a running team to another target",
        description="Send a running team to another target, which it then circles.",
    )
    parser.add_argument("target", metavar="NAME", help="one of `targets`, or `target`")
    parser.add_argument("scenario", metavar="SCENARIO", nargs="?", help=_SCENARIO_HELP)
    _add_team_arguments(parser)
    parser.set_defaults(handler=follow)

    parser = subparsers.add_parser(
        "forget",
        help="free the space of a silent robot that has been taken away",
        description="Free the space that a running team holds for a silent robot. Take the robot "
        "away first: the others will fly through where it was. It may join again later.",
    )
    parser.add_argument("robot", metavar="NAME", help="the silent robot")
    parser.add_argument("scenario", metavar="SCENARIO", nargs="?", help=_SCENARIO_HELP)
    _add_team_arguments(parser)
    parser.set_defaults(handler=forget)


def _add_team_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--namespace", default="/", help="the namespace that holds the robots, as in /lab"
    )
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=10.0,
        help="how long to wait for the robots (default: 10)",
    )


def set_task(args: argparse.Namespace) -> int:
    from encirclement_ros.checks.orders import change, valid_changes

    files = (word for word in args.changes if "=" not in word and _is_scenario(word))
    args.scenario = next(files, None)
    pairs = map(parse_change, (word for word in args.changes if word != args.scenario))
    given = {key: getattr(args, key) for key in ("over", "ring", "robot")}
    given |= {key.rpartition(".")[2]: value for key, value in pairs}
    changes = valid_changes(given)
    return _order(args, lambda operator: change(operator, changes, args.timeout))


def _is_scenario(word: str) -> bool:
    return word.endswith((".yaml", ".yml")) or "/" in word or word in bundled_scenarios()


def follow(args: argparse.Namespace) -> int:
    from encirclement_ros.checks.orders import change

    return _order(args, lambda operator: change(operator, {"target": args.target}, args.timeout))


def forget(args: argparse.Namespace) -> int:
    return _order(args, lambda operator: operator.forget(args.robot, args.timeout))


def _order(args: argparse.Namespace, begin: Callable[[Operator], Errand[Answers]]) -> int:
    from encirclement_ros.deploy.plan import check_namespace
    from encirclement_ros.scenario.loader import load_scenario

    namespace = check_namespace(args.namespace)
    if not 0 < args.timeout < math.inf:
        raise InputError("--timeout: give a positive number of seconds")
    if args.scenario is not None:
        load_scenario(args.scenario)
    with connect(namespace, args.scenario) as session:
        answers = session.finish(begin(session.operator))
    silent = failures(answers)
    if confirmed := [name for name in answers if name not in silent]:
        print(f"In force on {', '.join(confirmed)}")
    if silent:
        print(f"encircle: no confirmation from {', '.join(silent)}", file=sys.stderr)
    elif not confirmed:
        print(f"encircle: {session.link.why_nobody()}", file=sys.stderr)
    return 0 if confirmed and not silent else EXIT_FAILED


def parse_change(text: str) -> tuple[str, Any]:
    """Return the parameter and its value."""
    from encirclement_ros.settings.fields import quote, suggest
    from encirclement_ros.task.orders import ORDERED

    name, _, value = text.partition("=")
    keys = {field: key for key, field in ORDERED.items()} | {"over": "over"}
    key = name if name in keys.values() else keys.get(name)
    if key is None:
        fix = suggest(name.rpartition(".")[2], keys)
        raise InputError(f"{quote(name)} cannot be set for the whole team; {fix}")
    length = 3 if key.startswith("plane.") else 1
    try:
        numbers = [float(part) for part in value.strip("[] ").split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != length or not all(map(math.isfinite, numbers)):
        wanted = (
            f"three numbers, as in {name}=0,0,1" if length == 3 else f"a number, as in {name}=1.5"
        )
        raise InputError(f"{quote(text)}: give {wanted}")
    return key, tuple(numbers) if length == 3 else numbers[0]
