"""`encircle keygen` and `encircle deploy`, which get a team's computers ready."""

from __future__ import annotations

import argparse
import getpass
import os
import sys
from pathlib import Path
from typing import Any

from encirclement_ros.cli import common


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "keygen",
        help="make the key of a team's radio",
        description="Make the key of a team's radio, in a file that only you can read.",
    )
    parser.add_argument("file", metavar="FILE", type=Path, help="a new file, as team.key")
    parser.set_defaults(handler=keygen)

    parser = subparsers.add_parser(
        "deploy",
        help="write a folder for each robot's computer, which starts it at boot",
        description="Write a folder for each robot's computer: the scenario, the files that it "
        "reads, and a systemd unit that starts the robot's nodes at boot. Nothing moves until "
        "`encircle start`.",
    )
    common.add_scenario_arguments(parser)
    for flag, kind, default, metavar, text in (
        ("--out", Path, "deploy", "DIR", "where to write the folders"),
        ("--prefix", str, "/opt/encircle", "DIR", "where each will be on its robot"),
        ("--user", str, None, "NAME", "the account that runs the nodes there"),
        ("--setup", str, _own_setup(), "FILE", "puts `encircle` on its PATH"),
        ("--keep", common.megabytes, 500, "MB", "the most that its recordings may take"),
    ):
        help_text = f"{text} (default: {'yours' if flag in ('--user', '--setup') else default})"
        parser.add_argument(flag, type=kind, default=default, metavar=metavar, help=help_text)
    parser.set_defaults(handler=deploy)


def _own_setup() -> str:
    """Return the script by which this computer finds `encircle`. The robots' are likely alike."""
    if workspace := os.environ.get("COLCON_PREFIX_PATH", "").partition(os.pathsep)[0]:
        return f"{workspace}/setup.bash"
    if sys.prefix != sys.base_prefix:
        return f"{sys.prefix}/bin/activate"
    return f"/opt/ros/{os.environ.get('ROS_DISTRO', 'jazzy')}/setup.bash"


def keygen(args: argparse.Namespace) -> int:
    from encirclement_ros.radio.link.keys import make_key

    make_key(args.file)
    print(f"Wrote {args.file}. Whoever has it commands the team, so keep it out of git.")
    return 0


def deploy(args: argparse.Namespace) -> int:
    from encirclement_ros.checks.radio import key_problems
    from encirclement_ros.deploy.folders import UNIT, Installation, write_folders
    from encirclement_ros.deploy.hardware_plan import connection_problems

    file = common.load_feasible(args)
    scenario = file.scenario
    file.refuse([*connection_problems(scenario), *key_problems(scenario)])
    if scenario.autostart:
        common.warn(file, [("autostart", "is left out, so that no robot moves when it boots")])
    robots = [robot.name for robot in scenario.robots]
    place = Installation(args.prefix, args.user or getpass.getuser(), args.setup, args.keep)
    write_folders(scenario, robots, args.out, place, args.law)
    home = f"{args.prefix}/{robots[0]}"
    print(f"Wrote a folder in {args.out} for each of {', '.join(robots)}.")
    print(f"Copy {args.out / robots[0]} to {home} on {robots[0]}, owned by {place.user}, and run:")
    print(f"  sudo systemctl enable --now {home}/{UNIT.format(robots[0])}")
    return 0
