"""A folder for each robot's computer: its scenario, the files that it reads, and a systemd unit."""

from __future__ import annotations

import json
import re
import shlex
import shutil
import tempfile
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import yaml

from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import LawFile
from encirclement_ros.radio.link.keys import write_secret
from encirclement_ros.scenario.loader import dump_scenario
from encirclement_ros.scenario.schema import Scenario

SCENARIO, START, UNIT = "scenario.yaml", "start.sh", "encircle-{}.service"
_FILES = "files"
_PLAIN_PATH = re.compile(r"(/[\w.+-]+)+", re.ASCII)
_USER = re.compile(r"[A-Za-z_][\w.-]{0,31}", re.ASCII)

_START = """\
#!/bin/bash
# Starts {robot}'s nodes. Nothing moves until `encircle start`.
cd -- "$(dirname -- "$(readlink -f -- "$0")")" || exit
export ROS_HOME=$PWD/ros
if ! command -v encircle >/dev/null; then
    source {setup} || exit
fi
exec encircle run {arguments} "$@"
"""
_UNIT = """\
[Unit]
Description=encirclement_ros: {robot}
Wants=network-online.target
After=network-online.target
StartLimitIntervalSec=0

[Service]
User={user}
ExecStart=/bin/bash {folder}/{start}
Restart=on-failure
RestartSec=5
# Only `encircle run` is signalled. It ends the nodes in order, after a quadrotor has landed.
KillMode=mixed
TimeoutStopSec=90

[Install]
WantedBy=multi-user.target
"""


class Installation(NamedTuple):
    """How things are on the robots' computers."""

    prefix: str
    """The folder that will hold the robot's."""
    user: str
    setup: str
    """A script that puts `encircle` on the PATH."""
    megabytes: int
    """The most that its recordings may take."""

    def check(self) -> None:
        if not _PLAIN_PATH.fullmatch(self.prefix):
            raise InputError("--prefix: give an absolute path with no spaces, as /opt/encircle")
        if not _USER.fullmatch(self.user):
            raise InputError("--user: give the name of an account on the robots, as ubuntu")
        if not (self.setup.startswith("/") and self.setup.isprintable()):
            raise InputError("--setup: give an absolute path, as /opt/ws/install/setup.bash")


def write_folders(
    scenario: Scenario, robots: list[str], out: Path, place: Installation, law: LawFile | None
) -> None:
    """Write them all, or none."""
    place.check()
    if taken := [out / name for name in robots if (out / name).exists()]:
        raise InputError(f"{taken[0]}: it exists; remove it, or name another folder with --out")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=".") as draft:
        for name in robots:
            _write_folder(scenario, name, Path(draft, name), place, law)
        for name in robots:
            Path(draft, name).rename(out / name)


def _write_folder(
    scenario: Scenario, robot: str, folder: Path, place: Installation, law: LawFile | None
) -> None:
    (folder / _FILES).mkdir(parents=True)
    content = json.loads(scenario.json(exclude_unset=True))
    content.pop("duration", None)
    content["autostart"] = False
    _gather_files(content, robot, folder)
    (folder / SCENARIO).write_text(dump_scenario(Scenario.parse_obj(content)), encoding="utf-8")
    arguments = [SCENARIO, "--backend", "external", "--robots", robot]
    arguments += ["--out", "recordings", "--keep", str(place.megabytes)]
    if law is not None:
        arguments += ["--law", f"{_copy(law.path, folder, 'law')}:{law.name}"]
    script = _START.format(
        robot=robot, setup=shlex.quote(place.setup), arguments=shlex.join(arguments)
    )
    (folder / START).write_text(script, encoding="utf-8")
    (folder / START).chmod(0o755)
    home = PurePosixPath(place.prefix, robot)
    unit = _UNIT.format(robot=robot, user=place.user, folder=home, start=START)
    (folder / UNIT.format(robot)).write_text(unit, encoding="utf-8")


def _gather_files(content: dict[str, Any], robot: str, folder: Path) -> None:
    """Copy what the scenario names, and make it name the copies."""
    if radio := content.get("radio"):
        radio["key_file"] = _copy(Path(radio["key_file"]), folder, "radio", is_secret=True)
    for each in content["robots"]:
        # A robot gets no other vehicle's key.
        key = each.get("connection", {}).pop("signing_key_file", None)
        if key and each["name"] == robot:
            copy = _copy(Path(key), folder, "vehicle", is_secret=True)
            each["connection"]["signing_key_file"] = copy
    for target in (content.get("target", {}), *content.get("targets", ())):
        if target.get("csv"):
            target["csv"] = _copy(Path(target["csv"]), folder, f"of_{target.get('name', 'target')}")
    if map_file := content.get("world", {}).get("map"):
        from encirclement_ros.scenario.occupancy import read_map  # Slow to import.

        grid = read_map(Path(map_file))
        image = PurePosixPath(_copy(grid.image, folder, "map"))
        content["world"]["map"] = str(image.with_name(Path(map_file).name))
        settings = yaml.safe_dump(grid.settings | {"image": image.name})
        (folder / content["world"]["map"]).write_text(settings, encoding="utf-8")


def _copy(source: Path, folder: Path, purpose: str, is_secret: bool = False) -> str:
    """Return the copy's path in the folder. It keeps its name, which teammates compare."""
    copy = folder / _FILES / purpose / source.name
    copy.parent.mkdir(exist_ok=True)
    if is_secret:
        write_secret(copy, source.read_bytes())
    elif source.is_dir():
        shutil.copytree(source, copy)
    else:
        shutil.copyfile(source, copy)
    return copy.relative_to(folder).as_posix()
