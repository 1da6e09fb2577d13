"""Finds the class behind `controller.law`: built in, installed, or in the file that `--law` names.

Only a command line or a node's own parameters can name a file. Data gives a name at the most.
"""

from __future__ import annotations

import functools
import sys
import types
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from encirclement_ros.control.laws.guarded import describe_failure
from encirclement_ros.control.laws.law import Law
from encirclement_ros.control.laws.paper import BUILT_IN
from encirclement_ros.errors import InputError
from encirclement_ros.settings.control import ControllerSettings
from encirclement_ros.settings.fields import quote, suggest

ENTRY_POINT_GROUP = "encirclement_ros.laws"


class LawFile(NamedTuple):
    path: Path
    name: str
    """Of the class, by which `controller.law` then knows it."""

    @classmethod
    def parse(cls, text: str) -> LawFile | None:
        """Read `FILE.py:Class`. Empty text is no file."""
        if not text:
            return None
        path, _, name = text.rpartition(":")
        if not path or not (name.isidentifier() and name.isascii()):
            raise InputError(
                f"law: {quote(text)} is not FILE.py:Class, as in my_law.py:MyLaw; "
                "for an installed law, set controller.law"
            )
        if name in BUILT_IN:
            raise InputError(f"law: a built-in law is named {name}; rename the class in {path}")
        return cls(Path(path).expanduser().absolute(), name)

    def __str__(self) -> str:
        return f"{self.path}:{self.name}"


GivenLaw = LawFile | type[Law] | None


def name_of(law: GivenLaw) -> str:
    """Return the name by which `controller.law` knows it."""
    if law is None or isinstance(law, LawFile):
        return law.name if law else ""
    name = _checked(law, f"law: {law!r}").__name__
    if name in BUILT_IN:
        raise InputError(f"law: a built-in law is named {name}; rename the class")
    return name


def choosing(law: GivenLaw) -> list[str]:
    """Return the overrides that make a scenario use a law that is given."""
    return [f"controller.law='{name_of(law)}'"] if law is not None else []


def find_law(settings: ControllerSettings, given: GivenLaw = None) -> type[Law]:
    """Return the class of the law that the settings ask for, or raise InputError."""
    name = settings.law_name
    if name in BUILT_IN:
        return BUILT_IN[name]
    if given is None or name_of(given) != name:
        return _installed(name)
    return _from_file(given) if isinstance(given, LawFile) else given


@functools.cache
def _installed(name: str) -> type[Law]:
    entries = {entry.name: entry for entry in metadata.entry_points(group=ENTRY_POINT_GROUP)}
    if name not in entries:
        raise InputError(
            f"no law named {quote(name)} is installed; if it is in a file, give that as "
            f"--law FILE.py:Class (launch: law:=); otherwise {suggest(name, BUILT_IN | entries)}"
        )
    entry = entries[name]
    try:
        kind = entry.load()
    except (Exception, SystemExit) as error:
        failure = describe_failure(error, entry.value)
        raise InputError(f"the law {name} cannot be loaded: {failure}") from None
    return _checked(kind, entry.value)


@functools.cache
def _from_file(file: LawFile) -> type[Law]:
    try:
        source = file.path.read_bytes()
    except OSError as error:
        raise InputError(f"{file.path}: the law cannot be read: {error.strerror}") from None
    # Under a name of its own, so that a file called math.py hides nothing. dataclasses need it.
    module = types.ModuleType(f"encircle_law_{file.name}")
    module.__file__, sys.modules[module.__name__] = str(file.path), module
    try:
        exec(compile(source, str(file.path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        failure = describe_failure(error, str(file.path))
        raise InputError(f"the law cannot be loaded: {failure}") from None
    if file.name not in vars(module):
        laws = [name for name, value in vars(module).items() if _is_law(value)]
        fix = suggest(file.name, laws) if laws else "define a subclass of Law with a method `rates`"
        raise InputError(f"{file.path}: there is no class {file.name}; {fix}")
    return _checked(vars(module)[file.name], str(file))


def _is_law(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Law) and kind.rates is not Law.rates


def _checked(kind: type[Law], place: str) -> type[Law]:
    if not _is_law(kind):
        raise InputError(
            f"{place} is no law; make it a subclass of encirclement_ros.Law with a method `rates`"
        )
    return kind
