"""Inference on the trend of one series at a time."""

from ._band.estimator import TrendBand
from ._jump.estimator import JumpTest
from ._multiscale.estimator import MultiscaleTrendTest
from ._multiscale.sizer import SiZer
from ._piecewise.estimator import PiecewiseTrend
from ._relevant.estimator import RelevantChangeTest

__all__ = [
    "JumpTest",
    "MultiscaleTrendTest",
    "PiecewiseTrend",
    "RelevantChangeTest",
    "SiZer",
    "TrendBand",
]
