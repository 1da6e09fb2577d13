"""The simulated world, behind both `encircle sim` and the simulator node."""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING, Final

from encirclement_ros import geometry as geo
from encirclement_ros.commands import AttitudeCommand, BaseCommand, Command, VelocityCommand
from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Odometry
from encirclement_ros.references import resolve
from encirclement_ros.settings.presets import PRESETS
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.settings.vehicle import Vehicle
from encirclement_ros.settings.world import OdometrySettings
from encirclement_ros.sim.batteries import Batteries
from encirclement_ros.sim.evader import Evader, Reaction, velocity_of
from encirclement_ros.sim.odometry import OdometrySensor
from encirclement_ros.sim.plant import Plant, PointPlant
from encirclement_ros.sim.pose_faults import PoseFaults
from encirclement_ros.sim.target import Target, TargetRobot, with_targets
from encirclement_ros.sim.target_path import cruise_speed
from encirclement_ros.sim.walkers import Walkers
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.task.truth import TrueTask
from encirclement_ros.timing import stale_after
from encirclement_ros.tracking import tracker_rate

if TYPE_CHECKING:
    from encirclement_ros.scenario.schema import Event, Scenario
    from encirclement_ros.sim.physics import Physics

TARGET: Final = "target"
_NO_THRUST: Final = AttitudeCommand(0.0, 0.0, 0.0, 0.0)


def target_vehicle(
    scenario: Scenario, setups: dict[str, RobotSetup], name: str = TARGET
) -> Vehicle | None:
    """Return a target's body, if it has one. A laser must have something to see."""
    if (preset := scenario.all_targets()[name].preset) is not None:
        vehicle = PRESETS[preset]
    elif scenario.sensing == "onboard":
        vehicle = next(iter(setups.values())).vehicle
    else:
        return None
    return vehicle if vehicle.traits.rigid_body else None


def target_is_grounded(
    scenario: Scenario, setups: dict[str, RobotSetup], name: str = TARGET
) -> bool:
    """Return whether a target's height is ignored: it, or the whole team, is on wheels."""
    body = target_vehicle(scenario, setups, name)
    if body is not None and body.traits.on_ground:
        return True
    return all(setup.vehicle.traits.on_ground for setup in setups.values())


def _target_setup(vehicle: Vehicle, control_rate: float, team_rate: float) -> RobotSetup:
    """Return the target robot's setup, with a tracker that keeps in step with the team's."""
    setup = RobotSetup(name=TARGET, rate=control_rate, autostart=True, vehicle=vehicle)
    rate = team_rate * math.ceil(tracker_rate(setup) / team_rate - 1e-9)
    return setup.copy(update={"tracker": setup.tracker.copy(update={"rate": rate})})


def _body_name(target: str) -> str:
    """A target may have a robot's name."""
    return TARGET if target == TARGET else f"target {target}"


