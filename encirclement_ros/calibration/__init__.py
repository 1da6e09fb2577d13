"""Wheel radii, wheel base and a sensor's pose on the robot, from one short drive."""
