"""Comparison and clustering of the trends of several series."""

from ._clustering import MultiscaleTrendClustering
from ._comparison import MultiscaleTrendComparison
from ._counts import MultiscaleCountComparison

__all__ = [
    "MultiscaleCountComparison",
    "MultiscaleTrendClustering",
    "MultiscaleTrendComparison",
]
