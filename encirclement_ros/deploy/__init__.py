"""Which processes a scenario needs, and how they are started and kept to a DDS domain."""

LAUNCHER_VARIABLE = "ENCIRCLE_LAUNCH_PID"
"""Gives a node the id of the process that launched it, which it must not outlive."""
