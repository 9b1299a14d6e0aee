"""Replaying a recording through a relay that a settings file describes."""

from .run import replay_relay
from .settings import read_settings
from .source import SettingsError

__all__ = ["SettingsError", "read_settings", "replay_relay"]
