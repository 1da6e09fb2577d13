"""Runs teams of point robots in the fast simulator, and measures them by true positions."""

import itertools
import math

from encirclement_ros.report.judge.metrics import (
    error_signals,
    formation_errors,
    least_distance,
    ring_of,
)
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.sim.runner import Simulation

MODES = ("speed", "escape_window", "consensus")


def robot_at(name, radius, phase, height=0.0, **keys):
    """Return a robot in cylindrical coordinates round the default target."""
    position = (radius * math.cos(phase), radius * math.sin(phase), 2.0 + height)
    return {"name": name, "position": position, **keys}


def on_circle(count, radius=2.0, **keys):
    return [robot_at(f"r{i + 1}", radius, math.tau * i / count, **keys) for i in range(count)]


class Run:
    """A finished run. `each_tick(simulation, snapshot)` may look at the robots or meddle."""

    def __init__(self, scenario=None, each_tick=None, watch_claims=False, **keys):
        self.scenario = scenario or Scenario(**keys)
        self.simulation = Simulation(self.scenario, watch_claims=watch_claims)
        self.snapshots = []
        for snapshot in self.simulation.snapshots():
            self.snapshots.append(snapshot)
            if each_tick:
                each_tick(self.simulation, snapshot)
        self.notices = self.simulation.notices()

    def at(self, time=None):
        return self.snapshots[-1 if time is None else round(time * self.scenario.rate)]

    def between(self, start, end=math.inf):
        return [snapshot for snapshot in self.snapshots if start <= snapshot.time <= end]

    def least_distance(self, start=0.0):
        return min(least_distance(snapshot.positions) for snapshot in self.between(start))

    def speeds(self, time=None, window=0.5):
        """Return each member's mean angular speed over the window before a time, rad/s."""
        last = self.at(time)
        signals = error_signals(last, ring_of(last), ring_of(self.at(last.time - window)), window)
        return [last.angular_speed + each.angular_speed for each in signals.values()]

    def path_length(self, name, start, end=math.inf):
        path = [snapshot.positions[name] for snapshot in self.between(start, end)]
        return sum(itertools.starmap(math.dist, itertools.pairwise(path)))

    def assert_formed(self, time=None, count=None, distance=0.005, share=0.01):
        snapshot = self.at(time)
        assert len(snapshot.members) == (count or len(self.scenario.robots))
        radius, height, gap = formation_errors(snapshot)
        assert max(radius, height) < distance, (radius, height)
        assert gap < share, gap
        tolerance = share * (abs(snapshot.angular_speed) or 0.1)
        speeds = self.speeds(time)
        assert max(abs(speed - snapshot.angular_speed) for speed in speeds) < tolerance, speeds
