"""Settings of the team's own radio link."""

from __future__ import annotations

from encirclement_ros.settings.base import Field, Section, pydantic
from encirclement_ros.settings.control import NetworkSettings
from encirclement_ros.settings.radio_address import DEFAULT_BAUD_RATE, LARGEST_FRAME, udp_address

BITS_PER_BYTE = 10
"""On a serial line, with the start and stop bits."""
SLOWEST_RATE = 3
"""Frames a second. With fewer, two that are lost would put a robot out of the ring."""
GRID_STEPS = 16
"""Claims travel in steps of the safety radius over this."""


class RadioSettings(Section):
    port: str = Field(
        ...,
        description="udp:ADDRESS:PORT with a broadcast or multicast address, or a serial device.",
    )
    key_file: str = Field(
        ...,
        path=True,
        min_length=1,
        description="The team's key, from `encircle keygen`. Relative to the scenario file.",
    )
    rate: float = Field(
        10.0, ge=SLOWEST_RATE, le=50, description="Frames a second from each robot."
    )
    baud_rate: int = Field(
        DEFAULT_BAUD_RATE,
        ge=1200,
        le=4_000_000,
        description="Of a serial device, bit/s. All modems are taken to share this.",
    )

    @pydantic.validator("port")
    def _device_or_broadcast(cls, port: str) -> str:
        udp_address(port)
        return port

    @property
    def is_serial(self) -> bool:
        return udp_address(self.port) is None

    def as_felt(self, network: NetworkSettings) -> NetworkSettings:
        """Return the network as a robot's nodes find it, whose messages wait for the next frame."""
        period = 1.0 / self.rate
        airtime = LARGEST_FRAME * BITS_PER_BYTE / self.baud_rate if self.is_serial else 0.0
        changes: dict[str, object] = {
            "delay": round(network.delay + period + airtime, 6),
            "burst": max(network.burst, period) if network.loss else 0.0,
        }
        if "topology" not in network.__fields_set__:  # Everyone hears every frame anyway.
            changes["topology"] = "complete"
        return network.copy(update=changes)
