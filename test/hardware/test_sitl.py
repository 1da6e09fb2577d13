"""Three vehicles with the real firmware, under `encircle run`, judged by their true positions.

docs/hardware_autopilots.md says how to run these. docs/figures.md has what they print.
"""

import contextlib
import itertools
import json
import math
import signal
import sys
import time

import pytest
import sitl
import yaml
from hardware_checks import formation_errors

from encirclement_ros import Team
from encirclement_ros import geometry as geo
from encirclement_ros.radio.link.keys import make_key
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.settings.margins import Margins
from encirclement_ros.states import TrackerState
from encirclement_ros.wire import topics
from encirclement_ros.wire.sensing import GIMBAL_ATTITUDE

psutil = pytest.importorskip("psutil", reason="needs psutil")
pytestmark = pytest.mark.timeout(900)

RADIUS, TARGET, SECOND = 8.0, (0.0, 0.0, 5.0), (12.0, 8.0, 5.0)
MARKS = {"r1": (3.0, -8.0, 0.0), "r2": (-9.0, 0.0, 0.0), "r3": (0.0, 9.0, 0.0)}
MISPLACED = ((0.0, -2.0), (1.2, 1.6), (-2.0, 0.0))


@pytest.fixture(params=[sitl.ArduCopter, sitl.Px4])
def firmware(request):
    sitl.binary(request.param.VARIABLE)
    return request.param


@pytest.fixture
def vehicles(firmware, tmp_path):
    started = []
    for index, ((x, y, z), (east, north)) in enumerate(zip(MARKS.values(), MISPLACED, strict=True)):
        place = (x + east, y + north, z)
        started.append(firmware(index, tmp_path / f"vehicle{index}", place, heading=130 * index))
    yield started
    for vehicle in started:
        vehicle.close()


class Field:
    def __init__(self, graph, vehicles, angular_speed, east_fence, by_radio=False, **of_each):
        self.graph, self.vehicles = graph, vehicles
        robots = [
            {
                "name": name,
                "platform": "quadrotor",
                "position": [*mark],
                "max_speed": 2.5,
                "informed": True,
                "vehicle": vehicle.VEHICLE,
                "connection": vehicle.connection,
                **of_each,
            }
            for (name, mark), vehicle in zip(MARKS.items(), vehicles, strict=False)
        ]
        fence = {"min": [-20, -20, 0], "max": [east_fence, 20, 40]}
        scenario = {
            "world": {"datum": sitl.DATUM},
            "controller": {
                "radius": RADIUS,
                "angular_speed": angular_speed,
                "gains": {"radius": 0.5, "height": 0.5, "phase": 0.5},
            },
            "safety": {"radius": 0.5, "geofence": fence},
            "verdict": {"position_tolerance": 1.0, "speed_tolerance": 0.04},
            "tracker": {"takeoff_height": 3.0},
            "target": {"position": [*TARGET], "connection": {"fixed": True}},
            "targets": [{"name": "second", "position": [*SECOND], "connection": {"fixed": True}}],
            "robots": robots,
        }
        if by_radio:
            make_key(graph.folder / "team.key")
            scenario["radio"] = {"port": "udp:127.255.255.255:14660", "key_file": "team.key"}
        (graph.folder / "field.yaml").write_text(yaml.safe_dump(scenario))
        self.reports = graph.diagnostics()
        self.statuses = [graph.listen(topics.TRACKER_STATUS, name) for name in MARKS]
        graph.wait(lambda: all(vehicle.track for vehicle in vehicles), "the simulators")
        run = ("run", "field.yaml", "--backend", "external", "--no-report")
        if by_radio:  # A DDS domain stands for each one's computer.
            for number, name in enumerate(MARKS, start=1):
                computer = graph.environment | {"ROS_DOMAIN_ID": str(number)}
                graph.encircle(*run, "--robots", name, "--out", name, env=computer)
        else:
            self.run = graph.encircle(*run, "--out", "run")

    def report(self, name):
        status = self.reports.get(f"{name}: tracker")
        return {"": status.message} | {v.key: v.value for v in status.values} if status else {}

    def states(self):
        return [statuses[-1].state if statuses else None for statuses in self.statuses]

    def order(self, service, names=MARKS):
        return [self.graph.trigger(f"/{name}/{service}") for name in names]

    def wait_until_ready(self):
        self.graph.wait(
            lambda: (
                all(self.report(name).get("state") in ("idle", "landed") for name in MARKS)
                and all(answer.success for answer in self.order("preflight"))
            ),
            "the pre-flight checks",
            timeout=180,
        )

    def take_off(self):
        self.wait_until_ready()
        answers = self.order("start")
        assert all(answer.success for answer in answers), answers
        self.graph.wait(lambda: self.states() == [TrackerState.FOLLOWING] * 3, "the take-off", 40)
        return answers[0].message

    def watch(self, duration):
        """Let the flight go on, and return the team's true positions meanwhile."""
        end, seen = time.monotonic() + duration, []
        self.graph.wait(
            lambda: seen.append([v.position for v in self.vehicles]) or time.monotonic() > end
        )
        return seen

    def least_distance(self):
        tracks = [{round(t, 1): p for t, p, _ in vehicle.track} for vehicle in self.vehicles]
        pairs = itertools.combinations(tracks, 2)
        return min(math.dist(a[t], b[t]) for a, b in pairs for t in a.keys() & b.keys())

    def reserved(self, speed):
        """Return how far ahead, m, a robot at this speed keeps space in which to stop."""
        scenario = load_scenario(self.graph.folder / "field.yaml")
        setup = scenario.setups()["r1"]
        margins = Margins(
            setup.copy(update={"vehicle": scenario.robots[0].as_driven(setup.vehicle)})
        )
        return speed * margins.time_to_stop(speed) + margins.stray(speed) + margins.position_margin

    def kill(self, name, module):
        (process,) = (
            child
            for child in psutil.Process(self.run.pid).children(recursive=True)
            if all(word in " ".join(child.cmdline()) for word in (module, f"__ns:=/{name}"))
        )
        process.kill()


