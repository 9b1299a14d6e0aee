"""Data for each device and board."""
