"""Somebody else's simulator: point robots on the wall clock, with nothing but rclpy.

Usage: plain_simulator.py TOPIC STATE_FILE NAME=X,Y,Z ...

It follows each robot's TOPIC (cmd_vel or velocity_reference), and appends the true states to
STATE_FILE. `target=X,Y,Z,VX` makes the target walk, and `target=` leaves it out.
"""

import bisect
import itertools
import json
import math
import sys
import time
from pathlib import Path

import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions

COMMAND_TIMEOUT = 0.3


class Body:
    def __init__(self, node, name, position, topic):
        self.position, self._velocity = position[:3], (sum(position[3:], 0.0), 0.0, 0.0)
        self._since = time.time()
        self._commanded_at = math.inf if position[3:] else self._since
        self._publisher = node.create_publisher(Odometry, f"/{name}/odom", qos_profile_sensor_data)
        node.create_subscription(TwistStamped, f"/{name}/{topic}", self._obey, 10)

    def _obey(self, message):
        self._commanded_at = self._move()
        linear = message.twist.linear
        self._velocity = (linear.x, linear.y, linear.z)

    def _move(self):
        now = time.time()
        duration = max(0.0, min(now, self._commanded_at + COMMAND_TIMEOUT) - self._since)
        self.position = [
            p + v * duration for p, v in zip(self.position, self._velocity, strict=True)
        ]
        self._since = now
        if now > self._commanded_at + COMMAND_TIMEOUT:
            self._velocity = (0.0, 0.0, 0.0)
        return now

    def report(self):
        message = Odometry()
        stamp, point = message.header.stamp, message.pose.pose.position
        stamp.sec, stamp.nanosec = divmod(int(self._move() * 1e9), 10**9)
        point.x, point.y, point.z = self.position
        linear = message.twist.twist.linear
        linear.x, linear.y, linear.z = self._velocity
        self._publisher.publish(message)
        return {"time": self._since, "position": self.position, "velocity": self._velocity}


def main(topic, state_file, *robots):
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("plain_simulator", start_parameter_services=False)
    starts = dict(robot.split("=") for robot in ("target=0,0,2", *robots))
    bodies = {
        name: Body(node, name, list(map(float, start.split(","))), topic)
        for name, start in starts.items()
        if start
    }
    with Path(state_file).open("w", buffering=1) as states:

        def step():
            states.write(json.dumps({name: body.report() for name, body in bodies.items()}) + "\n")

        node.create_timer(0.04, step)
        rclpy.spin(node)


def arguments(topic, state_file, robots):
    """Return the command that simulates these robots of a scenario."""
    starts = [f"{robot['name']}={','.join(map(str, robot['position']))}" for robot in robots]
    return [sys.executable, __file__, topic, state_file, *starts]


def history(state_file):
    """Return each robot's states so far."""
    lines = state_file.read_text().split("\n")[:-1] if state_file.exists() else []
    return [json.loads(line) for line in lines]


def latest(*state_files, with_target=False):
    """Return the robots' positions, carried forward to one instant; empty until all are known."""
    states = {}
    for path in state_files:
        lines = path.read_bytes()[-4000:].split(b"\n") if path.exists() else []
        if len(lines) < 2:
            return {}
        states |= json.loads(lines[-2])
    if not with_target:
        states.pop("target", None)
    now = max(state["time"] for state in states.values())
    return {name: position_at(state, now) for name, state in states.items()}


def least_distance(state_files):
    histories = {}
    for states in itertools.chain.from_iterable(map(history, state_files)):
        for name in states.keys() - {"target"}:
            histories.setdefault(name, []).append(states[name])

    def position(states, now):
        state = states[max(0, bisect.bisect(states, now, key=lambda state: state["time"]) - 1)]
        return position_at(state, min(now, state["time"] + 0.1))

    return min(
        math.dist(state["position"], position(others, state["time"]))
        for own, others in itertools.combinations(histories.values(), 2)
        for state in own
    )


def position_at(state, now):
    pairs = zip(state["position"], state["velocity"], strict=True)
    return [p + v * (now - state["time"]) for p, v in pairs]


if __name__ == "__main__":
    main(*sys.argv[1:])
