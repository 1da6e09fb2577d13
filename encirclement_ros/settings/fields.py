"""Questions about the schema's fields, shared by the loader, `--set` and the reference page."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Iterable, Iterator
from typing import Any, Literal, get_args, get_origin

from encirclement_ros.settings.base import Section

Key = tuple[str | int, ...]
"""The way to a value, as in ("robots", 0, "name")."""

ModelField = Any
"""pydantic's description of a field. Its import path differs between pydantic 1 and 2."""

_SHORT = reprlib.Repr()
_SHORT.maxstring = 60


class KeyedError(ValueError):
    """Raised by a validator to blame a key below the one that it validates."""

    def __init__(self, key: Key, message: str, earlier: Key = ()) -> None:
        super().__init__(message)
        self.key = key
        self.earlier = earlier


def quote(text: str) -> str:
    """Return the user's text, made fit for a one-line message."""
    return _SHORT.repr(text)


def dotted(key: Key) -> str:
    """Spell a key as `--set` takes it."""
    return ".".join(str(part) for part in key)


def section_of(field: ModelField) -> type[Section] | None:
    """Return the section that a field holds, if it holds exactly one."""
    kind = field.type_
    if not field.sub_fields and isinstance(kind, type) and issubclass(kind, Section):
        return kind
    return None


def is_list(field: ModelField) -> bool:
    return get_origin(field.outer_type_) in (tuple, list)


def is_mapping(field: ModelField) -> bool:
    """Return whether a field holds keys of the user's own choosing."""
    return field.outer_type_ is dict


def fixed_length(field: ModelField) -> int | None:
    """Return how many items a list such as a vector must have."""
    arguments = get_args(field.outer_type_)
    fixed = get_origin(field.outer_type_) is tuple and Ellipsis not in arguments
    return len(arguments) if fixed else None


def item_of(field: ModelField, index: int = 0) -> ModelField:
    return field.sub_fields[min(index, len(field.sub_fields) - 1)]


def field_at(root: type[Section], key: Key) -> ModelField | None:
    """Return the field that a key leads to. Any part will do for the item of a list."""
    field = None
    section: type[Section] | None = root
    for part in key:
        if field is not None and is_list(field):
            field = item_of(field)
        elif section is not None and part in section.__fields__:
            field = section.__fields__[str(part)]
        else:
            return None
        section = section_of(field)
    return field


def choices_of(field: ModelField) -> tuple[Any, ...]:
    return get_args(field.outer_type_) if get_origin(field.outer_type_) is Literal else ()


def scalar_type(field: ModelField) -> type | None:
    kind = field.outer_type_
    if isinstance(kind, type):
        return next((base for base in (bool, int, float, str) if issubclass(kind, base)), None)
    return None


def bounds_of(field: ModelField) -> str:
    """Return the allowed range in words, or "" if there is none."""
    info = field.field_info
    if info.ge is not None and info.le is not None:
        return f"from {_number(info.ge)} to {_number(info.le)}"
    limits = (("above", info.gt), ("at least", info.ge), ("below", info.lt), ("at most", info.le))
    return " and ".join(f"{word} {_number(limit)}" for word, limit in limits if limit is not None)


def misspelt(field: ModelField, text: object) -> str:
    """Return the complaint about a text that does not match its field's `regex`."""
    info = field.field_info
    allowed = info.extra.get("allowed") or f"a text that matches {info.regex}"
    return f"{quote(str(text))} is not allowed; use {allowed}"


def _number(value: float) -> str:
    return str(int(value)) if value == int(value) else f"{value:g}"


def all_keys(section: type[Section], prefix: Key = ()) -> Iterator[Key]:
    """Yield the key of every field at any depth, with "*" for the items of a list."""
    for name, field in section.__fields__.items():
        yield (*prefix, name)
        if inner := section_of(field):
            yield from all_keys(inner, (*prefix, name))
        elif is_list(field) and (inner := section_of(item_of(field))):
            yield from all_keys(inner, (*prefix, name, "*"))


def nearest(word: str, options: Iterable[str]) -> str | None:
    """Return the option that `word` is most likely a slip for."""
    by_folded = {option.lower(): option for option in options}
    folded = word[:100].strip().lower()
    close = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.7)
    close = close or [option for option in by_folded if len(folded) > 2 and folded in option]
    return by_folded[close[0]] if close else None


def suggest(word: str, options: Iterable[str]) -> str:
    """Return the fix for a word that is not among the options."""
    options = list(options)
    if close := nearest(word, options):
        return f"did you mean {close!r}?"
    return "use one of: " + ", ".join(options[:30]) + (", ..." if len(options) > 30 else "")
