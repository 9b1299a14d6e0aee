"""The names under which the polyphase core is best known."""

from .polyphase import Polyphase as Distance
from .zone import LOOPS, Zone

__all__ = ["LOOPS", "Distance", "Zone"]
