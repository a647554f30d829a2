"""Inference on the trend of one series at a time."""

from ._multiscale import MultiscaleTrendTest

__all__ = ["MultiscaleTrendTest"]
