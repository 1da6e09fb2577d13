"""One tracker closed round one plant, fed with references of the test's choosing."""

import math

from encirclement_ros import geometry as geo
from encirclement_ros.messages import VelocityReference
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.world import World
from encirclement_ros.tracking import make_tracker


class LaggingAutopilot:
    """A velocity loop behind an attitude loop, with a ground to stand on and a steady drift."""

    def __init__(self, position, lag, drift=geo.ZERO):
        self.position, self.velocity, self._acceleration = position, geo.ZERO, geo.ZERO
        self._lag, self._drift = lag, drift

    def advance(self, command, duration):
        wanted = (0.0, 0.0, -9.81)
        if command is not None:
            error = geo.subtract(geo.add(command.velocity, self._drift), self.velocity)
            wanted = geo.scale(error, 1 / self._lag)
        change = geo.subtract(wanted, self._acceleration)
        self._acceleration = geo.add_scaled(self._acceleration, change, duration / 0.12)
        self.velocity = geo.add_scaled(self.velocity, self._acceleration, duration)
        self.position = geo.add_scaled(self.position, self.velocity, duration)
        if self.position[2] < 0.05:
            self.position, self.velocity = (*self.position[:2], 0.05), geo.ZERO


class Rig:
    def __init__(self, preset, position=(0, 0, 2), robot=None, autopilot=None, **scenario):
        robots = [{"name": "r1", "preset": preset, "position": position, **(robot or {})}]
        self.scenario = Scenario(robots=robots, **scenario)
        self.setup = self.scenario.setups()["r1"]
        self.vehicle = self.setup.vehicle
        self.world = World(self.scenario)
        self.autopilot = autopilot
        self.tracker = make_tracker(self.setup, velocity_output=autopilot is not None)
        self.spoil_odometry = lambda odometry: odometry
        self.clock_offset = 0.0
        self.command = None
        self.messages = []
        """The health messages, one for each change."""

    @property
    def now(self):
        return self.world.time + self.clock_offset

    @property
    def truth(self):
        state = self.world.true_odometry("r1")
        if self.autopilot is None:
            return state
        return state._replace(position=self.autopilot.position, velocity=self.autopilot.velocity)

    def run(self, duration, reference):
        """Return the true state after each control tick.

        `reference` is a velocity, None for silence, or a function of the position at which a
        controller would evaluate its laws.
        """
        states = []
        for _ in range(round(duration * self.setup.rate)):
            for substep in range(self.world.substeps):
                odometry = self._sense()
                if substep == 0:
                    self._refer(reference, odometry)
                self._act()
            states.append(self.truth)
        return states

    def orbit(self, radius, angular_speed, center=(0, 0, 2), gain=0.5):
        """Return the reference of a lone robot's radial and height laws."""
        period = self.setup.period

        def reference(position):
            x, y, z = geo.subtract(position, center)
            decay = math.exp(-gain * period)
            reach = radius + (math.hypot(x, y) - radius) * decay
            phase = math.atan2(y, x) + angular_speed * period
            goal = (reach * math.cos(phase), reach * math.sin(phase), z * decay)
            return geo.scale(geo.subtract(goal, (x, y, z)), 1 / period)

        return reference

    def _sense(self):
        odometry = self.truth if self.autopilot else self.world.odometry("r1")
        if odometry is not None:
            odometry = odometry._replace(stamp=odometry.stamp + self.clock_offset)
            if (spoilt := self.spoil_odometry(odometry)) is not None:
                self.tracker.receive_odometry(spoilt, self.now)
        return odometry

    def _refer(self, reference, odometry):
        if callable(reference) and odometry is not None:
            age = self.now - odometry.stamp
            position = geo.add_scaled(odometry.position, odometry.velocity, age)
            status = self.tracker.status(self.now)
            reference = reference(geo.add(status.position or position, status.nominal_offset))
        if isinstance(reference, tuple):
            self.tracker.receive_reference(VelocityReference(self.now, reference), self.now)

    def _act(self):
        self.command = self.tracker.tick(self.now)
        message = self.tracker.health().message
        if self.messages[-1:] != [message]:
            self.messages.append(message)
        if self.autopilot is not None:
            self.autopilot.advance(self.command, 1 / self.tracker.rate)
        elif self.command is not None:
            self.world.command("r1", self.command)
        self.world.advance(1 / self.tracker.rate)


def orbit_error(states, radius, center=(0, 0, 2)):
    """Return the worst error of radius or height, m."""
    offsets = [geo.subtract(state.position, center) for state in states]
    return max(max(abs(math.hypot(x, y) - radius), abs(z)) for x, y, z in offsets)


def overrun(rig, speed, turn):
    """Cruise along x, then stop (turn None) or swerve by an angle, rad.

    Return how far the vehicle went on along x, and how far its Vehicle promises at most.
    """
    vehicle = rig.vehicle
    start = rig.run(2.5 + speed / vehicle.max_acceleration, (speed, 0.0, 0.0))[-1]
    after = geo.ZERO if turn is None else (speed * math.cos(turn), speed * math.sin(turn), 0.0)
    travelled = max(state.position[0] for state in rig.run(3.0, after)) - start.position[0]
    braking = speed**2 / (2 * vehicle.max_acceleration)
    return travelled, speed * vehicle.response_time + braking + vehicle.tracking_error
