"""Estimators of the long-run variance of the noise."""

from ._ar import LongRunVarianceAR
from ._hvk import LongRunVarianceHVK

__all__ = ["LongRunVarianceAR", "LongRunVarianceHVK"]
