"""The nodes that place a vehicle and a target outdoors, each in a process of its own."""

import contextlib
import math
import socket

import autopilot_emulators as emulators
import pytest
import yaml
from mavlink_bench import DATUM, METRES_NORTH, MavlinkVehicle

from encirclement_ros.deploy.hardware_plan import hardware_plan
from encirclement_ros.drivers.geodesy import GlobalPosition
from encirclement_ros.scenario.loader import parse_scenario
from encirclement_ros.wire import topics
from encirclement_ros.wire.hardware import FIX


def test_a_mavlink_vehicle_and_a_navsatfix_target_meet_in_the_world_frame(graph):
    radio = MavlinkVehicle(emulators.ArduPilot(), system=7, place=(5.0, 2.0, 0.0))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", 0))
        link.setblocking(False)
        port = f"udpout:127.0.0.1:{link.getsockname()[1]}"
        connection = {"driver": "mavlink", "port": port, "system_id": 7}
        text = {
            "world": {"datum": DATUM},
            "target": {"position": [0, 0, 4], "connection": {"fix_topic": "/rover/fix"}},
            "robots": [
                {
                    "name": "r1",
                    "platform": "quadrotor",
                    "position": [3, 0, 0],
                    "connection": connection,
                }
            ],
        }
        scenario = parse_scenario(yaml.safe_dump(text), graph.folder / "field.yaml").scenario
        children = graph.start_plan(hardware_plan(scenario))
        poses, targets = graph.listen(topics.ODOM, "r1"), graph.listen(topics.ODOM, "target")
        fixes, peer = graph.advertise(FIX, "rover"), []
        # Its altitude is above the ellipsoid, which the datum does not relate to sea level.
        fix = GlobalPosition(0.0, DATUM["latitude"] + 10 / METRES_NORTH, DATUM["longitude"], 536.0)

        def exchange():
            with contextlib.suppress(BlockingIOError):
                while True:
                    data, peer[:] = link.recvfrom(4096)
                    radio.hear(data)
            if (data := radio.advance(0.025)) and peer:
                link.sendto(data, tuple(peer))
            fixes.send(fix._replace(latitude=math.nan))
            fixes.send(fix)
            return poses and targets

        graph.wait(exchange, "both poses")
    for child in children.values():
        assert child.running
        graph.kill(child)
    assert poses[-1].position == pytest.approx((5.0, 2.0, 0.0), abs=0.02)
    assert targets[0].position == pytest.approx((0.0, 10.0, 4.0), abs=0.01)
