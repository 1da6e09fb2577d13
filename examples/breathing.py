"""An example law: a ring that swells and shrinks. docs/experiments.md goes through it."""

import math

from encirclement_ros import Law


class Breathing(Law):
    def rates(self, view):
        """Return the rates of radius (m/s), phase (rad/s) and height (m/s)."""
        radius = view.wanted_radius + self.options.get("depth", 0.3) * math.sin(view.time)
        turning = view.angular_speed + view.gap_ahead - view.gap_behind
        return radius - view.radius, turning, -view.height
