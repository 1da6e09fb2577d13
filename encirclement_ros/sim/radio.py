"""A simulated robot's radio: its messages reach the others as frames, rounded as real ones are."""

from __future__ import annotations

from typing import Any

from encirclement_ros.radio.coding.directory import Directory
from encirclement_ros.radio.listener import Listener
from encirclement_ros.radio.speaker import Speaker
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.network import Handler, Network

AIR = "air"
_OF_THE_TEAM = ("beacon", "claim", "orders")


class SimulatedRadio:
    """It stands between one robot and the network, and has the same methods."""

    def __init__(self, name: str, network: Network, scenario: Scenario) -> None:
        assert scenario.radio is not None
        self._name, self._network = name, network
        self._listener = Listener(Directory.of(scenario))
        self._speaker = Speaker(name, self._listener, scenario.radio.rate)
        self._handlers: dict[str, Handler] = {}
        self._said: list[Any] = []
        network.subscribe(AIR, name, self._hear)

    def subscribe(self, topic: str, receiver: str, handler: Handler) -> None:
        self._handlers[topic] = handler

    def unsubscribe(self, topic: str, receiver: str) -> None:
        self._handlers.pop(topic, None)

    def publish(self, topic: str, sender: str, message: Any) -> None:
        self._said.append(message)

    def transmit(self, now: float) -> None:
        for message in self._said:
            self._speaker.say(message, now)
        self._said.clear()
        for payload in self._speaker.payloads(now):
            self._network.publish(AIR, self._name, (self._name, payload, now))

    def shut_down(self) -> None:
        self._network.unsubscribe(AIR, self._name)

    def _hear(self, frame: tuple[str, bytes, float], now: float) -> None:
        for topic, robot, value in self._listener.hear(*frame) if frame[0] != self._name else ():
            if handler := self._handlers.get(
                topic if topic in _OF_THE_TEAM else f"{robot}/{topic}"
            ):
                handler(value, now)
