"""Joins a tracker to an emulated autopilot without ROS, in simulated time."""

import math
from types import SimpleNamespace

import autopilot_emulators as emulators

from encirclement_ros.drivers.autopilots.tracker import AutopilotTracker
from encirclement_ros.geometry import ZERO
from encirclement_ros.messages import Odometry, VelocityReference
from encirclement_ros.references import resolve

VEHICLES = {
    "crazyswarm2": emulators.Crazyflie,
    "px4": emulators.Px4,
    "ardupilot": emulators.ArduPilot,
}
STEP = 0.025


def message_of(fields):
    """Return an object with these dotted fields, and ROS's default for `base_mode`."""
    message = SimpleNamespace(base_mode=0)
    for path, value in fields.items():
        *parents, leaf = path.split(".")
        node = message
        for parent in parents:
            node = node.__dict__.setdefault(parent, SimpleNamespace())
        setattr(node, leaf, value)
    return message


class Flight:
    """One vehicle, its radio link and its tracker. Motion capture sees the true position."""

    def __init__(self, setup, vehicle=None, frame=((0.0, 0.0, 0.0), 0.0)):
        """`frame` is where the vehicle's own frame truly lies: a position and a yaw."""
        self.vehicle = vehicle or VEHICLES[setup.connection.driver]()
        self.setup, self.frame = setup, frame
        self.reference = ZERO
        self.delay = 0.02
        self.seen_by_mocap = self.server_up = True
        self.lose_next = set()
        self._in_transit = []
        self._busy_until = 0.0
        self.restart_tracker()

    def restart_tracker(self):
        connection = self.setup.connection
        self.tracker = AutopilotTracker(
            self.setup, resolve(connection.traits.adapter)(connection, self)
        )

    @property
    def now(self):
        return self.vehicle.time

    @property
    def odometry(self):
        (x, y, z), yaw = self.frame
        cosine, sine = math.cos(yaw), math.sin(yaw)
        (px, py, pz), (vx, vy, vz) = self.vehicle.position.tolist(), self.vehicle.velocity.tolist()
        position = (x + cosine * px - sine * py, y + sine * px + cosine * py, z + pz)
        return Odometry(self.now, position, (cosine * vx - sine * vy, sine * vx + cosine * vy, vz))

    def offers(self, service):
        return self.server_up

    def publish(self, topic, fields):
        assert topic in self.tracker.autopilot.PUBLICATIONS
        self._in_transit.append((self.now + self.delay, topic, fields, None))

    def call(self, service, fields, call):
        assert service in self.tracker.autopilot.SERVICES
        due = self.now + self.delay
        if service.startswith("cmd/"):
            # MAVROS serves these one at a time, and waits 5 s for an answer that does not come.
            due = self._busy_until = max(due, self._busy_until)
            if service in self.lose_next or not self.vehicle.link_up:
                self._busy_until += 5.0
                self.lose_next.discard(service)
                self._in_transit.append((self._busy_until, None, {"success": False}, call))
                return
        if service in self.lose_next:
            self.lose_next.remove(service)
        else:
            self._in_transit.append((due, service, fields, call))

    def operate(self, operation):
        return self.tracker.operate(operation, self.now)

    def step(self):
        if self.tracker is not None:
            if self.seen_by_mocap:
                self.tracker.receive_odometry(self.odometry, self.now)
            if self.reference is not None and round(self.now / STEP) % 2 == 0:
                self.tracker.receive_reference(
                    VelocityReference(self.now, self.reference), self.now
                )
            self.tracker.tick(self.now)
        published = self.vehicle.advance(STEP)
        arrived = [each for each in self._in_transit if each[0] <= self.now]
        self._in_transit = [each for each in self._in_transit if each[0] > self.now]
        for _, name, fields, call in arrived:
            response = self.vehicle.hear(name, message_of(fields)) if name else fields
            if call is not None and response is not None:
                call.response = message_of(response)
        for topic, fields in published if self.tracker is not None else ():
            self.tracker.receive_telemetry(topic, message_of(fields), self.now)

    def run(self, duration):
        for _ in range(round(duration / STEP)):
            self.step()

    def run_until(self, condition, limit=30.0):
        deadline = self.now + limit
        while not condition():
            assert self.now < deadline, f"timed out: {self.tracker.health().message}"
            self.step()

    def reach(self, state):
        self.run_until(lambda: self.tracker.state is state)
