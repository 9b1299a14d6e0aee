"""Running cores in simulators."""
