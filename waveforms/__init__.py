"""Recordings: read, resample, scale to ADC counts, and synthesise faults."""
