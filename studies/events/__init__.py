"""What happened in a recording: its three-phase groups, its events, and each fault's place."""

from .analysis import Study, study
from .groups import Group, find_groups
from .words import sentence

__all__ = ["Group", "Study", "find_groups", "sentence", "study"]
