"""What it takes to reach a team by radio, read without the schema: `emergency` must not wait.

It also lets `stop` through when some other key of the scenario is wrong.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from encirclement_ros.errors import InputError
from encirclement_ros.radio import RADIO_VARIABLE
from encirclement_ros.scenario.document import Node, parse, read_text
from encirclement_ros.settings.radio_address import DEFAULT_BAUD_RATE, udp_address

if TYPE_CHECKING:
    from encirclement_ros.radio.link.transceiver import Transceiver
    from encirclement_ros.scenario.schema import Scenario


class RadioAccess(NamedTuple):
    port: str
    baud_rate: int
    key_file: Path
    robots: tuple[str, ...]
    delay: float
    """The longest, s, that a frame is expected to take."""
    place: str
    """Where the key's file is named, for an error."""

    @classmethod
    def of(cls, scenario: Scenario, place: str) -> RadioAccess | None:
        if (radio := scenario.radio) is None:
            return None
        robots, network = tuple(robot.name for robot in scenario.robots), scenario.network
        delay = network.delay + network.jitter
        return cls(radio.port, radio.baud_rate, Path(radio.key_file), robots, delay, place)

    @classmethod
    def in_file(cls, path: Path) -> RadioAccess | None:
        """Return None if the file has no `radio`, or cannot be read at all."""
        try:
            tree = parse(read_text(path), str(path))
        except InputError:
            return None
        if (radio := _child(tree, "radio")).value is None:
            return None
        listed, network = _child(tree, "robots").value, _child(tree, "network")
        try:
            robots = tuple(_text(robot, "name") for robot in listed)  # type: ignore[union-attr]
            udp_address(port := _text(radio, "port"))
            baud_rate = int(_text(radio, "baud_rate", DEFAULT_BAUD_RATE))
            key_file = path.absolute().parent / Path(_text(radio, "key_file")).expanduser()
            delay = sum(float(_text(network, key, 0)) for key in ("delay", "jitter"))
        except (TypeError, ValueError, RuntimeError):
            from encirclement_ros.scenario.loader import load_scenario  # It says what is wrong.

            return cls.of(load_scenario(path), str(path))
        return cls(port, baud_rate, key_file, robots, delay, _child(radio, "key_file").place)

    def open(self) -> Transceiver:
        from encirclement_ros.radio.link.keys import read_team_key
        from encirclement_ros.radio.link.ports import open_port
        from encirclement_ros.radio.link.transceiver import Transceiver

        try:
            key = read_team_key(self.key_file)
        except InputError as error:
            raise InputError(f"{self.place}: radio.key_file: {error}") from None
        return Transceiver(open_port(self.port, self.baud_rate), key, self.robots, self.delay)


def is_switched_off() -> bool:
    """As it is in the terminal of a simulation, from which no command may reach a real robot."""
    return os.environ.get(RADIO_VARIABLE) == "off"


def _child(node: Any, key: str) -> Node:
    children = node.value if isinstance(node, Node) and isinstance(node.value, dict) else {}
    return children.get(key) or Node(None, "")


def _text(node: Any, key: str, default: object = None) -> str:
    value = _child(node, key).value
    if not isinstance(value, str) and (value is not None or default is None):
        raise ValueError(key)
    return value if isinstance(value, str) else str(default)
