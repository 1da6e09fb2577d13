"""The link to a PX4 or ArduPilot vehicle, without MAVROS."""
