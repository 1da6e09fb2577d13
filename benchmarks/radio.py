"""The size of the radio's frames, and how soon `encircle emergency` takes effect."""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

from encirclement_ros.deploy import domain
from encirclement_ros.messages import TrackerStatus
from encirclement_ros.radio.link.keys import make_key
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.network import Network
from encirclement_ros.sim.runner import Simulation
from encirclement_ros.states import TrackerState
from encirclement_ros.wire import topics

RADIO = {"port": "udp:127.255.255.255:14661", "key_file": "team.key"}
SLOWEST_EMERGENCY = 0.3
_FRAMING = 37
"""Bytes: MAVLink's header, checksum and signature, V2_EXTENSION's fields, and one echo."""
_ENCIRCLE = (sys.executable, "-m", "encirclement_ros")


def team(count: int, **keys: Any) -> list[dict[str, Any]]:
    angles = (math.tau * index / count for index in range(count))
    places = ((7 * math.cos(angle), 7 * math.sin(angle), 2.0) for angle in angles)
    return [{"name": f"r{n}", "position": place, **keys} for n, place in enumerate(places, 1)]


def bytes_sent(count: int, fuses: bool, duration: float) -> list[int]:
    """Return what each quadrotor sends at each beat of a simulated flight round a walker."""
    sensor = {"sensor": {"kind": "position"}} if fuses else {}
    scenario = Scenario.parse_obj(
        {
            "duration": duration,
            "radio": RADIO,
            "robots": team(count, platform="quadrotor", **sensor),
            "controller": {"radius": 6.0, "angular_speed": 0.2},
            "network": {"loss": 0.2},
            "target": {"position": (0, 0, 2), "velocity": (1.0, 0.5, 0)},
        }
    )
    simulation, sent = Simulation(scenario), Counter[tuple[str, float]]()
    network: Network = simulation._network
    seen = set()

    def count_frame(frame: tuple[str, bytes, float], _: float) -> None:
        if frame not in seen:
            seen.add(frame)
            sent[frame[0], frame[2]] += len(frame[1]) + _FRAMING

    for listener in range(8):  # So many that one of them hears each frame.
        network.subscribe("air", f"({listener})", count_frame)
    for snapshot in simulation.snapshots():
        for listener in range(8):
            network.deliver(f"({listener})", snapshot.time)
    return list(sent.values())


def emergency_time(by_radio: bool) -> float:
    """Return the time, s, from starting the program until the last of three trackers has acted."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    from encirclement_ros.nodes.runtime.endpoints import subscribe

    robots, latest = team(3), dict[str, TrackerStatus]()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        make_key(folder / "team.key")
        content = {"robots": robots} | ({"radio": RADIO} if by_radio else {})
        (path := folder / "team.yaml").write_text(json.dumps(content))
        numbers = [domain.claim_domain() for _ in range(3 if by_radio else 1)]
        executors = []
        for index, name in enumerate(robot["name"] for robot in robots):
            number = numbers[index % len(numbers)]
            changes = domain.local_environment(number) | {"ROS_HOME": str(folder)}
            environment = {k: v for k, v in (os.environ | changes).items() if v is not None}
            run = ("run", path, "--backend=external", f"--robots={name}", "--keep=1")
            command = [*_ENCIRCLE, *run, "--out", folder / name]
            robot = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
            stack.callback(robot.wait)
            stack.callback(robot.terminate)
            rclpy.init(args=[], context=(context := rclpy.Context()), domain_id=number)
            stack.callback(context.try_shutdown)
            node = rclpy.create_node(f"watch_{name}", context=context)

            def note(status: TrackerStatus, name: str = name) -> None:
                if name not in latest or latest[name].state is not TrackerState.EMERGENCY:
                    latest[name] = status

            subscribe(node, topics.TRACKER_STATUS, topics.TRACKER_STATUS.path("/", name), note)
            executors.append(SingleThreadedExecutor(context=context))
            executors[-1].add_node(node)

        def wait_for(state: TrackerState) -> None:
            deadline = time.monotonic() + 60.0
            while [status.state for status in latest.values()] != [state] * len(robots):
                if time.monotonic() > deadline:
                    raise TimeoutError(f"not every tracker became {state.value}")
                for executor in executors:
                    executor.spin_once(timeout_sec=0.01)

        wait_for(TrackerState.IDLE)
        time.sleep(5.0)  # Until all of their processes have loaded.
        began = time.time()
        command = [*_ENCIRCLE, "emergency", path]
        with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL):
            wait_for(TrackerState.EMERGENCY)
    for number in numbers:
        domain.release_domain(number)
    return max(status.stamp for status in latest.values()) - began


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one trial instead of five")
    is_quick = parser.parse_args(argv).quick
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    print("| robots | fusion | mean bytes a beat | beats within the limit |\n|---|---|---|---|")
    for count, fuses in ((3, False), (8, False), (8, True)):
        sizes = bytes_sent(count, fuses, 10.0 if is_quick else 40.0)
        within = statistics.fmean(size <= 160 * (1 + fuses) for size in sizes)
        print(f"| {count} | {fuses} | {statistics.fmean(sizes):.0f} | {within:.1%} |", flush=True)
    trials = [(emergency_time(True), emergency_time(False)) for _ in range(1 if is_quick else 5)]
    by_radio, by_dds = map(sorted, zip(*trials, strict=True))
    for name, times in (("radio", by_radio), ("DDS", by_dds)):
        print(f"emergency by {name}: {', '.join(f'{each:.2f}' for each in times)} s")
    print(
        f"The radio is {statistics.median(by_dds) / statistics.median(by_radio):.1f} times sooner"
    )
    return 0 if by_radio[-1] <= SLOWEST_EMERGENCY else 1


if __name__ == "__main__":
    raise SystemExit(main())
