"""A platform in a package of its own: a blimp, which is slow to take up a velocity.

pip install ./examples/blimp
encircle sim examples/blimp/blimps.yaml
"""

import math

from encirclement_ros.plugins import PlatformTraits, PointPlant

LAG = 0.3
"""s."""


class BlimpPlant(PointPlant):
    def __init__(self):
        super().__init__()
        self._wanted = (0.0, 0.0, 0.0)

    def command(self, command):
        self._wanted = command.velocity

    def time_out(self):
        self._wanted = (0.0, 0.0, 0.0)

    def advance(self, duration):
        share = -math.expm1(-duration / LAG)
        pairs = zip(self.velocity, self._wanted, strict=True)
        self.velocity = tuple(now + share * (wanted - now) for now, wanted in pairs)
        super().advance(duration)


BLIMP = PlatformTraits(
    label="blimp",
    tracker="encirclement_ros.plugins:PointTracker",
    plant="encircle_blimp:BlimpPlant",
    tolerances=(0.2, 0.1, 0.1),
)
