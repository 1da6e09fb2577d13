"""Payloads to and from the air: the port, the signature, and proof that a frame is new."""
