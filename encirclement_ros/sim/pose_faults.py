"""What the `pose_fault` events do to a simulated robot's odometry, and to its wheels."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from encirclement_ros import geometry as geo
from encirclement_ros.commands import BaseCommand
from encirclement_ros.geometry import ZERO, Quaternion, Vector
from encirclement_ros.messages import Odometry

if TYPE_CHECKING:
    from encirclement_ros.scenario.events import PoseFault

_Y_UP: Quaternion = (math.sqrt(0.5), -math.sqrt(0.5), 0.0, 0.0)
_SLIP_UNEVENNESS = 0.3


class ActiveFault:
    """One fault, from its start. `other` gives the true state of the body that `swap` names."""

    def __init__(
        self, fault: PoseFault, start: float, seed: str, other: Callable[[str], Odometry | None]
    ) -> None:
        self.fault, self._start, self._other = fault, start, other
        self.end = start + (fault.duration or math.inf)
        self._random = random.Random(seed)
        self._queue: deque[tuple[float, Odometry]] = deque()
        self._kept: Odometry | None = None
        self._kept_at = -math.inf

    def spoil(self, pose: Odometry, time: float) -> Odometry | None:
        """Return what the feed gives in place of a pose; the same again means nothing new."""
        fault, size = self.fault, self.fault.size or 0.0
        stamp, position, velocity, orientation, rates = pose
        match fault.kind:
            case "lost":
                return None
            case "zeros":
                return Odometry(stamp, ZERO, orientation=(0.0, 0.0, 0.0, 0.0))
            case "no_heading":
                return pose._replace(orientation=(math.nan,) * 4)
            case "freeze":
                self._kept = self._kept or pose
                return self._kept._replace(stamp=stamp)
            case "turn":
                return pose._replace(orientation=geo.multiply(geo.from_yaw(size), orientation))
            case "jump":
                return pose._replace(position=geo.add(position, fault.offset or ZERO))
            case "drift":
                drift = fault.offset or ZERO
                position = geo.add_scaled(position, drift, time - self._start)
                return Odometry(stamp, position, geo.add(velocity, drift), orientation, rates)
            case "scale":
                position, velocity = geo.scale(position, size), geo.scale(velocity, size)
                return Odometry(stamp, position, velocity, orientation, rates)
            case "y_up":
                position, velocity = geo.rotate(_Y_UP, position), geo.rotate(_Y_UP, velocity)
                turned = geo.multiply(geo.multiply(_Y_UP, orientation), geo.inverse(_Y_UP))
                return Odometry(stamp, position, velocity, turned, rates)
            case "swap":
                other = self._other(fault.body or "")
                return other and other._replace(stamp=stamp)
            case "noise":
                return pose._replace(position=self._blur(position, size))
            case "delay":
                self._queue.append((time + size, pose))
                while self._queue and self._queue[0][0] <= time + 1e-9:
                    self._kept = self._queue.popleft()[1]
                return self._kept
            case "bursts":
                if time >= self._kept_at + size - 1e-9:
                    self._kept, self._kept_at = pose, time
                return self._kept
        return pose

    def slip(self, command: BaseCommand, wheel_base: float) -> BaseCommand:
        """Return what is left of a command when each wheel loses its own share."""
        if self.fault.kind != "slip":
            return command
        size = self.fault.size or 0.0
        spread = _SLIP_UNEVENNESS * size * (1.0 - size)
        left, right = (
            (command.linear + side * command.angular * wheel_base / 2)
            * (1.0 - size + self._random.uniform(-spread, spread))
            for side in (-1, 1)
        )
        return BaseCommand((left + right) / 2, (right - left) / wheel_base)

    def _blur(self, vector: Vector, deviation: float) -> Vector:
        x, y, z = (self._random.gauss(value, deviation) for value in vector)
        return (x, y, z)


class PoseFaults:
    """The faults in force, by robot. Several on one robot act in the order of their events."""

    def __init__(self, seed: int, other: Callable[[str], Odometry | None]) -> None:
        self._seed, self._other = seed, other
        self.active: dict[str, list[ActiveFault]] = {}
        self._latest: dict[str, tuple[float, Odometry | None]] = {}

    def begin(self, name: str, fault: PoseFault, time: float) -> None:
        seed = f"{self._seed} {name} {time}"
        self.active.setdefault(name, []).append(ActiveFault(fault, time, seed, self._other))
        self._latest.pop(name, None)

    def spoil(self, name: str, pose: Odometry | None, time: float) -> Odometry | None:
        if name not in self.active:
            return pose
        if name not in self._latest or self._latest[name][0] != time:
            self.active[name] = [fault for fault in self.active[name] if time < fault.end - 1e-9]
            for fault in self.active[name]:
                pose = pose and fault.spoil(pose, time)
            self._latest[name] = time, pose
        return self._latest[name][1]

    def sizes(self, name: str, time: float) -> dict[str, float]:
        """Return the size of each kind of fault that a robot suffers, for its other sensors."""
        faults = (each.fault for each in self.active.get(name, ()) if time < each.end - 1e-9)
        return {fault.kind: fault.size or 0.0 for fault in faults}

    def slip(self, name: str, command: BaseCommand, wheel_base: float) -> BaseCommand:
        for fault in self.active.get(name, ()):
            command = fault.slip(command, wheel_base)
        return command
