"""Inference on time trends when the noise is autocorrelated."""

from . import _migrations
from .panel import (
    MultiscaleCountComparison,
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
)
from .preprocessing import CovariateAdjuster, RegionalIndex, SeasonalAdjuster
from .trend import (
    JumpTest,
    MultiscaleTrendTest,
    PiecewiseTrend,
    RelevantChangeTest,
    SiZer,
    TrendBand,
)
from .variance import (
    LocalLongRunVariance,
    LongRunVarianceAdaptive,
    LongRunVarianceAR,
    LongRunVarianceBlock,
    LongRunVarianceHVK,
)

__version__ = "0.4.0"

__all__ = [
    "CovariateAdjuster",
    "JumpTest",
    "LocalLongRunVariance",
    "LongRunVarianceAR",
    "LongRunVarianceAdaptive",
    "LongRunVarianceBlock",
    "LongRunVarianceHVK",
    "MultiscaleCountComparison",
    "MultiscaleTrendClustering",
    "MultiscaleTrendComparison",
    "MultiscaleTrendTest",
    "PiecewiseTrend",
    "RegionalIndex",
    "RelevantChangeTest",
    "SeasonalAdjuster",
    "SiZer",
    "TrendBand",
]

# Pickles name a class by its module, so that must be one that will always exist.
for _name in __all__:
    globals()[_name].__module__ = __name__

_migrations.install_old_paths()
