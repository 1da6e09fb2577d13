"""What the team is asked to do: orders, set points, the plane and the target frame."""
