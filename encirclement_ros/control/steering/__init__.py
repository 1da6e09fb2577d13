"""From those rates to a velocity that makes progress among other robots."""
