"""What the compiled build needs in the source. setup.py lists the modules that it compiles."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mypy_extensions import mypyc_attr
else:

    def mypyc_attr(**_):
        """Only the compiler reads these marks, so a robot need not have it."""
        return lambda marked: marked


__all__ = ["mypyc_attr"]