def worst_errors(seen):
    return [
        max(each) for each in zip(*(formation_errors(p, TARGET, RADIUS) for p in seen), strict=True)
    ]


def travel(vehicle, since):
    """Return how far it has got on the level, and how high it has climbed."""
    start, *track = vehicle.since(since)
    return max(math.dist(start[:2], p[:2]) for p in track), max(p[2] for p in track) - start[2]


def test_a_misplaced_team_orbits_hovers_lands_and_flies_again(vehicles, graph):
    field = Field(graph, vehicles, angular_speed=0.2, east_fence=20)
    answer = field.take_off()
    print(f"\nstart: {answer}")
    assert (
        "GUID_TIMEOUT" if isinstance(vehicles[0], sitl.ArduCopter) else "COM_OBL_RC_ACT"
    ) in answer
    field.watch(20)
    poses = [graph.listen(topics.ODOM, name) for name in MARKS]
    radius, height, gap = worst_errors(field.watch(32))
    believed = worst_errors([pose.position] for each in poses for pose in each)
    print(f"by their own estimates: radius {believed[0]:.2f} m, height {believed[1]:.2f} m")
    print(f"one lap: radius {radius:.2f} m, height {height:.2f} m, gaps {gap:.1%}")

    field.order("stop")
    field.watch(5)
    for each in poses:
        each.clear()
    hover = field.watch(15)
    level = vertical = 0.0
    for index, reported in enumerate(poses):
        held = [sum(pose.position[axis] for pose in reported) / len(reported) for axis in range(3)]
        level = max(level, *(math.dist(team[index][:2], held[:2]) for team in hover))
        vertical = max(vertical, *(abs(team[index][2] - held[2]) for team in hover))
    print(f"hover: {level:.2f} m on the level, {vertical:.2f} m in height")
    field.order("start")
    field.watch(8)
    field.order("land")
    graph.wait(lambda: field.states() == [TrackerState.LANDED] * 3, "the landing")
    strayed = max(float(field.report(name)["furthest from its setpoint (m)"]) for name in MARKS)
    print(f"furthest from a setpoint: {strayed:.2f} m")
    graph.wait(lambda: not any(v.armed or v.position[2] > 0.2 for v in vehicles), "disarming", 3)

    field.take_off()
    field.watch(5)
    vehicles[2].drain_battery(18)
    graph.wait(lambda: field.states()[2] is TrackerState.LANDED, "the landing for the battery")
    graph.wait(lambda: "battery is low" in field.report("r3")[""], "the reason")
    closed = worst_errors(team[:2] for team in field.watch(10)[-50:])[2]
    print(f"after a low battery: gaps {closed:.1%}; least distance {field.least_distance():.1f} m")
    assert closed < 0.1 and field.least_distance() > 1.0

    began = time.monotonic()
    assert all(answer.success for answer in field.order("emergency", ["r1", "r2"]))
    graph.wait(lambda: all(vehicle.position[2] < 0.2 for vehicle in vehicles), "the fall", 5)
    falls = next(t for t, _, velocity in vehicles[0].track if t > began and velocity[2] < -1.0)
    distance = travel(vehicles[0], began)[0]
    print(f"emergency: falls at 1 m/s after {falls - began:.2f} s, {distance:.1f} m on")
    assert falls - began < 1.0
    field.run.send_signal(signal.SIGINT)
    graph.finish(field.run)
    assert "Traceback" not in graph.log
    # No controller can mend the autopilot's own estimate, whose error the hover has shown.
    assert radius < 0.4 + level and height < 0.4 + vertical and gap < 0.1
    if isinstance(vehicles[0], sitl.Px4) and radius >= 0.4:
        pytest.xfail(f"{radius:.2f} m; PX4's simulated sensors are too poor for 0.4 m")
    assert radius < 0.4


