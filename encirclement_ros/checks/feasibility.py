"""The one gate that every scenario passes before it is run, whatever starts it."""

from __future__ import annotations

from encirclement_ros.checks.limits import platform_problems
from encirclement_ros.scenario.loader import ScenarioFile


def feasible(file: ScenarioFile) -> ScenarioFile:
    """Return the file, or refuse it for asking what a platform cannot do."""
    file.refuse(platform_problems(file.scenario))
    return file
