"""Whether a team's traffic fits its modems, and whether its key is fit for use."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

from encirclement_ros.errors import InputError
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.settings.radio import BITS_PER_BYTE, SLOWEST_RATE
from encirclement_ros.settings.radio_address import LARGEST_FRAME

_OPERATOR_BYTES = 300
"""In a second: one operator's greetings and commands, and the answers."""
_FEED_FRAME, _FEED_BYTES = 50, 16
"""Of a frame from the computer that has the feeds, and for each of them."""
_USABLE = 0.95
"""The part of a line's speed that can be filled without frames queueing up."""


def traffic(scenario: Scenario, rate: float) -> float:
    """Return the bytes a second that the whole team and one operator send, at a frame rate."""
    fuses = next(iter(scenario.setups().values())).fuses
    frames = len(scenario.robots) * LARGEST_FRAME * (2 if fuses else 1)
    feeds = 1 + len(scenario.targets) + len(scenario.world.moving)
    return rate * (frames + _FEED_FRAME + feeds * _FEED_BYTES) + _OPERATOR_BYTES


def traffic_line(scenario: Scenario) -> str:
    assert scenario.radio is not None
    radio, needed = scenario.radio, traffic(scenario, scenario.radio.rate)
    line = f"the radio carries up to {needed / 1000:.1f} kB/s"
    share = needed * BITS_PER_BYTE / radio.baud_rate
    return f"{line}, which is {share:.0%} of {radio.baud_rate:,} bit/s" if radio.is_serial else line


def traffic_problems(scenario: Scenario) -> Iterator[tuple[str, str]]:
    radio = scenario.radio
    if radio is None or not radio.is_serial:
        return
    capacity, idle = _USABLE * radio.baud_rate / BITS_PER_BYTE, traffic(scenario, 0.0)
    if traffic(scenario, radio.rate) > capacity:
        fitting = math.floor(2 * (capacity - idle) / (traffic(scenario, 1.0) - idle)) / 2
        fix = f"use at most {fitting:g}" if fitting >= SLOWEST_RATE else "list fewer robots"
        yield "radio.rate", f"{traffic_line(scenario)}; {fix}, or get faster modems"


def key_problems(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield why the key cannot be used. A simulation needs none."""
    from encirclement_ros.radio.link.keys import is_exposed, read_team_key

    if scenario.radio is not None:
        try:
            read_team_key(path := Path(scenario.radio.key_file))
        except InputError as error:
            yield "radio.key_file", str(error)
        else:
            if is_exposed(path):
                yield "radio.key_file", f"other users can read the key; run `chmod 600 {path}`"
