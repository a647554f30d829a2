"""Displays. They need matplotlib, which is imported on the first plot."""

from ._band import BandDisplay
from ._clusters import ClusterTrendsDisplay, DendrogramDisplay
from ._jump import JumpDisplay
from ._local_variance import LocalVarianceDisplay
from ._multiscale import MultiscaleDisplay
from ._pairs import PairwiseDisplay
from ._piecewise import PiecewiseDisplay
from ._relevant import RelevantChangeDisplay

__all__ = [
    "BandDisplay",
    "ClusterTrendsDisplay",
    "DendrogramDisplay",
    "JumpDisplay",
    "LocalVarianceDisplay",
    "MultiscaleDisplay",
    "PairwiseDisplay",
    "PiecewiseDisplay",
    "RelevantChangeDisplay",
]

# Pickles name a class by its module, so that must be one that will always exist.
for _name in __all__:
    globals()[_name].__module__ = __name__
