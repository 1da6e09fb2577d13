"""Runs the benchmarks in turn: `python -m benchmarks [--quick] [--write] [NAME ...]`."""

from __future__ import annotations

import argparse
import importlib
import shlex

from benchmarks import page

NAMES = (
    "scaling",
    "release_cost",
    "rivals",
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


def _run(name: str, flags: list[str]) -> int:
    return importlib.import_module(f"benchmarks.{name}").main(flags)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"with any flags, in quotes; of {', '.join(NAMES)}"
    )
    parser.add_argument("--quick", action="store_true", help="a small version of each")
    parser.add_argument("--write", action="store_true", help="put the results in docs/figures.md")
    arguments = parser.parse_args()
    commands = [shlex.split(name) or [""] for name in arguments.names or NAMES]
    if unknown := [name for name, *_ in commands if name not in NAMES]:
        parser.error(f"there is no benchmark {unknown[0]}; choose from {', '.join(NAMES)}")
    missed = []
    for name, *flags in commands:
        print(f"\n## {name}\n", flush=True)
        flags += ["--quick"] * arguments.quick
        run = page.run_and_write if arguments.write else _run
        if run(name, flags):
            missed.append(name)
    if missed:
        print(f"\nTargets were missed in: {', '.join(missed)}")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
