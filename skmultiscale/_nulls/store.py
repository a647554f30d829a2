"""Simulated nulls on disk, through ``joblib.Memory``."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils.typing import Array


def remembered(memory: Any, key: str, compute: Callable[[], Array]) -> Array:
    """The array under ``key``, computed again if it is absent or damaged."""
    entry = memory.cache(_sealed, ignore=["compute"])
    found = entry(key, compute)
    # joblib recomputes what it cannot unpickle; the seal catches damage that loads.
    if not _is_intact(key, found):
        entry.call(key, compute)
        found = entry(key, compute)
    return np.array(found[0])


def _sealed(key: str, compute: Callable[[], Array]) -> tuple[Array, str]:
    draws = compute()
    return draws, _seal(key, draws)


def _seal(key: str, draws: Array) -> str:
    header = f"{key}{draws.dtype}{draws.shape}".encode()
    return hashlib.sha256(header + draws.tobytes()).hexdigest()


def _is_intact(key: str, found: Any) -> bool:
    return (
        isinstance(found, tuple)
        and len(found) == 2
        and isinstance(found[0], np.ndarray)
        and found[1] == _seal(key, found[0])
    )
