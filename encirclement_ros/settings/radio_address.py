"""The radio's addresses and sizes, which `encircle emergency` needs without the schema."""

from __future__ import annotations

import ipaddress
import re

DEFAULT_BAUD_RATE = 57_600
LARGEST_FRAME = 160
"""Bytes, with the header and the signature."""
_UDP = re.compile(r"udp:([\d.]+):(\d{1,5})", re.ASCII)


def udp_address(port: str) -> tuple[str, int] | None:
    """Return None for a serial device. Raises ValueError, with the fix, if it is neither."""
    if port.startswith("/") and port.isprintable():
        return None
    try:
        host, number = _UDP.fullmatch(port).groups()  # type: ignore[union-attr]
        address = ipaddress.IPv4Address(host)
    except (AttributeError, ValueError):
        address, number = None, "0"
    if address is None or not 0 < int(number) < 65536:
        raise ValueError(
            f"{port[:60]!r} is neither a device, as /dev/ttyUSB0, nor udp:ADDRESS:PORT, as "
            "udp:192.168.1.255:14660"
        )
    # The smallest network that holds a team has three bits for its hosts.
    if not address.is_multicast and int(address) & 7 != 7:
        network = "127.255.255" if address.is_loopback else host.rpartition(".")[0]
        raise ValueError(
            f"{host} is one computer; give a broadcast address, as {network}.255, or a multicast "
            "one, as 239.255.76.67"
        )
    return host, int(number)
