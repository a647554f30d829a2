"""Inference on time trends when the noise is autocorrelated."""

from .panel import (
    MultiscaleCountComparison,
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
)
from .preprocessing import SeasonalAdjuster
from .trend import MultiscaleTrendTest, RelevantChangeTest, SiZer
from .variance import LocalLongRunVariance, LongRunVarianceAR, LongRunVarianceHVK

__version__ = "0.1.0"

__all__ = [
    "LocalLongRunVariance",
    "LongRunVarianceAR",
    "LongRunVarianceHVK",
    "MultiscaleCountComparison",
    "MultiscaleTrendClustering",
    "MultiscaleTrendComparison",
    "MultiscaleTrendTest",
    "RelevantChangeTest",
    "SeasonalAdjuster",
    "SiZer",
]
