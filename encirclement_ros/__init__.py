"""Decentralised encirclement of a moving 3D target, for ROS 2.

The names in `__all__` are the public Python API, which docs/python.md describes. Everything else
may change between releases.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from encirclement_ros.control.laws.law import Law
    from encirclement_ros.errors import InputError, TeamError
    from encirclement_ros.experiment.many import simulate_many
    from encirclement_ros.experiment.single import simulate
    from encirclement_ros.scenario.loader import load_scenario
    from encirclement_ros.sim.runner import Simulation
    from encirclement_ros.snapshot import Snapshot
    from encirclement_ros.team.team import Team

__all__ = [
    "InputError",
    "Law",
    "Simulation",
    "Snapshot",
    "Team",
    "TeamError",
    "load_scenario",
    "simulate",
    "simulate_many",
]

_MODULES = {
    "InputError": "errors",
    "Law": "control.laws.law",
    "Simulation": "sim.runner",
    "Snapshot": "snapshot",
    "Team": "team.team",
    "TeamError": "errors",
    "load_scenario": "scenario.loader",
    "simulate": "experiment.single",
    "simulate_many": "experiment.many",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `encircle emergency` does not wait for the simulator to load.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
