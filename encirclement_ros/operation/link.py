"""An operator's way to a team: the simulator's network, or a ROS 2 graph. No method blocks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from encirclement_ros.messages import Orders, Stick, TargetEstimate

if TYPE_CHECKING:
    from encirclement_ros.operation.status import TeamStatus
    from encirclement_ros.settings.robot import RobotSetup


class Reply(NamedTuple):
    accepted: bool
    message: str


class RobotNews(NamedTuple):
    """What a robot last said of itself."""

    orders: Orders | None
    in_ring: bool
    mentions: frozenset[str] = frozenset()
    """The teammates that it knows of."""


class TeamLink(ABC):
    latest: Orders | None = None
    """The newest orders that it has sent or heard of."""

    @abstractmethod
    def clock(self) -> float:
        """Return the time, s, by which patience is counted."""

    @abstractmethod
    def team_time(self) -> float:
        """Return the time, s, on the robots' clock."""

    @abstractmethod
    def is_searching(self) -> bool:
        """Return whether robots that are running may still be unknown to it."""

    @abstractmethod
    def robots_in_view(self) -> set[str]: ...

    def prepare(self, robots: Collection[str], services: Collection[str]) -> None:  # noqa: B027
        """Get ready to call these without delay."""

    @abstractmethod
    def call(self, robot: str, service: str) -> Callable[[], Reply | None]:
        """Return a function that repeats the call as needed, and gives the reply once it is in."""

    @abstractmethod
    def ask_setup(self, robot: str) -> Callable[[], RobotSetup | None]:
        """The same for a robot's settings."""

    @abstractmethod
    def heard(self) -> Mapping[str, RobotNews]:
        """Return the robots that have spoken lately."""

    @abstractmethod
    def target(self) -> TargetEstimate | None: ...

    @abstractmethod
    def send_orders(self, orders: Orders) -> None: ...

    def has_delivered(self) -> bool:
        """Return whether listeners that cannot confirm an order have it."""
        return True

    def note_changes(self, changes: Mapping[str, Any]) -> None:  # noqa: B027
        """Tell whoever judges the run what has been asked for."""

    @abstractmethod
    def steer(self, robot: str, stick: Stick) -> None: ...

    @abstractmethod
    def last_claims(self) -> Mapping[str, int]:
        """Return, for each robot that the team knows, a number that none of its claims is above."""

    @abstractmethod
    def is_speaking(self, robot: str) -> bool | None:
        """Return None until it has listened for long enough to tell."""

    @abstractmethod
    def status(self) -> TeamStatus:
        """Return the robots' own reports, timed by `clock`."""