def test_the_fence_holds_and_each_failure_ends_as_documented(vehicles, graph):
    fence = 6.0
    field = Field(graph, vehicles, angular_speed=0.25, east_fence=fence)
    field.take_off()
    field.watch(35)
    nearest = [fence - max(position[0] for position in vehicle.since(0)) for vehicle in vehicles]
    fastest = max(math.hypot(*v[:2]) for vehicle in vehicles for _, _, v in vehicle.track)
    print(f"\nnearest to the fence: {min(nearest):.2f} m; top speed {fastest:.1f} m/s")
    assert min(nearest) > 0.0
    assert max(nearest) < fence - 2.0 and fastest > 2.0, "each must have flown along the fence"
    assert field.states() == [TrackerState.FOLLOWING] * 3

    def under_way(vehicle):
        graph.wait(lambda: vehicle.speed > 1.8 and vehicle.position[0] < -2.0, "speed", 45)
        return time.monotonic(), vehicle.speed

    _, speed = under_way(vehicles[0])
    field.kill("r1", "nodes.hardware.robot")
    began = time.monotonic()
    graph.wait(lambda: not vehicles[0].armed, "the driver to land it")
    distance, climb = travel(vehicles[0], began)
    print(f"killed tracker at {speed:.1f} m/s: {distance:.1f} m on, {climb:.1f} m up")
    assert distance < field.reserved(speed) and climb < 0.5, "it must stay in its granted space"
    # Its held space is over 10 m across, and can close the way between the target and the fence.
    assert graph.finish(graph.encircle("forget", "r1")) == 0

    began, speed = under_way(vehicles[1])
    vehicles[1].take_over()
    graph.wait(lambda: field.states()[1] is TrackerState.RELEASED, "the release", 5)
    print(f"take-over at {speed:.1f} m/s: released after {time.monotonic() - began:.1f} s")
    assert not any(field.order(order, ["r2"])[0].success for order in ("land", "emergency"))
    field.watch(5)
    print(f"and {travel(vehicles[1], began)[0]:.1f} m on")
    assert vehicles[1].armed and vehicles[1].position[2] > 3.0

    # Over its home, PX4 would simply land.
    graph.wait(lambda: vehicles[2].position[1] < 0.0, "the far side")
    began, speed = under_way(vehicles[2])
    vehicles[2].link_up = False
    field.watch(12)
    distance, climb = travel(vehicles[2], began)
    print(f"link lost for 12 s at {speed:.1f} m/s: {distance:.1f} m on, {climb:.1f} m up")
    vehicles[2].link_up = True
    hovers = isinstance(vehicles[2], sitl.ArduCopter)
    outcome = TrackerState.LANDED if hovers else TrackerState.RELEASED
    assert (climb < 0.5) == hovers
    graph.wait(lambda: field.states()[2] is outcome, f"the state {outcome}")
    print(f"least distance {field.least_distance():.1f} m")
    assert field.least_distance() > 1.0


