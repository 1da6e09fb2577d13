"""The controller node: a velocity reference from the target estimate and the neighbours."""

from __future__ import annotations

import math
import secrets
import time
from functools import partial
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import parameter_value_to_python

from encirclement_ros.checks import tuning
from encirclement_ros.checks.orders import refuse_orders, requested_changes
from encirclement_ros.control.controller import Controller
from encirclement_ros.control.routes.planners import load_planners
from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import LawFile, find_law
from encirclement_ros.messages import (
    ClaimMessage,
    ControllerStatus,
    Health,
    Orders,
    PeerState,
    TargetEstimate,
    TrackerStatus,
)
from encirclement_ros.nodes.robot.memory_file import MemoryFile
from encirclement_ros.nodes.runtime.endpoints import DISCOVERY_TIME
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.scenario.known_room import known_room
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.states import TrackerState
from encirclement_ros.task.orders import amend, ordered_parameters
from encirclement_ros.wire import topics
from encirclement_ros.wire.sensing import GIMBAL_DIRECTION

STATUS_PERIOD = 0.9


class ControllerNode(RobotNode):
    SECTIONS = tuple(key for key in RobotSetup.__fields__ if key not in ("name", "connection"))
    LIVE = ("forcing", "controller", "plane", "ring")

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "controller", namespace)
        tuning.refuse_unstable(self.setup)
        law_file = self.option("law_file", "", "FILE.py:Class, if controller.law is not installed.")
        law = find_law(self.setup.controller, LawFile.parse(law_file))
        instance, room = secrets.randbelow(2**31), known_room(self.setup)
        self._memory = MemoryFile(self.setup, self.get_namespace(), self._is_simulated)
        memory = self._memory.read()
        self.controller = controller = Controller(self.setup, instance, law, room, memory)
        load_planners(self.setup)
        self._plane = self.setup.plane
        self._shown_orders: Orders | None = None
        self._following = False
        self._lockstep: bool = self.option(
            "lockstep", False, "The built-in simulator holds its clock while this robot connects."
        )
        self._discovered_at = time.monotonic() + DISCOVERY_TIME
        self._target: TargetEstimate | None = None
        self._state: PeerState | None = None
        self._told: tuple[str, float] = ("", -math.inf)

        self._references = self.advertise(topics.VELOCITY_REFERENCE)
        flies = self.setup.vehicle.traits.flies
        self._clearances = self.advertise(topics.CLEARANCE) if flies else None
        self._duty_requests = self.advertise(topics.DUTY_REQUEST)
        has_gimbal = self.setup.sensor and self.setup.sensor.gimbal
        self._gazes = self.advertise(GIMBAL_DIRECTION) if has_gimbal else None
        self._phases = self.advertise(topics.PHASE)
        self._beacons = self.advertise(topics.BEACON)
        self._links = self.advertise(topics.LINKS)
        self._orders = self.advertise(topics.ORDERS)
        self._start_problems = self.advertise(topics.START_PROBLEM)
        self._statuses = self.advertise(topics.CONTROLLER_STATUS)
        self._published: tuple[ControllerStatus | None, float] = (None, -math.inf)
        self.listen(topics.ODOM, controller.receive_odometry)
        self.listen(topics.TARGET_ESTIMATE, self._receive_estimate)
        self.listen(topics.TRACKER_STATUS, self._receive_status)
        self._beacons_in = self.listen_to_team(topics.BEACON, controller.receive_beacon)
        if controller.space is not None:
            self._claims = self.advertise(topics.CLAIM)
            self.listen_to_team(topics.CLAIM, self._receive_claim)
        self.listen(topics.ORDERS, self._receive_orders)
        self._watched = self.peers(
            topics.PHASE, lambda _, state, now: controller.receive_peer(state, now)
        )
        self._silent = self.peers(topics.ODOM, controller.receive_peer_odometry)
        for name in (obstacle.name or "" for obstacle in self.setup.room.moving or ()):
            self.listen(topics.obstacle_odom(name), partial(controller.receive_obstacle, name))
        for name in self.setup.target_names if self.setup.targets else ():
            self.listen(topics.target_odom(name), partial(controller.receive_other_target, name))
        self.listen(topics.TELEOP, controller.receive_stick)
        self.create_service(SetParametersAtomically, "order", self._serve_order)
        self._shares_frame = self.setup.sensing == "global"
        if not self._shares_frame:
            self.listen(topics.TRACKS, controller.receive_tracks)
        self.every(self.setup.rate, self._tick)

    def _tick(self, now: float) -> None:
        self.count_tick(now)
        controller = self.controller
        output = controller.tick(now)
        if output.state is not None:
            self._state = output.state
            self._phases.send(output.state)
        if output.beacon is not None:
            self._beacons.send(output.beacon)
        if output.links is not None:
            self._links.send(output.links)
        if output.clearance is not None and self._clearances is not None:
            self._clearances.send(output.clearance)
        if output.reference is not None:
            self._references.send(output.reference)
        if output.duty is not None:
            self._duty_requests.send(output.duty)
        if output.gaze is not None and self._gazes is not None:
            self._gazes.send(output.gaze)
        # After the reference, since a claim gives up space that only the last one needed.
        if output.claim is not None and controller.space is not None:
            self._memory.keep(controller.space.ledger.memory)
            self._claims.send(output.claim)
        self._watched.follow(controller.watched, now)
        if self._shares_frame:
            self._silent.follow(controller.silent, now)

    @property
    def _is_simulated(self) -> bool:
        return bool(self.get_parameter("use_sim_time").value)

    @property
    def _discovering(self) -> bool:
        # A simulator starts its clock once the robots hear each other. A running one does not wait.
        unaided = self.clock.was_running and not self._lockstep
        return unaided and time.monotonic() < self._discovered_at

    def _receive_estimate(self, estimate: TargetEstimate, now: float) -> None:
        self._target = estimate
        self.controller.receive_estimate(estimate, now)

    def _receive_claim(self, message: ClaimMessage, now: float) -> None:
        if message.is_sound:
            self.controller.receive_claim(message, now)

    def _receive_status(self, status: TrackerStatus, now: float) -> None:
        if self._discovering:
            status = status._replace(state=TrackerState.IDLE)
        self._following = status.state is TrackerState.FOLLOWING
        self.controller.receive_status(status, now)

    def _receive_orders(self, orders: Orders, now: float) -> None:
        try:
            tuning.with_ring_orders(tuning.changed(self.setup, ordered_parameters(orders)), orders)
        except InputError as error:
            self.get_logger().warning(f"ignoring orders: {error}", throttle_duration_sec=5.0)
        else:
            self.controller.receive_orders(orders, now)

    def _serve_order(self, request: Any, response: Any) -> Any:
        """Give the whole team an order on behalf of any node."""
        given = {each.name: parameter_value_to_python(each.value) for each in request.parameters}
        latest, now = self.controller.orders, self.now()
        try:
            changes = requested_changes(given, self.controller.held)
            orders = amend(latest, now, **changes)
            refuse_orders([self.setup], changes, latest, orders, self._target, ())
        except InputError as error:
            response.result.successful, response.result.reason = False, str(error)
        else:
            self._spread(orders, now)
            response.result.successful, response.result.reason = True, str(orders.version)
        return response

    def _spread(self, orders: Orders, now: float) -> None:
        self.controller.receive_orders(orders, now)
        self._orders.send(orders)

    def check(self, setup: RobotSetup) -> None:
        count = self._state.census.size if self._state else 0
        before, after = (
            tuning.with_ring_orders(s, self.controller.orders) for s in (self.setup, setup)
        )
        if after.controller != before.controller and tuning.own_ring(after) == tuning.own_ring(
            before
        ):
            raise InputError(
                f"has no effect on the ring {setup.ring}; use `encircle set --ring {setup.ring}`"
            )
        if after.ring != before.ring:
            raise InputError(
                f"the other robots must be asked too; use `encircle set --ring {setup.ring} "
                f"--robot {self.robot}`"
            )
        tuning.refuse_change(before, after, self._target, count or len(self.controller.watched) + 1)

    def reconfigure(self, setup: RobotSetup, now: float) -> None:
        self.controller.reconfigure(setup, now)
        # The robots share one plane, so a change to it is an order to the whole team.
        changes = {key: value for key, value in setup.plane if value != getattr(self._plane, key)}
        if changes:
            self._plane = setup.plane
            self._spread(amend(self.controller.orders, now, **changes), now)

    def housekeep(self) -> None:
        orders = self.controller.orders
        if orders is not None and orders != self._shown_orders:
            self._shown_orders = orders
            ring = {"ring": self.controller.ring.name} if self.setup.rings else {}
            self.parameters.reflect(ordered_parameters(orders) | ring)
            self._plane = self.setup.plane
            self.controller.reconfigure(self.setup, self.now())
        problem, wall = "" if self._following else self._start_problem(), time.monotonic()
        if problem != self._told[0] or (not self._following and wall - self._told[1] > 0.4):
            self._told = (problem, wall)
            self._start_problems.send(problem)
        status, (before, sent_at) = self._status_now(), self._published
        # A simulator may be holding its clock for this news.
        if status != before or wall - sent_at > STATUS_PERIOD or not self.clock.started:
            self._published = (status, wall)
            self._statuses.send(status)

    def _start_problem(self) -> str:
        searching = "it is still looking for the other robots; try again in a few seconds"
        return self.controller.start_problem() or (searching if self._discovering else "")

    def _status_now(self) -> ControllerStatus:
        heard = 0
        if not self.clock.started:
            # The simulator listens to the beacons too.
            listeners = self._beacons.handle.get_subscription_count() - 1
            heard = min(self._beacons_in.get_publisher_count(), listeners)
        return self.controller.task_status()._replace(controllers_heard=heard)

    def health(self) -> Health:
        return self.with_loop_rate(self.controller.health())


def main() -> int:
    return spin(ControllerNode)
