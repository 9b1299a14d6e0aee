"""Specs of the measuring methods."""
