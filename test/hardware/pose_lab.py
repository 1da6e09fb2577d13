"""Bases with no watchdog, and the pose feeds of a lab, on the ROS graph of a test."""

import math
import time

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped, TwistStamped
from nav_msgs.msg import Odometry

STEP = 0.02


class Base:
    """Wheels, or with `flies` a multicopter that takes body-frame velocities."""

    def __init__(self, position, yaw=0.0, flies=False):
        self.position, self.yaw, self.flies = list(position), yaw, flies
        self.velocity = [0.0, 0.0, 0.0]
        """In its own frame."""
        self.command = TwistStamped().twist
        self.commands = 0
        self.travel = 0.0

    def obey(self, message):
        self.command, self.commands = message.twist, self.commands + 1

    @property
    def speed(self):
        return math.hypot(*self.velocity)

    def advance(self, step):
        linear, share = self.command.linear, min(1.0, step / (0.4 if self.flies else 0.08))
        wanted = (linear.x, linear.y, linear.z) if self.flies else (linear.x, 0.0, 0.0)
        self.velocity = [v + (w - v) * share for v, w in zip(self.velocity, wanted, strict=True)]
        forward, left, up = self.velocity
        self.yaw += self.command.angular.z * step
        self.position[0] += (forward * math.cos(self.yaw) - left * math.sin(self.yaw)) * step
        self.position[1] += (forward * math.sin(self.yaw) + left * math.cos(self.yaw)) * step
        self.position[2] = max(0.0, self.position[2] + up * step)
        self.travel += self.speed * step

    def pose(self):
        """Return the position, and the quaternion as x, y, z, w."""
        return tuple(self.position), (0.0, 0.0, math.sin(self.yaw / 2), math.cos(self.yaw / 2))


def fill(position, rotation, pose):
    position.x, position.y, position.z = map(float, pose[0])
    rotation.x, rotation.y, rotation.z, rotation.w = map(float, pose[1])


def message_of(kind, pose, speed=0.0):
    message = kind()
    if kind is TransformStamped:
        fill(message.transform.translation, message.transform.rotation, pose)
    else:
        inner = message.pose if kind is PoseStamped else message.pose.pose
        fill(inner.position, inner.orientation, pose)
    if kind is Odometry:
        message.twist.twist.linear.x = speed
    assert kind in (PoseStamped, PoseWithCovarianceStamped, TransformStamped, Odometry)
    return message


class Feed:
    """`spoil` may be replaced at any time. Messages wait for a `burst`, s."""

    def __init__(self, node, topic, base, kind, spoil, frame, every, burst, stamp_on_arrival):
        self._publisher = node.create_publisher(kind, topic, 50)
        self._clock, self._base, self._kind, self._frame = node.get_clock(), base, kind, frame
        self._every, self._burst, self._stamp_on_arrival = every, burst, stamp_on_arrival
        self.spoil = spoil
        self._queue, self._ticks, self._sent_at = [], 0, 0.0

    def tick(self):
        self._ticks += 1
        if self._ticks % self._every == 0:
            message = message_of(self._kind, self.spoil(self._base.pose()), self._base.velocity[0])
            message.header.stamp, message.header.frame_id = self._clock.now().to_msg(), self._frame
            self._queue.append(message)
        if self._queue and time.monotonic() - self._sent_at >= self._burst:
            for message in self._queue:
                if self._stamp_on_arrival:
                    message.header.stamp = self._clock.now().to_msg()
                self._publisher.publish(message)
            self._queue, self._sent_at = [], time.monotonic()


class Lab:
    def __init__(self, graph):
        self._graph, self._bases, self._feeds = graph, [], []
        self._ticked_at = time.monotonic()
        graph.node.create_timer(STEP, self._tick)

    def base(self, name, position, yaw=0.0, flies=False):
        self._bases.append(base := Base(position, yaw, flies))
        self._graph.node.create_subscription(TwistStamped, f"/{name}/cmd_vel", base.obey, 1)
        return base

    def feed(
        self, topic, base, kind=PoseStamped, spoil=lambda pose: pose, frame="world",
        every=1, burst=0.0, stamp_on_arrival=False,
    ):  # fmt: skip
        arguments = (topic, base, kind, spoil, frame, every, burst, stamp_on_arrival)
        self._feeds.append(feed := Feed(self._graph.node, *arguments))
        return feed

    def watch(self, duration, measure):
        """Return what `measure()` gives, many times a second, over a duration, s."""
        values, end = [], time.monotonic() + duration
        self._graph.wait(lambda: values.append(measure()) or time.monotonic() > end)
        return values

    def _tick(self):
        now = time.monotonic()
        step, self._ticked_at = now - self._ticked_at, now
        for base in self._bases:
            base.advance(step)
        for feed in self._feeds:
            feed.tick()
