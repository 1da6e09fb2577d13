"""What rviz and the live view both draw, as plain shapes."""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from encirclement_ros import geometry as geo
from encirclement_ros.claims.held import held_text
from encirclement_ros.geometry import IDENTITY, ZERO, Quaternion, Vector
from encirclement_ros.messages import Level
from encirclement_ros.report.judge.context import Footprint
from encirclement_ros.report.judge.metrics import pairs_within
from encirclement_ros.report.judge.observer import Observer
from encirclement_ros.report.judge.view import ViewWatch
from encirclement_ros.report.views import palette
from encirclement_ros.report.views.room import drawn_height
from encirclement_ros.snapshot import Snapshot
from encirclement_ros.states import TrackerState
from encirclement_ros.wire import topics

if TYPE_CHECKING:
    from encirclement_ros.room import Solid

NEAR_MISS = 1.25
"""Robots closer than this many times 2r are marked."""
_NEAR_MISS_MEMORY = 2.0
_MUTE_AFTER = 0.5
"""s."""
_TRAIL_POINTS = 20
_MOST_SOLIDS = 300
"""Of a larger map, those nearest to the target are drawn."""
_GREY = "#94a3b8"

Layer = Literal[
    "robots", "labels", "safety", "trails", "references", "target", "plane", "circle", "links",
    "near_misses", "room", "held", "sight",
]  # fmt: skip


class Shape(NamedTuple):
    """One marker. `layer` and `key` identify it from one scene to the next."""

    layer: Layer
    key: str
    kind: Literal["sphere", "cylinder", "box", "lines", "arrow", "text"]
    colour: str
    size: float
    """A radius, half a box's width, a line's width or a text's height, m."""
    position: Vector = ZERO
    orientation: Quaternion = IDENTITY
    opacity: float = 1.0
    height: float = 0.0
    """Of a cylinder or a box, m."""
    points: tuple[Vector, ...] = ()
    """The two ends of each line or of the arrow, in the shape's own frame."""
    text: str = ""
    half_length: float = 0.0
    """Of a box, along its own x axis, m."""


