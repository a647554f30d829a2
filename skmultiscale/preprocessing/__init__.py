"""Transformers that prepare series for the tests."""

from ._covariates import CovariateAdjuster
from ._regional import RegionalIndex
from ._seasonal import SeasonalAdjuster

__all__ = ["CovariateAdjuster", "RegionalIndex", "SeasonalAdjuster"]
