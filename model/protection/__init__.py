"""Specs of the protection elements and the relay."""
