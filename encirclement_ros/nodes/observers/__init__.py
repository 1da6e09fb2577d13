"""The nodes that watch a team, which never depends on them."""
