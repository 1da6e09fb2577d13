"""The team's key, and its file."""

from __future__ import annotations

import os
import re
from pathlib import Path

from encirclement_ros.errors import InputError

_LENGTH = 32


def make_key(path: Path) -> None:
    try:
        write_secret(path, os.urandom(_LENGTH).hex().encode() + b"\n")
    except FileExistsError:
        raise InputError(f"{path}: it exists, and a team may depend on it; name another") from None


def write_secret(path: Path, content: bytes) -> None:
    """Make a file that nobody but its owner could ever read."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(content)


def read_team_key(path: Path) -> bytes:
    """Raises InputError, which never quotes the file."""
    try:
        with path.open("rb") as file:
            text = file.read(4 * _LENGTH).strip()
    except OSError as error:
        fix = "copy the team's key there, or make one with `encircle keygen`"
        raise InputError(f"{path}: {error.strerror}; {fix}") from None
    if not re.fullmatch(rb"[0-9a-fA-F]{%d}" % (2 * _LENGTH), text):
        raise InputError(f"{path}: it holds no key; make one with `encircle keygen`")
    return bytes.fromhex(text.decode())


def is_exposed(path: Path) -> bool:
    return path.exists() and bool(path.stat().st_mode & 0o044)
