"""Inference on the trend of one series at a time."""

from ._multiscale import MultiscaleTrendTest
from ._relevant import RelevantChangeTest
from ._sizer import SiZer

__all__ = ["MultiscaleTrendTest", "RelevantChangeTest", "SiZer"]
