"""Inference on time trends when the noise is autocorrelated."""

from .panel import (
    MultiscaleCountComparison,
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
)
from .preprocessing import SeasonalAdjuster
from .trend import MultiscaleTrendTest, SiZer
from .variance import LongRunVarianceAR, LongRunVarianceHVK

__version__ = "0.1.0"

__all__ = [
    "LongRunVarianceAR",
    "LongRunVarianceHVK",
    "MultiscaleCountComparison",
    "MultiscaleTrendClustering",
    "MultiscaleTrendComparison",
    "MultiscaleTrendTest",
    "SeasonalAdjuster",
    "SiZer",
]
