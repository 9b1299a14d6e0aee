"""A relay's settings: from a file, checked here and nowhere else, to the cores' specs."""
