"""`encircle status`: a live table of a running team, with keys that stop it."""

from __future__ import annotations

import argparse
import json
import sys
import time
from typing import Any

from encirclement_ros.cli import common, operate, terminal
from encirclement_ros.errors import EXIT_FAILED
from encirclement_ros.messages import Level
from encirclement_ros.operation.desk import Command, Desk
from encirclement_ros.operation.live import LiveSession
from encirclement_ros.operation.status import RobotRow
from encirclement_ros.report.views.status import printable, table
from encirclement_ros.states import Operation
from encirclement_ros.team.connection import connect

KEY_PERIOD = 0.01
DRAW_PERIOD = 0.2
_KEYS = {
    **dict.fromkeys("sS ", Operation.STOP),
    **dict.fromkeys("lL", Operation.LAND),
    **dict.fromkeys("hH", Operation.HOME),
    # It drops a quadrotor, so it takes two fingers.
    "E": Operation.EMERGENCY,
}
_HELP = "s or space: stop   l: land   h: home   Shift+E: emergency (quadrotors fall)   q: quit"
_STYLES = {Level.OK: terminal.PLAIN, Level.WARN: terminal.YELLOW, Level.ERROR: terminal.RED}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "status",
        help="show a running team in a live table, with keys that stop it",
        description="Show each robot's state, errors, pose age, battery, neighbours and complaint. "
        f"On a terminal the table is live, and takes keys. {_HELP}.",
        epilog="Exit status: 0, or 1 if it printed once and no robot was heard.",
    )
    operate.add_team_arguments(parser)
    parser.add_argument("--once", action="store_true", help="print the table once, as into a pipe")
    parser.add_argument("--json", action="store_true", help="print it once, as JSON")
    parser.set_defaults(handler=_status)


def _status(args: argparse.Namespace) -> int:
    expected = operate.roster(args.scenario)
    with connect(args.namespace, args.scenario) as session:
        desk = Desk(session.operator, expected)
        if sys.stdin.isatty() and sys.stdout.isatty() and not (args.once or args.json):
            _show_live(session, desk)
            return 0
        while session.link.is_searching():
            session.spin(DRAW_PERIOD)
            desk.poll()
        rows = desk.rows()
    if args.json:
        robots = [row._asdict() | {"level": row.level.name.lower()} for row in rows]
        print(json.dumps({"robots": robots}, indent=2))
    elif rows:
        print("\n".join(table(rows)))
    if all(row.state == "unheard" for row in rows):
        print(f"encircle: {session.link.why_nobody()}", file=sys.stderr)
        return EXIT_FAILED
    return 0


def _show_live(session: LiveSession, desk: Desk) -> None:
    with common.deferred_interrupt() as interrupt, terminal.full_screen() as screen:
        draw_at, leaving = 0.0, False
        while not interrupt.is_set():
            for key in screen.keys():  # noqa: SIM118
                leaving |= key in "qQ"
                if key in _KEYS:
                    desk.command(_KEYS[key])
            session.spin(KEY_PERIOD)
            desk.poll()
            if leaving and not desk.busy:
                return
            if time.monotonic() > draw_at:
                draw_at = time.monotonic() + DRAW_PERIOD
                screen.show(_screen(desk, screen.height, session.link.why_nobody()))


def _screen(desk: Desk, height: int, why_nobody: str) -> list[tuple[str, str]]:
    lines = [(terminal.PLAIN, _HELP), *map(_outcome, desk.commands.values()), (terminal.PLAIN, "")]
    if not (rows := desk.rows()):
        return [*lines, (terminal.YELLOW, f"So far {why_nobody}")]
    return lines + _table_within(rows, height - len(lines))


def _table_within(rows: list[RobotRow], height: int) -> list[tuple[str, str]]:
    """Where the team does not fit, those that complain come first."""
    more = []
    if len(rows) >= height:
        room = max(1, height - 2)
        more = [(terminal.PLAIN, f"and {len(rows) - room} more")]
        rows = sorted(rows, key=lambda row: -row.level)[:room]
    styles = [terminal.BOLD, *(_STYLES[row.level] for row in rows)]
    return [*zip(styles, table(rows), strict=True), *more]


def _outcome(command: Command) -> tuple[str, str]:
    return terminal.BOLD if command.has_succeeded else terminal.RED, printable(command.outcome)
