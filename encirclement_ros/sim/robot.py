"""One robot's software, wired to the simulated network as its nodes are to ROS."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import TYPE_CHECKING, Final

from encirclement_ros.claims.ledger import Memory
from encirclement_ros.commands import Command
from encirclement_ros.control.controller import Controller, ControllerOutput
from encirclement_ros.control.laws.law import Law
from encirclement_ros.estimation.target import TargetEstimator
from encirclement_ros.messages import Health, Odometry, TargetEstimate
from encirclement_ros.scenario.known_room import known_room
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.sim.network import Handler, Network
from encirclement_ros.states import TrackerState
from encirclement_ros.tracking import make_tracker

if TYPE_CHECKING:
    from encirclement_ros.sim.radio import SimulatedRadio

BEACON: Final = "beacon"
CLAIM: Final = "claim"


class _Subscriptions:
    """Keeps a robot subscribed to one topic of each robot in a changing set."""

    def __init__(
        self,
        network: Network | SimulatedRadio,
        receiver: str,
        topic: str,
        handler_for: Callable[[str], Handler],
    ) -> None:
        self._network, self._receiver, self._topic = network, receiver, topic
        self._handler_for = handler_for
        self._names: Collection[str] = ()

    def follow(self, names: Collection[str]) -> None:
        if names is self._names:
            return
        for name in self._names:
            if name not in names:
                self._network.unsubscribe(f"{name}/{self._topic}", self._receiver)
        for name in names:
            if name not in self._names:
                handler = self._handler_for(name)
                self._network.subscribe(f"{name}/{self._topic}", self._receiver, handler)
        self._names = names


class SimulatedRobot:
    def __init__(
        self,
        setup: RobotSetup,
        network: Network | SimulatedRadio,
        instance: int,
        law: type[Law] | None = None,
        memory: Memory | None = None,
    ) -> None:
        self.name = name = setup.name
        self.informed = setup.informed and setup.sensing == "global"
        self._has_targets = bool(setup.targets)
        self.estimator = TargetEstimator(setup, start_time=0.0)
        self.controller = controller = Controller(setup, instance, law, known_room(setup), memory)
        self.memory = memory
        """What its disk holds."""
        self.tracker = make_tracker(setup)
        self.target_estimate: TargetEstimate | None = None
        self._shared: object = None
        """What this tick's estimator has for the neighbours."""
        self.silent = controller.silent
        """The robots whose poses it follows."""
        self.output = ControllerOutput(None, None, None, None, None)
        self._network = network
        self._radio = None if isinstance(network, Network) else network
        shared = "target_belief" if setup.fuses else "target_estimate"
        self._estimate_topic, self._phase_topic = f"{name}/{shared}", f"{name}/phase"
        heard = self.estimator.receive_belief if setup.fuses else self.estimator.receive_estimate
        self._estimates, self._phases, self._poses = (
            _Subscriptions(network, name, shared, lambda of: partial(heard, of)),
            _Subscriptions(network, name, "phase", lambda _: controller.receive_peer),
            _Subscriptions(
                network, name, "odom", lambda of: partial(controller.receive_peer_odometry, of)
            ),
        )
        network.subscribe(BEACON, name, controller.receive_beacon)
        network.subscribe(CLAIM, name, controller.receive_claim)
        if self._radio is not None:
            self._radio.subscribe("orders", name, controller.receive_orders)

    def shut_down(self) -> None:
        if self._radio is not None:
            self._radio.shut_down()
        self._network.unsubscribe(BEACON, self.name)
        self._network.unsubscribe(CLAIM, self.name)
        for subscriptions in (self._estimates, self._phases, self._poses):
            subscriptions.follow(())

    def control(self, odometry: Odometry | None, target: Odometry, now: float) -> Command | None:
        """Run the four parts of a control tick."""
        self.estimate({"target": target}, now)
        self.sense(odometry, now)
        self.decide(now)
        return self.act(now)

    def reports(self) -> dict[str, Health]:
        """Return what each of its nodes would say in its diagnostics."""
        return {
            "estimator": self.estimator.health(),
            "controller": self.controller.health(),
            "tracker": self.tracker.health(),
        }

    def start_problem(self, now: float) -> str:
        if self.tracker.state in (TrackerState.TAKING_OFF, TrackerState.FOLLOWING):
            return ""
        return self.controller.start_problem() or self.tracker.battery.problem(now)

    def estimate(self, targets: Mapping[str, Odometry], now: float) -> None:
        estimator = self.estimator
        if self.informed and estimator.target in targets:
            estimator.receive_target(targets[estimator.target], now)
        for name, pose in targets.items() if self._has_targets else ():
            self.controller.receive_other_target(name, pose, now)
        if (estimate := estimator.tick(now)) is not None:
            self.controller.receive_estimate(estimate, now)
        self.target_estimate, self._shared = estimate, estimator.belief or estimate

    def sense(self, odometry: Odometry | None, now: float) -> None:
        controller, tracker = self.controller, self.tracker
        if odometry is not None:
            controller.receive_odometry(odometry, now)
            tracker.receive_odometry(odometry, now)
            if self._radio is not None:
                self._radio.publish("odom", self.name, odometry)
        controller.receive_status(tracker.status(now), now)

    def decide(self, now: float) -> None:
        self.output = self.controller.tick(now)

    def act(self, now: float) -> Command | None:
        estimator, controller, tracker = self.estimator, self.controller, self.tracker
        reference, state, beacon, links, clearance, claim, duty, _ = self.output
        if claim is not None and controller.space is not None:
            self.memory = controller.space.ledger.memory
            self._network.publish(CLAIM, self.name, claim)
        if self._shared is not None:
            self._network.publish(self._estimate_topic, self.name, self._shared)
        if state is not None:
            self._network.publish(self._phase_topic, self.name, state)
        if beacon is not None:
            self._network.publish(BEACON, self.name, beacon)
        if self._radio is not None:
            self._radio.transmit(now)
        if links is not None:
            estimator.receive_links(links, now)
            self._estimates.follow(estimator.links)
        self._phases.follow(controller.watched)
        self.silent = controller.silent
        self._poses.follow(self.silent)
        if clearance is not None:
            tracker.receive_clearance(clearance, now)
        if reference is not None:
            tracker.receive_reference(reference, now)
        if duty is not None:
            tracker.receive_request(duty, now)
        return tracker.tick(now)
