"""Finds, reads and validates scenario files, and writes them back."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from encirclement_ros.errors import InputError
from encirclement_ros.scenario import consistency
from encirclement_ros.scenario.conversion import Converter, refusal
from encirclement_ros.scenario.document import Node, parse, read_text
from encirclement_ros.scenario.finding import find_scenario
from encirclement_ros.scenario.overrides import apply_override
from encirclement_ros.scenario.schema import FORMAT_VERSION, MAX_ROBOTS, Scenario
from encirclement_ros.settings import fields
from encirclement_ros.settings.base import Section, pydantic
from encirclement_ros.settings.fields import Key


class ScenarioFile(NamedTuple):
    """A valid scenario, with what it takes to point at a line of its file."""

    scenario: Scenario
    path: Path
    tree: Node

    @property
    def name(self) -> str:
        return self.path.stem

    def error(self, key: str, message: str) -> InputError:
        """Return an error about a key such as "controller.radius" or "robots[2].position"."""
        parts = _split(key)
        return refusal(_locate(self.tree, parts), parts, message)

    def refuse(self, problems: Iterable[tuple[str, str]]) -> None:
        """Raise the first of these pairs of key and message, if there is one."""
        for key, message in problems:
            raise self.error(key, message)


def load_scenario(path_or_name: str | Path, overrides: Iterable[str] = ()) -> Scenario:
    """Return the scenario at a path, or the bundled one of that name, after `key=value` changes.

    Raises:
        InputError: with the file, the line, the key and the fix.
    """
    return open_scenario(path_or_name, overrides).scenario


def open_scenario(path_or_name: str | Path, overrides: Iterable[str] = ()) -> ScenarioFile:
    """Like `load_scenario`, for callers that have checks of their own."""
    path = find_scenario(path_or_name)
    return parse_scenario(read_text(path), path, overrides)


def parse_scenario(
    text: str, path: Path, overrides: Iterable[str] = (), numbered: bool = True
) -> ScenarioFile:
    """Validate a scenario's text. `path` names it in errors, and anchors its relative paths."""
    tree = parse(text, str(path), numbered=numbered)
    if tree.value is None:
        raise refusal(tree, (), "is empty; start with: robots: [{name: r1, position: [3, 0, 2]}]")
    for override in overrides:
        apply_override(tree, Scenario, override)
    _refuse_early(tree)
    data = Converter(Scenario, path.absolute().parent).convert(tree)
    try:
        scenario = Scenario.parse_obj(data)
    except pydantic.ValidationError as error:
        raise explain(dict(error.errors()[0]), tree, Scenario) from None
    if isinstance(events := _locate(tree, ("events",)).value, list):
        # The schema sorts the events by time; an index must go on finding its own line.
        order = sorted(range(len(events)), key=lambda index: data["events"][index]["time"])
        events[:] = [events[index] for index in order]
    file = ScenarioFile(scenario, path, tree)
    file.refuse(consistency.problems(scenario))
    return file


def dump_scenario(scenario: Scenario) -> str:
    """Return YAML that loads as an equal scenario. It holds the keys that were given."""
    data = {"format_version": FORMAT_VERSION} | json.loads(scenario.json(exclude_unset=True))
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(
        data, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )


def _refuse_early(tree: Node) -> None:
    """Refuse what would otherwise end in a slow or misleading complaint about a detail."""
    if not isinstance(tree.value, dict):
        return
    version, robots = tree.value.get("format_version"), tree.value.get("robots")
    if version and version.value != str(FORMAT_VERSION):
        raise refusal(
            version,
            ("format_version",),
            f"this release reads format {FORMAT_VERSION}; for a later one, update encirclement_ros",
        )
    if robots and isinstance(robots.value, list) and len(robots.value) > MAX_ROBOTS:
        raise refusal(
            robots,
            ("robots",),
            f"{len(robots.value):,} robots are more than the limit of {MAX_ROBOTS:,}; list fewer",
        )


def _split(key: str) -> Key:
    return tuple(int(part) if part.isdecimal() else part for part in re.findall(r"[^.\[\]]+", key))


def _locate(node: Node, key: Key) -> Node:
    """Return the node at a key, or the nearest one above it if the key was left to its default."""
    for part in key:
        children = node.value
        if isinstance(children, dict) and part in children:
            node = children[str(part)]
        elif isinstance(children, list) and isinstance(part, int) and part < len(children):
            node = children[part]
        elif isinstance(children, list):
            named = (item for item in children if _locate(item, ("name",)).value == part)
            node = next(named, node)
        else:
            break
    return node


def explain(error: dict[str, Any], tree: Node, root: type[Section]) -> InputError:
    """Return one of pydantic's errors about a section, with its line in the file."""
    context = error.get("ctx", {})
    key = tuple(part for part in error["loc"] if part != "__root__") + context.get("key", ())
    node, message = _locate(tree, key), error["msg"]
    if error["type"] == "value_error.missing":
        return refusal(node, key[:-1], f"the key {key[-1]!r} is missing; add it")
    if error["type"].startswith("value_error.number.not_") and isinstance(node.value, str):
        field = fields.field_at(root, key)
        if field is not None and (bounds := fields.bounds_of(field)):
            message = f"{node.value} is out of range; use a value {bounds}"
    if error["type"] == "value_error.str.regex":
        message = fields.misspelt(fields.field_at(root, key), node.value)
    if context.get("earlier"):
        message += f" (see also {_locate(tree, context['earlier']).place})"
    return refusal(node, key, message)
