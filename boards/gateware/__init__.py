"""The top level of a board: its sources of samples, its clock and its pins."""
