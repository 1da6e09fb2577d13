"""The text of docs/scenario.md, which scripts/reference.py writes."""

from __future__ import annotations

import json
from collections.abc import Iterator

from encirclement_ros.scenario import conversion, document, names
from encirclement_ros.scenario.events import ACTIONS
from encirclement_ros.scenario.schema import MAX_ROBOTS, MOST_RUN, Scenario
from encirclement_ros.settings import fields
from encirclement_ros.settings.base import Section
from encirclement_ros.settings.fields import ModelField

_INTRODUCTION = """\
# Scenario reference

<!-- Generated: python scripts/reference.py -->

A scenario is a YAML file that describes a team and its task. The same file serves `encircle sim`,
`encircle run`, Gazebo and real robots. Only `robots` is required:

```yaml
duration: 30
controller: {{radius: 2.0, angular_speed: 0.8}}
target: {{position: [0, 0, 2], velocity: [0.2, 0, 0]}}
robots:
  - {{name: r1, position: [3, 0, 2]}}
  - {{name: r2, position: [0, 4, 1]}}
  - {{name: r3, position: [-3, -1, 3], present: false}}
events:
  - {{time: 10, action: add, robot: r3}}
```

Units are SI and angles are in radians. The world frame is right-handed with z up. Keys marked
*live* are also ROS parameters that can change while the nodes run.

## Overriding keys

`--set KEY=VALUE` changes a key without editing the file, and can be repeated. VALUE is YAML.

| Override | Effect |
|---|---|
| `controller.gains.phase=1.5` | Sets one key |
| `'target.velocity=[0.2, 0, 0]'`, `target.velocity.0=0.2` | Sets a vector, or one coordinate |
| `robots.r2.max_speed=1`, `robots.1.max_speed=1` | Picks an item by name, or by index from 0 |
| `'robots.*.preset=crazyflie'` | Changes every item |
| `'robots.3={{name: r4, position: [5, 0, 2]}}'` | The index just past the end appends |
| `'network={{delay: 0.05, loss: 0.1}}'` | Sets several keys of a section and keeps the others |
| `duration=null` | Unsets an optional key |

## Reading rules

- The schema, not YAML, decides each value's type: `2` and `5e-1` are real numbers, a robot may be
  named `no`, and `radius: on` is an error.
- UTF-8, UTF-16, UTF-32 and Windows-1252 are read, with any line ends. Anchors, aliases and `<<`
  merges work. A relative path starts at the scenario's folder, or with `--set` at the working
  directory.
- A robot's name starts with a letter, and goes on with letters, digits or single underscores.
  These are reserved: {reserved}.
- An unknown or repeated key, a repeated name, NaN, a value out of range, an impossible event, or
  a gain that is unstable at the chosen rate and delay is refused with exit status 2. The message
  gives the file, the line, the key and the fix.

| Limit | |
|---|---|
| File size | {megabytes} MB |
| Values, counting each use of an alias | {values:,} |
| Levels of nesting | {depth} |
| Robots | {robots:,}, of which {run:,} can be run |
| Characters in a name | {name_length} |
| Magnitude of a real number | {magnitude:,.0f} |
"""
_HEADING = ["| Key | Values | Default | Meaning |", "|---|---|---|---|"]
_TYPES: dict[type | None, str] = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    None: "",
}


def reference_page() -> str:
    introduction = _INTRODUCTION.format(
        reserved=_code(names.RESERVED_NAMES),
        megabytes=document.MAX_FILE_BYTES // 1_000_000,
        values=document.MAX_VALUES,
        depth=document.MAX_DEPTH,
        robots=MAX_ROBOTS,
        run=MOST_RUN,
        name_length=names.MAX_NAME_LENGTH,
        magnitude=conversion.MAX_MAGNITUDE,
    )
    top = Scenario.__fields__
    lines = [introduction, "## Top level", "", *_HEADING]
    lines += [_row(name, field) for name, field in top.items() if not _inner(field)]
    for name, field in top.items():
        if section := _inner(field):
            each = " A list, with these keys in each item." if fields.is_list(field) else ""
            lines += ["", f"## {name}", "", f"{field.field_info.description}{each}", ""]
            lines += [*_HEADING, *_rows(section, "")]
    lines += ["", "| Action | Needs | May have | Effect |", "|---|---|---|---|"]
    lines += [
        f"| `{name}` | {_code(action.required)} | {_code(action.optional)} | {action.description} |"
        for name, action in ACTIONS.items()
    ]
    return "\n".join(lines) + "\n"


def _inner(field: ModelField) -> type[Section] | None:
    return fields.section_of(fields.item_of(field) if fields.is_list(field) else field)


def _rows(section: type[Section], prefix: str) -> Iterator[str]:
    for name, field in section.__fields__.items():
        yield _row(prefix + name, field)
        if inner := _inner(field):
            yield from _rows(inner, f"{prefix}{name}{'.*.' if fields.is_list(field) else '.'}")


def _row(key: str, field: ModelField) -> str:
    meaning = (field.field_info.description or "").replace("|", "\\|")
    live = " *Live.*" if field.field_info.extra.get("live") else ""
    return f"| `{key}` | {_values(field)} | {_default(field)} | {meaning}{live} |"


def _values(field: ModelField) -> str:
    if fields.section_of(field):
        return "the keys below"
    if fields.is_mapping(field):
        return "keys with values"
    if length := fields.fixed_length(field):
        return f"{length} numbers"
    if fields.is_list(field):
        return f"list, each {_values(fields.item_of(field))}"
    if choices := fields.choices_of(field):
        return _code(choices)
    return f"{_TYPES[fields.scalar_type(field)]} {fields.bounds_of(field)}".strip()


def _default(field: ModelField) -> str:
    if field.required:
        return "required"
    if field.default is None or field.default == () or isinstance(field.default, Section):
        return ""
    return f"`{field.default if isinstance(field.default, str) else json.dumps(field.default)}`"


def _code(words: tuple[object, ...]) -> str:
    return ", ".join(f"`{word}`" for word in words)
