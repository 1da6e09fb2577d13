"""The commands of a job, as calls that block until they have a result."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from encirclement_ros.checks import orders
from encirclement_ros.errors import InputError, TeamError
from encirclement_ros.messages import Stick
from encirclement_ros.operation import progress
from encirclement_ros.operation.operator import Answers, Errand, Result, Steps, accepted, failures
from encirclement_ros.operation.status import RobotRow
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.team.backend import Backend

ANSWER_TIME = 5.0
"""For how long, s, a robot's answer is awaited."""
_ORDER_TIME = 10.0
_RETRY_PERIOD = 0.25
_STICK_PERIOD = 0.05


class Team:
    """A team in the fast simulator, or one that runs on a ROS 2 graph.

    Commands return what each robot answered, by its name. They raise InputError for what cannot be
    done, and TeamError, with each robot's reason, for what was refused or not done in time.
    Times are in seconds of `time`.
    """

    def __init__(
        self,
        scenario: str | Path | None = None,
        backend: str = "sim",
        *,
        namespace: str = "/",
        overrides: Iterable[str] = (),
        out: str | Path | None = None,
    ) -> None:
        """`backend` is "sim", or "ros" to join a running team, which needs no `scenario`.

        `overrides` are as for `--set`. In "sim", `out` is a folder for the trace and the report.
        """
        self._backend = Backend(scenario, backend, namespace, overrides, out)
        self._operator, self._link = self._backend.operator, self._backend.operator.link

    def __enter__(self) -> Team:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is not None:
                self.land()
        except (InputError, TeamError) as failure:  # The script's own error matters more.
            print(f"encircle: after {type(error).__name__}, {failure}", file=sys.stderr)
        finally:
            self.close()

    def close(self) -> None:
        """Let go of the team. One on a ROS 2 graph carries on as it was told."""
        self._backend.close()

    @property
    def time(self) -> float:
        """On the team's clock, s: a simulator's, or the system's."""
        return self._run(self._read_time())

    def start(self, *robots: str, timeout: float = 10.0) -> dict[str, str]:
        """Start these robots, or all, once every one passes its pre-flight check."""
        steps = self._run(self._start(robots, _seconds("timeout", timeout)))
        accepted("the pre-flight check", steps["preflight"])
        return accepted("start", steps["start"])

    def stop(self, *robots: str) -> dict[str, str]:
        """Stop the wheels, and make quadrotors hover."""
        return accepted("stop", self._run(self._ask("stop", robots)))

    def emergency(self, *robots: str) -> dict[str, str]:
        """Cut the motors at once. Quadrotors fall."""
        return accepted("emergency", self._run(self._ask("emergency", robots)))

    def land(self, *robots: str, timeout: float = 120.0) -> dict[str, str]:
        """Land quadrotors where they are, and stop the rest. Returns when they are down."""
        return self._run(self._bring_down("land", robots, _seconds("timeout", timeout)))

    def home(self, *robots: str, timeout: float = 600.0) -> dict[str, str]:
        """Send robots back to where they started. Returns when they have landed or parked."""
        return self._run(self._bring_down("home", robots, _seconds("timeout", timeout)))

    def take(self, robot: str) -> dict[str, str]:
        """Take a robot out of the ring, to be steered by `steer` or by its `teleop` topic."""
        return accepted("take", self._run(self._ask("take", [robot])))

    def steer(
        self, robot: str, velocity: Sequence[float], duration: float, turn: float = 0.0
    ) -> None:
        """Move a robot that was taken: forward, left and up in m/s, and turning in rad/s."""
        stick = Stick(orders.vector("velocity", velocity), orders.number("turn", turn))
        self._run(self._steer(robot, stick, _seconds("duration", duration)))

    def give(self, robot: str) -> dict[str, str]:
        """Give a robot that was taken back to the ring."""
        return accepted("give", self._run(self._ask("give", [robot])))

    def set(self, **changes: Any) -> dict[str, str]:
        """Change the circle, by the keys of `encircle set`, such as radius, height or arc.

        `over` is the time that it takes. `ring` and `robot` are as there too.
        """
        return self._order("set", orders.valid_changes(changes))

    def follow(self, target: str) -> dict[str, str]:
        """Travel to one of the scenario's `targets`, or back to "target", and circle that."""
        return self._order("follow", {"target": str(target)})

    def forget(self, robot: str) -> dict[str, str]:
        """Free the space of a silent robot. Take the robot away first."""
        return accepted("forget", self._run(self._operator.forget(robot, _ORDER_TIME)))

    def status(self) -> dict[str, RobotRow]:
        """Return what each robot reports, by its name."""
        return self._run(self._status())

    def sleep(self, duration: float) -> None:
        """Let so much of the team's `time` pass."""
        self._run(self._sleep(_seconds("duration", duration)))

    def wait_formed(self, timeout: float = 60.0) -> dict[str, RobotRow]:
        """Wait until the robots at work circle as last ordered, and return `status()`."""
        self._run(self._wait_formed(_seconds("timeout", timeout)))
        return self.status()

    def _run(self, errand: Errand[Result]) -> Result:
        return self._backend.finish(errand)

    def _search(self) -> Errand[None]:
        yield from self._operator.wait(lambda: not self._link.is_searching(), math.inf)

    def _read_time(self) -> Errand[float]:
        yield from self._search()
        return self._link.team_time()

    def _sleep(self, duration: float) -> Errand[None]:
        end = (yield from self._read_time()) + duration - 1e-9
        yield from self._operator.wait(lambda: self._link.team_time() >= end, math.inf)

    def _members(self) -> Collection[str]:
        """Return who must answer: the scenario's robots and any others, unless forgotten."""
        return {*self._backend.roster, *self._link.robots_in_view()} - self._operator.forgotten()

    def _named(self, robots: Collection[str]) -> Errand[Collection[str]]:
        for name in robots:
            if name not in (known := self._members()):
                yield from self._search()
                if name not in (known := self._members()):
                    raise InputError(
                        f"no robot is named {quote(str(name))}; {suggest(name, known)}"
                    )
        return robots or self._members()

    def _ask(self, service: str, robots: Collection[str]) -> Errand[Answers]:
        names = yield from self._named(robots)
        return (yield from self._operator.ask(service, names, ANSWER_TIME, discover=not robots))

    def _start(self, robots: Collection[str], timeout: float) -> Errand[Steps]:
        deadline, names = self._link.clock() + timeout, (yield from self._named(robots))
        while True:
            yield from self._operator.start(names, ANSWER_TIME, not robots, steps := Steps())
            if "start" in steps or self._link.clock() >= deadline:
                return steps
            yield from self._operator.wait(lambda: False, _RETRY_PERIOD)

    def _bring_down(
        self, service: str, robots: Collection[str], timeout: float
    ) -> Errand[dict[str, str]]:
        """Those that accept are seen down even if another does not."""
        answers = yield from self._ask(service, robots)
        reasons = failures(answers)
        if going := answers.keys() - reasons.keys():
            yield from self._search()
            late = yield from progress.until(
                self._operator, progress.not_down, lambda: going, timeout
            )
            away = progress.not_home(self._link.status(), going) if service == "home" else {}
            reasons |= away | late
        said = {name: "down" for name in sorted(going) if name not in reasons}
        if reasons or not said:
            raise TeamError(service, dict(sorted(reasons.items())), said)
        return said

    def _steer(self, robot: str, stick: Stick, duration: float) -> Errand[None]:
        accepted("take", (yield from self._ask("take", [robot])))
        end = (yield from self._read_time()) + duration - 1e-9
        try:
            while self._link.team_time() < end:
                self._link.steer(robot, stick)
                yield from self._operator.wait(lambda: False, _STICK_PERIOD - 1e-9)
        finally:
            self._link.steer(robot, Stick())

    def _order(self, action: str, changes: dict[str, Any]) -> dict[str, str]:
        def errand() -> Errand[Answers]:
            answers = yield from orders.change(self._operator, changes, _ORDER_TIME)
            return dict.fromkeys(sorted(self._members())) | answers

        return accepted(action, self._run(errand()))

    def _status(self) -> Errand[dict[str, RobotRow]]:
        yield from self._search()
        status, members = self._link.status(), self._members()
        status.expect(members)
        return {row.name: row for row in status.rows(self._link.clock()) if row.name in members}

    def _wait_formed(self, timeout: float) -> Errand[None]:
        yield from self._search()
        version = self._link.latest.version if self._link.latest else 0
        limits = self._backend.tolerances
        look = partial(progress.not_formed, orders=version, limits=limits)
        waiting = progress.until(self._operator, look, self._members, timeout, limits.hold_time)
        if reasons := (yield from waiting):
            raise TeamError(f"forming within {timeout:g} s", reasons)


def _seconds(name: str, value: float) -> float:
    if not (seconds := orders.number(name, value)) >= 0.0:
        raise InputError(f"{name}: {value!r} is negative; give a number of seconds")
    return seconds
