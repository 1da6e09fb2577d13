"""The events of a scenario, and the rules that a sequence of them obeys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from encirclement_ros.geometry import Vector
from encirclement_ros.messages import Cut, Cuts
from encirclement_ros.settings.base import Field, Section, pydantic, same_as
from encirclement_ros.settings.control import ControllerSettings, PlaneSettings
from encirclement_ros.settings.fields import KeyedError, quote, suggest


class TargetChange(Section):
    position: Vector | None = Field(None, description="Where the target jumps to, world frame, m.")
    velocity: Vector | None = Field(None, description="Its new velocity, world frame, m/s.")


class PlaneChange(Section):
    normal: Vector | None = same_as(PlaneSettings, "normal")
    angular_velocity: Vector | None = same_as(PlaneSettings, "angular_velocity")

    @pydantic.validator("normal")
    def _valid_normal(cls, normal: Vector | None) -> Vector | None:
        return None if normal is None else PlaneSettings._not_zero(normal)


class ControllerChange(Section):
    radius: float | None = same_as(ControllerSettings, "radius")
    angular_speed: float | None = same_as(ControllerSettings, "angular_speed")
    escape_window: float | None = same_as(ControllerSettings, "escape_window")
    height: float | None = same_as(ControllerSettings, "height")
    arc: float | None = same_as(ControllerSettings, "arc")
    arc_bearing: float | None = same_as(ControllerSettings, "arc_bearing")


FAULTS = {
    "lost": "", "zeros": "", "no_heading": "", "freeze": "", "y_up": "", "turn": "size",
    "scale": "size", "noise": "size", "delay": "size", "bursts": "size", "slip": "size",
    "jump": "offset", "drift": "offset", "swap": "body", "accuracy": "size",
    "scan_turn": "size", "scan_flip": "", "scan_posts": "size", "scan_blank": "",
}  # fmt: skip
"""Each kind of pose fault, and the key that it needs."""


class PoseFault(Section):
    kind: Literal[tuple(FAULTS)] = Field(  # type: ignore[valid-type]
        ..., description="What goes wrong: see [Poses](poses.md#rehearsing-faults)."
    )
    duration: float | None = Field(None, gt=0, description="How long, s. Default: to the end.")
    size: float | None = Field(
        None,
        ge=-1e4,
        le=1e4,
        description="turn, scan_turn: rad. scale: a factor. noise, accuracy, scan_posts: "
        "m. "
        "delay, bursts: s. slip: the share of the wheels' motion that is lost; 1 is stuck.",
    )
    offset: Vector | None = Field(None, description="jump: m. drift: m/s. World frame.")
    body: str | None = Field(None, description="swap: the robot, or `target`, that is reported.")

    @pydantic.root_validator(skip_on_failure=True)
    def _keys_suit_kind(cls, values: dict[str, Any]) -> dict[str, Any]:
        kind, size = values["kind"], values["size"]
        for key in ("size", "offset", "body"):
            if key == FAULTS[kind] and values[key] is None:
                raise ValueError(f"the fault {kind!r} needs the key {key!r}; add it")
            if key != FAULTS[kind] and values[key] is not None:
                raise KeyedError((key,), f"has no meaning for {kind!r}; remove it")
        if kind in ("noise", "delay", "bursts", "slip", "accuracy") and size < 0:
            raise KeyedError(("size",), f"cannot be negative for {kind!r}")
        if kind == "slip" and size > 1:
            raise KeyedError(("size",), "is a share; give 1 for a robot that is stuck")
        return values


class Action(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...]
    description: str


ACTIONS = {
    "add": Action(("robot",), ("position", "yaw"), "An absent robot appears and starts up."),
    "remove": Action(("robot",), (), "The robot vanishes, and the team is told to forget it."),
    "forget": Action(
        ("robot",), (), "The team frees a silent robot's space, wherever its body is."
    ),
    "move": Action(("robot", "position"), ("yaw",), "The robot is carried elsewhere, at once."),
    "set": Action(
        (),
        ("target", "plane", "controller", "ring", "robot", "over"),
        "The task changes. With `ring`, `controller` changes that ring, and `robot` moves to it.",
    ),
    "kill": Action(("robot",), (), "Its software dies. Its body and its odometry stay."),
    "restart": Action(("robot",), (), "Its software starts again, with only its memory file."),
    "partition": Action(
        ("robots",), ("one_way", "also"), "These robots are cut off from the rest."
    ),
    "heal": Action((), (), "Every partition ends."),
    "pose_fault": Action(
        ("robot", "fault"), (), "Its pose, or `target`'s, goes wrong; built-in simulator only."
    ),
    "start": Action((), ("robot",), "The robot, or the whole team, takes off or starts to drive."),
    "stop": Action((), ("robot",), "The robot, or the whole team, stops or hovers."),
    "land": Action((), ("robot",), "The robot, or the whole team, lands."),
    "home": Action((), ("robot",), "The robot, or the whole team, returns to where it started."),
    "follow": Action(("body",), (), "The team travels to another target, and circles that."),
    "take": Action(("robot",), ("velocity", "turn"), "The robot leaves the ring, to be steered."),
    "give": Action(("robot",), (), "The robot that was taken returns to the ring."),
}
OPERATIONS = ("start", "stop", "land", "home", "take", "give")
"""The actions that are services of a robot's tracker."""
LONGEST_CHANGE = 3600.0
"""s."""


