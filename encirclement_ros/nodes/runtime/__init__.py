"""What every node stands on: process, clocks, topics and parameters."""
