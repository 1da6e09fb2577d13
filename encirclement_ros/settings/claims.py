"""What a robot is told of its team, so that they can grant each other space."""

from __future__ import annotations

from encirclement_ros.geometry import Vector
from encirclement_ros.settings.base import Field, Section

LARGEST_TEAM = 32
"""Every robot hears every claim, so a larger team is left to the velocity filter alone."""
MOST_VOTERS = 5


class Start(Section):
    name: str = Field(..., description="A robot that is there from the beginning.")
    position: Vector = Field(..., description="Where it is until it speaks, world frame, m.")


class ClaimSettings(Section):
    """A scenario works these out. A robot that is in none learns what it needs from the team."""

    enabled: bool = Field(True, description=f"False in a team of more than {LARGEST_TEAM}.")
    voters: tuple[str, ...] | None = Field(
        None, description="The robots of which a majority grants space."
    )
    starts: tuple[Start, ...] | None = Field(
        None, as_json=True, description="The first members and their places, as a JSON list."
    )
    slowest_response: float | None = Field(
        None, ge=0, description="The team's longest `response_time`, s. Default: its own."
    )
    weakest_braking: float | None = Field(
        None, gt=0, description="The team's least `max_acceleration`, m/s^2. Default: its own."
    )
    widest_tracking_error: float | None = Field(
        None, ge=0, description="The team's largest `tracking_error`, m. Default: its own."
    )
    grid: float | None = Field(
        None, gt=0, description="Claims are drawn in these steps, m, as a radio sends them."
    )
    memory_file: str | None = Field(
        None,
        description="Where it keeps what it must know after a restart. "
        "Default: a file in `$ROS_HOME/encircle`, or none on simulated time.",
    )
