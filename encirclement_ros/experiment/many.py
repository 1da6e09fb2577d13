"""`simulate_many`: a sweep from Python."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import joblib
from tqdm.auto import tqdm

from encirclement_ros.control.laws.law import Law
from encirclement_ros.errors import InputError
from encirclement_ros.experiment.inputs import (
    Overrides,
    Source,
    as_changes,
    as_text,
    checked,
    warn_of,
)
from encirclement_ros.sim.evader import Reaction
from encirclement_ros.sweep.grid import Axis, make_grid
from encirclement_ros.sweep.results import measure, seed_warning


def simulate_many(
    scenario: Source,
    seeds: int = 5,
    vary: Mapping[str, Iterable[Any]] | None = None,
    law: type[Law] | None = None,
    target: Reaction | None = None,
    overrides: Overrides = (),
    jobs: int | None = None,
) -> list[dict[str, Any]]:
    """Run every combination of values and seeds on all cores, and return the rows of results.csv.

    Raises:
        InputError: before the first run. Whatever `law` or `target` raises is passed on.
    """
    for name, count in (("seeds", seeds), ("jobs", 1 if jobs is None else jobs)):
        if not isinstance(count, numbers.Integral) or count < 1:
            raise InputError(f"{name}: expected a count of 1 or more, not {count!r}")
    values = {key: _values(key, given) for key, given in (vary or {}).items()}
    axes = [Axis(key, tuple(by_text)) for key, by_text in values.items()]
    changes = as_changes(overrides)
    warn_of(first := checked(scenario, changes + [f"{k}={v[0]}" for k, v in axes], law))
    grid = make_grid(
        first.name, axes, int(seeds), lambda case: checked(scenario, changes + case, law).scenario
    )
    runs = sorted(grid.runs())
    # joblib sends a class from a notebook by value, and needs no `if __name__ == "__main__"`.
    work = joblib.Parallel(min(jobs or joblib.cpu_count(), len(runs)), return_as="generator")
    done = work(joblib.delayed(measure)(grid.scenario(run), law, target, True) for run in runs)
    bar = tqdm(done, grid.name, len(runs), leave=False, unit="run", disable=None)
    results = dict(zip(runs, bar, strict=True))
    if warning := seed_warning(results):
        warnings.warn(warning, stacklevel=2)
    return [
        {
            key: values[key][text]
            for key, text in zip(values, grid.cases[run.case].values, strict=True)
        }
        | {"seed": run.seed}
        | result.columns()
        for run, result in results.items()
    ]


def _values(key: str, given: Iterable[Any]) -> dict[str, Any]:
    if key == "seed":
        raise InputError("vary: seed: use seeds=COUNT, and overrides={'seed': FIRST}")
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    if not is_list or not (values := {as_text(value, key): value for value in given}):
        raise InputError(f"vary: {key}: expected a list of values, as in [0, 0.2]")
    return values
