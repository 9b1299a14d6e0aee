"""The protection elements and the relay."""
