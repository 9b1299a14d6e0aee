"""Replaying a recording through a relay that a settings file describes."""

from ...settings.reading import read_settings
from ...settings.source import SettingsError
from .run import replay_relay

__all__ = ["SettingsError", "read_settings", "replay_relay"]
