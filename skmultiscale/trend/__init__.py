"""Inference on the trend of one series at a time."""

from ._band import TrendBand
from ._jump import JumpTest
from ._multiscale import MultiscaleTrendTest
from ._relevant import RelevantChangeTest
from ._sizer import SiZer

__all__ = [
    "JumpTest",
    "MultiscaleTrendTest",
    "RelevantChangeTest",
    "SiZer",
    "TrendBand",
]
