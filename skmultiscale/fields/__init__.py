"""Gridded data: cubes in, maps out. This needs xarray, and Dask for lazy cubes."""

from ._maps import map_trends

__all__ = ["map_trends"]