def test_preflight_knows_its_fence_and_a_slowed_or_lost_link_ends_well(vehicles, graph):
    is_ardupilot = isinstance(vehicles[0], sitl.ArduCopter)
    radius = "FENCE_RADIUS" if is_ardupilot else "GF_MAX_HOR_DIST"
    field = Field(graph, vehicles, angular_speed=0.2, east_fence=20)
    for name, value in {radius: 12, "FENCE_ENABLE": 1}.items():
        vehicles[0].set_parameter(name, value)
    for name, value in {"FS_GCS_ENABLE": 5, "GUID_TIMEOUT": 0.5}.items():
        vehicles[2].set_parameter(name, value)
    if not is_ardupilot:
        vehicles[2].set_px4_integer("COM_OBL_RC_ACT", 4)
    graph.wait(lambda: f"{radius} is 12 m" in field.report("r1").get("preflight", ""), radius, 180)
    assert not field.order("start", ["r1"])[0].success
    vehicles[0].set_parameter(radius, 100)
    field.take_off()
    field.watch(15)

    vehicles[1].slow_streams()
    field.watch(3)
    began = time.monotonic()
    field.watch(8)
    print(
        f"\nin 8 s, from 3 s after its streams were slowed: {travel(vehicles[1], began)[0]:.1f} m"
    )
    assert travel(vehicles[1], began)[0] > 6.0

    vehicles[2].link_up, began = False, time.monotonic()
    graph.wait(lambda: not vehicles[2].armed, "the failsafe's landing", 40)
    distance, climb = travel(vehicles[2], began)
    print(f"link lost: down after {time.monotonic() - began:.0f} s, {distance:.1f} m on")
    assert climb < 0.5
    print(f"least distance {field.least_distance():.1f} m")
    assert field.least_distance() > 1.0


def test_two_vehicles_with_one_id_on_one_port_are_not_started(firmware, vehicles, graph, tmp_path):
    vehicles.append(firmware(3, tmp_path / "twin", (15.0, -15.0, 0.0), 0, twin=vehicles[0]))
    field = Field(graph, vehicles, angular_speed=0.2, east_fence=20)
    graph.wait(lambda: field.report("r2").get("preflight", "").startswith("passes"), "r2", 180)
    (answer,) = field.order("start", ["r1"])
    print(f"\nstart: {answer.message}")
    assert not answer.success and "system id" in answer.message
    field.watch(5)
    assert not any(vehicle.armed for vehicle in vehicles)


def test_the_shot_list_flies_unchanged(vehicles, graph, repository):
    field = Field(graph, vehicles, angular_speed=0.2, east_fence=20)
    field.wait_until_ready()
    pads = [vehicle.position for vehicle in vehicles]
    script = graph.command(
        sys.executable, repository / "examples/shot_list.py", "field.yaml", "ros"
    )
    graph.wait(lambda: script.poll() is not None, "the shot list", 400)
    assert script.returncode == 0, graph.log
    missed = max(math.dist(v.position[:2], pad[:2]) for v, pad in zip(vehicles, pads, strict=True))
    print(f"\nlanded {missed:.2f} m from its pad; least distance {field.least_distance():.1f} m")
    assert all(min(math.dist(p[:2], SECOND[:2]) for p in v.since(0)) < 6 for v in vehicles)
    assert missed < 1.0 and field.least_distance() > 1.0
    field.run.send_signal(signal.SIGINT)
    graph.finish(field.run)
    summary = json.loads((graph.folder / "run/summary.json").read_text())
    print(summary["verdict"], summary["reasons"], [stage["cause"] for stage in summary["stages"]])
    assert summary["verdict"] == "pass"


def test_three_vehicles_fly_a_job_over_the_radio(vehicles, graph):
    field = Field(graph, vehicles, angular_speed=0.2, east_fence=20, by_radio=True)
    with Team(graph.folder / "field.yaml", backend="ros") as team:
        team.start(timeout=180)
        team.wait_formed(timeout=90)
        radius, height, gap = worst_errors(field.watch(32))
        team.land()
    least = field.least_distance()
    print(
        f"\nby radio: radius {radius:.2f} m, height {height:.2f} m, gaps {gap:.1%}; {least:.1f} m"
    )
    assert radius < 1.0 and height < 1.0 and gap < 0.1 and least > 1.0
    assert all(vehicle.position[2] < 0.2 for vehicle in vehicles) and not field.reports
    assert "Traceback" not in graph.log