class World:
    """Every body's true motion. It knows nothing of the robots' software."""

    def __init__(self, scenario: Scenario, reaction: Reaction | None = None) -> None:
        """`reaction` moves `target`, in place of its path."""
        setups = scenario.setups()
        self.time = 0.0
        self.vehicles = {name: setup.vehicle for name, setup in setups.items()}
        """Every body by name, with the target's if it has one."""
        rates = [tracker_rate(setup) for setup in setups.values()]
        target_setups = {}
        for name in scenario.all_targets():
            if (body := target_vehicle(scenario, setups, name)) is not None:
                self.vehicles[_body_name(name)] = body
                target_setups[name] = _target_setup(body, scenario.rate, max(rates))
                rates.append(tracker_rate(target_setups[name]))
        self._tick_rate = max(rates)
        self.substeps = round(self._tick_rate / scenario.rate)
        """Tracker ticks in one control tick."""
        self._command_timeout = stale_after(1.0 / min(rates))

        self._points: dict[str, PointPlant] = {
            name: resolve(vehicle.traits.plant)()
            for name, vehicle in self.vehicles.items()
            if not vehicle.traits.rigid_body
        }
        self.plants: dict[str, Plant] = dict(self._points)
        self.physics: Physics | None = None
        if len(self._points) < len(self.vehicles):
            from encirclement_ros.sim import physics  # Point robots run without MuJoCo.

            bodies = {n: v for n, v in self.vehicles.items() if n not in self._points}
            self.physics = physics.Physics(bodies, scenario.world, self._tick_rate)
            self.plants.update(self.physics.plants)
        self._targets: dict[str, Target] = {}
        self._reactions: dict[str, Reaction] = {}
        for name, settings in scenario.all_targets().items():
            grounded, datum = target_is_grounded(scenario, setups, name), scenario.world.datum
            if setup := target_setups.get(name):
                plant = self.plants[_body_name(name)]
                self._targets[name] = TargetRobot(settings, grounded, plant, setup, datum)
            else:
                self._targets[name] = Target(settings, grounded, datum)
            if settings.evade:
                self._reactions[name] = Evader(cruise_speed(settings, grounded))
        if reaction is not None:
            self._reactions[TARGET] = reaction
        self.batteries = Batteries(scenario, self.true_odometry)

        self._walkers = Walkers(scenario.world)
        self.task = TrueTask(setups)
        self._events = deque(sorted(scenario.events, key=lambda event: event.time))
        self._starts = {robot.name: (robot.position, robot.yaw) for robot in scenario.robots}
        self._present: dict[str, Plant] = {}
        self._deadlines: dict[str, float] = {}
        self.faults = PoseFaults(scenario.seed, self.true_odometry)
        self._sensors: dict[str, OdometrySensor] = {}
        if (flaws := scenario.world.odometry) != OdometrySettings():
            self._sensors = {
                name: OdometrySensor(
                    flaws, f"{scenario.seed} {name}", setup.vehicle.traits.on_ground
                )
                for name, setup in setups.items()
            }
        for robot in scenario.robots:
            if robot.present:
                self._place(robot.name, robot.position, robot.yaw)
            else:
                self.plants[robot.name].remove()

    @property
    def present(self) -> tuple[str, ...]:
        """The names of the robots that have a body at present."""
        return tuple(self._present)

    def true_odometry(self, name: str) -> Odometry | None:
        """Return the true state of a robot or of `target`, or None if it is absent."""
        if name == TARGET:
            return self.target_odometry()
        plant = self._present.get(name)
        return None if plant is None else plant.state(self.time)

    def odometry(self, name: str) -> Odometry | None:
        """Return what a robot's odometry reports, or None if it has nothing to report."""
        plant = self._present.get(name)
        if plant is None:
            return None
        pose = self._sensors[name].latest if self._sensors else plant.state(self.time)
        return self.faults.spoil(name, pose, self.time) if self.faults.active else pose

    def target_odometry(self) -> Odometry:
        """Return the true state of the target that the team is to follow."""
        return self._targets[self.task.target].state(self.time)

    def target_states(self) -> dict[str, Odometry]:
        return {name: target.state(self.time) for name, target in self._targets.items()}

    def unfollowed(self) -> list[Vector]:
        """Return where the targets are that the team does not follow."""
        others = (target for name, target in self._targets.items() if name != self.task.target)
        return [target.state(self.time).position for target in others]

    def target_feeds(self) -> dict[str, Odometry]:
        """Return what is reported of each target. A fault of `target` is of the one followed."""
        feeds, followed = self.target_states(), self.task.target
        if TARGET in self.faults.active and (
            pose := self.faults.spoil(TARGET, feeds.pop(followed), self.time)
        ):
            feeds[followed] = pose
        return feeds

    def obstacle_odometry(self) -> dict[str, Odometry]:
        """Return the true state of each obstacle that moves."""
        return self._walkers.at(self.time)

    def command(self, name: str, command: Command) -> None:
        """Hand a command to a robot's plant. One that is not finite counts as none."""
        plant = self._present.get(name)
        if isinstance(command, VelocityCommand):
            total = sum(command.velocity) + command.yaw_rate
        else:
            total = sum(command)
        if self.faults.active and isinstance(command, BaseCommand):
            command = self.faults.slip(name, command, self.vehicles[name].wheel_base)
        is_flat = self.batteries.charges and self.batteries.is_empty(name)
        if plant is not None and -math.inf < total < math.inf and not is_flat:
            plant.command(command)
            self._deadlines[name] = self.time + self._command_timeout

    def advance(self, duration: float) -> None:
        """Move everything on by a duration, s: usually one tracker tick."""
        ticks = math.ceil(duration * self._tick_rate - 1e-6) or 1
        for _ in range(ticks):
            self._tick(duration / ticks)

    def due_events(self) -> list[Event]:
        """Apply the physical side of the events whose time has come, and return them all."""
        due = []
        while self._events and self._events[0].time <= self.time + 1e-9:
            due.append(self._events.popleft())
            self._apply(due[-1])
        return due

    def react(self, snapshot: Snapshot) -> None:
        """Let the targets that react choose their velocities. One that is not followed rests."""
        for name, reaction in self._reactions.items():
            is_followed = name == self.task.target
            velocity = velocity_of(reaction, snapshot) if is_followed else geo.ZERO
            self._targets[name].change(self.time, None, velocity)

    def steer_target(self, goal: Vector) -> None:
        """Send the target to a world position, m, at its `speed`."""
        if geo.is_finite(goal):
            self._targets[self.task.target].steer(self.time, goal)

    def snapshot(self, members: frozenset[str]) -> Snapshot:
        positions = {name: plant.position for name, plant in self._present.items()}
        contacts = self.physics.take_contacts() + self.batteries.crashes() if self.physics else ()
        target = self.target_odometry()
        yaws = {n: geo.yaw_of(p.state(self.time).orientation) for n, p in self._present.items()}
        snapshot = self.task.snapshot(self.time, positions, members, target, contacts, yaws)
        if len(self._targets) > 1:
            snapshot = with_targets(snapshot, self.target_states(), self.task.target)
        return self._walkers.added_to(snapshot)

    def _tick(self, duration: float) -> None:
        now = self.time + 1e-9
        if self._deadlines and min(self._deadlines.values()) <= now:
            for name in [name for name, deadline in self._deadlines.items() if deadline <= now]:
                del self._deadlines[name]
                self.plants[name].time_out()
        for target in self._targets.values():
            target.drive(self.time)
        if self.batteries.charges:
            self.batteries.advance(duration)
            for name in filter(self.batteries.is_empty, self.batteries.charges):
                if self.vehicles[name].traits.flies:
                    self.plants[name].command(_NO_THRUST)
        for point in self._points.values():
            point.advance(duration)
        if self.physics:
            self.physics.advance(duration)
        self.time += duration
        # Sums of periods drift, and a trace's times should be exact however long the run.
        whole = round(self.time * self._tick_rate) / self._tick_rate
        if abs(whole - self.time) < 1e-7:
            self.time = whole
        if self._sensors:
            for name, plant in self._present.items():
                self._sensors[name].sample(plant.state(self.time))

    def _apply(self, event: Event) -> None:
        name = event.robot
        if changes := event.task_changes:
            self.task.change(self.time, changes)
        if event.action == "set" and event.target is not None:
            self._targets[TARGET].change(self.time, event.target.position, event.target.velocity)
        elif name is None:
            return
        elif event.fault is not None:
            self.faults.begin(name, event.fault, self.time)
        elif event.action == "add" and name not in self._present:
            position, yaw = self._starts[name]
            self._place(name, event.position or position, yaw if event.yaw is None else event.yaw)
        elif event.action == "move" and (state := self.true_odometry(name)) is not None:
            yaw = geo.yaw_of(state.orientation) if event.yaw is None else event.yaw
            self._place(name, event.position or state.position, yaw)
        elif event.action == "move":
            position, yaw = self._starts[name]
            self._starts[name] = event.position or position, yaw if event.yaw is None else event.yaw
        elif event.action == "remove" and name in self._present:
            self._present.pop(name).remove()
            self._deadlines.pop(name, None)

    def _place(self, name: str, position: Vector, yaw: float) -> None:
        plant = self.plants[name]
        plant.place(position, yaw)
        if self._sensors:
            if name not in self._present:
                self._sensors[name].clear()
            self._sensors[name].sample(plant.state(self.time))
        self._present[name] = plant
