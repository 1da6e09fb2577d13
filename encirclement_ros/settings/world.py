"""Settings of the simulated world."""

from __future__ import annotations

from typing import Any, Literal

from encirclement_ros.geometry import ZERO, Vector
from encirclement_ros.settings.base import Field, Section, pydantic
from encirclement_ros.settings.connection import PoseSource, TargetConnection
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.fields import KeyedError
from encirclement_ros.settings.presets import Preset


class CircleSettings(Section):
    center: Vector = Field(
        ..., description="A point on the vertical axis that the target turns about, m."
    )
    angular_speed: float = Field(
        ..., ge=-20, le=20, description="Anticlockwise seen from above, rad/s."
    )


class TargetSettings(Section):
    position: Vector = Field((0.0, 0.0, 2.0), description="Start position, world frame, m.")
    velocity: Vector = Field(ZERO, description="Constant velocity, world frame, m/s.")
    waypoints: tuple[Vector, ...] = Field(
        (), description="Places to visit in order from the start position, world frame, m."
    )
    loop: bool = Field(False, description="Repeat the waypoints or the CSV file for ever.")
    speed: float | None = Field(
        None,
        gt=0,
        le=1000,
        description="Speed towards waypoints and goals, m/s. Default: 0.2, or 0.02 among wheels.",
    )
    evade: bool = Field(
        False,
        description="Make for the team's widest gap, at `speed`: see "
        "[Experiments](experiments.md#a-target-that-reacts).",
    )
    circle: CircleSettings | None = Field(
        None, description="Go round a level circle through the start position."
    )
    csv: str | None = Field(
        None,
        path=True,
        description="Replay a [recording](targets.md#recordings): a file with the columns "
        "time,x,y,z, an export from motion capture, a GPX track, a PX4 log or a bag. "
        "Relative to the scenario file.",
    )
    body: str | None = Field(
        None, min_length=1, description="Which of a recording's bodies, topics or frames it is."
    )
    unit: Literal["m", "cm", "mm"] | None = Field(
        None, description="Of a recording's positions. Default: what the file says, or m."
    )
    time_unit: Literal["s", "ms", "us", "ns"] | None = Field(
        None, description="Of a text file's times. Default: what the file says or shows, or s."
    )
    up: Literal["z", "y"] | None = Field(
        None, description="A recording's axis that points up. Default: y for Motive, else z."
    )
    axes: Literal["enu", "ned"] | None = Field(
        None,
        description="In place of `up`: a recording's x, y and z are east, north and up, or north, "
        "east and down. Default: ned for PX4.",
    )
    offset: Vector = Field(ZERO, description="Added to a recording's positions, world frame, m.")
    preset: Preset | None = Field(
        None,
        description="Simulate the target as this robot, which follows the path as well as it can. "
        "Default: no body, or the team's own robot with onboard sensing.",
    )
    connection: TargetConnection = Field(
        TargetConnection(), description="Where a real target's pose comes from."
    )

    @pydantic.root_validator(skip_on_failure=True)
    def _one_motion(cls, values: dict[str, Any]) -> dict[str, Any]:
        given = [key for key in ("waypoints", "circle", "csv", "evade") if values[key]]
        if values["velocity"] != ZERO:
            given.insert(0, "velocity")
        if len(given) > 1:
            raise ValueError(f"the target can move in one way only: keep one of {', '.join(given)}")
        if values["axes"] and values["up"]:
            raise KeyedError(("axes",), "already says what is up; remove it, or `up`")
        return values


_TOPIC_NAME: dict[str, Any] = {
    "regex": r"^[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*$",
    "allowed": "letters, digits and single underscores between them, starting with a letter, "
    "as in 'door_2'",
    "max_length": 60,
}


class NamedTarget(TargetSettings):
    name: str = Field(..., description="For `follow`, and in its topic.", **_TOPIC_NAME)


class OdometrySettings(Section):
    position_noise: float = Field(
        0.0, ge=0, le=10, description="Standard deviation on each axis, m."
    )
    velocity_noise: float = Field(
        0.0, ge=0, le=10, description="Standard deviation on each axis, m/s."
    )
    yaw_noise: float = Field(0.0, ge=0, le=1, description="Standard deviation, rad.")
    latency: float = Field(
        0.0, ge=0, le=0.25, description="Age on arrival, s, rounded up to the tracker's period."
    )


