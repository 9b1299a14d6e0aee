"""The measuring methods, composed from the arithmetic cores."""
