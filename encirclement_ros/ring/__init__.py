"""A robot's knowledge of its team: who is there, in what order, and whom to listen to."""
