"""Commanding a team and hearing its answers, whatever carries the words."""
