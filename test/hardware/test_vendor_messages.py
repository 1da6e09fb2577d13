"""The adapters' nodes against the emulators, over DDS, with the vendors' own message packages."""

import dataclasses
import functools
import math
import time

import pytest
import yaml
from flight_bench import STEP, VEHICLES
from hardware_checks import formation_errors, operate_until
from ros_support import graph  # noqa: F401

pytest.importorskip("crazyflie_interfaces", reason="needs Crazyswarm2's messages")
pytest.importorskip("mavros_msgs", reason="needs MAVROS's messages")

from crazyflie_interfaces import msg as crazyflie_msg
from crazyflie_interfaces import srv as crazyflie_srv
from geometry_msgs.msg import PoseStamped
from mavros_msgs import msg as mavros_msg
from mavros_msgs import srv as mavros_srv
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterValue
from rcl_interfaces.srv import GetParameters
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import BatteryState
from std_srvs.srv import Empty

from encirclement_ros.deploy.hardware_plan import hardware_plan
from encirclement_ros.nodes.hardware.vendor_link import fill
from encirclement_ros.scenario.loader import load_scenario
from encirclement_ros.wire import topics
from encirclement_ros.wire.conversions import write_time

# Names, types and qualities of service as the vendors' servers declare them.
CRAZYSWARM = {
    "publishes": {"pose": (PoseStamped, 10), "status": (crazyflie_msg.Status, 10)},
    "stream": ("cmd_full_state", crazyflie_msg.FullState, 10),
    "services": {
        "takeoff": crazyflie_srv.Takeoff,
        "land": crazyflie_srv.Land,
        "notify_setpoints_stop": crazyflie_srv.NotifySetpointsStop,
        "arm": crazyflie_srv.Arm,
        "emergency": Empty,
    },
}
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
MAVROS = {
    "publishes": {
        "state": (mavros_msg.State, LATCHED),
        "sys_status": (mavros_msg.SysStatus, LATCHED),
        "statustext/recv": (mavros_msg.StatusText, qos_profile_sensor_data),
        "battery": (BatteryState, qos_profile_sensor_data),
        "local_position/odom": (Odometry, qos_profile_sensor_data),
    },
    "stream": ("setpoint_raw/local", mavros_msg.PositionTarget, qos_profile_sensor_data),
    "services": {
        "set_mode": mavros_srv.SetMode,
        "cmd/arming": mavros_srv.CommandBool,
        "cmd/takeoff": mavros_srv.CommandTOL,
        "cmd/command": mavros_srv.CommandLong,
        "set_message_interval": mavros_srv.MessageInterval,
        "param/get_parameters": GetParameters,
    },
}
STARTS = {"r1": (1.0, -0.4, 0.0), "r2": (0.0, 1.0, 0.0), "r3": (-1.0, -0.4, 0.0)}


class Server:
    """An emulated vehicle behind its vendor's ROS interface."""

    def __init__(self, node, namespace, driver, start):
        crazyflie = driver == "crazyswarm2"
        # A Crazyflie is fed the world's frame. The others count from where they were switched on.
        self.vehicle = VEHICLES[driver](start, brushless=True) if crazyflie else VEHICLES[driver]()
        self._origin = (0.0, 0.0, 0.0) if crazyflie else start
        self.posed_at = 0.0
        interface = CRAZYSWARM if crazyflie else MAVROS
        if driver == "ardupilot":
            namespace += "/mavros"  # As since MAVROS 2.15.
        self._publishers = {
            topic: (node.create_publisher(kind, f"{namespace}/{topic}", quality), kind)
            for topic, (kind, quality) in interface["publishes"].items()
        }
        topic, kind, quality = interface["stream"]
        hear = functools.partial(self.vehicle.hear, topic)
        node.create_subscription(kind, f"{namespace}/{topic}", hear, quality)
        for service, kind in interface["services"].items():
            node.create_service(
                kind, f"{namespace}/{service}", functools.partial(self._serve, service)
            )

    @property
    def position(self):
        return tuple(self.vehicle.position + self._origin)

    def _serve(self, service, request, response):
        fields = self.vehicle.hear(service, request)
        if service == "param/get_parameters":
            fields = {"values": [ParameterValue(**vars(value)) for value in fields["values"]]}
        return fill(response, fields)

    def advance(self):
        for topic, fields in self.vehicle.advance(STEP):
            publisher, kind = self._publishers[topic]
            message = fill(kind(), fields)
            write_time(self.vehicle.time, message.header.stamp)
            publisher.publish(message)
            if kind in (PoseStamped, Odometry):
                self.posed_at = self.vehicle.time


