"""The optional use of Numba, for loops whose passes over memory NumPy cannot fuse.

Loading it takes about a second. So the modules named ``compiled`` are imported only
when the work is large enough to repay that.
"""

import importlib
import os
from collections.abc import Callable
from functools import cache
from typing import Any


def may_compile() -> bool:
    """Whether Numba is installed, and the user has not turned it off."""
    return os.environ.get("SKMULTISCALE_NUMBA") != "0" and has_numba()


@cache
def has_numba() -> bool:
    """Whether it can be imported in this process."""
    try:
        importlib.import_module("numba")
    except ImportError:
        return False
    return True


def jit(function: Callable[..., None]) -> Callable[..., None]:
    """The function, compiled on first use."""
    from numba import njit

    options: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # There is no folder that the cache may be written to.
        return njit(**options)(function)
