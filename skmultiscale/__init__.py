"""Inference on time trends when the noise is autocorrelated."""

from .panel import (
    MultiscaleCountComparison,
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
)
from .trend import MultiscaleTrendTest
from .variance import LongRunVarianceAR

__version__ = "0.1.0"

__all__ = [
    "LongRunVarianceAR",
    "MultiscaleCountComparison",
    "MultiscaleTrendClustering",
    "MultiscaleTrendComparison",
    "MultiscaleTrendTest",
]
