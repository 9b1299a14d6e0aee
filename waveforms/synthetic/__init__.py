"""Faults made from their equations, with the truth to judge a measurement by."""

from .generator import Generated, generate
from .scenarios import SCENARIOS, scenario
from .settings import Fault, SettingError, Signal

__all__ = ["SCENARIOS", "Fault", "Generated", "SettingError", "Signal", "generate", "scenario"]