class Obstacle(Section):
    shape: Literal["box", "cylinder"] = Field(..., description="A wall is a thin box.")
    position: tuple[float, float] = Field(..., description="x and y of its centre, m.")
    size: tuple[float, float] | None = Field(None, description="A box's length and width, m.")
    radius: float | None = Field(None, ge=1e-3, le=1e4, description="A cylinder's radius, m.")
    yaw: float = Field(0.0, description="Direction of a box's length, rad.")
    height: float = Field(0.3, ge=1e-3, le=1e4, description="Height above the ground, m.")
    name: str | None = Field(
        None,
        description="For reports, and a moving one's topic. Default: by its place in the list.",
        **_TOPIC_NAME,
    )
    waypoints: tuple[tuple[float, float], ...] = Field(
        (), description="In simulation it walks to these places in order, and gives way to nobody."
    )
    speed: float = Field(1.0, gt=0, le=100, description="Towards its waypoints, m/s.")
    loop: bool = Field(False, description="Return to its position and repeat, for ever.")
    connection: PoseSource | None = Field(
        None, description="Where a real moving obstacle's pose comes from."
    )

    @property
    def moves(self) -> bool:
        return bool(self.waypoints) or self.connection is not None

    @pydantic.root_validator(skip_on_failure=True)
    def _has_its_dimensions(cls, values: dict[str, Any]) -> dict[str, Any]:
        size, radius = values["size"], values["radius"]
        if values["shape"] == "cylinder":
            if radius is None or size is not None:
                raise ValueError("a cylinder takes a radius, such as radius: 0.1, and no size")
        elif size is None or radius is not None or not 1e-3 <= min(size) <= max(size) <= 1e4:
            raise ValueError("a box takes sides of 1 mm to 10 km, as in size: [2, 0.1]; no radius")
        elif values["waypoints"] or values["connection"] is not None:
            raise ValueError("only a cylinder can move; give one that holds the whole box")
        return values


class RoomSettings(Section):
    """What a robot is told of the world's obstacles."""

    map: str | None = Field(None, description="The path of a Nav2 map_server file.")
    obstacles: tuple[Obstacle, ...] | None = Field(
        None, as_json=True, description="Those that stand still, as a JSON list."
    )
    moving: tuple[Obstacle, ...] | None = Field(
        None,
        as_json=True,
        description="Those whose poses are on obstacles/NAME/odom, as a JSON list.",
    )

    @pydantic.validator("moving")
    def _named_cylinders(cls, moving: tuple[Obstacle, ...] | None) -> tuple[Obstacle, ...] | None:
        if not all(obstacle.name and obstacle.radius for obstacle in moving or ()):
            raise ValueError("each must be a cylinder with a name")
        return moving


class WorldSettings(Section):
    frame: str = Field(
        "world",
        regex=r"^[A-Za-z_][A-Za-z0-9_/]{0,99}$",
        allowed="up to 100 letters, digits, _ and /, starting with a letter or _, as in 'lab/map'",
        description="The world frame's name in ROS headers.",
    )
    datum: Datum | None = Field(
        None, description="Outdoors: the world's origin on Earth. Then x is east and y is north."
    )
    start_scatter: float = Field(
        0.0,
        ge=0,
        le=1e4,
        description="Each seed moves the simulated starts level by up to this, m, and keeps "
        "them apart.",
    )
    wind: Vector = Field(ZERO, description="Steady wind on quadrotors, world frame, m/s.")
    mass_factor: float = Field(
        1.0, ge=0.5, le=2, description="True mass of each vehicle over the mass it believes in."
    )
    battery_change: float = Field(
        15.0,
        ge=0,
        le=1e7,
        description="A simulated robot that has stood at its start for this long gets a full "
        "battery, s.",
    )
    odometry: OdometrySettings = Field(
        OdometrySettings(), description="Flaws of the robots' simulated odometry."
    )
    obstacles: tuple[Obstacle, ...] = Field(
        (),
        description="[Solid things](obstacles.md) on the ground, which the robots avoid. "
        "Touching one fails the run.",
    )
    map: str | None = Field(
        None,
        path=True,
        min_length=1,
        description="A Nav2 map_server file, relative to the scenario file. "
        "Whatever is not free in it is a wall.",
    )

    @pydantic.validator("obstacles")
    def _one_of_each_name(cls, obstacles: tuple[Obstacle, ...]) -> tuple[Obstacle, ...]:
        first_index: dict[str, int] = {}
        for index, obstacle in enumerate(obstacles):
            name = obstacle.name or f"obstacle_{index}"
            if first_index.setdefault(name, index) != index:
                message = f"the name {name!r} is repeated; give each obstacle its own"
                raise KeyedError((index, "name"), message)
        return obstacles

    @property
    def moving(self) -> dict[str, Obstacle]:
        """The obstacles that move, by the names in their topics."""
        return {
            obstacle.name or f"obstacle_{index}": obstacle
            for index, obstacle in enumerate(self.obstacles)
            if obstacle.moves
        }

    def as_told(self) -> RoomSettings:
        """Return what a robot may know. Where an obstacle will walk is no part of that."""
        secret = {"waypoints", "speed", "loop", "connection", "name"}
        moving = [Obstacle(**o.dict(exclude=secret), name=name) for name, o in self.moving.items()]
        standing = [obstacle for obstacle in self.obstacles if not obstacle.moves]
        return RoomSettings(
            map=self.map, obstacles=tuple(standing) or None, moving=tuple(moving) or None
        )
