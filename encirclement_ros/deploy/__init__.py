"""Which processes a scenario needs, and how they are started and kept to a DDS domain."""

LAUNCHER_VARIABLE = "ENCIRCLE_LAUNCH_PID"
"""Gives a node the id of the process that launched it, which it must not outlive."""
RADIO_VARIABLE = "ENCIRCLE_RADIO"
"""`off` makes commands use the ROS graph, though their scenario has a `radio`."""
