"""Bundled real series, and generators for the papers' simulation designs."""

from ._bundled import (
    load_global_temperature,
    load_nile,
    load_pacific_wind,
    load_unemployment,
)
from ._dette_wu import make_locally_stationary
from ._multiscale import make_panel, make_trend
from ._wu_zhao import make_nonlinear_noise

__all__ = [
    "load_global_temperature",
    "load_nile",
    "load_pacific_wind",
    "load_unemployment",
    "make_locally_stationary",
    "make_nonlinear_noise",
    "make_panel",
    "make_trend",
]
