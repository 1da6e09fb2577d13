"""`--set key.path=value`."""

from __future__ import annotations

import re
from typing import Any

from encirclement_ros.errors import InputError
from encirclement_ros.scenario.document import MAX_DEPTH, Node, parse
from encirclement_ros.settings import fields
from encirclement_ros.settings.base import Section
from encirclement_ros.settings.fields import quote


def apply_override(root: Node, schema: type[Section], override: str) -> None:
    """Change the tree in place.

    A list's item is chosen by its index from 0, by its name, or all at once by `*`; the index
    just past the end appends. A mapping is merged into the one that it overrides.
    """
    readable = override.isprintable() and len(override) < 80
    source = f"--set {override if readable else quote(override)}"
    key, equals, text = override.partition("=")
    parts = re.sub(r"\[([^\]]*)\]", r".\1", key.strip()).split(".")
    if not equals or not all(parts) or len(parts) > MAX_DEPTH:
        raise InputError(f"{source}: expected key.path=value, as in controller.radius=1.5")
    # One coordinate of a vector can be set even if the file leaves the vector to its default.
    parent = fields.field_at(schema, tuple(parts[:-1]))
    default = parent.default if parent is not None and fields.fixed_length(parent) else None
    _assign(root, parts, parse(text, source, numbered=False), default)


def _assign(node: Node, parts: list[str], value: Node, default: Any) -> None:
    if not parts:
        _replace(node, value.copy())
        return
    part, rest = parts[0], parts[1:]
    if node.value is None:
        if not rest and default is not None:
            node.value = [Node(str(item), value.source) for item in default]
        else:
            node.value = [] if part.isdecimal() or part == "*" else {}
    if isinstance(node.value, dict):
        children = [node.value.setdefault(part, Node(None, value.source))]
    elif isinstance(node.value, list):
        children = _select(node.value, part, value.source)
    else:
        raise InputError(f"{value.source}: {quote(part)} follows a single value; remove it")
    for child in children:
        _assign(child, rest, value, default)


def _replace(node: Node, value: Node) -> None:
    if isinstance(node.value, dict) and isinstance(value.value, dict):
        for key, child in value.value.items():
            _replace(node.value.setdefault(key, Node(None, value.source)), child)
    else:
        node.value, node.source, node.line = value.value, value.source, None


def _select(items: list[Node], part: str, source: str) -> list[Node]:
    if part == "*":
        return items
    if re.fullmatch(r"-?[0-9]{1,9}", part):
        index = int(part)
        if index == len(items):
            items.append(Node(None, source))
        if not -len(items) <= index < len(items):
            raise InputError(
                f"{source}: there is no item {index}; the list has {len(items)}, counted from 0"
            )
        return [items[index]]
    named = {
        str(item.value["name"].value): item
        for item in items
        if isinstance(item.value, dict) and "name" in item.value
    }
    if part not in named:
        advice = fields.suggest(part, named) if named else "choose it by its index, from 0"
        raise InputError(f"{source}: no item is named {quote(part)}; {advice}")
    return [named[part]]
