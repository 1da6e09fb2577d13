"""Settings of the estimator and the controller."""

from __future__ import annotations

import re
from typing import Any, Literal

from encirclement_ros.geometry import UP, ZERO, Vector, norm
from encirclement_ros.settings.base import Field, Section, pydantic

MODES = ("speed", "escape_window", "consensus")
WHOLE_CIRCLE = 6.28
"""An arc of this, rad, or more is none. It is 2 pi as people write it."""


class Gains(Section):
    radius: float = Field(1.0, gt=0, le=100, live=True, description="k_rho, 1/s.")
    height: float = Field(1.5, gt=0, le=100, live=True, description="k_z, 1/s.")
    phase: float = Field(2.0, gt=0, le=100, live=True, description="k_phi, 1/s.")
    speed: float = Field(
        3.0, gt=0, le=100, live=True, description="k_omega of the consensus mode, 1/s^2."
    )


class ControllerSettings(Section):
    mode: Literal["speed", "escape_window", "consensus"] = Field(
        "speed", description="What sets the angular speed: the paper's Controller 1, 2 or 3."
    )
    radius: float = Field(2.0, gt=0, le=1e4, live=True, description="Radius of the circle, m.")
    height: float = Field(
        0.0,
        ge=-1e4,
        le=1e4,
        live=True,
        description="Of the circle above the target, along the plane's normal, m.",
    )
    angular_speed: float = Field(
        0.8,
        ge=-20,
        le=20,
        live=True,
        description="Angular speed about the plane's normal in the speed mode, rad/s.",
    )
    escape_window: float = Field(
        0.78,
        gt=0,
        le=1e4,
        live=True,
        description="Time between two robots passing one point in the escape_window mode, s.",
    )
    spacing: Literal["neighbors", "slots"] = Field(
        "neighbors",
        description="Steer midway between the two neighbours, as in the paper, or to a slot.",
    )
    arc: float | None = Field(
        None,
        gt=0,
        le=7,
        live=True,
        description="Spreads the team over an [arc](cameras.md#arcs) of this angle, rad, which "
        "does not orbit. Default, and from 6.28: the whole circle.",
    )
    arc_bearing: float = Field(
        0.0,
        ge=-7,
        le=7,
        live=True,
        description="From the target's course to the arc's middle, anticlockwise, rad.",
    )
    keep_in_view: bool = Field(
        False, description="Give up radius and phase to keep the lines of sight clear."
    )
    search_time: float = Field(
        0.0,
        ge=0,
        le=3600,
        description="How long a team that has lost the target looks for it before it holds, s.",
    )
    heading: Literal["hold", "target", "travel"] = Field(
        "hold",
        live=True,
        description="Where a quadrotor points: as it started, at the target, or where it is going.",
    )
    max_yaw_rate: float = Field(
        1.5, gt=0, le=10, live=True, description="How fast it turns to that heading, rad/s."
    )
    gains: Gains = Field(Gains(), description="Gains of the laws.")
    law: str | None = Field(
        None,
        description="The name of an installed [law](experiments.md#installing-a-law). "
        "`speed`, `escape_window`, `consensus` and `slots` are built in, and set `mode` and "
        "`spacing` to match. Default: the one that those two keys choose.",
    )
    options: dict | None = Field(
        None, description="Handed to the law. As a ROS parameter it is JSON text."
    )

    @pydantic.validator("law")
    def _a_name_and_no_file(cls, law: str | None) -> str | None:
        if law is not None and not re.fullmatch(r"\w[\w-]{0,99}", law, re.ASCII):
            raise ValueError(
                "a law's name has letters, digits, _ and -, and a scenario never names a file of "
                "code; load one with --law FILE.py:Class (launch: law:=)"
            )
        return law

    @pydantic.root_validator(skip_on_failure=True)
    def _built_in_law_sets_its_keys(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values["law"] in MODES:
            return values | {"mode": values["law"], "spacing": "neighbors"}
        return values | {"spacing": "slots"} if values["law"] == "slots" else values

    @property
    def is_arc(self) -> bool:
        return self.arc is not None and self.arc < WHOLE_CIRCLE and self.radius > 0.0

    @property
    def law_name(self) -> str:
        return self.law or ("slots" if self.spacing == "slots" else self.mode)

    @property
    def own_law(self) -> str:
        """The law's name if it is a user's, which need not lead to the formation; else empty."""
        return "" if self.law_name in (*MODES, "slots") else self.law_name


class Geofence(Section):
    min: Vector = Field(..., description="The box's lowest corner in the world frame, m.")
    max: Vector = Field(..., description="The box's highest corner in the world frame, m.")

    @pydantic.validator("max")
    def _above_min(cls, corner: Vector, values: dict[str, Vector]) -> Vector:
        if any(high <= low for low, high in zip(values.get("min", ()), corner, strict=False)):
            raise ValueError("each coordinate of max must be greater than that of min")
        return corner


class SafetySettings(Section):
    mode: Literal["none", "radial", "full"] = Field(
        "full", description="No avoidance, the paper's Controller 1*, or the velocity filter."
    )
    radius: float | None = Field(
        None, gt=0, le=100, description="Safety radius r, m. Default: the platform's."
    )
    transition: Literal["linear", "sinusoidal"] = Field(
        "linear", description="Shape of lambda in the radial mode."
    )
    transition_width: float | None = Field(
        None, gt=0, le=100, description="Width of lambda's ramp, m. Default: 0.4 r."
    )
    target_clearance: float | None = Field(
        None, ge=0, le=1e4, description="Least distance to the target, m. Default: 2 r."
    )
    ground_clearance: float | None = Field(
        None,
        ge=0,
        le=1e4,
        description="Least height above z = 0, m. Default: r for quadrotors, none for points.",
    )
    geofence: Geofence | None = Field(None, description="A box that the robots stay inside.")
    downwash: float | None = Field(
        None,
        ge=1,
        le=10,
        description="Clearance above and below a quadrotor, over that to its side; 1 is a sphere. "
        "Default: the vehicle's.",
    )
    on_split: Literal["retreat", "carry_on"] = Field(
        "retreat",
        description="`retreat`: each robot stays in space that a majority has granted it, so a "
        "minority that is cut off waits. `carry_on`: each part forms a ring, at any speed, and "
        "nothing keeps it from the others.",
    )
    peer_timeout: float = Field(
        1.0, ge=0.2, le=60, description="Silence after which a neighbour leaves the ring, s."
    )
    hover_time: float = Field(
        30.0,
        ge=0,
        le=1e6,
        description="How long a quadrotor waits for a lost target or team before it lands, s.",
    )
    obstacle_memory: float | None = Field(
        None,
        ge=0,
        le=1e6,
        description="Frees a silent robot's space this long after `peer_timeout`, s, which ends "
        "the guarantee. Default: never, or 3 where there is no guarantee.",
    )


class EstimatorSettings(Section):
    mode: Literal["relay", "consensus", "fusion"] = Field(
        "relay",
        description="Pass on the freshest filtered sample, average as in the paper, or fuse what "
        "each robot sees. A team with a `sensor` always fuses.",
    )
    gain: float = Field(10.0, gt=0, le=1000, description="k_eta of the consensus mode, 1/s.")
    target_top_speed: float = Field(
        20.0,
        gt=0,
        le=1e6,
        description="A position that the target could not have reached at this is refused, m/s.",
    )
    coast_time: float = Field(
        3.0, ge=0, le=600, description="How long the team carries on with no news of the target, s."
    )


class NetworkSettings(Section):
    topology: Literal["ring", "line", "complete"] = Field(
        "ring", description="Who hears whose target estimate, with the robots in order of name."
    )
    delay: float = Field(
        0.0, ge=0, le=5, description="One-way delay between robots, s. Sets the safety margin."
    )
    jitter: float = Field(
        0.0, ge=0, le=5, description="Each message's delay varies uniformly by this, either way, s."
    )
    loss: float = Field(0.0, ge=0, le=1, description="Fraction of messages between robots lost.")
    obey_cuts: bool = Field(
        False,
        description="On a ROS graph, drop the messages that `partition` events cut. "
        "A scenario that has such events sets this.",
    )
    burst: float = Field(
        0.0,
        ge=0,
        le=60,
        description="Mean length of a spell in which a link loses every message, s. "
        "0 loses them one by one.",
    )
    carries_orders: bool = Field(
        False,
        description="In `sim`, orders and commands such as `stop` travel over this network, so a "
        "robot that is cut off misses them.",
    )


class PlaneSettings(Section):
    normal: Vector = Field(
        UP, live=True, description="Normal of the encirclement plane, world frame; any length."
    )
    angular_velocity: Vector = Field(
        ZERO, live=True, description="Angular velocity of the plane, world frame, rad/s."
    )

    @pydantic.validator("normal")
    def _not_zero(cls, normal: Vector) -> Vector:
        if norm(normal) < 1e-9:
            raise ValueError("a normal cannot be zero; [0, 0, 1] gives a level plane")
        return normal
