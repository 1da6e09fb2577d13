"""The bundled rviz configuration, fitted to one team."""

from __future__ import annotations

import math

import yaml

from encirclement_ros.report.views.room import grid_cell
from encirclement_ros.resources import share_directory
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.wire.conversions import TARGET_FRAME
from encirclement_ros.wire.topics import join

_DISTANCE = 4.0
"""From the camera to the target, in radii."""


def rviz_config(scenario: Scenario | None, namespace: str) -> str:
    """Return YAML whose views follow the target, and show the whole of the scenario's rings."""
    config = yaml.safe_load((share_directory() / "config/encirclement.rviz").read_text("utf-8"))
    manager = config["Visualization Manager"]
    orbit, (above,) = manager["Views"]["Current"], manager["Views"]["Saved"]
    orbit["Target Frame"] = above["Target Frame"] = join(namespace, TARGET_FRAME).lstrip("/")
    if scenario is not None:
        circle = scenario.controller
        reach = max(
            math.hypot(ring.radius or circle.radius, ring.height or circle.height)
            for ring in scenario.all_rings() or (circle,)
        )
        orbit["Distance"] = _DISTANCE * reach
        above["Scale"] = 250.0 / reach  # Pixels in a metre.
        manager["Displays"][0]["Cell Size"] = grid_cell(reach)
    return yaml.safe_dump(config, sort_keys=False)
