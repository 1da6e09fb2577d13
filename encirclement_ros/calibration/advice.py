"""A fit as lines for the scenario, or the reason why it is not worth any."""

from __future__ import annotations

import math

from encirclement_ros.calibration.fit import Estimate, WheelFit
from encirclement_ros.settings.vehicle import Vehicle

_USEFUL_SHARE, _USEFUL_DISTANCE, _USEFUL_ANGLE = 0.01, 0.01, math.radians(1.0)
"""A figure that is less certain is no better than a ruler's: a fraction, m and rad."""
_COVERAGE = 2.3
"""Standard deviations that hold 95%, when the deviation is itself from ten samples."""
_FURTHEST_OFF = 0.25


def shortcoming(fit: WheelFit, vehicle: Vehicle) -> str:
    """Return why the fit should not be used, or an empty string."""
    radius, base = vehicle.wheel_radius, vehicle.wheel_base
    groups = {
        "the wheels' radii": (fit[0:2], _USEFUL_SHARE * radius),
        "the wheel base": (fit[2:3], _USEFUL_SHARE * base),
        "the sensor's position": (fit[3:5], _USEFUL_DISTANCE),
        "the sensor's yaw": (fit[5:6], _USEFUL_ANGLE),
    }
    vague = [
        name
        for name, (estimates, useful) in groups.items()
        if not all(_margin(each) < useful for each in estimates)
    ]
    if vague:
        return (
            f"the motion was too poor to tell {', '.join(vague)}; the robot must drive straight, "
            "and turn both ways, for longer and without slipping"
        )
    lengths = zip(fit[:3], (radius, radius, base), strict=True)
    if any(abs(each.value / assumed - 1) > _FURTHEST_OFF for each, assumed in lengths):
        return (
            f"the wheels come out over {_FURTHEST_OFF:.0%} off; check the robot's preset, "
            "connection.unit, and that both topics are this robot's"
        )
    return ""


def scenario_lines(fit: WheelFit, is_laser: bool) -> list[str]:
    """Return YAML for the robot's `connection`."""
    lines = ["calibration:"]
    for key, each in zip(fit._fields[:3], fit[:3], strict=True):
        lines.append(f"  {key}: {each.value:.6f}  # m, +- {_margin(each) / each.value:.2%}")
    x, y, yaw = fit[3:6]
    pose = f"[{x.value:.4f}, {y.value:.4f}, {yaw.value:.4f}]"
    margins = (
        f"m, m, rad; +- {1000 * _margin(x):.1f} mm, {1000 * _margin(y):.1f} mm, "
        f"{math.degrees(_margin(yaw)):.2f} deg"
    )
    if is_laser:
        return [*lines, f"  laser_pose: {pose}  # {margins}"]
    return [
        *lines,
        f"# The rigid body is at {pose} on the robot ({margins}).",
        "# It should be at zero: between the wheels, with x forward.",
    ]


def _margin(estimate: Estimate) -> float:
    return _COVERAGE * estimate.deviation
