"""What `encircle run` costs: messages, punctuality, CPU beside empty nodes, and memory."""

from __future__ import annotations

import argparse
import collections
import contextlib
import itertools
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import rclpy
import yaml
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from encirclement_ros.deploy import domain
from encirclement_ros.deploy.plan import Process, simulation_plan
from encirclement_ros.deploy.supervisor import Supervisor
from encirclement_ros.nodes.runtime.endpoints import message_class
from encirclement_ros.nodes.runtime.rclpy_internals import make_executor
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.wire.conversions import read_clock

RATE = 20.0
SETTLING_TIME = 10.0
CONTROL_RATE = RATE / 2
"""A topic that is faster than this, Hz, runs at the control rate."""
_LISTENER = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)


class Flow(NamedTuple):
    """One topic of the running graph."""

    name: str
    type: str
    rate: float
    """Messages a simulated second, from all its publishers."""
    sample: bytes
    publishers: list[tuple[str, str]]
    subscribers: list[tuple[str, str]]


class Probe:
    """A node that watches one graph, in a domain of its own."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.domain = folder, domain.claim_domain()
        self.supervisor = Supervisor(domain.local_environment(self.domain), subprocess.DEVNULL)
        self._context = rclpy.Context()
        options = {"domain_id": self.domain, "signal_handler_options": SignalHandlerOptions.NO}
        rclpy.init(args=[], context=self._context, **options)
        self._node = Node("probe", context=self._context, start_parameter_services=False)
        self._executor = make_executor(self._context)
        self._executor.add_node(self._node)
        self.time = -1.0
        self.ticks: list[float] = []
        """When each /clock was sent, s of wall time."""
        clock = message_class("rosgraph_msgs/msg/Clock")
        # No executor serves this one, because EventsExecutor does not tell when a message was sent.
        self._clock_node = Node("probe", namespace="clock", context=self._context)
        self._clock = self._clock_node.create_subscription(clock, "/clock", print, _LISTENER)

    def wait(self, condition: Callable[[], bool], timeout: float = 300.0) -> None:
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                raise SystemExit("the graph did not get there in time")
            self._executor.spin_once(timeout_sec=0.1)
            with self._clock.handle:
                while taken := self._clock.handle.take_message(self._clock.msg_type, False):
                    # A simulator that waits for a robot says the same time again.
                    now = read_clock(taken[0])
                    if now != self.time:
                        self.ticks.append(taken[1]["source_timestamp"] * 1e-9)
                    self.time = now

    def pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end, math.inf)

    def flows(self, seconds: float) -> list[Flow]:
        """Count the messages on every topic. Listening costs the publishers, so do it last."""
        node, counts, samples = self._node, collections.Counter[str](), {}
        kinds = dict(node.get_topic_names_and_types())
        for name in ("/rosout", "/parameter_events"):
            kinds.pop(name, None)

        def count(name: str) -> Callable[[bytes], None]:
            def receive(data: bytes) -> None:
                counts[name] += 1
                samples[name] = data

            return receive

        for name, (kind, *_) in kinds.items():
            node.create_subscription(message_class(kind), name, count(name), _LISTENER, raw=True)
        self.pause(3.0)
        counts.clear()
        began = self.time
        self.wait(lambda: self.time >= began + seconds - 1e-6)

        def others(endpoints: list[Any]) -> list[tuple[str, str]]:
            return [(e.node_namespace, e.node_name) for e in endpoints if e.node_name != "probe"]

        return [
            Flow(
                name,
                kind,
                counts[name] / counts["/clock"] * RATE,
                samples.get(name, b""),
                others(node.get_publishers_info_by_topic(name)),
                others(node.get_subscriptions_info_by_topic(name)),
            )
            for name, (kind, *_) in kinds.items()
        ]

    def close(self) -> None:
        self.supervisor.close()
        self._executor.shutdown()
        self._node.destroy_node()
        self._clock_node.destroy_node()
        self._context.try_shutdown()
        domain.release_domain(self.domain)


def write_team(folder: Path, size: int) -> Path:
    """Write a team with default settings that starts near its ring, 1.2 m apart."""
    radius = max(2.0, 1.2 * size / math.tau)
    angles = (math.tau * (index + 0.1 * math.sin(index)) / size for index in range(size))
    robots = [
        {
            "name": f"r{index}",
            "position": [1.1 * radius * math.cos(a), 1.1 * radius * math.sin(a), 2],
        }
        for index, a in enumerate(angles, start=1)
    ]
    content = {
        "rate": RATE,
        "controller": {"radius": radius, "angular_speed": 1.6 / radius},
        "target": {"velocity": [0.1, 0, 0]},
        "robots": robots,
    }
    path = folder / f"team_{size}.yaml"
    path.write_text(yaml.safe_dump(content))
    return path


@contextlib.contextmanager
def running(folder: Path, size: int) -> Iterator[tuple[Probe, list[psutil.Process]]]:
    """Run a team as a user would, with its trace, bag and report, until it has settled."""
    with contextlib.closing(Probe(folder)) as probe:
        command = [sys.executable, "-m", "encirclement_ros", "run", write_team(folder, size)]
        run = psutil.Popen(
            command, cwd=folder, env=probe.supervisor.environment, stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )  # fmt: skip
        try:
            probe.wait(lambda: probe.time >= SETTLING_TIME)
            yield probe, [run, *run.children(recursive=True)]
        finally:
            run.terminate()
            run.wait()


class Load(NamedTuple):
    cores: float
    """CPU seconds for each simulated second."""
    real_time_factor: float
    on_time: float
    """The share of ticks that followed the one before within 1.5 periods."""


def measure_load(probe: Probe, processes: list[psutil.Process], seconds: float) -> Load:
    def used() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    probe.ticks.clear()
    before = used()
    probe.pause(seconds)
    spent, ticks = used() - before, probe.ticks
    intervals = [later - earlier for earlier, later in itertools.pairwise(ticks)]
    return Load(
        spent / (len(ticks) / RATE),
        len(intervals) / RATE / sum(intervals),
        statistics.fmean(interval <= 1.5 / RATE for interval in intervals),
    )


def measure_floor(folder: Path, size: int, flows: list[Flow], seconds: float) -> Load:
    """Replay the graph's topics, at their rates, between empty nodes in the same processes."""
    plan = simulation_plan(load_scenario(write_team(folder, size)), folder)
    homes = {
        namespace: process.label
        for process in plan.processes
        for namespace in process.robots or [process.namespace]
    }
    nodes: dict[tuple[str, str], dict[str, Any]] = {}
    for flow in flows:
        topic = {"name": flow.name, "type": flow.type, "sample": flow.sample.hex()}
        topic_rate = {"rate": flow.rate / max(1, len(flow.publishers))}
        for side, users in (("publishes", flow.publishers), ("subscribes", flow.subscribers)):
            for namespace, name in users:
                empty = {"namespace": namespace, "name": name, "publishes": [], "subscribes": []}
                nodes.setdefault((namespace, name), empty)[side].append(topic | topic_rate)
    groups = collections.defaultdict(list)
    for (namespace, name), node in nodes.items():
        groups[name if name == "recorder" else homes[namespace]].append(node)
    with contextlib.closing(Probe(folder)) as probe:
        processes = []
        for index, group in enumerate(groups.values()):
            path = folder / f"empty_{index}.json"
            path.write_text(json.dumps({"rate": RATE, "nodes": group}))
            process = Process("empty", module="benchmarks.empty_nodes", arguments=(str(path),))
            processes.append(psutil.Process(probe.supervisor.start(process).handle.pid))
        probe.wait(lambda: len(probe.ticks) > SETTLING_TIME * RATE)
        return measure_load(probe, processes, seconds)


