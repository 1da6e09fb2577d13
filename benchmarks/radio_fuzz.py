"""Feeds the radio's decoder damaged frames and payloads, and watches for a crash or for growth."""

from __future__ import annotations

import argparse
import contextlib
import functools
import random
import resource
import time
from collections import Counter
from typing import Any

from encirclement_ros.messages import Health, Level, Orders, RingOrders, Stick
from encirclement_ros.radio.calls import Answerer, Caller
from encirclement_ros.radio.coding.directory import Directory
from encirclement_ros.radio.listener import Listener
from encirclement_ros.radio.speaker import Speaker
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.sim.robot import SimulatedRobot
from encirclement_ros.sim.runner import Simulation

_SCENARIO = load_scenario(
    "camera_drones", ["radio={port: 'udp:127.255.255.255:14660', key_file: none}", "duration=4"]
)
DIRECTORY = Directory.of(_SCENARIO)
MOST_GROWTH = 5.0
"""MB, after the first tenth of the run."""


@functools.cache
def sample_payloads() -> list[bytes]:
    """Return sound payloads with every kind of item in them."""
    simulation, listener = Simulation(_SCENARIO), Listener(DIRECTORY)
    speaker, operator, payloads = Speaker("r1", listener, 10), Speaker("", listener, 10), []
    rings = tuple(RingOrders(f"ring{number}", 1.0) for number in range(20))
    for snapshot in simulation.snapshots():
        robot: SimulatedRobot = simulation.robots["r1"]
        now, controller = snapshot.time, robot.controller
        said = [controller.task_status(), robot.tracker.status(now), robot.estimator.belief]
        said += [simulation.world.odometry("r1"), robot.estimator.estimate, *robot.output[1:3]]
        for message in filter(None, (*said, robot.output.claim)):
            speaker.say(message, now)
        for node, health in (*robot.reports().items(), ("radio", Health(Level.WARN, "?", {}))):
            speaker.say_health(node, health, now)
        operator.say(Orders(round(now), now, 2.0, rings=rings if now > 3 else None), now)
        operator.say_stick("r1", Stick((1.0, 0.0, 0.0)))
        operator.say_feed(DIRECTORY.feeds[0], simulation.world.target_odometry())
        for payload in operator.payloads(now):
            listener.hear("", payload, now)
            payloads.append(payload)
        payloads += speaker.payloads(now)
    return payloads


def mutated(draw: random.Random, samples: list[bytes]) -> bytes:
    data = bytearray(draw.choice(samples))
    for _ in range(draw.choice((1, 1, 2, 8))):
        at, kind = draw.randrange(len(data) + 1), draw.random()
        if kind < 0.5 and at < len(data):
            data[at] ^= 1 << draw.randrange(8)
        elif kind < 0.7:
            data[at : at + draw.randrange(9)] = draw.choice((b"\xff" * 7, draw.randbytes(4), b""))
        else:
            data[at:] = draw.choice((draw.randbytes(200), draw.choice(samples)[at:], b""))
    return bytes(data[:248])


class _Cable:
    problem = ""

    def __init__(self, is_stream: bool) -> None:
        self.is_stream, self.chunks = is_stream, list[bytes]()

    def read(self) -> list[bytes]:
        chunks, self.chunks = self.chunks, []
        return chunks

    def write(self, frame: bytes) -> None:
        """What the decoder answers is of no interest."""


def main(argv: list[str] | None = None) -> int:
    from encirclement_ros.radio.link.frames import Frame, Framing
    from encirclement_ros.radio.link.transceiver import Transceiver

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="ten seconds, not ten minutes")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args(argv)
    duration, draw, key = 10 if arguments.quick else 600, random.Random(arguments.seed), bytes(32)
    caller, answerer = Caller(), Answerer(["r1"], lambda *_: True)
    caller.call("r1", "stop", time.monotonic)()
    samples, calls, listener = sample_payloads(), caller.payloads(), Listener(DIRECTORY)
    cables: list[Any] = [_Cable(True), _Cable(False)]
    radios, framing = [Transceiver(each, key, DIRECTORY.robots) for each in cables], Framing(key)
    outcomes, began, settled = Counter[str](), time.monotonic(), 0.0
    while (elapsed := time.monotonic() - began) < duration:
        payload = mutated(draw, samples)
        try:
            listener.hear(draw.choice(("r1", "r1", "", "nobody")), payload, elapsed)
            outcomes["payloads read"] += 1
        except ValueError:
            outcomes["payloads refused"] += 1
        with contextlib.suppress(ValueError):
            draw.choice((caller, answerer)).hear(mutated(draw, calls))
        frame = Frame(draw.randrange(256), draw.randrange(4), draw.getrandbits(47), payload)
        sealed = framing.seal(frame)
        for cable, radio in zip(cables, radios, strict=True):
            cable.chunks.append(draw.choice((sealed, mutated(draw, [sealed]))))
            outcomes["frames believed"] += len(radio.receive())
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        settled = memory if elapsed < duration / 10 else settled
    print(f"{duration} s: " + ", ".join(f"{count:,} {what}" for what, count in outcomes.items()))
    print(f"Memory grew by {memory - settled:.1f} MB")
    return 0 if memory - settled < MOST_GROWTH and not outcomes["frames believed"] else 1


if __name__ == "__main__":
    raise SystemExit(main())
