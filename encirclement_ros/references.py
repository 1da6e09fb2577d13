"""Classes named in text, so that a table can list them without importing them all."""

from __future__ import annotations

import importlib
from typing import Any


def resolve(reference: str) -> Any:
    """Return what a reference such as `package.module:Class` names."""
    module, _, name = reference.partition(":")
    return getattr(importlib.import_module(module), name)
