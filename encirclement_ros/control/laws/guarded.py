"""Runs a law so that no mistake in it reaches the vehicle."""

from __future__ import annotations

import copy
import dis
import reprlib
import traceback
from collections.abc import Mapping
from typing import Any

from encirclement_ros.control.laws.extras import goal_of, has_goal, shared_by
from encirclement_ros.control.laws.law import Law, View
from encirclement_ros.messages import LawGoal, SharedNumber
from encirclement_ros.task.frame import Cylindrical

LARGEST_RATE = 1e9
"""Beyond this, as for NaN, the arithmetic of the safety filter could not be trusted."""


class GuardedLaw:
    def __init__(self, kind: type[Law], options: Mapping[str, Any], is_own: bool = True) -> None:
        self._kind, self._options, self._is_own = kind, options, is_own
        self._has_goal = False
        self.shared: tuple[SharedNumber, ...] | None = None
        self.goal: LawGoal | None = None
        self.exception: BaseException | None = None
        """What it raised, if that is behind `error`."""
        self._law: Law | None = None
        self.integrator = 0.0
        self.error = ""
        """Why the law is no longer asked. It stands until it is cleared."""

    def forget(self) -> None:
        """Begin with a new instance at the next tick."""
        self._law, self.integrator, self.shared, self.goal = None, 0.0, None, None

    def rates(self, view: View) -> Cylindrical | None:
        """Return the law's rates, or None with the reason in `error`."""
        try:
            if self._law is None:
                self._law = self._kind(copy.deepcopy(self._options))
                self._has_goal = has_goal(self._law)
            rates = self._checked(self._law, self._law.rates(view))
            if self._is_own and rates is not None:
                self.shared = shared_by(self._law)
                self.goal = goal_of(self._law, view, rates[1]) if self._has_goal else None
            return rates
        except (Exception, SystemExit) as error:
            place = describe_failure(error, _source_of(self._kind))
            self.error, self.exception = f"the law {self._kind.__name__} failed: {place}", error
            return None

    def _checked(self, law: Law, result: Any) -> Cylindrical | None:
        try:
            radial, turning, vertical = map(float, result)
            integrator = float(law.integrator)
            if abs(radial) + abs(turning) + abs(vertical) + abs(integrator) < LARGEST_RATE:
                self.integrator = integrator
                return radial, turning, vertical
        except (TypeError, ValueError, OverflowError):
            pass
        self.error = (
            f"the law {self._kind.__name__} failed: {_return_lines(self._kind)}: "
            f"it returned {reprlib.repr(result)}; return three finite numbers"
        )
        return None


def describe_failure(error: BaseException, source: str) -> str:
    """Return an exception in one line, with the last line of the file `source` that it passed."""
    passed = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in passed if frame.f_code.co_filename == source]
    if isinstance(error, SyntaxError) and error.filename == source:
        lines, text = [error.lineno or 1], error.msg
    else:
        text = " ".join(str(error).split())[:200]
    place = f"{_file_name(source)}:{lines[-1]}" if lines else _file_name(source)
    return f"{place}: {type(error).__name__}: {text}"


def _source_of(kind: type[Law]) -> str:
    return str(getattr(getattr(kind.rates, "__code__", None), "co_filename", kind.__module__))


def _return_lines(kind: type[Law]) -> str:
    """A bad value leaves no traceback, so name each line at which `rates` returns."""
    place, code = _file_name(_source_of(kind)), getattr(kind.rates, "__code__", None)
    if code is None:
        return place
    returns = [step.offset for step in dis.get_instructions(code) if "RETURN" in step.opname]
    lines = {line for a, b, line in code.co_lines() if line and any(a <= i < b for i in returns)}
    return f"{place}:{' or '.join(map(str, sorted(lines)))}"


def _file_name(path: str) -> str:
    return path.rpartition("/")[2]