class Airfield:
    """One vehicle for each adapter. Simulated time waits for the nodes on a busy machine."""

    def __init__(self, graph):  # noqa: F811
        self.servers, robots = {}, []
        for (name, start), driver in zip(STARTS.items(), VEHICLES, strict=True):
            self.servers[name] = Server(graph.node, f"/{driver}", driver, start)
            connection = {"driver": driver, "namespace": f"/{driver}"}
            robots.append(
                {
                    "name": name,
                    "preset": "crazyflie",
                    # As for any slow flight indoors. An autopilot's default exceeds this circle.
                    "vehicle": {"tracking_error": 0.1},
                    "position": [*start],
                    "connection": connection,
                }
            )
        self.scenario = graph.folder / "mixed.yaml"
        task = {"controller": {"radius": 0.8, "angular_speed": 0.5}, "robots": robots}
        task["target"] = {"position": [0, 0, 1.2], "connection": {"fixed": True}}
        self.scenario.write_text(yaml.safe_dump(task))
        self.children = {
            process.label: graph.start(
                dataclasses.replace(
                    process, parameters={**process.parameters, "use_sim_time": True}
                )
            )
            for process in hardware_plan(load_scenario(self.scenario)).processes
        }
        self._answers = {}
        for name in STARTS:
            self._answers[f"/{name}/hardware_robot"] = graph.listen(topics.TRACKER_STATUS, name)
            self._answers[f"/{name}/pose_source"] = graph.listen(topics.ODOM, name)
        self.time, self._stepped_at = 0.0, 0.0
        self._clock = graph.advertise(topics.CLOCK)
        graph.node.create_timer(0.01, self._step)

    @property
    def vehicles(self):
        return [server.vehicle for server in self.servers.values()]

    def _step(self):
        # PX4 sends one pose a second until it is asked for more.
        due = {f"/{name}/pose_source": server.posed_at for name, server in self.servers.items()}
        lagging = any(
            answers
            and due.get(label, self.time) - answers[-1].stamp > 0.11
            and self.children[label].running
            for label, answers in self._answers.items()
        )
        if not lagging or time.monotonic() - self._stepped_at > 0.5:
            self.time, self._stepped_at = self.time + STEP, time.monotonic()
            self._clock.send(self.time)
            for server in self.servers.values():
                server.advance()

    def errors(self):
        positions = [server.position for server in self.servers.values()]
        return formation_errors(positions, (0.0, 0.0, 1.2), 0.8)


def take_off(graph):  # noqa: F811
    airfield = Airfield(graph)
    reports = graph.diagnostics()
    nodes = [f"{name}: tracker" for name in STARTS]
    graph.wait(
        lambda: all(node in reports and "ready" in reports[node].message for node in nodes),
        "the pre-flight checks",
    )
    assert not any(vehicle.motors_on for vehicle in airfield.vehicles)
    status, output = operate_until(graph, "r3: taking off", "start")
    assert status == 0
    assert "COM_OBL_RC_ACT is 0" in output and "GUID_TIMEOUT is 3 s" in output
    graph.wait(lambda: all(vehicle.height > 0.9 for vehicle in airfield.vehicles), "the take-off")
    return airfield


def test_a_mixed_team_orbits_and_sigterm_lands_it_before_the_exit(graph):  # noqa: F811
    airfield = take_off(graph)
    formed_since = [math.inf]

    def formed():
        good = max(airfield.errors()) < 0.02
        formed_since[0] = min(formed_since[0], airfield.time) if good else math.inf
        return airfield.time - formed_since[0] > 4.0

    graph.wait(formed, "four seconds of formation within 2 cm and 2%")
    print("radius {:.4f} m, height {:.4f} m, gaps {:.2%}".format(*airfield.errors()))

    poses = graph.listen(topics.ODOM, "r1")
    graph.supervisor.terminate(airfield.children.values())
    for name, server in airfield.servers.items():
        assert graph.finish(airfield.children[f"/{name}/hardware_robot"].handle) == 0
        assert (server.vehicle.height, server.vehicle.motors_on) == (0.0, False)
        assert server.vehicle.incidents == []
    assert poses[-1].position[2] < 0.1, "the pose source left before the landing had ended"
    assert "Traceback" not in graph.log


def test_emergency_cuts_every_vehicle_but_the_one_that_a_pilot_flies(graph):  # noqa: F811
    airfield = take_off(graph)
    crazyflie, px4, ardupilot = airfield.vehicles
    statuses = graph.listen(topics.TRACKER_STATUS, "r2")
    px4.switch("POSCTL")
    graph.wait(lambda: statuses and statuses[-1].state.value == "released", "the release")
    status, output = operate_until(graph, "r2: REFUSED", "emergency", airfield.scenario)
    assert status == 1 and "emergency failed for r2." in output
    graph.wait(lambda: not crazyflie.motors_on and not ardupilot.motors_on, "the motors to stop")
    assert px4.motors_on and px4.incidents == []
