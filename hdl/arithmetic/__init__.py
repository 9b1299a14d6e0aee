"""The arithmetic cores."""
