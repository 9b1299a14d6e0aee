"""The name under which the polyphase core is best known."""

from .polyphase import PolyphaseCore as DistanceCore

__all__ = ["DistanceCore"]
