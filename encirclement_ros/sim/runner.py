"""Runs a scenario without ROS, as fast as it goes."""

from __future__ import annotations

import contextlib
import gc
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Final

from encirclement_ros.claims.held import held_by_team
from encirclement_ros.claims.ledger import Memory
from encirclement_ros.control.laws.law import Law
from encirclement_ros.control.laws.paper import BUILT_IN
from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import find_law
from encirclement_ros.messages import GimbalAttitude, Level, Odometry
from encirclement_ros.operation.operator import Operator
from encirclement_ros.operation.script import Script
from encirclement_ros.scenario.events import cuts_after
from encirclement_ros.scenario.schema import Event, Scenario
from encirclement_ros.sim.evader import Reaction
from encirclement_ros.sim.link import SimulatedLink
from encirclement_ros.sim.network import Network
from encirclement_ros.sim.robot import SimulatedRobot
from encirclement_ros.sim.scatter import scattered
from encirclement_ros.sim.sensor import TeamSensors
from encirclement_ros.sim.world import World
from encirclement_ros.snapshot import HeldSpace, Snapshot

if TYPE_CHECKING:
    from encirclement_ros.sim.invariant import InvariantWatch
    from encirclement_ros.sim.onboard import OnboardRig
    from encirclement_ros.sim.radio import SimulatedRadio

_BATCH: Final = 16
"""So many robots take each part of a tick together, so that it stays in the CPU's cache."""
SIGHTINGS: Final = "sightings"
HEALTH_PERIOD: Final = 0.25
"""Seconds between looks at each component's health."""
PATIENCE: Final = 2.0
"""For so long, s, an event's command is sent again to a robot that has not answered."""