def traffic_row(size: int, flows: list[Flow]) -> tuple[str, tuple[float, float]]:
    """Return a row of the table, and a robot's control-rate messages out and in for each tick."""
    robots = {f"/r{index}" for index in range(1, size + 1)}
    own = [flow for flow in flows if flow.name.rpartition("/")[0] in robots]
    fast = [flow for flow in own if flow.rate > CONTROL_RATE]
    sent = sum(f.rate for f in fast if f.publishers[0][0] in robots) / size / RATE
    heard = sum(f.rate for f in fast for home, _ in f.subscribers if home in robots) / size / RATE
    from_peers = sum(
        flow.rate * len(flow.sample) / size
        for flow in fast
        for home, _ in flow.subscribers
        if home in robots - {flow.name.rpartition("/")[0]}
    )
    beacon = next(flow for flow in flows if flow.name == "/beacon")
    beacons = beacon.rate * len(beacon.sample) * (size - 1) / size
    cells = (
        f"{size} | {sent:.2f} | {heard:.2f} | {from_peers / 1e3:.0f} | {beacon.rate:.1f} | "
        f"{beacons / 1e3:.0f} | {beacons / (beacons + from_peers):.0%}"
    )
    return f"| {cells} |", (sent, heard)


def compare(folder: Path, sizes: tuple[int, int], seconds: float) -> bool:
    rows, counts = [], []
    for size in sizes:
        with running(folder, size) as (probe, processes):
            if size == sizes[-1]:
                load = measure_load(probe, processes, seconds)
            flows = probe.flows(max(3.0, seconds / 6))
        row, count = traffic_row(size, flows)
        rows.append(row)
        counts.append(count)
    print(
        "| robots | sent a tick | received a tick | from peers, kB/s | beacons/s | kB/s | share |"
    )
    print("|---|---|---|---|---|---|---|", *rows, "", sep="\n", flush=True)
    floor = measure_floor(folder, sizes[-1], flows, seconds / 2)
    print(f"| {sizes[-1]} robots | cores | real-time factor | ticks on time |\n|---|---|---|---|")
    for label, row_load in (("`encircle run`", load), ("empty nodes", floor)):
        cores, factor, on_time = row_load
        print(f"| {label} | {cores:.2f} | {factor:.3f} | {on_time:.1%} |")
    print(f"\nCPU beside empty nodes: {load.cores / floor.cores:.2f} times")
    flat = all(
        math.isclose(small, large, rel_tol=0.02) for small, large in zip(*counts, strict=True)
    )
    punctual = load.on_time >= 0.99 and load.real_time_factor > 0.99
    return flat and punctual and load.cores <= 1.5 * floor.cores


