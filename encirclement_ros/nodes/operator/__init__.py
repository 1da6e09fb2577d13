"""An operator's way to a team on a ROS 2 graph."""