class Event(Section):
    time: float = Field(..., ge=0, description="When it happens, s from the start.")
    action: Literal[
        "add", "remove", "move", "set", "kill", "restart", "partition", "heal", "start", "stop",
        "land", "pose_fault", "forget", "home", "follow", "take", "give",
    ] = Field(..., description="What happens.")  # fmt: skip
    robot: str | None = Field(None, description="The robot that it happens to.")
    ring: str | None = Field(None, description="The ring that it happens to.")
    robots: tuple[str, ...] = Field((), description="The robots on one side of a partition.")
    one_way: Literal["deaf", "mute"] | None = Field(
        None, description="They only stop hearing the rest, or only stop being heard."
    )
    also: bool | None = Field(
        None, description="Keep the partitions in force, which this one otherwise replaces."
    )
    position: Vector | None = Field(None, description="The robot's new position, world frame, m.")
    yaw: float | None = Field(None, description="The robot's new heading, rad.")
    target: TargetChange | None = Field(None, description="Changes to the target.")
    plane: PlaneChange | None = Field(None, description="Changes to the plane.")
    controller: ControllerChange | None = Field(None, description="Changes to the circle.")
    fault: PoseFault | None = Field(None, description="What goes wrong with the robot's pose.")
    over: float | None = Field(
        None,
        ge=0,
        le=LONGEST_CHANGE,
        description="Make the change of the circle, or of the normal, smoothly in this time, s.",
    )
    body: str | None = Field(None, description="The name of one of `targets`, or `target`.")
    velocity: Vector | None = Field(
        None, description="Steer the robot that is taken: forward, left and up, m/s."
    )
    turn: float | None = Field(None, ge=-10, le=10, description="And turn it, rad/s.")

    @pydantic.root_validator(skip_on_failure=True)
    def _keys_suit_action(cls, values: dict[str, Any]) -> dict[str, Any]:
        name = values["action"]
        action = ACTIONS[name]
        given = [key for key, value in values.items() if value not in (None, ())]
        allowed = ("time", "action", *action.required, *action.optional)
        for key in given:
            if key not in allowed:
                raise KeyedError(
                    (key,), f"has no meaning for {name!r}, which takes: {', '.join(allowed)}"
                )
        for key in action.required:
            if key not in given:
                raise ValueError(f"the action {name!r} needs the key {key!r}; add it")
        if name == "set":
            _check_set(values)
        return values

    @property
    def task_changes(self) -> dict[str, Any]:
        """What it asks of the rings and the plane, by the names that `encircle set` uses."""
        if self.action == "follow":
            return {"target": self.body}
        if self.action != "set":
            return {}
        pairs = [*(self.controller or ()), *(self.plane or ())]
        pairs += [("ring", self.ring), ("robot", self.robot), ("over", self.over)]
        return {key: value for key, value in pairs if value is not None}


def _check_set(values: dict[str, Any]) -> None:
    target, plane, circle = (
        [name for name, value in values[key] or () if value is not None]
        for key in ("target", "plane", "controller")
    )
    for key in {"arc", "arc_bearing"}.intersection(circle) if values["ring"] else ():
        raise KeyedError(("controller", key), "is the whole team's; give it an event with no ring")
    if values["ring"] is None and values["robot"]:
        raise KeyedError(("robot",), "needs a ring to apply to; add the key 'ring'")
    if values["over"] is not None and not (circle or "normal" in plane):
        raise KeyedError(("over",), "only `controller` and the normal change gradually; remove it")
    if values["ring"] is not None and not (circle or values["robot"]):
        raise KeyedError(("ring",), "all rings share the target and the plane; remove this key")
    if not (target or plane or circle or values["robot"]):
        raise ValueError("'set' changes nothing; add a change, as in controller: {radius: 1.5}")


def has_cuts(events: Sequence[Event]) -> bool:
    return any(event.action == "partition" for event in events)


def cuts_after(event: Event, before: Cuts) -> Cuts:
    """Return the cuts in force after a `partition` or a `heal`."""
    if event.action == "heal":
        return Cuts()
    cut = Cut(event.robots, deaf=event.one_way != "mute", mute=event.one_way != "deaf")
    return Cuts((*before.cuts, cut) if event.also else (cut,))


def check_events(events: Sequence[Event], present_at_start: Mapping[str, bool]) -> None:
    """Raise a KeyedError for an event that names a stranger, or cannot happen at its time."""
    present = dict(present_at_start)
    for index, event in sorted(enumerate(events), key=lambda item: item[1].time):
        of_target = event.fault is not None and event.robot == "target"
        for name in () if of_target else (event.robot, *event.robots):
            if name is not None and name not in present:
                raise KeyedError(
                    ("events", index, "robots" if event.robots else "robot"),
                    f"no robot is named {quote(name)}; {suggest(name, present)}",
                )
        body = event.fault and event.fault.body
        if body and body not in (*present, "target"):
            raise KeyedError(
                ("events", index, "fault", "body"),
                f"no robot is named {quote(body)}; {suggest(body, [*present, 'target'])}",
            )
        if event.robot is None or of_target:
            continue
        key = ("events", index, "robot")
        if event.action == "add" and present[event.robot]:
            raise KeyedError(
                key,
                f"{event.robot} is already present at {event.time:g} s; "
                "give it `present: false`, or remove it first",
            )
        if event.action not in ("add", "move", "set", "forget") and not present[event.robot]:
            raise KeyedError(key, f"{event.robot} is absent at {event.time:g} s; add it first")
        if event.action in ("add", "remove"):
            present[event.robot] = event.action == "add"
