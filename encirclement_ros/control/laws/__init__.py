"""From a robot's place in the ring to the rates of its radius, phase and height."""
