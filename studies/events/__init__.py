"""What happened in a recording: its three-phase groups, its events, and each fault's place."""

from .analysis import Analysis, study
from .groups import Group, find_groups
from .words import sentence

__all__ = ["Analysis", "Group", "find_groups", "sentence", "study"]
