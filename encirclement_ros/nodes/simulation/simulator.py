"""The built-in simulator. It takes a step only when every robot has answered the one before.

On an overloaded computer simulated time therefore slows down, and the robots move as they would
on an idle one.
"""

from __future__ import annotations

import math
import time

from encirclement_ros.commands import Command
from encirclement_ros.errors import InputError
from encirclement_ros.messages import Health, Level, TrackerStatus
from encirclement_ros.nodes.runtime.clocks import INSTANT
from encirclement_ros.nodes.runtime.endpoints import DISCOVERY_TIME
from encirclement_ros.nodes.runtime.host import Host, spin
from encirclement_ros.nodes.runtime.node import HostedNode
from encirclement_ros.nodes.simulation.director import Director, scenario_option
from encirclement_ros.nodes.simulation.lockstep import REMINDER_PERIOD, Lockstep
from encirclement_ros.nodes.simulation.ports import Ports
from encirclement_ros.nodes.simulation.readiness import Readiness, refuse_strangers
from encirclement_ros.sim.scatter import scattered
from encirclement_ros.sim.world import World
from encirclement_ros.tracking import tracker_rate
from encirclement_ros.wire import topics

CONNECTION_PATIENCE = 30.0
"""Seconds without any progress in discovery after which the clock starts anyway."""
READINESS_PERIOD = 0.1
LONGEST_BACKLOG = 0.25
"""The most wall time, s, that is made up for after a delay."""


