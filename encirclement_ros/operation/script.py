"""Gives the commands among a scenario's events, as an operator would."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Collection

from encirclement_ros.claims.ledger import end_of_epoch
from encirclement_ros.geometry import ZERO
from encirclement_ros.messages import Forget, Stick
from encirclement_ros.operation.operator import Errand, Operator, failures, step
from encirclement_ros.scenario.events import OPERATIONS, Event


class Script:
    """Call `poll` often. Each robot gets its commands one at a time, so that they keep order."""

    def __init__(
        self,
        operator: Operator,
        patience: float,
        complain: Callable[[str], object] = lambda text: None,
        repeats_start: bool = False,
    ) -> None:
        """A command is given up after `patience` seconds. A refused `start` may be given again."""
        self._operator, self._patience = operator, patience
        self._complain, self._repeats_start = complain, repeats_start
        self._queues: dict[str, deque[Errand[None]]] = defaultdict(deque)
        self._orders: list[Errand[object]] = []
        self._refusing: set[str] = set()
        self._sticks: dict[str, Stick] = {}

    @property
    def busy(self) -> bool:
        """Whether a robot has yet to answer a command."""
        return bool(self._queues.keys() - self._refusing)

    def apply(self, event: Event, running: Collection[str]) -> None:
        operator, name, changes = self._operator, event.robot or "", event.task_changes
        if event.action in ("remove", "forget"):
            number = operator.link.last_claims().get(name, end_of_epoch(0))
            changes = {"forget": Forget(name, number)}
        if changes:
            self._orders.append(operator.order(changes, running, self._patience))
        elif event.action in OPERATIONS:
            deadline = operator.link.clock() + self._patience
            for robot in (robot for robot in running if event.robot in (None, robot)):
                if robot in self._refusing:
                    self._refusing.remove(robot)
                    self._queues[robot].popleft()
                self._queues[robot].append(self._command(robot, event.action, deadline))
                self._sticks.pop(robot, None)
            if event.velocity or event.turn:
                self._sticks[name] = Stick(event.velocity or ZERO, event.turn or 0.0)
        self.poll()

    def poll(self) -> None:
        if self._orders:
            self._orders = [errand for errand in self._orders if not step(errand)]
        for robot, queue in list(self._queues.items()):
            while queue and step(queue[0]):
                queue.popleft()
            if not queue:
                del self._queues[robot]
        for robot, stick in self._sticks.items():
            self._operator.link.steer(robot, stick)

    def _command(self, robot: str, service: str, deadline: float) -> Errand[None]:
        operator = self._operator
        while True:
            answers = yield from operator.ask(service, [robot], deadline - operator.link.clock())
            reply, may_repeat = answers[robot], self._repeats_start and service == "start"
            if not (
                may_repeat and reply and failures(answers) and operator.link.clock() < deadline
            ):
                break
            self._refusing.add(robot)  # Its pre-flight check may need the clock to run.
            yield
        self._refusing.discard(robot)
        if reply is None:
            self._complain(f"{robot} did not answer `{service}`")
        elif not reply.accepted:
            self._complain(f"{robot} refused to {service}: {reply.message}")
