"""A run's folder: trace, summary and bag, written and read back."""
