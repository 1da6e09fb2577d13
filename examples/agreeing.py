"""A law that talks: each robot would like another ellipse, and they settle on one.

encircle sim demo --law examples/agreeing.py:Agreeing
"""

import math
import random

from encirclement_ros import Law


class Agreeing(Law):
    def goal(self, view):
        """Return the radius and the height at which it means to be, m."""
        stretch = self.share["stretch"]
        long, short = view.wanted_radius * stretch, view.wanted_radius
        return long * short / math.hypot(
            short * math.cos(view.phase), long * math.sin(view.phase)
        ), 0

    def rates(self, view):
        stretch = self.share.setdefault("stretch", random.Random(view.name).uniform(1.0, 1.5))
        for other in view.neighbors:
            self.share["stretch"] += view.period * (other.shared.get("stretch", stretch) - stretch)
        turning = view.angular_speed + view.gap_ahead - view.gap_behind
        here, _ = self.goal(view)
        there, _ = self.goal(view._replace(phase=view.phase + turning * view.period))
        return (there - here) / view.period + 2 * (here - view.radius), turning, -view.height
