"""Whether the middleware in use can keep a ROS graph on this computer."""

from __future__ import annotations

import os
from pathlib import Path

from encirclement_ros.distribution import check_distribution
from encirclement_ros.errors import InputError

_DEFAULT = "rmw_fastrtps_cpp"
_OBEY_DISCOVERY_RANGE = (
    _DEFAULT,
    "rmw_fastrtps_dynamic_cpp",
    "rmw_cyclonedds_cpp",
    "rmw_connextdds",
)
"""Not rmw_zenoh: its nodes join the local router, whose links to other computers we cannot see."""


def check_confinable() -> None:
    """Raise InputError unless ROS_AUTOMATIC_DISCOVERY_RANGE will be obeyed."""
    check_distribution()
    name = os.environ.get("RMW_IMPLEMENTATION") or _default_middleware()
    if name not in _OBEY_DISCOVERY_RANGE:
        raise InputError(
            f"the middleware {name!r} cannot be kept to this computer, so a simulation might reach "
            f"real robots; for simulations, export RMW_IMPLEMENTATION={_DEFAULT}"
        )


def loopback_problem() -> str:
    """Return why a robot's graph could be reached from other computers, or an empty string."""
    name = os.environ.get("RMW_IMPLEMENTATION") or _default_middleware()
    if name.startswith(("rmw_fastrtps", "rmw_cyclonedds")):
        return ""
    return (
        f"the middleware {name!r} cannot be kept to this computer, so anyone could command the "
        f"robot without the key; export RMW_IMPLEMENTATION={_DEFAULT}"
    )


def _default_middleware() -> str:
    """Without Fast DDS, ROS loads the first that is installed."""
    installed = {
        entry.name
        for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        for entry in Path(prefix).glob("share/ament_index/resource_index/rmw_typesupport/rmw_*")
    }
    return _DEFAULT if _DEFAULT in installed else min(installed, default=_DEFAULT)
