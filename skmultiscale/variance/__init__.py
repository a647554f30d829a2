"""Estimators of the long-run variance of the noise."""

from ._adaptive import LongRunVarianceAdaptive
from ._ar import LongRunVarianceAR
from ._block import LongRunVarianceBlock
from ._hvk import LongRunVarianceHVK
from ._local import LocalLongRunVariance

__all__ = [
    "LocalLongRunVariance",
    "LongRunVarianceAR",
    "LongRunVarianceAdaptive",
    "LongRunVarianceBlock",
    "LongRunVarianceHVK",
]
