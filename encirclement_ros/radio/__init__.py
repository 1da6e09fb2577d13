"""A team on one small, signed broadcast. docs/radio.md has the format and the limits."""

RADIO_VARIABLE = "ENCIRCLE_RADIO"
"""`off` makes commands use the ROS graph, though their scenario has a `radio`."""
