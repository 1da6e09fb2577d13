"""A scenario as a program gives it, put through the checks that the commands apply."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from encirclement_ros.checks.assessment import warnings_of_run
from encirclement_ros.checks.feasibility import feasible
from encirclement_ros.errors import InputError
from encirclement_ros.law_loader import GivenLaw, choosing
from encirclement_ros.scenario.loader import (
    ScenarioFile,
    dump_scenario,
    open_scenario,
    parse_scenario,
)
from encirclement_ros.scenario.schema import Scenario

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario
Overrides = Mapping[str, Any] | Iterable[str]


def checked(source: Source, overrides: Overrides = (), law: GivenLaw = None) -> ScenarioFile:
    changes = [*choosing(law), *as_changes(overrides)]
    if isinstance(source, str | os.PathLike):
        return feasible(open_scenario(os.fspath(source), changes), law)
    text = dump_scenario(source) if isinstance(source, Scenario) else as_text(source, "scenario")
    return feasible(parse_scenario(text, Path("scenario"), changes, numbered=False), law)


def warn_of(file: ScenarioFile) -> None:
    for key, message in warnings_of_run(file.scenario):
        warnings.warn(str(file.error(key, message)), stacklevel=3)


def as_changes(overrides: Overrides) -> list[str]:
    if isinstance(overrides, Mapping):
        return [f"{key}={as_text(value, key)}" for key, value in overrides.items()]
    return [overrides] if isinstance(overrides, str) else list(overrides)


def as_text(value: Any, key: str) -> str:
    """Return JSON, which a scenario's reader takes for YAML."""
    try:
        return json.dumps(value, default=_plain, ensure_ascii=False)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{key}: {error}; use numbers, text, lists and dicts") from None


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # numpy's arrays and numbers.
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping | range):
        return dict(value) if isinstance(value, Mapping) else list(value)
    raise TypeError(f"a scenario cannot hold a {type(value).__name__}")
