"""Drives one Khepera, and stops it whenever anything is in doubt.

The robot has no watchdog: it keeps its last speed until it is told another.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from encirclement_ros.commands import BaseCommand
from encirclement_ros.drivers.khepera import protocol
from encirclement_ros.drivers.khepera.link import Link, LinkError
from encirclement_ros.drivers.khepera.odometry import WheelOdometry
from encirclement_ros.drivers.khepera.protocol import Model, ReplyError
from encirclement_ros.geometry import is_finite
from encirclement_ros.messages import Battery, Health, Level, Odometry
from encirclement_ros.timing import STALE_AFTER

REPLY_TIMEOUT = 0.2
RECONNECT_PERIOD = 0.5
BATTERY_PERIOD = 2.0
_FAULTS_BEFORE_REOPENING = 5
_CLEAN_CYCLES_BEFORE_MOVING = 3
_STOP_PATIENCE = 2.0
_STALL_TIME, _STALL_SPEED = 1.0, 0.02
"""A wheel is blocked if it stands for this long, s, when told to exceed this speed, m/s."""
_HALT = BaseCommand(0.0, 0.0)


class KheperaDriver:
    """`cycle` and `close` block on the link, and belong to one thread; `command` suits any."""

    def __init__(
        self, port: str, baud_rate: int = 115200, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.model: Model | None = None
        self._port, self._baud_rate, self._clock = port, baud_rate, clock
        self._link: Link | None = None
        self._greeted = False
        self._odometry = WheelOdometry()
        self._command = (_HALT, -math.inf)
        self._battery: Battery | None = None
        self._next_battery = self._next_attempt = -math.inf
        self._faults = self._clean_cycles = 0
        self._problem = "not connected yet"
        self._may_be_moving = False
        self._counts, self._turned_at = [0, 0], [0.0, 0.0]
        self._blocked_at = -math.inf

    def command(self, command: BaseCommand) -> None:
        self._command = (command if is_finite(command) else _HALT, self._clock())

    def cycle(self) -> Odometry | None:
        """Set the wheels' speeds and read the pose, stamped by `clock`. None if that failed."""
        if self._link is None and self._clock() < self._next_attempt:
            return None
        try:
            odometry = self._exchange(self._open())
        except (LinkError, ReplyError) as error:
            self._fail(error)
            return None
        self._faults, self._problem = 0, ""
        self._clean_cycles += 1
        return odometry

    def take_battery(self) -> Battery | None:
        """Return the battery's state if it has been read since the last call."""
        battery, self._battery = self._battery, None
        return battery

    def close(self) -> bool:
        """Stop the wheels and release the port. Return False if they may still be turning."""
        deadline = time.monotonic() + _STOP_PATIENCE
        while self._link is not None or self._may_be_moving:
            try:
                # Twice, because the first reply may be a late one to an earlier command.
                self._open().ask(protocol.STOP)
                self._stop(self._open())
                break
            except LinkError:
                self._drop_link()
            except ReplyError:
                pass
            if time.monotonic() > deadline:
                break
            time.sleep(0.05)
        self._drop_link()
        return not self._may_be_moving

    def health(self) -> Health:
        values = {
            "port": self._port,
            "model": self.model.name if self.model else "unknown",
            "encoder resets": str(self._odometry.counter_resets),
        }
        if self._problem:
            danger = "; the wheels may still be turning" if self._may_be_moving else ""
            return Health(Level.ERROR, f"{self._port}: {self._problem}{danger}", values)
        if self._clock() - self._blocked_at < 5.0:
            return Health(Level.WARN, "a wheel is blocked", values)
        if self._odometry.counter_resets:
            return Health(Level.WARN, "the encoders were reset, so the pose may be off", values)
        return Health(Level.OK, f"connected to a {values['model']}", values)

    def _open(self) -> Link:
        if self._link is None:
            self._link = Link(self._port, self._baud_rate, REPLY_TIMEOUT)
        return self._link

    def _greet(self, link: Link) -> Model:
        if self.model is None or not self._greeted:
            self._stop(link)
            # Asked twice: one garbled digit would make every speed wrong by half.
            version = link.ask(protocol.VERSION)
            if link.ask(protocol.VERSION) != version:
                raise ReplyError("two different firmware versions were reported")
            self.model = protocol.identify(version)
            link.ask(protocol.INITIALISE_MOTORS)
            self._greeted = True
        return self.model

    def _exchange(self, link: Link) -> Odometry:
        model = self._greet(link)
        command, arrival = self._command
        fresh = self._clock() - arrival <= STALE_AFTER
        if fresh and any(command) and self._clean_cycles >= _CLEAN_CYCLES_BEFORE_MOVING:
            self._may_be_moving = True
            link.ask(protocol.speed_command(model, command))
        else:
            command = _HALT
            self._stop(link)
        asked = self._clock()
        left, right = protocol.integers(link.ask(protocol.READ_ENCODERS), 2)
        odometry = self._odometry.update(model, left, right, (asked + self._clock()) / 2)
        if odometry is None:
            raise ReplyError("the encoders jumped")
        if self._is_blocked([left, right], protocol.wheel_speeds(model, command), asked):
            # The robot switches a blocked motor off, and would then spin round it for ever.
            self._stop(link)
            link.ask(protocol.INITIALISE_MOTORS)
            self._blocked_at, self._clean_cycles = asked, 0
        if self._clock() >= self._next_battery:
            self._next_battery = self._clock() + BATTERY_PERIOD
            self._battery = _read_battery(link, model)
        return odometry

    def _is_blocked(self, counts: list[int], speeds: tuple[float, float], now: float) -> bool:
        for wheel in (0, 1):
            if counts[wheel] != self._counts[wheel] or abs(speeds[wheel]) < _STALL_SPEED:
                self._turned_at[wheel] = now
        self._counts = counts
        return now - min(self._turned_at) > _STALL_TIME

    def _stop(self, link: Link) -> None:
        link.ask(protocol.STOP)
        self._may_be_moving = False

    def _fail(self, error: Exception) -> None:
        # One text for a run of faults, so that it is logged once.
        if not self._faults or isinstance(error, LinkError):
            self._problem = str(error)
        self._faults += 1
        self._clean_cycles = 0
        if isinstance(error, ReplyError) and self._link is not None:
            try:
                # Even if replies are lost, commands may still arrive.
                self._stop(self._link)
            except ReplyError:
                pass
            except LinkError:
                self._drop_link()
        if isinstance(error, LinkError) or self._faults % _FAULTS_BEFORE_REOPENING == 0:
            self._drop_link()

    def _drop_link(self) -> None:
        if self._link is not None:
            self._link.close()
        self._link, self._greeted = None, False
        self._next_attempt = self._clock() + RECONNECT_PERIOD


def _read_battery(link: Link, model: Model) -> Battery:
    (percent,) = protocol.integers(link.ask(protocol.READ_CHARGE), 1)
    if not 0 <= percent <= 100:
        raise ReplyError(f"the battery's charge was given as {percent}%")
    if model is not protocol.KHEPERA_4:
        # The scale of a Khepera III's voltage reply is not documented.
        return Battery(percent / 100)
    (millivolts,) = protocol.integers(link.ask(protocol.READ_VOLTAGE), 1)
    return Battery(percent / 100, millivolts / 1000)
