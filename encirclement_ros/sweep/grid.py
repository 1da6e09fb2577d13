"""Which runs a sweep is made of."""

from __future__ import annotations

import hashlib
import itertools
import math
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

    def runs(self) -> list[Run]:
        """Return every run, seed by seed, so that a sweep cut short still covers every case."""
        return [
            Run(index, case.scenario.seed + offset)
            for offset in range(self.seeds)
            for index, case in enumerate(self.cases)
        ]

    def scenario(self, run: Run) -> Scenario:
        return self.cases[run.case].scenario.copy(update={"seed": run.seed})

    def fingerprint(self) -> str:
        """Return a digest of all that decides a run's result. More seeds leave it as it is."""
        digest = hashlib.sha256(repr(self.axes).encode())
        for case in self.cases:
            digest.update(dump_scenario(case.scenario).encode())
        for path in sorted({path for case in self.cases for path in _files(case.scenario)}):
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
) -> Grid:
    """Return the grid, with every case validated now rather than hours into the sweep.

    `load` is given a case's `key=value` overrides.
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
    return Grid(name, tuple(axes), tuple(cases), seeds, law)


def _files(section: Section) -> Iterator[Path]:
    for name, field in section.__fields__.items():
        value = getattr(section, name)
        if isinstance(value, Section):
            yield from _files(value)
        elif value and field.field_info.extra.get("path"):
            yield Path(value)
