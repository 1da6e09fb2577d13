"""A team on one small, signed broadcast. docs/radio.md has the format and the limits."""
