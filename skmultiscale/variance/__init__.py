"""Estimators of the long-run variance of the noise."""

from ._ar import LongRunVarianceAR

__all__ = ["LongRunVarianceAR"]
