"""The key with which a vehicle wants its MAVLink messages signed."""

from __future__ import annotations

import hashlib
import re
from pathlib import Path

from encirclement_ros.errors import InputError

_EPOCH = 1_420_070_400
"""1 January 2015, in Unix time, s."""


def read_key(path: Path) -> bytes:
    """Read 64 hexadecimal digits, or a passphrase, which ground stations hash in the same way."""
    try:
        with path.open("rb") as file:
            text = file.read(4096).strip()
    except OSError as error:
        raise InputError(
            f"{path}: connection.signing_key_file: {error.strerror}; name the vehicle's key"
        ) from None
    if not text:
        raise InputError(f"{path}: connection.signing_key_file: is empty; write the key into it")
    if re.fullmatch(rb"[0-9a-fA-F]{64}", text):
        return bytes.fromhex(text.decode())
    return hashlib.sha256(text).digest()


def timestamp(now: float) -> int:
    """Return a Unix time, s, as a signature counts it."""
    return max(0, round((now - _EPOCH) * 100_000))
