"""Small teams for the ROS graph, and a judge of their positions that shares no code with it."""

import itertools
import math
import time

import yaml

from encirclement_ros.messages import Odometry
from encirclement_ros.scenario.schema import Scenario
from encirclement_ros.wire import topics

TARGET = (0.0, 0.0, 2.0)
SAFETY_RADIUS = 0.1


def team(*names, **settings):
    """Point robots in a rough ring round a still target, as a scenario's content."""
    step = math.tau / len(names)
    robots = [
        {"name": name, "position": [2.5 * math.cos(angle), 2.5 * math.sin(angle), 2.2]}
        for index, name in enumerate(names)
        for angle in [0.9 * index * step]
    ]
    return {"robots": robots, "safety": {"radius": SAFETY_RADIUS}, **settings}


def scenario_of(content):
    return Scenario.parse_obj(content)


def written(folder, content):
    path = folder / "team.yaml"
    path.write_text(yaml.safe_dump(content))
    return path


def in_formation(positions, radius=2.0, target=TARGET):
    """Whether these positions are within 5 cm of the circle, with gaps within 5%."""
    offsets = [[a - b for a, b in zip(point, target, strict=True)] for point in positions]
    phases = sorted(math.atan2(y, x) for x, y, _ in offsets)
    gaps = [b - a for a, b in itertools.pairwise([*phases, phases[0] + math.tau])]
    on_circle = all(math.hypot(math.hypot(x, y) - radius, z) < 0.05 for x, y, z in offsets)
    return on_circle and all(abs(gap * len(gaps) / math.tau - 1) < 0.05 for gap in gaps)


def turn(positions):
    """The angle, rad, by which a path goes round the target."""
    phases = [math.atan2(y - TARGET[1], x - TARGET[0]) for x, y, _ in positions]
    return sum(math.remainder(b - a, math.tau) for a, b in itertools.pairwise(phases))


class ObedientPoint:
    """A point that follows `cmd_vel` in real time. A tracker soon doubts a pose that does not."""

    def __init__(self, graph, name, position):
        self.commands = graph.listen(topics.CMD_VEL, name)
        self.position, self._moved_at = tuple(position), time.time()

    @property
    def velocity(self):
        return self.commands[-1][1] if self.commands else (0.0, 0.0, 0.0)

    def odometry(self, now, clock_lead=0.0):
        step, self._moved_at = now - self._moved_at, now
        moves = zip(self.position, self.velocity, strict=True)
        self.position = tuple(place + speed * step for place, speed in moves)
        return Odometry(now + clock_lead, self.position, self.velocity)


class Watch:
    """The odometry of point robots in the built-in simulator, which is their true state."""

    def __init__(self, graph, names, namespace="/"):
        self._graph = graph
        self.poses = {name: graph.listen(topics.ODOM, name, namespace) for name in names}

    @property
    def time(self):
        return max((poses[-1].stamp for poses in self.poses.values() if poses), default=-1.0)

    def latest(self, names):
        """The robots' states at the last instant for which all are known."""
        recent = [{pose.stamp: pose for pose in self.poses[name][-20:]} for name in names]
        shared = set(recent[0]).intersection(*recent)
        return [poses[max(shared)] for poses in recent] if shared else []

    def wait_until(self, time):
        self._graph.wait(lambda: self.time >= time, f"{time} s of simulated time")

    def wait_for_formation(self, names, **circle):
        """Wait until they circle evenly, at least a second from now."""
        earliest = self.time + 1.0

        def formed():
            states = self.latest(names)
            circling = states and all(math.hypot(*state.velocity) > 0.3 for state in states)
            positions = [state.position for state in states]
            return circling and states[0].stamp > earliest and in_formation(positions, **circle)

        self._graph.wait(formed, f"a formation of {names}")

    def wait_for_lap(self, names):
        """Wait until each has gone once round the target, by whatever way."""
        firsts = {name: len(self.poses[name]) - 1 for name in names}

        def has_lapped(name):
            return turn([pose.position for pose in self.poses[name][firsts[name] :]]) > math.tau

        self._graph.wait(lambda: all(map(has_lapped, names)), f"a lap by each of {names}")

    def least_distance(self):
        instants = {}
        for name, poses in self.poses.items():
            for pose in poses:  # The simulator repeats a pose until a new robot has answered.
                instants.setdefault(pose.stamp, {})[name] = pose.position
        pairs = (itertools.combinations(each.values(), 2) for each in instants.values())
        return min(math.dist(*pair) for pair in itertools.chain.from_iterable(pairs))
