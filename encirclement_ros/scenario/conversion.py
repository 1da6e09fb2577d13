"""Gives the text of a document the types that the schema asks for."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from encirclement_ros.errors import InputError
from encirclement_ros.scenario.document import Node
from encirclement_ros.settings import fields
from encirclement_ros.settings.base import Section
from encirclement_ros.settings.fields import Key, ModelField, dotted, quote

MAX_MAGNITUDE = 1e9
"""Of any real number: far beyond a map coordinate, and far from overflow when it is squared."""

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|\.nan|\.inf)", re.I)
_WHOLE = re.compile(r"[-+]?[0-9]{1,30}")


def refusal(node: Node, key: Key, message: str) -> InputError:
    return InputError(": ".join(part for part in (node.place, dotted(key), message) if part))


class Converter:
    """Turns a tree into the plain data that the section `root` validates."""

    def __init__(self, root: type[Section], folder: Path) -> None:
        self._root = root
        self._folder = folder

    def convert(self, node: Node) -> dict[str, Any]:
        return self._section(node, self._root, ())

    def _section(self, node: Node, section: type[Section], key: Key) -> dict[str, Any]:
        known = section.__fields__
        if not isinstance(node.value, dict):
            example = ", ".join(f"{name}: ..." for name in list(known)[:2])
            raise refusal(
                node, key, f"expected keys with values, as in {{{example}}}, not {_show(node)}"
            )
        data = {}
        for name, child in node.value.items():
            if name not in known:
                advice = self._advice(name, section)
                raise refusal(child, key, f"unknown key {quote(name)}; {advice}")
            field = known[name]
            # A section whose lines are all commented out is as good as absent.
            emptied = fields.section_of(field) or (
                fields.is_list(field) and not fields.fixed_length(field)
            )
            if child.value is not None or not emptied:
                data[name] = self._value(child, field, (*key, name))
        return data

    def _advice(self, name: str, section: type[Section]) -> str:
        if ":" in name or "=" in name:
            return "write a colon and a space between a key and its value"
        if name.isdigit():
            return "if this is the end of a number, write it with a decimal point, not a comma"
        homes = [
            dotted(key) for key in fields.all_keys(self._root) if name in (key[-1], dotted(key))
        ]
        if name in homes and "." in name:
            return "nest its parts, each on a line of its own; dots are for --set"
        if homes and not fields.nearest(name, section.__fields__):
            return f"check its indentation: it belongs at {' or '.join(homes[:3])}"
        return fields.suggest(name, section.__fields__)

    def _value(self, node: Node, field: ModelField, key: Key) -> Any:
        if node.value is None:
            if field.allow_none:
                return None
            raise refusal(node, key, "has no value; give it one")
        if section := fields.section_of(field):
            return self._section(node, section, key)
        if fields.is_list(field):
            return self._list(node, field, key)
        if fields.is_mapping(field):
            if not isinstance(node.value, dict):
                raise refusal(node, key, f"expected keys with values, not {_show(node)}")
            return _plain(node, key)
        if not isinstance(node.value, str):
            raise refusal(node, key, f"expected a single value, not {_show(node)}")
        try:
            value = _scalar(node.value, field)
        except ValueError as error:
            raise refusal(node, key, str(error)) from None
        if field.field_info.extra.get("path") and value:
            # As in a shell, a path typed on the command line starts at the working directory.
            folder = Path.cwd() if node.line is None else self._folder
            return str(folder / (Path.home() / value[2:] if value.startswith("~/") else value))
        return value

    def _list(self, node: Node, field: ModelField, key: Key) -> list[Any]:
        length = fields.fixed_length(field)
        if length and not (isinstance(node.value, list) and len(node.value) == length):
            example = "[x, y, z]" if length == 3 else f"[{', '.join(['0.0'] * length)}]"
            raise refusal(node, key, f"expected {length} numbers as {example}, not {_show(node)}")
        if not isinstance(node.value, list):
            raise refusal(
                node, key, f"expected a list, not {_show(node)}; start each item with '- '"
            )
        return [
            self._value(item, fields.item_of(field, index), (*key, index))
            for index, item in enumerate(node.value)
        ]


def _scalar(text: str, field: ModelField) -> Any:
    if choices := {str(choice): choice for choice in fields.choices_of(field)}:
        if text not in choices:
            raise ValueError(f"{quote(text)} is not a choice; {fields.suggest(text, choices)}")
        return choices[text]
    kind = fields.scalar_type(field)
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise ValueError(f"expected true or false, not {quote(text)}")
        return _BOOLEANS[text.lower()]
    if kind is int:
        if _WHOLE.fullmatch(text):
            return int(text)
        if not (number := _real(text)).is_integer():
            raise ValueError(f"expected a whole number, not {quote(text)}")
        return int(number)
    return _real(text) if kind is float else text


def _real(text: str) -> float:
    try:
        number = float(re.sub(r"(?i)\.(nan|inf)", r"\1", text))
    except ValueError:
        advice = "write it in digits, with no unit"
        if re.fullmatch(r"[-+]?\d+,\d+", text):
            advice = "write a decimal point, and no commas"
        raise ValueError(f"expected a number, not {quote(text)}; {advice}") from None
    if not math.isfinite(number):
        raise ValueError(f"{quote(text)} is NaN or infinite; write a finite number")
    if abs(number) > MAX_MAGNITUDE:
        raise ValueError(f"{quote(text)} is too large; keep it within {MAX_MAGNITUDE:g} of zero")
    return number


def _plain(node: Node, key: Key) -> Any:
    """With no schema to go by, whatever reads as a number or as true or false is one."""
    if isinstance(node.value, dict):
        return {name: _plain(child, (*key, name)) for name, child in node.value.items()}
    if isinstance(node.value, list):
        return [_plain(child, (*key, index)) for index, child in enumerate(node.value)]
    if node.value is None or not _NUMBER.fullmatch(node.value):
        return {"true": True, "false": False}.get(str(node.value).lower(), node.value)
    try:
        return int(node.value) if _WHOLE.fullmatch(node.value) else _real(node.value)
    except ValueError as error:
        raise refusal(node, key, str(error)) from None


def _show(node: Node) -> str:
    if isinstance(node.value, dict):
        return "keys with values"
    if isinstance(node.value, list):
        return f"a list of {len(node.value)}"
    return "nothing" if node.value is None else quote(node.value)