def keeps_real_time(folder: Path, size: int, seconds: float) -> bool:
    with running(folder, size) as (probe, processes):
        probe.wait(lambda: probe.time >= 3 * SETTLING_TIME)
        cores, factor, on_time = measure_load(probe, processes, seconds)
    print(f"{size} robots: {cores:.2f} cores, {factor:.3f} of real time, {on_time:.1%} on time")
    return factor > 0.99


def soak(folder: Path, size: int, minutes: float) -> bool:
    """Print the memory of a long run, and return whether it grew by under 1% after its start."""
    totals = []
    with running(folder, size) as (probe, processes):
        print(f"| minute | simulated s | all {len(processes)} processes, MB | each, MB |")
        print("|---|---|---|---|")
        for step in range(7):
            probe.pause(minutes * 10 if step else 0.0)
            sizes = [process.memory_info().rss / 1e6 for process in processes]
            totals.append(sum(sizes))
            each = " ".join(f"{size:.1f}" for size in sizes)
            row = f"| {step * minutes / 6:g} | {probe.time:.0f} | {totals[-1]:.1f} | {each} |"
            print(row, flush=True)
    return totals[-1] < 1.01 * totals[1]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller teams, for a few seconds")
    parser.add_argument(
        "--soak", metavar="MINUTES", type=float, help="measure instead the memory of a long run"
    )
    parser.add_argument(
        "--team", metavar="SIZE", type=int, help="measure instead whether so many keep real time"
    )
    arguments = parser.parse_args(argv)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    with tempfile.TemporaryDirectory() as folder:
        if arguments.soak:
            met = soak(Path(folder), 4, arguments.soak)
        elif arguments.team:
            met = keeps_real_time(Path(folder), arguments.team, 30.0)
        elif arguments.quick:
            met = compare(Path(folder), (4, 6), 6.0)
        else:
            met = compare(Path(folder), (5, 20), 30.0)
    print("All targets are met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
