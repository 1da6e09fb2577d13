"""The scenario file format: its schema, and how it is read and written."""