class Scene:
    """Remembers the trails and the near misses. Nothing outlives its robot."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._colours: dict[str, str] = {}
        self._trails: dict[str, deque[Vector]] = {}
        self._near: dict[tuple[str, str], tuple[float, float]] = {}
        self._time = 0.0
        self._solids: tuple[Vector, list[Shape]] | None = None
        self.view = ViewWatch(observer.context) if observer.context.minds_the_view else None

    def observe(self, snapshot: Snapshot) -> None:
        """Take every snapshot, so that no near miss falls between two pictures."""
        positions, body = snapshot.positions, self._observer.context.body
        if snapshot.time < self._time:
            self._trails, self._near = {}, {}
        self._time = snapshot.time
        if self.view is not None:
            self.view.observe(snapshot)
        self._trails = {
            name: self._trails.get(name) or deque([position], maxlen=_TRAIL_POINTS)
            for name, position in (*positions.items(), ("target", snapshot.target))
        }
        for name, trail in self._trails.items():
            position = positions.get(name, snapshot.target)
            step = math.dist(position, trail[-1])
            if step > 0.5 * snapshot.radius:
                trail.clear()  # It was carried.
            if step > 0.03 * snapshot.radius:
                trail.append(position)

        self._near = {
            pair: near
            for pair, near in self._near.items()
            if snapshot.time - near[0] < _NEAR_MISS_MEMORY and positions.keys() >= set(pair)
        }
        widest = max((body(name).safety_radius for name in positions), default=0.0)
        for a, b in pairs_within(positions, NEAR_MISS * 2 * widest):
            distance = math.dist(positions[a], positions[b])
            if distance < NEAR_MISS * (body(a).safety_radius + body(b).safety_radius):
                least = min(distance, self._near.get((a, b), (0.0, distance))[1])
                self._near[a, b] = (snapshot.time, least)

    def shapes(self, snapshot: Snapshot) -> list[Shape]:
        if not self._colours.keys() >= snapshot.positions.keys():
            everyone = {*self._observer.context.bodies, *self._colours, *snapshot.positions}
            self._colours = palette.colours_of(everyone)
        line = 0.008 * snapshot.radius
        shapes = list(self._task(snapshot, line))
        if self._observer.context.in_world_frame:
            shapes += self._room(snapshot, line)
        for name, outline in snapshot.held:
            edges, text = _segments([*outline, *outline[:1]]), f"held: encircle forget {name}"
            shapes.append(Shape("held", name, "lines", palette.WARNING, 2 * line, points=edges))
            # Above the robot's own label, so that it hides neither that nor the robot.
            lift = 1.3 * self._observer.context.body(name).safety_radius + 30 * line
            above = geo.add_scaled(snapshot.positions.get(name, edges[0]), geo.UP, lift)
            shapes.append(
                Shape("held", f"{name} text", "text", palette.WARNING, 9 * line, above, text=text)
            )
        for name in snapshot.positions:
            shapes += self._robot(name, snapshot, line)
        for (a, b), (_, least) in self._near.items():
            limit = sum(self._observer.context.body(name).safety_radius for name in (a, b))
            colour = palette.TROUBLE if least < limit else palette.WARNING
            ends, key = (snapshot.positions[a], snapshot.positions[b]), f"{a} {b}"
            middle = geo.scale(geo.add(*ends), 0.5)
            shapes += [
                Shape("near_misses", key, "lines", colour, 4 * line, points=ends),
                Shape(
                    "near_misses",
                    f"{key} distance",
                    "text",
                    colour,
                    9 * line,
                    geo.add_scaled(middle, geo.UP, -0.6 * limit),
                    text=f"{least:.2f} m",
                ),
            ]
        return shapes

    def state_of(self, name: str, snapshot: Snapshot) -> tuple[int, str]:
        """Return the level and the words of what matters most about a robot."""
        statuses = self._observer.statuses(name)
        if self._is_silent(name, snapshot):
            return Level.ERROR, "silent"
        # Held space is shown where it is. It is no fault of the robots that go round it.
        held = held_text([space.robot for space in snapshot.held]) if snapshot.held else None
        complaints = (status for status in statuses.values() if status.message != held)
        worst = max(complaints, key=lambda status: status.level, default=None)
        if worst is not None and worst.level > Level.OK:
            return worst.level, worst.message
        tracker, controller = statuses.get("tracker"), statuses.get("controller")
        state = tracker.values.get("state", "") if tracker else ""
        if tracker and state and state != TrackerState.FOLLOWING:
            return Level.OK, tracker.values.get("activity") or state.replace("_", " ")
        if controller is not None:
            avoiding = controller.values.get("safety filter") == "active"
            own = controller.values.get("state", "") if controller.level else controller.message
            return Level.OK, "avoiding" if avoiding else own
        return Level.OK, "encircling" if name in snapshot.members else "waiting"

    def _is_silent(self, name: str, snapshot: Snapshot) -> bool:
        """Its last report may still be fresh, and say that all is well."""
        observer, report = self._observer, self._observer.statuses(name).get("controller")
        is_held = any(name == space.robot for space in snapshot.held)
        if report is None:
            return is_held or "controller" in observer.robots[name].statuses
        has_left = report.values.get("state") == "encircling" and name not in snapshot.members
        is_mute = observer.latest(name, topics.VELOCITY_REFERENCE, _MUTE_AFTER) is None
        return is_mute and (has_left or is_held)

    def _task(self, snapshot: Snapshot, line: float) -> Iterator[Shape]:
        target, plane, radius = snapshot.target, snapshot.plane, snapshot.radius
        yield Shape("target", "target", "sphere", palette.TARGET, 0.045 * radius, target)
        for name, place in snapshot.other_targets.items():
            yield Shape("target", f"{name} unfollowed", "sphere", _GREY, 0.045 * radius, place)
        for name, ring in snapshot.by_ring().items():
            size, pose = max(ring.radius, 3 * line), (ring.target, plane)
            yield Shape("plane", name or "plane", "cylinder", _GREY, size, *pose, 0.12, 0.1 * line)
            points = _circle(ZERO, size, 64)
            yield Shape("circle", name or "circle", "lines", _GREY, line, *pose, points=points)
        yield from self._trail("target", target, palette.TARGET, line)

    def _room(self, snapshot: Snapshot, line: float) -> Iterator[Shape]:
        context, (x, y, z) = self._observer.context, snapshot.target
        if (fence := context.fence) is not None:
            (left, near, floor), (right, far, _) = fence.min, fence.max
            corners = [(left, near), (right, near), (right, far), (left, far), (left, near)]
            outline = _segments([(*corner, max(floor, 0.0)) for corner in corners])
            yield Shape("room", "geofence", "lines", palette.WALKER, line, points=outline)
        if (scenery := context.scenery) is None or not geo.is_finite(snapshot.target):
            return
        if self._solids is None or math.dist(self._solids[0], snapshot.target) > snapshot.radius:
            shapes = [
                _upright(str(index), solid, drawn_height(solid.top, snapshot.radius, z))
                for index, solid in scenery.around(
                    x, y, 100 * snapshot.radius, _MOST_SOLIDS
                ).items()
            ]
            self._solids = (snapshot.target, shapes)
        yield from self._solids[1]
        for key, (_, one) in scenery.moving.items():
            if place := snapshot.obstacles.get(key):
                body = Shape("room", key, "cylinder", palette.WALKER, one.radius or 0.0)
                yield body._replace(position=(*place[:2], one.height / 2), height=one.height)

    def _robot(self, name: str, snapshot: Snapshot, line: float) -> Iterator[Shape]:
        observer, position, colour = self._observer, snapshot.positions[name], self._colours[name]
        body = observer.context.body(name)
        level, state = self.state_of(name, snapshot)
        colour, is_down = (palette.TROUBLE, True) if level >= Level.ERROR else (colour, False)
        yield from _body(name, body, colour, position, observer.robots[name].orientation)
        radius = body.safety_radius
        if body.traits.on_ground:
            opacity = 0.8 if is_down else 0.25
            yield Shape(
                "safety", name, "cylinder", colour, radius, position, IDENTITY, opacity, line
            )
        else:
            yield Shape(
                "safety", name, "sphere", colour, radius, position, opacity=0.8 if is_down else 0.14
            )
        ink = palette.ink_for(level)
        above = geo.add_scaled(position, geo.UP, 1.3 * radius + 10 * line)
        text = f"{name}: {state if len(state) <= 40 else state[:37] + '...'}"
        yield Shape("labels", name, "text", ink, 9 * line, above, text=text)
        own = (ring for ring in snapshot.rings if name in ring.robots)
        speed = next(own, snapshot).angular_speed
        spin = geo.turn(IDENTITY, geo.axes(snapshot.plane)[2], speed * self._time)
        for trail in self._trail(name, position, colour, 1.5 * line):
            yield _attached(trail, position, spin)

        if self.view is not None and name in snapshot.members:
            sight = palette.TROUBLE if name in self.view.blind else palette.CLEAR
            ends = (position, snapshot.target)
            yield _attached(Shape("sight", name, "lines", sight, line, points=ends), position, spin)
        if reference := observer.latest(name, topics.VELOCITY_REFERENCE):
            yield from self._arrow(name, snapshot, reference.velocity, line)
        controller = observer.statuses(name).get("controller")
        successor = controller.values.get("successor", "") if controller else ""
        if successor != name and successor in snapshot.positions:
            ends = (position, snapshot.positions[successor])
            link = Shape("links", name, "lines", palette.MUTED, 0.5 * line, points=ends)
            yield _attached(link, position, spin)

    def _arrow(
        self, name: str, snapshot: Snapshot, velocity: Vector, line: float
    ) -> Iterator[Shape]:
        robot = self._observer.robots[name]
        odometry = self._observer.latest(name, topics.ODOM)
        if odometry is not None and geo.is_finite(odometry.orientation):
            # With onboard sensing a reference is in the robot's own odometry frame.
            turn = geo.yaw_of(robot.orientation) - geo.yaw_of(odometry.orientation)
            velocity = geo.rotate(geo.from_yaw(turn), velocity)
        # On the circle an arrow is 0.3 radii long, however slow the team.
        seconds = 0.3 / max(abs(snapshot.angular_speed), 0.02) if snapshot.angular_speed else 1.0
        tip = geo.limit_norm(geo.scale(velocity, seconds), snapshot.radius)
        if geo.is_finite(tip) and geo.norm(tip) > 6 * line:
            position = snapshot.positions[name]
            yield Shape(
                "references", name, "arrow", palette.INK, line, position, points=(ZERO, tip)
            )

    def _trail(self, name: str, position: Vector, colour: str, width: float) -> Iterator[Shape]:
        path = [*self._trails.get(name, ()), position]
        if len(path) > 2:
            yield Shape("trails", name, "lines", colour, width, points=_segments(path))


def _upright(key: str, solid: Solid, height: float) -> Shape:
    kind: Literal["cylinder", "box"] = "cylinder" if solid.radius else "box"
    centre, size = (solid.x, solid.y, height / 2), solid.radius or solid.half_width
    shape = Shape("room", key, kind, palette.OBSTACLE, size, centre, geo.from_yaw(solid.yaw), 0.6)
    return shape._replace(height=height, half_length=solid.half_length)


def _attached(shape: Shape, position: Vector, orientation: Quaternion) -> Shape:
    """Return the same lines in a frame that moves with their robot.

    A slow browser takes up new points a picture later than a new pose, and would leave them behind.
    """
    back = geo.inverse(orientation)
    points = tuple(geo.rotate(back, geo.subtract(point, position)) for point in shape.points)
    return shape._replace(position=position, orientation=orientation, points=points)


def _body(
    name: str, body: Footprint, colour: str, position: Vector, attitude: Quaternion
) -> Iterator[Shape]:
    radius, part = body.safety_radius, f"{name} frame"
    if body.traits.flies:
        yield Shape("robots", name, "sphere", palette.INK, 0.16 * radius, position, attitude)
        frame = _quadrotor(radius)
        yield Shape(
            "robots", part, "lines", colour, 0.09 * radius, position, attitude, points=frame
        )
    elif body.traits.on_ground:
        height = 0.6 * radius
        centre = geo.add_scaled(position, geo.UP, height / 2)
        yield Shape("robots", name, "cylinder", colour, 0.8 * radius, centre, attitude, 1.0, height)
        nose = ((0.0, 0.0, 0.55 * height), (0.75 * radius, 0.0, 0.55 * height))
        yield Shape(
            "robots", part, "lines", "#ffffff", 0.14 * radius, centre, attitude, points=nose
        )
    else:
        yield Shape("robots", name, "sphere", colour, 0.35 * radius, position)


@functools.lru_cache(maxsize=16)
def _quadrotor(radius: float) -> tuple[Vector, ...]:
    arm = 0.44 * radius
    hubs = [(x, y, 0.0) for x in (arm, -arm) for y in (arm, -arm)]
    rotors = (point for hub in hubs for point in (ZERO, hub, *_circle(hub, 0.32 * radius, 12)))
    heading = [ZERO, (2 * radius, 0.6 * radius, 0.0), (2 * radius, -0.6 * radius, 0.0), ZERO]
    return (*rotors, *_segments(heading))


@functools.lru_cache(maxsize=16)
def _circle(centre: Vector, radius: float, sides: int) -> tuple[Vector, ...]:
    angles = (math.tau * side / sides for side in range(sides + 1))
    spokes = ((math.cos(angle), math.sin(angle), 0.0) for angle in angles)
    return _segments([geo.add_scaled(centre, spoke, radius) for spoke in spokes])


def _segments(path: list[Vector]) -> tuple[Vector, ...]:
    return tuple(end for index in range(1, len(path)) for end in path[index - 1 : index + 1])
