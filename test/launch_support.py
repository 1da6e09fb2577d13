"""Upstream's `ros2 launch` on this checkout, whether or not it has been built with colcon."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

import pytest

from encirclement_ros.deploy.executables import EXECUTABLES

REPOSITORY = Path(__file__).resolve().parents[1]
PACKAGE = "encirclement_ros"

needs_launch = pytest.mark.skipif(
    not all(map(importlib.util.find_spec, ("launch_ros", "ros2launch")))
    or not shutil.which("ros2"),
    reason="needs `ros2 launch` and launch_ros, which PyPI does not have",
)


def add_package(prefix, package, executables):
    """Register a package in an ament prefix. Each executable calls a `module:function`."""
    index = prefix / "share/ament_index/resource_index/packages"
    for folder in (index, prefix / "share" / package, prefix / "lib" / package):
        folder.mkdir(parents=True, exist_ok=True)
    (index / package).touch()
    for name, entry in executables.items():
        module, function = entry.split(":")
        script = prefix / "lib" / package / name
        script.write_text(
            f"#!{sys.executable}\nimport sys\nfrom {module} import {function}\n"
            f"sys.exit({function}())\n"
        )
        script.chmod(0o755)


def install(prefix, environment):
    """Install the checkout as colcon would. Return its environment."""
    add_package(prefix, PACKAGE, {name: f"{module}:main" for name, module in EXECUTABLES.items()})
    for name in ("launch", "config"):
        shutil.copytree(REPOSITORY / name, prefix / "share" / PACKAGE / name)
    # The checkout itself stays off the path, where its launch/ could be taken for upstream's.
    (prefix / "python").mkdir()
    (prefix / "python" / PACKAGE).symlink_to(REPOSITORY / PACKAGE)
    paths = {"AMENT_PREFIX_PATH": [prefix], "PYTHONPATH": [prefix / "python", REPOSITORY / "test"]}
    changes = {
        key: os.pathsep.join(filter(None, [*map(str, first), environment.get(key)]))
        for key, first in paths.items()
    }
    return {**environment, **changes, "ROS_LOG_DIR": str(prefix / "log")}


def launch_command(name, *arguments):
    return ["ros2", "launch", "--noninteractive", PACKAGE, f"{name}.launch.py", *arguments]
