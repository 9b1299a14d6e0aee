"""Reports: one self-contained HTML page of text, tables and zoomable plots."""

from .figure import PHASE_COLOURS, Panel, Trace
from .page import Anchor, Page

__all__ = ["PHASE_COLOURS", "Anchor", "Page", "Panel", "Trace"]
