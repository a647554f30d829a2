"""Bundled real series, and generators for the papers' simulation designs."""

from ._bundled import load_global_temperature, load_nile, load_unemployment
from ._multiscale import make_panel, make_trend

__all__ = [
    "load_global_temperature",
    "load_nile",
    "load_unemployment",
    "make_panel",
    "make_trend",
]
