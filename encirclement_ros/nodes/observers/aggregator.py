"""/diagnostics_agg, the tree that rqt_robot_monitor shows, with no aggregator to configure."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from encirclement_ros.messages import Level
from encirclement_ros.operation.status import STALE_AFTER
from encirclement_ros.scenario.names import in_order

STALE = 3
_FORGOTTEN_AFTER = 60.0


class Aggregator:
    """Groups the statuses of a team's nodes by robot: `/r1`, `/r1/controller`, and so on."""

    def __init__(self) -> None:
        self._heard: dict[str, dict[str, tuple[float, DiagnosticStatus]]] = {}

    def receive(self, message: DiagnosticArray, team: str, now: float) -> None:
        for status in message.status:
            if f"{status.hardware_id}/".startswith(team.rstrip("/") + "/"):
                robot, _, node = status.name.rpartition(": ")
                group = status.hardware_id if robot else f"{team.rstrip('/')}/team"
                status.name = f"{group}/{node}"
                self._heard.setdefault(group, {})[node] = (now, status)

    def tree(self, now: float) -> DiagnosticArray:
        statuses = []
        for group in in_order(self._heard):
            nodes = self._heard[group]
            for node in [node for node, (at, _) in nodes.items() if now - at > _FORGOTTEN_AFTER]:
                del nodes[node]
            if not nodes:
                del self._heard[group]
                continue
            for at, status in nodes.values():
                if now - at > STALE_AFTER:
                    status.level, status.message = bytes([STALE]), "no longer reporting"
            children = {node: status for node, (_, status) in sorted(nodes.items())}
            statuses += [_parent(group, children), *children.values()]
        # rqt_robot_monitor fails on an empty array.
        waiting = DiagnosticStatus(level=bytes([Level.WARN]), name="/team", message="none is heard")
        return DiagnosticArray(status=statuses or [waiting])


def _parent(group: str, children: dict[str, DiagnosticStatus]) -> DiagnosticStatus:
    worst = max(children.values(), key=lambda status: status.level)
    # As in diagnostic_aggregator: a group is stale only if all of it is, and else in error.
    partly_stale = worst.level[0] == STALE and any(
        c.level != worst.level for c in children.values()
    )
    return DiagnosticStatus(
        level=bytes([Level.ERROR]) if partly_stale else worst.level,
        name=group,
        message=worst.message,
        hardware_id=worst.hardware_id,
        values=[KeyValue(key=node, value=status.message) for node, status in children.items()],
    )
