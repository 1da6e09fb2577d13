"""One program's part in the team's news: it speaks for its robots, or else as an operator."""

from __future__ import annotations

from collections.abc import Collection

from encirclement_ros.radio.coding.directory import Directory
from encirclement_ros.radio.coding.schema import DigestMismatchError
from encirclement_ros.radio.link.transceiver import NEWS, Transceiver
from encirclement_ros.radio.listener import Delivery, Listener
from encirclement_ros.radio.speaker import Speaker
from encirclement_ros.scenario.schema import Scenario

_OTHER_SCENARIO = (
    "has a scenario with other robots, rings, targets or moving obstacles; "
    "give every computer the same file"
)


class Station:
    def __init__(self, radio: Transceiver, scenario: Scenario, robots: Collection[str]) -> None:
        assert scenario.radio is not None
        self._radio, self._delay = radio, scenario.network.delay
        self.listener = Listener(Directory.of(scenario))
        self.speakers = {
            name: Speaker(name, self.listener, scenario.radio.rate) for name in robots or [""]
        }

    def speak(self, now: float) -> None:
        for name, speaker in self.speakers.items():
            for payload in speaker.payloads(now):
                self._radio.send(name, NEWS, payload)

    def hear(self, sender: str, payload: bytes, earliest_arrival: float) -> list[Delivery]:
        """Return a payload's messages. Their stamps are on the clock of `earliest_arrival`."""
        try:
            deliveries = self.listener.hear(sender, payload, earliest_arrival - self._delay)
        except DigestMismatchError:
            self._radio.complain(sender, _OTHER_SCENARIO)
            return []
        except ValueError:
            self._radio.complain(sender, "sends what cannot be read; install one release on all")
            return []
        if sender and sender in self.speakers:
            # A namesake's pose must not pass for this robot's. Its beacon makes both of them hold.
            return [each for each in deliveries if each.topic == "beacon"]
        return deliveries
