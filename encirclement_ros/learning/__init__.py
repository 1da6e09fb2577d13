"""Reinforcement learning: a PettingZoo environment, and a law that flies what was learnt in it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from encirclement_ros.learning.policy import PolicyLaw, observe

if TYPE_CHECKING:
    from encirclement_ros.learning.environment import parallel_env

__all__ = ["PolicyLaw", "observe", "parallel_env"]


def __getattr__(name: str) -> Any:
    if name != "parallel_env":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from encirclement_ros.learning import environment  # A robot need not have PettingZoo.

    return environment.parallel_env
