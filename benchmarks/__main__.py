"""Runs the benchmarks in turn: `python -m benchmarks [--quick] [NAME ...]`."""

from __future__ import annotations

import argparse
import importlib

NAMES = (
    "scaling",
    "release_cost",
    "ros_graph",
    "recording",
    "platforms",
    "rotorpy_circle",
    "network",
    "campaign",
    "chaos",
    "wifi",
    "radio",
    "radio_fuzz",
    "promises",
    "relief",
    "shapes",
    "landings",
    "pose_faults",
    "onboard",
    "targets",
    "cameras",
    "calibration",
    "rooms",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(NAMES)}")
    parser.add_argument("--quick", action="store_true", help="a small version of each")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in NAMES]:
        parser.error(f"there is no benchmark {unknown[0]}; choose from {', '.join(NAMES)}")
    missed = []
    for name in arguments.names or NAMES:
        print(f"\n## {name}\n", flush=True)
        if importlib.import_module(f"benchmarks.{name}").main(["--quick"] * arguments.quick):
            missed.append(name)
    if missed:
        print(f"\nTargets were missed in: {', '.join(missed)}")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
