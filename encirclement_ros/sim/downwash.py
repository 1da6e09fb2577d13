"""The wind below a hovering quadrotor, as a turbulent jet.

The model and its three constants are those of Bauersfeld, Muller, Ziegler, Coletti and Scaramuzza,
"Robotics meets Fluid Dynamics" (2024). They fitted it from 2.5 vehicle diameters downwards; here it
is also used nearer, where the true flow is four separate jets.
"""

from __future__ import annotations

import math
from typing import Final

from encirclement_ros.settings.vehicle import Vehicle

AIR_DENSITY: Final = 1.225
"""kg/m^3."""
_DECAY: Final = 10.11
_SPREADING: Final = 0.07668
_VIRTUAL_ORIGIN: Final = -5.817
"""In distances between opposite rotors, below the vehicle."""


def jet_speed(vehicle: Vehicle, thrust: float, aside: float, below: float) -> float:
    """Return the air's downward speed, m/s, at a place (m) under a vehicle with a thrust, N."""
    if below <= 0.0 or thrust <= 0.0:
        return 0.0
    arm = vehicle.arm_length
    span, rotor_radius = 2.0 * arm, vehicle.radius - arm
    induced = math.sqrt(thrust / (2 * AIR_DENSITY * 4 * math.pi)) / rotor_radius
    depth = below / span - _VIRTUAL_ORIGIN
    off_axis = aside / span / (_SPREADING * depth)
    return induced * _DECAY / depth / (1.0 + (math.sqrt(2) - 1.0) * off_axis**2) ** 2
