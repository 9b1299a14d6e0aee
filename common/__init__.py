"""What every other folder may use: the base of our errors, atomic writes, and workers."""
