"""Whether a battery will do for a start, and when it ends a run."""

from __future__ import annotations

import bisect
import math
from typing import Final

from encirclement_ros.messages import Battery
from encirclement_ros.settings.connection import Connection

_STALE_AFTER: Final = 15.0
_RESERVE: Final = 0.8
"""The default of `land_battery`, as a share of `min_battery`."""
_SUSTAINED: Final = 2.0
"""How long a reading must stay low, s: the voltage sags in every manoeuvre."""
_READS_FULL: Final = 0.97
_USUAL_CELLS: Final = (1, 2, 3, 4, 6, 8, 12, 14)
_FULLEST_CELL: Final = 4.4
_CELL_AT_REST = (3.69, 3.73, 3.77, 3.80, 3.84, 3.87, 3.95, 4.02, 4.08)
"""Of a LiPo with a charge of 10%, 20% and so on, V."""
_UNKNOWN: Final = Battery()


def charge_at_rest(voltage: float, cells: int | None) -> float:
    """Return the most charge that a LiPo can have at a voltage, V, as a fraction."""
    cells = cells or next((n for n in _USUAL_CELLS if voltage <= n * _FULLEST_CELL), 1)
    return (bisect.bisect(_CELL_AT_REST, voltage / cells) + 1) / 10


class BatteryCheck:
    def __init__(self, connection: Connection) -> None:
        driver = connection.traits
        self._min_charge = connection.min_battery
        default = driver.min_voltage
        self._min_voltage = default if connection.min_voltage is None else connection.min_voltage
        self._reported = bool(driver.adapter or driver.executable or connection.battery_topic)
        given = connection.land_battery
        self._land_charge = _RESERVE * self._min_charge if given is None else given
        self._land_voltage = connection.land_voltage
        self._cells = connection.battery_cells
        self._packs: dict[str, tuple[float, Battery]] = {}
        self._missing: dict[str, float] = {}
        """The charge that each pack lacked when it was reported to be full."""
        self.latest = Battery()
        self._arrival, self._low_since = -math.inf, math.inf
        self.exhausted = ""
        """Why the robot must leave the ring now, or an empty string."""

    def receive(
        self,
        battery: Battery,
        now: float,
        empty: bool = False,
        pack: str = "",
        at_rest: bool = False,
    ) -> None:
        """`empty` is the vehicle's own verdict, and `at_rest` says that it is disarmed."""
        # MAVROS says -0.01 for "unknown", and some bases, such as the TurtleBot3, use percent.
        charge = battery.charge / 100 if battery.charge > 1.5 else battery.charge
        charge = charge if 0.0 <= charge < math.inf else math.nan
        voltage = battery.voltage if 0.0 < battery.voltage < math.inf else math.nan
        # ArduPilot counts what is drawn, and takes any pack to be full at power-up.
        if at_rest and charge >= _READS_FULL and voltage > 0.0 and self._cells != 0:
            self._missing[pack] = max(0.0, charge - charge_at_rest(voltage, self._cells))
        if missing := self._missing.get(pack):
            charge = max(charge - missing, 0.0) if charge >= 0.0 else charge
        self._packs[pack] = (now, Battery(charge, voltage))
        self.latest = _lowest([b for then, b in self._packs.values() if now - then < _STALE_AFTER])
        self._arrival = now
        charge, voltage = self.latest
        low = charge < self._land_charge or 0.0 < voltage < self._land_voltage
        self._low_since = min(self._low_since, now) if low else math.inf
        if not (empty or now - self._low_since >= _SUSTAINED):
            self.exhausted = ""
        elif not self.exhausted:
            self.exhausted = f"the battery is low: {self.describe(now)}"

    def margin(self, now: float) -> float | None:
        """Return the fraction of a battery that is left before it must land, if that is known."""
        charge = self._reading(now).charge
        return charge - self._land_charge if charge >= 0.0 else None

    def describe(self, now: float) -> str:
        """Return the reading, as `87% 3.95 V`, or an empty string if there is no recent one."""
        charge, voltage = self._reading(now)
        parts = (f"{charge:.0%}" if charge >= 0 else "", f"{voltage:.2f} V" if voltage > 0 else "")
        return " ".join(filter(None, parts))

    def _reading(self, now: float) -> Battery:
        return self.latest if now - self._arrival < _STALE_AFTER else _UNKNOWN

    def problem(self, now: float) -> str:
        """Return why the robot should not start, or an empty string."""
        if not self._reported or not (self._min_charge or self._min_voltage):
            return self.exhausted
        charge, voltage = self._reading(now)
        if charge < self._min_charge:
            low = f"the battery is low: {charge:.0%}, and min_battery is {self._min_charge:.0%}"
            by_voltage = "; that is by its voltage, so check connection.battery_cells"
            return low + by_voltage * any(self._missing.values())
        if voltage < self._min_voltage:
            return f"the battery is low: {voltage:.2f} V, and min_voltage is {self._min_voltage} V"
        if charge >= 0 or (self._min_voltage and voltage > 0):
            return self.exhausted
        keys = "min_battery and min_voltage" if self._min_voltage else "min_battery"
        return f"the battery's charge is not reported; to start anyway, set connection.{keys} to 0"


def _lowest(packs: list[Battery]) -> Battery:
    charges = [pack.charge for pack in packs if pack.charge >= 0.0]
    voltages = [pack.voltage for pack in packs if pack.voltage > 0.0]
    # One of under half the voltage is no flight battery, and `min_voltage` is not meant for it.
    alike = [voltage for voltage in voltages if 2 * voltage > max(voltages)]
    return Battery(min(charges, default=math.nan), min(alike, default=math.nan))
