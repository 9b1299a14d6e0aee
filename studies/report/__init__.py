"""Reports: one self-contained HTML page of text, tables and zoomable plots."""

from .figure import Panel, Trace
from .page import Page

__all__ = ["Page", "Panel", "Trace"]
