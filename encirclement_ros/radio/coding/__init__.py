"""Our messages as a few bits each. Nothing here has a clock, a key or a port."""
