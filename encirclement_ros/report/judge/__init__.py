"""The verdict on a run, from true positions."""
