"""Transformers that prepare series for the tests."""

from ._covariates import CovariateAdjuster
from ._seasonal import SeasonalAdjuster

__all__ = ["CovariateAdjuster", "SeasonalAdjuster"]
