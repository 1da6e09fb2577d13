"""Writes a benchmark's results into its place on the page of figures."""

from __future__ import annotations

import os
import platform
import re
import shlex
import subprocess
import sys
from pathlib import Path

from encirclement_ros import geometry

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/figures.md"


def run_and_write(name: str, flags: list[str]) -> int:
    """Return the benchmark's exit status. One that crashed leaves the page as it was."""
    command = ["-m", f"benchmarks.{name}", *flags]
    commit = subprocess.check_output(["git", "describe", "--always"], cwd=ROOT, text=True)
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=False)
    print(done.stdout, done.stderr, sep="", end="", flush=True)
    if done.stdout.strip() and done.returncode in (0, 1) and "Traceback" not in done.stderr:
        build = "" if geometry.__file__.endswith(".py") else ", compiled"
        machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
        source = f"`python {shlex.join(command)}`, at {commit.strip()}{build}, on {machine}:"
        page = with_results(PAGE.read_text("utf-8"), name, f"{source}\n\n{done.stdout.strip()}")
        PAGE.write_text(page, "utf-8")
    return done.returncode


def with_results(page: str, name: str, results: str) -> str:
    opening = f"<!--{name}-->\n"
    if opening not in page:
        page += f"\n## {name}\n\n{opening}<!--end-->\n"
    place = re.compile(f"{opening}.*?<!--end-->", re.DOTALL)
    return place.sub(lambda _: f"{opening}{results}\n<!--end-->", page)
