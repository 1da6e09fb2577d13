"""Keeping robots apart by permission: each moves only within space that the team has granted."""
