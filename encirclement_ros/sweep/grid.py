"""Which runs a sweep is made of."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import LawFile
from encirclement_ros.scenario.loader import dump_scenario
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.base import Section
from encirclement_ros.settings.fields import quote

MAX_CASES = 10_000
MAX_RUNS = 1_000_000
SCENARIO_COPY = "sweep_scenario.yaml"


class Axis(NamedTuple):
    key: str
    values: tuple[str, ...]
    """As they were typed."""


class Case(NamedTuple):
    values: tuple[str, ...]
    """One for each axis."""
    scenario: Scenario


class Run(NamedTuple):
    case: int
    seed: int


@dataclass(frozen=True)
class Grid:
    name: str
    axes: tuple[Axis, ...]
    cases: tuple[Case, ...]
    seeds: int
    law: LawFile | None = None
    overrides: tuple[str, ...] = ()
    """Those of `--set`, as they were typed."""

    def runs(self) -> list[Run]:
        """Return every run, seed by seed, so that a sweep cut short still covers every case."""
        return [
            Run(index, case.scenario.seed + offset)
            for offset in range(self.seeds)
            for index, case in enumerate(self.cases)
        ]

    def scenario(self, run: Run) -> Scenario:
        return self.cases[run.case].scenario.copy(update={"seed": run.seed})

    def settings(self, case: int) -> list[str]:
        """Return a case's `key=value` for each axis."""
        return [f"{a.key}={v}" for a, v in zip(self.axes, self.cases[case].values, strict=True)]

    def command(self, run: Run) -> str:
        """Return the shell command that repeats a run, in the folder with the scenario's copy."""
        # A relative path would start from that folder, and no longer find its file.
        files = [f"{key}={_in_yaml(path)}" for key, path in _files(self.cases[run.case].scenario)]
        words = ["encircle", "sim", SCENARIO_COPY, *(["--law", str(self.law)] if self.law else [])]
        for change in (*self.overrides, *self.settings(run.case), *files, f"seed={run.seed}"):
            words += ["--set", change]
        return shlex.join(words)

    def fingerprint(self) -> str:
        """Return a digest of all that decides a run's result. More seeds leave it as it is."""
        digest = hashlib.sha256(repr(self.axes).encode())
        for case in self.cases:
            digest.update(dump_scenario(case.scenario).encode())
        files = (file for case in self.cases for file in _files(case.scenario))
        # A robot's files are those of its connection, which a simulation does not read.
        for path in sorted({Path(path) for key, path in files if not key.startswith("robots.")}):
            digest.update(path.read_bytes())
        if self.law:
            digest.update(self.law.path.read_bytes())
        return digest.hexdigest()


def parse_axis(text: str) -> Axis:
    """Read `key=a,b,c`. A comma inside brackets belongs to its value, as in a vector."""
    key, equals, rest = text.partition("=")
    values, depth = [""], 0
    for character in rest:
        depth += (character in "[{") - (character in "]}")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    axis = Axis(key.strip(), tuple(value.strip() for value in values))
    if not (equals and axis.key and all(axis.values)):
        raise InputError(
            f"--vary {quote(text)}: expected key=value,value, as in network.loss=0,0.1,0.2"
        )
    if axis.key == "seed":
        raise InputError("--vary seed: use --seeds COUNT, and --set seed=FIRST")
    if len(set(axis.values)) < len(axis.values):
        raise InputError(f"--vary {quote(text)}: a value is repeated; give each once")
    return axis


def make_grid(
    name: str,
    axes: Sequence[Axis],
    seeds: int,
    load: Callable[[list[str]], Scenario],
    law: LawFile | None = None,
    fixed: Sequence[str] = (),
) -> Grid:
    """Return the grid, with every case validated now rather than hours into the sweep.

    `load` is given a case's `key=value` overrides, and itself applies the `fixed` ones first.
    """
    keys = [axis.key for axis in axes]
    if repeated := next((key for key in keys if keys.count(key) > 1), None):
        raise InputError(f"--vary {repeated}: given twice; list all its values in one --vary")
    count = math.prod(len(axis.values) for axis in axes)
    if count > MAX_CASES or count * seeds > MAX_RUNS:
        raise InputError(
            f"{count:,} combinations of {seeds:,} seeds are beyond the limit of {MAX_CASES:,} "
            f"combinations and {MAX_RUNS:,} runs; use fewer values or seeds"
        )
    cases = []
    for values in itertools.product(*(axis.values for axis in axes)):
        overrides = [f"{key}={value}" for key, value in zip(keys, values, strict=True)]
        try:
            scenario = load(overrides)
        except InputError as error:
            context = f" (while trying {', '.join(overrides)})" if axes else ""
            raise InputError(f"{error}{context}") from None
        cases.append(Case(values, scenario.with_duration()))
    return Grid(name, tuple(axes), tuple(cases), seeds, law, tuple(fixed))


def _files(section: Section, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield the key and the path of each file that is named."""
    for name, field in section.__fields__.items():
        value, key = getattr(section, name), prefix + name
        if isinstance(value, Section):
            yield from _files(value, f"{key}.")
        elif isinstance(value, tuple):
            for index, item in enumerate(value):
                if isinstance(item, Section):
                    yield from _files(item, f"{key}.{index}.")
        elif value and field.field_info.extra.get("path"):
            yield key, value


def _in_yaml(path: str) -> str:
    return path if re.fullmatch(r"[\w./-]+", path) else json.dumps(path, ensure_ascii=False)
