"""Every message survives the trip through a serialised standard ROS message."""

import itertools
import math
import struct

import pytest

pytest.importorskip("rclpy")
from rclpy.serialization import deserialize_message, serialize_message

from encirclement_ros import geometry as geo
from encirclement_ros import messages as m
from encirclement_ros.commands import AttitudeCommand
from encirclement_ros.nodes.runtime.endpoints import message_class
from encirclement_ros.wire import topics
from encirclement_ros.wire.cdr import Frames

TILTED = geo.from_rotation_vector((0.3, -0.2, 1.0))
STATE = m.PeerState(
    1.25, "r1", 2**31 - 1, (1.0, 2.0, 3.0), (0.1, 0.2, 0.3), True, False, 0.5, -0.8, "r9", "r2",
    m.Census("r0", 3, 1.0, 2.0, 3.0, 7, 0.4, 0.1), m.GapWindow(4, math.inf, 0.3),
)  # fmt: skip
ORDERS = m.Orders(3, 1.5, radius=1.0, normal=(0.0, 1.0, 1.0))
TRACK = m.Track("r2", (1.0, 0.0, 0.0), (0.0, 0.1, 0.0), 0.02)


def written(topic, value):
    kind = message_class(topic.type)
    message = kind()
    topic.write(value, message)
    return deserialize_message(serialize_message(message), kind)


def leaves(value):
    if isinstance(value, tuple):
        return [leaf for item in value for leaf in leaves(item)]
    return [value]


@pytest.mark.parametrize(
    ("topic", "value"),
    [
        (topics.ODOM, m.Odometry(2.5, (1, 2, 3), (0.4, 0.5, 0.6), TILTED, (0.1, 0.2, 0.3))),
        (
            topics.TARGET_ESTIMATE,
            m.TargetEstimate(
                2, (1, 2, 3), (4, 5, 6), TILTED, (7, 8, 9), 1, 5, (3, 2, 1), (6, 1, 5, 2, 3, 4)
            ),
        ),
        (topics.PHASE, STATE),
        (topics.BEACON, m.Beacon(STATE, 1.0, 9.0)),
        (topics.BEACON, m.Beacon(STATE, 1.0, 9.0, hears=())),
        (topics.BEACON, m.Beacon(STATE, 1.0, 9.0, hears=("r3", "r1"))),
        (topics.BEACON, m.Beacon(STATE, 1.0, 9.0, (m.SilentRobot("r4", (1, 2, 3)),), ORDERS)),
        (topics.ORDERS, ORDERS),
        (topics.LINKS, m.Links(("r2", "r3"), ORDERS)),
        (topics.LINKS, m.Links(())),
        (topics.TRACKS, m.Tracks(1.0, (TRACK, TRACK), TRACK, ((1, 2, 0),))),
        (topics.TRACKS, m.Tracks(1.0, (), None)),
        (topics.TRACKER_STATUS, m.TrackerStatus(1.0, m.TrackerState.LANDING, (0.1, 0.0, 0.2))),
        (topics.VELOCITY_REFERENCE, m.VelocityReference(1.8e9 + 0.05, (1, -2, 3))),
        (topics.CMD_VEL, (3.0, (0.2, 0.0, 0.0), -1.0)),
        (topics.CMD_ATTITUDE, topics.StampedAttitude(1.0, AttitudeCommand(0.1, 0.2, 0.3, 7.0))),
        (topics.CLOCK, 12.35),
    ],
    ids=lambda item: getattr(item, "name", ""),
)
def test_message_round_trips(topic, value):
    assert leaves(topic.read(written(topic, value))) == pytest.approx(leaves(value), abs=1e-6)
    for length in range(9) if topic.pack else ():
        data = topic.pack(value, Frames("w" * length, "c" * (length // 2)))
        message, expected = (
            deserialize_message(data, message_class(topic.type)),
            written(topic, value),
        )
        if expected.header.frame_id == "world":
            expected.header.frame_id = "w" * length
        if topic is topics.ODOM:
            expected.child_frame_id = "c" * (length // 2)
        assert message == expected
        assert topic.unpack(data) == topic.read(message)


def test_a_joint_state_of_another_shape_is_left_to_rclpy():
    message = written(topics.PHASE, STATE)
    message.effort = [0.0] * 3
    with pytest.raises(struct.error):
        topics.PHASE.unpack(serialize_message(message))


@pytest.mark.parametrize(
    "topic", [topics.ODOM, topics.TARGET_ESTIMATE, topics.VELOCITY_REFERENCE, topics.CMD_VEL]
)
def test_serialised_message_reads_as_rclpy_reads_it_at_every_alignment(topic):
    value = {
        "odom": m.Odometry(-2.5, (1, 2, 3), (4, 5, 6), TILTED, (7, 8, 9)),
        "target_estimate": m.TargetEstimate(2.5, (1, 2, 3), (4, 5, 6), TILTED, (7, 8, 9), 0.1, 11),
        "velocity_reference": m.VelocityReference(1.8e9, (1, 2, 3)),
        "cmd_vel": (0.5, (1, 2, 3), 4),
    }[topic.name]
    message = written(topic, value)
    for frame, child in itertools.product(range(9), repeat=2):
        message.header.frame_id = "f" * frame
        if hasattr(message, "child_frame_id"):
            message.child_frame_id = "c" * child
        data = serialize_message(message)
        assert leaves(topic.unpack(data)) == pytest.approx(leaves(topic.read(message)), abs=1e-12)
    for unexpected in (data[:30], b"\x00\x00" + data[2:]):
        with pytest.raises(struct.error):
            topic.unpack(unexpected)


def test_odometry_twist_is_in_the_body_frame():
    heading_north = m.Odometry(0.0, geo.ZERO, (0.0, 1.0, 0.0), geo.from_yaw(math.pi / 2))
    linear = written(topics.ODOM, heading_north).twist.twist.linear
    assert (linear.x, linear.y) == pytest.approx((1.0, 0.0))


def test_phase_describes_itself():
    message = written(topics.PHASE, STATE)
    assert dict(zip(message.name, message.position, strict=True))["phase_rate"] == -0.8
    assert "successor=r2" in message.name


@pytest.mark.parametrize(
    ("labels", "values"),
    [
        ([], []),
        (["elbow"], [0.3]),
        (["version"], []),
        (["version"], [math.inf]),
        (["version", "radius"], [1.0, math.nan]),
        (["version", "normal.x"], [1.0, 1.0]),
        (["names.length"], [1e18]),
    ],
)
def test_malformed_message_is_ignored(labels, values):
    message = message_class(topics.ORDERS.type)(name=labels, position=values)
    for topic in (topics.ORDERS, topics.PHASE, topics.BEACON, topics.LINKS):
        assert topic.read(message) is None


def test_unknown_label_from_a_later_release_is_skipped():
    message = written(topics.ORDERS, ORDERS)
    message.name.append("altitude")
    message.position.append(4.0)
    assert topics.ORDERS.read(message) == ORDERS


def test_topics_resolve_beside_a_nested_robot():
    assert topics.PHASE.path("/lab", "r2") == "/lab/r2/phase"
    assert topics.TARGET_ODOM.path("/lab", "r2") == "/lab/target/odom"
    assert topics.TARGET_ODOM.path("/") == "/target/odom"
    assert topics.CLOCK.path("/lab") == "/clock"
