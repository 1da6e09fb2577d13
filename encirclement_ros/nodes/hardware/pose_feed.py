"""One body's poses from a topic of whichever type a lab has, in metres and the world frame."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

from rclpy.clock import Clock, ClockType
from rclpy.qos import DurabilityPolicy, QoSProfile

from encirclement_ros.drivers.frames import BodyPose, FrameTree, compose, standardised
from encirclement_ros.drivers.poses import is_hidden
from encirclement_ros.messages import Odometry
from encirclement_ros.nodes.runtime.endpoints import message_class
from encirclement_ros.nodes.runtime.node import RobotNode
from encirclement_ros.settings.fields import quote, suggest
from encirclement_ros.wire.hardware import POSE_FEEDS, TF, BodyPoses

_BURST = 0.012
"""Of the poses that arrive within this time, s, only the newest is passed on. That also spares
the readers the hundreds of poses a second that motion capture can send."""
_MOST_NAMES = 100


class PoseFeed:
    def __init__(
        self,
        node: RobotNode,
        topics: Sequence[str],
        in_world: bool,
        deliver: Callable[[Odometry, float], None],
    ) -> None:
        """Follow the first of the topics to appear.

        `in_world` says that its frame should be the world's, and not the vehicle's own.
        """
        self._node, self._in_world, self._deliver = node, in_world, deliver
        self._connection = connection = node.setup.connection
        self._topics: list[str] = [node.resolve_topic_name(topic) for topic in topics]
        self.topic = self._topics[0]
        self._body = connection.body_name(node.robot)
        self.warning = ""
        self._type = self._trouble = ""
        self._others: set[str] = set()
        self._tree: FrameTree | None = None
        self._newest: tuple[BodyPose, float] | None = None
        self._last_seen: Odometry | None = None
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_BURST, self._end_burst, clock=steady)

    def connect(self) -> None:
        """Subscribe, once a publisher shows the topic's type."""
        if self._type:
            return
        self.topic = next(filter(self._node.count_publishers, self._topics), self.topic)
        types = {info.topic_type for info in self._node.get_publishers_info_by_topic(self.topic)}
        for kind in sorted(types):
            if kind not in POSE_FEEDS:
                needed = ", ".join(name.rpartition("/")[2] for name in POSE_FEEDS)
                self._trouble = f"{self.topic} carries {kind}, but one of these is needed: {needed}"
            elif not _is_installed(kind):
                package = kind.partition("/")[0]
                self._trouble = f"{self.topic} carries {kind}; install and source {package}"
            else:
                self._type, self._trouble = kind, ""
                self._node.listen(POSE_FEEDS[kind].renamed(self.topic), self._receive)
                if kind == TF.type:
                    self._follow_transforms()
                return

    def explain_silence(self) -> str:
        if self._others and self._body not in self._others:
            advice = suggest(self._body, sorted(self._others))
            return f"{self.topic} has no body {quote(self._body)}; set connection.body; {advice}"
        return self._trouble or f"no pose on {self.topic}"

    def _receive(self, poses: BodyPoses, now: float) -> None:
        tree, wanted = self._tree if self._type == TF.type else None, self._body
        if tree is not None:
            wanted = tree.carrier(wanted)[0]
        for each in poses:
            if each.body in ("", wanted):
                if self._newest is None:
                    self._timer.reset()
                self._newest = each, now
            elif tree is not None:
                tree.add(each, static=False)
            if len(self._others) < _MOST_NAMES and each.body:
                self._others.add(self._body if each.body == wanted else each.body)

    def _end_burst(self) -> None:
        self._timer.cancel()
        newest, self._newest = self._newest, None
        if newest is not None:
            self._node.host.attempt(self._pass_on, *newest)

    def _pass_on(self, heard: BodyPose, arrival: float) -> None:
        pose = standardised(heard.pose, self._connection.unit, self._connection.up)
        world = self._node.world_frame
        self.warning = ""
        # A hidden body must still look like one after the change of frame.
        if self._in_world and is_hidden(pose, self._last_seen):
            pose = pose._replace(orientation=(0.0, 0.0, 0.0, 0.0))
        else:
            self._last_seen = pose
            if self._tree is not None and heard.body not in ("", self._body):
                fixed = self._tree.carrier(self._body)[1]
                pose = compose(pose, fixed._replace(stamp=pose.stamp))
            if self._in_world and heard.frame not in ("", world):
                pose = self._to_world(pose, heard.frame, world)
        self._deliver(pose, arrival)

    def _to_world(self, pose: Odometry, frame: str, world: str) -> Odometry:
        self._follow_transforms()
        if self._tree is not None and (moved := self._tree.express(pose, frame, world)):
            return moved
        self.warning = (
            f"{self.topic} is in the frame {quote(frame)}, which is taken for {quote(world)}; "
            "if they are one, set world.frame to it, and otherwise publish a transform between them"
        )
        return pose

    def _follow_transforms(self) -> None:
        if self._tree is not None or not _is_installed(TF.type):
            return
        self._tree = tree = FrameTree()

        def add(links: BodyPoses | None, static: bool) -> None:
            for link in links or ():
                tree.add(link, static)

        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._node.create_subscription(
            message_class(TF.type), "/tf_static", lambda links: add(TF.read(links), True), latched
        )
        if self.topic != TF.name:
            self._node.listen(TF, lambda links, _: add(links, False))


@functools.cache
def _is_installed(kind: str) -> bool:
    try:
        message_class(kind)
    except (ImportError, AttributeError):
        return False
    return True
