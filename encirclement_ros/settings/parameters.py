"""A robot's setup as ROS parameters: one for each field, named by its dotted path."""

from __future__ import annotations

import contextlib
import functools
import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from encirclement_ros.errors import InputError
from encirclement_ros.settings import fields
from encirclement_ros.settings.base import Section, pydantic
from encirclement_ros.settings.fields import ModelField
from encirclement_ros.settings.robot import RobotSetup

Parameters = dict[str, Any]

_NOT_SET = "null"
"""What `ros2 param dump` writes for a parameter with no value. ROS reads it back as text."""
_JSON_ADVICE: dict[type, str] = {
    dict: 'object; give text such as {"gain": 1.5}',
    list: 'list; give text such as [{"shape": "cylinder", "position": [2, 0], "radius": 0.1}]',
}


@functools.cache
def parameter_fields() -> dict[str, ModelField]:
    """Return the field behind each parameter. The name is none: it comes from the namespace."""
    return {key: field for key, field in _leaves(RobotSetup, "") if key != "name"}


def _leaves(section: type[Section], prefix: str) -> Iterator[tuple[str, ModelField]]:
    for name, field in section.__fields__.items():
        if inner := fields.section_of(field):
            yield from _leaves(inner, f"{prefix}{name}.")
        else:
            yield prefix + name, field


def is_live(key: str) -> bool:
    return bool(parameter_fields()[key].field_info.extra.get("live"))


def setup_parameters(setup: RobotSetup) -> Parameters:
    """Return the parameters that have a value."""
    parameters = {}
    for key in parameter_fields():
        value: Any = setup
        for part in key.split("."):
            value = None if value is None else getattr(value, part)
        if value is not None:
            as_json = _json_form(parameter_fields()[key])
            parameters[key] = json.dumps(value, default=_given) if as_json else widen(key, value)
    return parameters


def widen(key: str, value: Any) -> Any:
    """Return the value with whole numbers as floats, where the parameter is one."""
    field = parameter_fields()[key]
    if fields.is_list(field) and not isinstance(value, str) and hasattr(value, "__iter__"):
        return [_widen(fields.item_of(field), item) for item in value]
    return _widen(field, value)


def _widen(field: ModelField, value: Any) -> Any:
    return float(value) if type(value) is int and fields.scalar_type(field) is float else value


def near_names(name: str, known: Collection[str]) -> list[str]:
    """Return the parameters that a name may be meant for: it often lacks its section."""
    leaf = name.rpartition(".")[2]
    leaf = fields.nearest(leaf, {key.rpartition(".")[2] for key in known}) or leaf
    return [key for key in known if key.rpartition(".")[2] == leaf]


def _json_form(field: ModelField) -> type | None:
    """A ROS parameter cannot hold keys with values, so they travel as JSON."""
    if field.field_info.extra.get("as_json"):
        return list
    return dict if fields.is_mapping(field) else None


def _given(section: Section) -> dict[str, Any]:
    return section.dict(exclude_unset=True, exclude_none=True)


def _read_json(key: str, text: Any, form: type) -> Any:
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(value := json.loads(text), form):
            return value
    raise InputError(f"{key}: {text!r} is no JSON {_JSON_ADVICE[form]}")


def parse_setup(name: str, parameters: Mapping[str, Any]) -> RobotSetup:
    """Return the setup that the parameters describe, with defaults for the rest.

    Raises:
        InputError: naming the parameter and the fix.
    """
    known = parameter_fields()
    tree: dict[str, Any] = {"name": name}
    for key, given in parameters.items():
        if key not in known:
            raise InputError(f"{key}: no such parameter; {fields.suggest(key, known)}")
        if given == _NOT_SET:
            continue
        value = widen(key, given)
        if form := _json_form(known[key]):
            value = _read_json(key, value, form)
        kind = fields.scalar_type(known[key])
        if kind is not None and type(value) is not kind:
            raise InputError(f"{key}: {value!r} is no {kind.__name__}; give one")
        *sections, leaf = key.split(".")
        functools.reduce(lambda inner, part: inner.setdefault(part, {}), sections, tree)[leaf] = (
            value
        )
    try:
        return RobotSetup.parse_obj(tree)
    except pydantic.ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(p for p in problem["loc"] if isinstance(p, str) and p != "__root__")
        message = problem["msg"]
        if problem["type"].startswith("value_error.number.not_") and key in known:
            bounds = fields.bounds_of(known[key]) or "that is finite"
            message = f"{parameters.get(key)} is out of range; use a value {bounds}"
        if problem["type"] == "value_error.str.regex":
            text: Any = tree
            for part in problem["loc"]:
                text = text[part]
            message = fields.misspelt(fields.field_at(RobotSetup, problem["loc"]), text)
        raise InputError(f"{key}: {message}" if key else message) from None