@contextlib.contextmanager
def _collector_allows(objects: int) -> Iterator[None]:
    """Keep the garbage collector from taking each tick's new messages for growth."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], objects), *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class Simulation:
    """The same seed gives the same run, whatever the order of the roster."""

    def __init__(
        self,
        scenario: Scenario,
        law: type[Law] | None = None,
        *,
        target: Reaction | None = None,
        watch_claims: bool = False,
    ) -> None:
        """`law` and `target` take the place of the scenario's. `watch_claims` is not public."""
        scenario = scattered(scenario)
        if law is not None and law not in BUILT_IN.values():
            named = scenario.controller.own_law or law.__name__
            controller = scenario.controller.copy(update={"law": named})
            scenario = scenario.copy(update={"controller": controller})
        self._law = law or find_law(scenario.controller)
        self._scenario, self._has_own_law = scenario, bool(scenario.controller.own_law)
        self._setups = scenario.setups()
        self._network = Network(scenario.network, 1.0 / scenario.rate, scenario.seed)
        self.rig: OnboardRig | None = None
        """The lasers, odometers and localisers, with onboard sensing."""
        self.world = World(scenario, target)
        if scenario.sensing == "onboard":
            from encirclement_ros.sim import onboard  # Needs MuJoCo, which is an extra.

            self.rig = onboard.OnboardRig(scenario, self.world)
        self._odometry = (self.rig or self.world).odometry
        self._sensors = TeamSensors(scenario)
        self.robots: dict[str, SimulatedRobot] = {}
        """The robots whose software is running."""
        self._instances = itertools.count(1)
        self._memories: dict[str, Memory | None] = {}
        self._link = SimulatedLink(
            scenario.network, self._network, self.world, self.robots, self._memories
        )
        self.operator = Operator(self._link)
        self._script = Script(self.operator, PATIENCE + scenario.network.delay)
        self._ticks = 0
        self._health: dict[tuple[str, str], str] = {}
        self._notices: list[tuple[float, str, str]] = []
        self._held: tuple[HeldSpace, ...] = ()
        self.breach = ""
        """When and how the invariant of docs/safety.md was first broken, if it was."""
        self._invariant: InvariantWatch | None = None
        if watch_claims:
            from encirclement_ros.sim import invariant  # numpy is slow to import.

            self._invariant = invariant.InvariantWatch()
        for name in sorted(self.world.present):
            self._boot(name)

    def snapshots(self) -> Iterator[Snapshot]:
        """Run, yielding the truth at every control tick from time 0 to the scenario's duration."""
        with _collector_allows(10_000 + 100 * len(self._setups)):
            rate, duration = self._scenario.rate, self._scenario.duration
            while True:
                yield self.begin_tick()
                if duration is not None and self._ticks + 1 > duration * rate + 1e-6:
                    return
                self.end_tick()

    def begin_tick(self) -> Snapshot:
        """Act out the events that are due, and return the truth. Call `end_tick` next."""
        for event in self.world.due_events():
            self.apply(event)
        self._link.tick()
        self._script.poll()
        members = [name for name, robot in self.robots.items() if robot.tracker.encircles]
        snapshot = self.world.snapshot(frozenset(members))
        if self._held:
            snapshot = snapshot._replace(held=self._held)
        if self._has_own_law:
            states = (robot.output.state for robot in self.robots.values())
            snapshot = snapshot._replace(goals={s.name: s.goal for s in states if s and s.goal})
        self.world.react(snapshot)
        return snapshot

    def end_tick(self) -> None:
        """Run the robots, and move the world on by a control period."""
        world, rate, tick = self.world, self._scenario.rate, self._ticks
        self._ticks += 1
        self._step(1.0 / rate)
        if self._invariant is not None and not self.breach:
            bodies = {name: world.plants[name].position for name in world.present}
            breach = self._invariant.breach(world.time, self.robots, bodies)
            self.breach = breach and f"at {world.time:.2f} s {breach}"
        # Start-up is not news.
        if tick % max(1, round(HEALTH_PERIOD * rate)) == 0 and tick >= 2 * rate:
            self._note_health()

    def notices(self) -> list[tuple[float, str, str]]:
        """Return the time, robot and text of each fault or recovery since the last call."""
        notices, self._notices = self._notices, []
        return notices

    @property
    def drift(self) -> float:
        """The furthest, m, that a lost or wrong pose took a robot out of its space, if watched."""
        return self._invariant.drift if self._invariant else 0.0

    def law_errors(self) -> list[str]:
        """Return a line for each way in which the law has failed, with the robots that it holds."""
        failed: dict[str, list[str]] = {}
        for name, robot in self.robots.items():
            if error := robot.controller.law_error:
                failed.setdefault(error, []).append(name)
        return [f"{', '.join(names)}: {error}" for error, names in failed.items()]

    def raise_law_error(self) -> None:
        """Raise what a user's law has raised, or InputError for what it has returned."""
        for robot in self.robots.values() if self._has_own_law else ():
            if error := robot.controller.law_error:
                raise robot.controller.law_exception or InputError(error)

    def _step(self, period: float) -> None:
        world, network, now = self.world, self._network, self.world.time
        network.begin_tick()
        if self.rig is not None:
            self._localize(self.rig, now)
        targets = world.target_feeds()
        if self._sensors.by_robot:
            self._look(now)
        for name in world.faults.active.keys() & self.robots.keys():
            self.robots[name].tracker.accuracy = world.faults.sizes(name, now).get("accuracy", 0.0)
        for name, reading in world.batteries.readings().items():
            if name in self.robots:
                self.robots[name].tracker.receive_battery(reading, now)
        if self.rig is None:
            for obstacle, pose in world.obstacle_odometry().items():
                for robot in self.robots.values():
                    robot.controller.receive_obstacle(obstacle, pose, now)
        robots = list(self.robots.values())
        for first in range(0, len(robots), _BATCH):
            self._control(robots[first : first + _BATCH], targets, now)
        if self.rig is None:  # A pose is published whether or not the robot's software runs.
            for name in sorted({name for robot in robots for name in robot.silent}):
                if (odometry := world.odometry(name)) is not None:
                    network.publish(f"{name}/odom", name, odometry)
        world.advance(period / world.substeps)
        for _ in range(world.substeps - 1):
            self._track(robots, world.time)
            world.advance(period / world.substeps)

    def _control(
        self, robots: list[SimulatedRobot], targets: dict[str, Odometry], now: float
    ) -> None:
        for robot in robots:
            self._network.deliver(robot.name, now)
        for robot in robots:
            robot.estimate(targets, now)
        for robot in robots:
            robot.sense(self._odometry(robot.name), now)
        for robot in robots:
            robot.decide(now)
        for robot in robots:
            if (command := robot.act(now)) is not None:
                self.world.command(robot.name, command)

    def _track(self, robots: list[SimulatedRobot], now: float) -> None:
        """Run the trackers alone, between control ticks."""
        for robot in robots:
            if (odometry := self._odometry(robot.name)) is not None:
                robot.tracker.receive_odometry(odometry, now)
        for robot in robots:
            if (command := robot.tracker.tick(now)) is not None:
                self.world.command(robot.name, command)

    def _look(self, now: float) -> None:
        world = self.world
        reports = self._sensors.look(
            world.true_odometry, world.target_odometry(), world.unfollowed()
        )
        for name in reports.keys() & self.robots.keys():
            robot, sensor = self.robots[name], self._sensors.by_robot[name]
            if sensor.settings.gimbal:
                robot.estimator.receive_gimbal(GimbalAttitude(now, sensor.attitude), now)
                sensor.aim = robot.output.gaze.direction if robot.output.gaze else sensor.aim
            if (odometry := self._odometry(name)) is not None:
                robot.estimator.receive_odometry(odometry, now)
            for sighting in reports[name]:
                robot.estimator.receive_sighting(sighting, now)

    def _localize(self, rig: OnboardRig, now: float) -> None:
        for name in self.robots:
            self._network.deliver(name, now)
        for name, sightings, tracks in rig.tick(self.robots):
            self._network.publish(SIGHTINGS, name, sightings)
            if tracks is not None:
                self.robots[name].estimator.receive_tracks(tracks, now)
                self.robots[name].controller.receive_tracks(tracks, now)

    def apply(self, event: Event) -> None:
        """Act out what an event does to the robots' software, and to their network."""
        action, name = event.action, event.robot
        if self._invariant is not None and name in self._setups:
            self._invariant.note_event(event, self._setups[name].vehicle.traits.flies)
        if name is not None and action in ("remove", "kill", "restart"):
            self._shut_down(name)
        if name is not None and action in ("add", "restart") and name in self.world.present:
            self._boot(name)
        elif action in ("partition", "heal"):
            self._network.cuts = cuts_after(event, self._network.cuts)
        self._script.apply(event, list(self.robots))

    def _boot(self, name: str) -> None:
        self.robots[name] = SimulatedRobot(
            self._setups[name],
            self._network if self._scenario.radio is None else self._radio_of(name),
            next(self._instances),
            self._law,
            self._memories.get(name),
        )
        if (rig := self.rig) is not None:
            self._network.subscribe(
                SIGHTINGS,
                name,
                lambda seen, _: None if seen.name == name else rig.deliver(name, seen),
            )

    def _radio_of(self, name: str) -> SimulatedRadio:
        from encirclement_ros.sim import radio  # Seldom needed.

        return radio.SimulatedRadio(name, self._network, self._scenario)

    def _shut_down(self, name: str) -> None:
        if (robot := self.robots.pop(name, None)) is not None:
            robot.shut_down()
            self._memories[name] = robot.memory
            if self.rig is not None:
                self._network.unsubscribe(SIGHTINGS, name)
                self.rig.restart(name)

    def _note_health(self) -> None:
        self._held = held_by_team([robot.controller.held for robot in self.robots.values()])
        for name, robot in self.robots.items():
            self._note(name, "estimator", robot.estimator.condition())
            self._note(name, "controller", robot.controller.condition())
            self._note(name, "tracker", robot.tracker.condition())
            if self.rig is not None and name in self.rig.localizers:
                self._note(name, "localization", self.rig.localizers[name].condition())

    def _note(self, name: str, component: str, condition: tuple[Level, str]) -> None:
        level, message = condition
        problem = message if level else ""
        if problem != self._health.get((name, component), ""):
            self._health[name, component] = problem
            self._notices.append((self.world.time, name, f"{component}: {message}"))
