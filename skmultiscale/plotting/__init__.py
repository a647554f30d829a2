"""Displays. They need matplotlib, which is imported on the first plot."""

from ._multiscale import MultiscaleDisplay

__all__ = ["MultiscaleDisplay"]
