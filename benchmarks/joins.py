"""A robot starts in a team that circles, and the middleware connects it one pair at a time."""

from __future__ import annotations

import argparse
import functools
import multiprocessing
import random
from typing import Any
from unittest import mock

from tqdm import tqdm

from benchmarks.chaos import Outcome, fly, report
from benchmarks.flights import make_flight
from encirclement_ros.messages import Beacon
from encirclement_ros.settings.control import NetworkSettings
from encirclement_ros.sim import runner
from encirclement_ros.sim.network import Handler, Network

RUNS = {"point": 1000, "quadrotor": 100, "diff_drive": 100}
POSES = "poses"
"""The sender of every robot's `odom`, as a motion-capture system or a simulator is."""

Links = dict[tuple[str, str], float]
"""By sender and receiver, the time, s, from which messages get through."""


class SlowNetwork(Network):
    def __init__(self, links: Links, settings: NetworkSettings, period: float, seed: int) -> None:
        super().__init__(settings, period, seed)
        self._links = links
        self._born_at = min(links.values())

    def subscribe(self, topic: str, receiver: str, handler: Handler) -> None:
        owner, _, kind = topic.partition("/")

        def receive(message: Any, now: float) -> None:
            sender = message.state.name if isinstance(message, Beacon) else owner
            link = (POSES if kind == "odom" else sender, receiver)
            if not self._born_at <= now < self._links.get(link, 0.0):
                handler(message, now)

        super().subscribe(topic, receiver, receive)


def make_join(seed: int, platform: str) -> tuple[dict[str, Any], Links]:
    """Return a chaos flight whose one fault is a restart or a newcomer, and its late links."""
    content, chance = make_flight(seed, platform), random.Random(seed)
    *team, spare = (robot["name"] for robot in content["robots"])
    name, born_at = chance.choice((chance.choice(team), spare)), round(chance.uniform(20, 26), 1)
    events = [{"time": born_at, "action": "add", "robot": name}]
    if name != spare:
        events = [events[0] | {"time": 14.0, "action": "kill"}, events[0] | {"action": "restart"}]
    links = {(name, name): born_at, (POSES, name): born_at + chance.uniform(0.0, 3.0)}
    for other in (other for other in team if other != name):
        found_at = born_at + chance.uniform(0.0, chance.choice((0.3, 12.0)))
        for link in ((name, other), (other, name)):
            links[link] = found_at + chance.uniform(0.0, chance.choice((0.3, 0.3, 4.0)))
    return content | {"events": events}, links


def fly_join(seed: int, platform: str) -> Outcome:
    content, links = make_join(seed, platform)
    with mock.patch.object(runner, "Network", functools.partial(SlowNetwork, links)):
        return fly(content, platform)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a fiftieth of the runs")
    parser.add_argument("--platform", choices=RUNS, action="append")
    parser.add_argument("--runs", type=int, help="of each platform")
    parser.add_argument("--first-seed", type=int, default=900_000, help="lower ones were tuned on")
    parser.add_argument("--jobs", type=int, help="runs at a time (default: one per core)")
    arguments = parser.parse_args(argv)
    print("| platform | runs | collided | formed again | left aloft | least d / 2r |")
    print("|---|---|---|---|---|---|")
    met = True
    with multiprocessing.Pool(arguments.jobs) as pool:
        for platform in arguments.platform or RUNS:
            count = arguments.runs or RUNS[platform] // (50 if arguments.quick else 1)
            seeds = range(arguments.first_seed, arguments.first_seed + count)
            jobs = pool.imap(functools.partial(fly_join, platform=platform), seeds)
            outcomes = list(tqdm(jobs, total=count, leave=False, disable=None))
            for outcome in outcomes:
                if outcome.failed:
                    print(outcome)
            met &= report(platform, outcomes)
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
