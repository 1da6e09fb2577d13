"""What a robot works out about the target."""
