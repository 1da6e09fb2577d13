"""rqt, opened only once its process has discovered the monitor's signals.

rqt_plot silently drops a topic that it does not know of when its perspective loads, and Fast DDS
can take three seconds to tell a new process of an old one. Nodes of one process share what has
been discovered, so this one waits on rqt's behalf.
"""

from __future__ import annotations

import time

import rclpy

PLOTTED = ("monitor/radius_error", "monitor/phase_error", "monitor/least_distance")
PATIENCE = 30.0
"""Seconds after which rqt opens without them: its parameter editor needs no monitor."""


def main() -> int:
    from rqt_gui.main import Main

    rclpy.init()
    node = rclpy.create_node("plots", start_parameter_services=False)
    deadline = time.monotonic() + PATIENCE
    try:
        while not all(map(node.count_publishers, PLOTTED)):
            if time.monotonic() > deadline:
                node.get_logger().warning("no monitor was found, so the plots will stay empty")
                break
            time.sleep(0.05)
    except KeyboardInterrupt:
        return 0
    return Main().main() or 0
