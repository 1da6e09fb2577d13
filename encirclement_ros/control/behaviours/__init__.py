"""What a robot does when it is not encircling."""
