"""The nodes that every robot runs."""
