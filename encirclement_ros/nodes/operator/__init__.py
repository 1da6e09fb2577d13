"""The short-lived nodes behind an operator's commands."""