def test_three_vehicles_fly_a_job_behind_mavros(vehicles, graph):
    program = sitl.binary("ENCIRCLE_MAVROS")
    for vehicle in vehicles:
        graph.command(*vehicle.behind_mavros(program))
    field = Field(graph, vehicles, angular_speed=0.2, east_fence=20)
    print(f"\nstart: {field.take_off()}")
    field.watch(20)
    radius, height, gap = worst_errors(field.watch(32))
    print(f"behind MAVROS: radius {radius:.2f} m, height {height:.2f} m, gaps {gap:.1%}")
    field.order("land")
    graph.wait(lambda: field.states() == [TrackerState.LANDED] * 3, "the landing")
    graph.wait(lambda: not any(v.armed or v.position[2] > 0.2 for v in vehicles), "disarming", 3)
    assert radius < 1.0 and height < 1.0 and gap < 0.1 and field.least_distance() > 1.0
    assert "Traceback" not in graph.log


def test_a_gimbal_points_at_the_target(graph, tmp_path):
    """The camera's direction is worked out from the servos' pulses and the true attitude."""
    from scipy.spatial.transform import Rotation

    servos = {"SERVO9_FUNCTION": 6, "SERVO10_FUNCTION": 7, "SERVO11_FUNCTION": 8}
    ranges = {"YAW": 180, "PITCH": 90, "ROLL": 45}
    limits = {
        f"MNT1_{axis}_{end}": sign * size
        for axis, size in ranges.items()
        for end, sign in (("MIN", -1), ("MAX", 1))
    }
    sitl.binary(sitl.ArduCopter.VARIABLE)
    with contextlib.ExitStack() as stack:
        vehicles = []
        for index, mark in enumerate(MARKS.values()):
            vehicle = sitl.ArduCopter(
                index,
                tmp_path / f"v{index}",
                mark,
                130 * index,
                parameters={"MNT1_TYPE": 1} | servos | limits,
            )
            vehicles.append(stack.enter_context(contextlib.closing(vehicle)))
        field = Field(graph, vehicles, 0.2, 20, sensor={"kind": "bearing", "gimbal": True})
        field.take_off()
        assert graph.finish(graph.encircle("set", "height=4", "--over", "6")) == 0
        told, errors, misreports = graph.listen(GIMBAL_ATTITUDE, "r1"), [], []

        def camera(vehicle):
            pulses, state = vehicle.latest["SERVO_OUTPUT_RAW"], vehicle.latest["SIM_STATE"]
            shares = ((getattr(pulses, f"servo{n}_raw") - 1500) / 400 for n in (9, 10, 11))
            angles = [share * size for share, size in zip(shares, ranges.values(), strict=True)]
            body = Rotation.from_euler("ZYX", [state.yaw, state.pitch, state.roll])
            north, east, down = (body * Rotation.from_euler("ZYX", angles, degrees=True)).apply(
                [1, 0, 0]
            )
            return east, north, -down

        def degrees_between(one, other):
            return math.degrees(math.acos(min(1, geo.dot(geo.unit(one), geo.unit(other)))))

        for vehicle in vehicles:
            vehicle.command(511, 36, 20_000)
        for _ in range(380):
            field.watch(0.1)
            errors += [
                degrees_between(camera(v), geo.subtract(TARGET, v.position))
                for v in vehicles
                if "SERVO_OUTPUT_RAW" in v.latest
            ]
            misreports += [
                degrees_between(camera(vehicles[0]), geo.axes(each.orientation)[0])
                for each in told[-1:]
            ]
        rising, lap = max(errors[15:240]), max(errors[240:])
        print(f"\ngimbals: {rising:.1f} degrees off while rising, {lap:.1f} in a lap")
        print(f"reported within {max(misreports[80:]):.1f} degrees")
        assert max(rising, lap) < 3.0 and min(vehicle.position[2] for vehicle in vehicles) > 8.0
        assert max(misreports[80:]) < 10.0
