"""The nodes that stand in for the world, and act out its events."""
