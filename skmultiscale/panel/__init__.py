"""Comparison and clustering of the trends of several series."""

from ._clustering.estimator import MultiscaleTrendClustering
from ._comparison.estimator import MultiscaleTrendComparison
from ._counts.estimator import MultiscaleCountComparison

__all__ = [
    "MultiscaleCountComparison",
    "MultiscaleTrendClustering",
    "MultiscaleTrendComparison",
]
