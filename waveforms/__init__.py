"""Recordings: read, write, resample and synthesise."""