class SimulatorNode(HostedNode):
    def __init__(self, host: Host) -> None:
        super().__init__(host, "simulator")
        self._scenario = scenario = scattered(scenario_option(self))
        speed = self.option("speed", 1.0, "Simulated seconds in a real one, at the most.")
        if not 0.01 <= speed <= 100:
            raise InputError(f"speed: {speed} is out of range; use a value from 0.01 to 100")
        self._awaits_recorder = self.option(
            "wait_for_recorder", False, "Start the clock only when the recorder listens."
        )
        shared = self.option("shared_domain", True, "Look for real robots before starting.")
        self._earliest_start = time.monotonic() + (DISCOVERY_TIME if shared else 0.0)
        self._world = world = World(scenario)
        self._rate = scenario.rate * world.substeps
        self._interval = 1.0 / self._rate / speed
        setups = scenario.setups()
        self._lockstep = Lockstep(
            {n: round(self._rate / tracker_rate(s)) for n, s in setups.items()}
        )
        self._ports = Ports(self, scenario, world, self._receive_command)
        self._clock_publisher = self.advertise(topics.CLOCK)
        self._director = Director(self, scenario, world)
        self._director.on_status = self._receive_status
        self._step = -1
        self._finished = self._overdue = False
        self._missing: list[str] = []
        self._progress_at = self._reminded_at = self._next_step_at = time.monotonic()
        self._readiness: Readiness | None = None
        self._await_robots(self._director.running)
        self._late_steps = 0
        self._left_behind: set[str] = set()
        self._pace = (self._progress_at, 0.0, 0.0)
        host.wall_clock.every(self, self._interval, lambda _: host.attempt(self._pulse))

    def now(self) -> float:
        return self._world.time

    def housekeep(self) -> None:
        self._director.housekeep()
        refuse_strangers(self, self._ports.bodies)

    def _await_robots(self, names: list[str]) -> None:
        """Hold the clock until these robots are connected."""
        for name in names:
            self._lockstep.expect(name)
        self._readiness = Readiness(self, names, max(1, len(self._lockstep.awaited)))
        self._missing, self._progress_at = list(names), time.monotonic()

    def _check_readiness(self, readiness: Readiness) -> None:
        wall = time.monotonic()
        missing = sorted({*readiness.unconnected(), *self._ports.unconnected(readiness.names)})
        if self._step < 0 and self._awaits_recorder and not self._ports.is_recorded():
            missing.append("the recorder")
        if missing != self._missing:
            self._missing, self._progress_at = missing, wall
        if wall < self._earliest_start or (
            missing and wall - self._progress_at < CONNECTION_PATIENCE
        ):
            return
        refuse_strangers(self, self._ports.bodies)
        if missing:
            self.get_logger().warning(
                f"going on without {', '.join(readiness.absent() or missing)}"
            )
        for name in readiness.absent():
            self._lockstep.forget(name)
        readiness.close()
        self._readiness, self._next_step_at = None, wall
        if self._step < 0:
            self._begin_step()
        else:
            self._publish_step()

    def _pulse(self) -> None:
        wall = time.monotonic()
        if self.host.stopping:
            return
        if self._readiness is not None:
            if wall - self._reminded_at > READINESS_PERIOD:
                self._reminded_at = wall
                self._check_readiness(self._readiness)
            return
        if self._lockstep.outstanding and wall - self._reminded_at > REMINDER_PERIOD:
            self._remind(wall)
        # The timer and the schedule share a period, so half of it separates due from not due.
        self._overdue = wall > self._next_step_at - self._interval / 2
        self._advance_if_answered()

    def _begin_step(self) -> None:
        self._step += 1
        joining = set()
        for event in self._director.step() if self._step % self._world.substeps == 0 else ():
            if event.action in ("remove", "kill"):
                self._lockstep.forget(event.robot or "")
            elif event.action in ("add", "restart"):
                joining.add(event.robot)
        if names := [name for name in self._director.running if name in joining]:
            self._await_robots(names)
        else:
            self._publish_step()

    def _publish_step(self) -> None:
        self._lockstep.begin(self._step)
        self._ports.publish(self._world.present, self._step % self._world.substeps == 0)
        self._clock_publisher.send(self._world.time)

        self._reminded_at = wall = time.monotonic()
        behind = wall - self._next_step_at
        self._late_steps += behind > self._interval / 2
        forgiven = math.floor(max(0.0, behind - LONGEST_BACKLOG) / self._interval)
        self._next_step_at += (1 + forgiven) * self._interval
        self._overdue = wall > self._next_step_at

    def _advance_if_answered(self) -> None:
        if not self._overdue or self._lockstep.outstanding or self._director.busy:
            return
        if self.host.stopping or self._readiness is not None:
            return
        world, duration = self._world, self._scenario.duration
        if self._step % world.substeps == 0:
            world.react(self._director.record(self._ports.orientations))
            if duration is not None and world.time + 1.0 / self._scenario.rate > duration + INSTANT:
                self._finished = True
                self.host.stop()
                return
        world.advance(1.0 / self._rate)
        self._begin_step()

    def _remind(self, wall: float) -> None:
        self._reminded_at = wall
        self._left_behind.update(self._lockstep.remind())
        self._ports.publish(self._lockstep.starting.intersection(self._world.present), False)
        self._clock_publisher.send(self._world.time)

    def _receive_command(self, name: str, stamp: float, command: Command) -> None:
        if self._step < 0 or name in self._director.down:
            return
        self._world.command(name, command)
        # A stamp from the future comes from a node on the wall clock, which keeps its own pace.
        if stamp <= self._world.time + INSTANT:
            self._lockstep.include(name)
            self._left_behind.discard(name)
        self._answered(name, stamp)

    def _receive_status(self, name: str, status: TrackerStatus) -> None:
        self._answered(name, status.stamp)

    def _answered(self, name: str, stamp: float) -> None:
        if name in self._lockstep.outstanding and stamp >= self._world.time - INSTANT:
            self._lockstep.answered(name)
            self._advance_if_answered()

    def health(self) -> Health:
        wall = time.monotonic()
        since, then, factor = self._pace
        if wall - since >= 2.0:
            factor = (self._world.time - then) / (wall - since)
            self._pace = (wall, self._world.time, factor)
        values = {
            "time": f"{self._world.time:.2f}",
            "real_time_factor": f"{factor:.2f}",
            "steps": str(self._step + 1),
            "late_steps": str(self._late_steps),
        }
        if self._readiness is not None:
            return Health(
                Level.OK, f"waiting for {', '.join(self._missing) or 'discovery'}", values
            )
        if silent := sorted(self._left_behind - self._director.down):
            return Health(Level.WARN, f"no longer waiting for {', '.join(silent)}", values)
        return Health(Level.OK, "running", values)

    def begin_shutdown(self) -> None:
        self._director.begin_shutdown()

    def may_exit(self) -> bool:
        return self._director.may_exit()

    def close(self) -> None:
        self._director.close(interrupted=not self._finished)


def main() -> int:
    return spin(SimulatorNode)
