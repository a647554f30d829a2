"""Displays. They need matplotlib, which is imported on the first plot."""

from ._clusters import ClusterTrendsDisplay, DendrogramDisplay
from ._local_variance import LocalVarianceDisplay
from ._multiscale import MultiscaleDisplay
from ._pairs import PairwiseDisplay
from ._relevant import RelevantChangeDisplay

__all__ = [
    "ClusterTrendsDisplay",
    "DendrogramDisplay",
    "LocalVarianceDisplay",
    "MultiscaleDisplay",
    "PairwiseDisplay",
    "RelevantChangeDisplay",
]
