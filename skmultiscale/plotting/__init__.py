"""Displays. They need matplotlib, which is imported on the first plot."""

from ._clusters import ClusterTrendsDisplay, DendrogramDisplay
from ._multiscale import MultiscaleDisplay
from ._pairs import PairwiseDisplay

__all__ = [
    "ClusterTrendsDisplay",
    "DendrogramDisplay",
    "MultiscaleDisplay",
    "PairwiseDisplay",
]
