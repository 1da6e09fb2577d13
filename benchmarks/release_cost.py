"""What `sim` costs on the released scenarios, against the release itself. Needs a git clone."""

from __future__ import annotations

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

RELEASE = "64b1b0d"
MOST, MOST_COMPILED = 1.2, 0.6
"""The targets: of the whole cost in plain Python, and of the compiled ticks."""
ROOT = Path(__file__).parents[1]
_WORKER = """
import itertools, sys, tempfile, time
from pathlib import Path
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.report.storage.recorder import Recorder
with tempfile.TemporaryDirectory() as folder:
    scenario = load_scenario(sys.argv[1]).with_duration()
    snapshots = Simulation(scenario).snapshots()
    recorder, started = Recorder(Path(folder), scenario, report=False), time.process_time()
    for _ in sys.stdin:
        ticks = [recorder.record(each) for each in itertools.islice(snapshots, 40)]
        print(len(ticks), started, time.process_time(), flush=True)
"""
"""Does what `encircle sim --no-report` does, forty ticks for each line that it is sent."""


def costs(scenario: Path, trees: list[Path]) -> list[tuple[float, float]]:
    """Return each tree's processor time, s, in all and in the ticks alone.

    They take turns, so that all see the same machine.
    """
    with contextlib.ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _WORKER, str(scenario)],
                    cwd=tree,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for tree in trees
        ]
        while True:
            replies = []
            for worker in workers:
                assert worker.stdin and worker.stdout
                print(file=worker.stdin, flush=True)
                replies.append([float(word) for word in worker.stdout.readline().split()])
            if not any(ticks for ticks, _, _ in replies):
                return [(now, now - started) for _, started, now in replies]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SCENARIO", help="default: all released")
    parser.add_argument("--quick", action="store_true", help="three of them")
    parser.add_argument(
        "--compiled", type=Path, metavar="DIR", help="from ENCIRCLE_COMPILE=1 pip install -t DIR"
    )
    arguments = parser.parse_args(argv)
    names = arguments.names or ["paper_1_speed", "khepera_four", "demo"] * arguments.quick
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        trees = [Path(folder), ROOT, *filter(None, [arguments.compiled])]
        for tree in trees:  # As after an installation.
            subprocess.run(
                [sys.executable, "-m", "compileall", "-q", "encirclement_ros"], cwd=tree, check=True
            )
        print(f"| Cost beside {RELEASE} | Plain, in all | Plain, ticks | Compiled, ticks |")
        print("|---" * 4 + "|")
        met = True
        for path in sorted(Path(folder, "config").glob("*.yaml")):
            if path.stem in names or not (names or path.stem.startswith("hardware_")):
                (before, ticks_before), (now, ticks), *compiled = costs(path, trees)
                faster = [each / ticks_before for _, each in compiled]
                cells = (f"{ratio:.2f}" for ratio in (now / before, ticks / ticks_before, *faster))
                print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)
                met &= now / before <= MOST and all(each <= MOST_COMPILED for each in faster)
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
