"""Simulations from Python. `encircle sim` and `sweep` are made of the same parts."""
