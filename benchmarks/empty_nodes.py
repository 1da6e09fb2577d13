"""The floor of a ROS graph's cost: nodes that exchange its messages and do nothing else.

The one argument is a JSON file from `benchmarks.ros_graph`, with this process's nodes. As in the
stack, they share the cheapest executor and one subscription to /clock, and reuse their messages.
"""

from __future__ import annotations

import functools
import gc
import json
import sys
from pathlib import Path
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from encirclement_ros.nodes.runtime.endpoints import message_class
from encirclement_ros.nodes.runtime.rclpy_internals import make_executor


def _send_next_time(send: Any, message: Any) -> None:
    message.clock.sec += 1
    send()


def main() -> int:
    description = json.loads(Path(sys.argv[1]).read_text())
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    executor, rate = make_executor(), description["rate"]
    senders: list[list[Any]] = []

    def tick(_: object) -> None:
        for sender in senders:
            sender[0] += sender[1]
            while sender[0] >= 1.0:
                sender[0] -= 1.0
                sender[2]()

    nodes = [Node(entry["name"], namespace=entry["namespace"]) for entry in description["nodes"]]
    for node, entry in zip(nodes, description["nodes"], strict=True):
        for topic in entry["publishes"]:
            kind = message_class(topic["type"])
            publisher = node.create_publisher(kind, topic["name"], 1)
            if topic["rate"]:
                message = deserialize_message(bytes.fromhex(topic["sample"]), kind)
                send = functools.partial(publisher.publish, message)
                if topic["name"] == "/clock":
                    send = functools.partial(_send_next_time, send, message)
                    node.create_timer(1.0 / rate, lambda: tick(None))
                share = topic["rate"] / rate
                senders.append([0.0, 1.0 if abs(share - 1.0) < 0.05 else share, send])
        recorder = entry["name"] == "recorder"
        for topic in entry["subscribes"]:
            node.create_subscription(
                message_class(topic["type"]),
                topic["name"],
                tick if topic["name"] == "/clock" and not recorder else lambda _: None,
                QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT),
                raw=recorder,
            )
        executor.add_node(node)
    gc.freeze()
    executor.spin_until_future_complete(Future(), 3600.0)
    return 0
