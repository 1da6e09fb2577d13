"""Which processes a scenario needs, and how they are started and kept to a DDS domain."""

LAUNCHER_VARIABLE = "ENCIRCLE_LAUNCH_PID"
"""Gives a node the id of the `ros2 launch` process, which it must not outlive."""
