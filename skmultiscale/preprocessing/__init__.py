"""Transformers that prepare series for the tests."""

from ._seasonal import SeasonalAdjuster

__all__ = ["SeasonalAdjuster"]
