"""Typed records as lists of labelled numbers, which is what sensor_msgs/JointState carries.

A number is labelled with its path, as in `census.rank` or `position.x`. Text is part of the label,
as in `successor=r2`. A list states its length, and a field that is None is left out. Readers go by
label, skip what they do not know and default what is missing, so releases can add fields.
"""

from __future__ import annotations

import functools
import math
import types
import typing
from collections.abc import Callable, Iterable
from enum import Enum
from typing import Any, Generic, NamedTuple, TypeVar

from encirclement_ros.cell import Cell
from encirclement_ros.geometry import Vector

Record = TypeVar("Record")
_Table = dict[str, Any]
_ERASED: dict[type, _Table] = {Cell: {"reach": tuple[float, ...]}}
"""Annotations that the compiled build loses. It compiles no other record's module."""


class _Coder(NamedTuple):
    key: str
    """A label that is there whenever the value is."""
    write: Callable[[Any, _Table], None]
    read: Callable[[_Table], Any]


class Codec(Generic[Record]):
    """Converts one NamedTuple type. A field named `stamp` at its top travels in the header."""

    def __init__(self, kind: type[Record]) -> None:
        self._coder = _record(kind, "")

    def encode(self, record: Record) -> tuple[list[str], list[float]]:
        table: _Table = {}
        self._coder.write(record, table)
        table.pop("stamp", None)
        return list(table), list(table.values())

    def decode(self, labels: Iterable[str], values: Iterable[float], stamp: float) -> Record | None:
        """Return the record, or None if the lists do not describe one."""
        try:
            labels = tuple(labels)
            table: _Table = dict(zip(labels, values, strict=True))
            table.update(_texts(labels), stamp=stamp)
            return typing.cast(Record, self._coder.read(table))
        except (KeyError, ValueError, TypeError, OverflowError):
            return None


@functools.lru_cache(maxsize=512)
def _texts(labels: tuple[str, ...]) -> dict[str, str]:
    parts = (label.partition("=") for label in labels)
    return {path + sign: text for path, sign, text in parts if sign}


@functools.lru_cache(maxsize=1024)
def _coder(kind: Any, path: str) -> _Coder:
    if kind in (float, int, bool):
        return _number(kind, path)
    if kind == Vector:
        return _vector(path)
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return _optional(_coder(typing.get_args(kind)[0], path))
    if typing.get_origin(kind) is tuple:
        return _list(typing.get_args(kind)[0], path)
    if issubclass(kind, str):
        return _text(kind, path)
    return _record(kind, path + ".")


def _number(kind: type, path: str) -> _Coder:
    def write(value: float, table: _Table) -> None:
        table[path] = float(value)

    def read(table: _Table) -> Any:
        value = table[path]
        if value != value:
            raise ValueError(path)
        return kind(value)

    return _Coder(path, write, read)


def _vector(path: str) -> _Coder:
    x, y, z = (f"{path}.{axis}" for axis in "xyz")

    def write(value: Vector, table: _Table) -> None:
        table[x], table[y], table[z] = value

    def read(table: _Table) -> Vector:
        value = (float(table[x]), float(table[y]), float(table[z]))
        if not math.isfinite(sum(value)):
            raise ValueError(path)
        return value

    return _Coder(x, write, read)


def _text(kind: type, path: str) -> _Coder:
    key = path + "="

    def write(value: Any, table: _Table) -> None:
        table[key + (value.value if isinstance(value, Enum) else value)] = 0.0

    return _Coder(key, write, lambda table: kind(table[key]))


def _optional(inner: _Coder) -> _Coder:
    def write(value: Any, table: _Table) -> None:
        if value is not None:
            inner.write(value, table)

    return _Coder(inner.key, write, lambda table: inner.read(table) if inner.key in table else None)


def _list(kind: Any, path: str) -> _Coder:
    key = path + ".length"

    def write(items: tuple[Any, ...], table: _Table) -> None:
        table[key] = float(len(items))
        for index, item in enumerate(items):
            _coder(kind, f"{path}.{index}").write(item, table)

    def read(table: _Table) -> tuple[Any, ...]:
        return tuple(_coder(kind, f"{path}.{i}").read(table) for i in range(int(table[key])))

    return _Coder(key, write, read)


def _record(kind: Any, prefix: str) -> _Coder:
    hints = typing.get_type_hints(kind) | _ERASED.get(kind, {})
    coders = [_coder(hints[field], prefix + field) for field in kind._fields]
    writers = [coder.write for coder in coders]
    readers = [
        (coder.key, coder.read, field not in kind._field_defaults, kind._field_defaults.get(field))
        for field, coder in zip(kind._fields, coders, strict=True)
    ]

    def write(record: tuple[Any, ...], table: _Table) -> None:
        for writer, value in zip(writers, record, strict=True):
            writer(value, table)

    def read(table: _Table) -> Any:
        return kind._make(
            [
                reader(table) if required or key in table else default
                for key, reader, required, default in readers
            ]
        )

    return _Coder(coders[0].key, write, read)
