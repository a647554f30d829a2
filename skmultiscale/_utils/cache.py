"""Content keys, and a small in-process cache."""

import dataclasses
import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")


def fingerprint(item: Any) -> str | None:
    """A digest of everything in ``item``, or None if some part has no known content.

    An object with a ``key`` attribute takes part by that. Arrays, plain values,
    sequences and other dataclasses are read through.
    """
    digest = hashlib.sha256()
    pending = [item]
    while pending:
        part = pending.pop()
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).data)
        elif part is None or isinstance(part, str | int | float | np.generic):
            digest.update(f"{part!r};".encode())
        elif isinstance(part, tuple | list):
            digest.update(f"[{len(part)}".encode())
            pending.extend(part)
        elif dataclasses.is_dataclass(part) and not hasattr(part, "key"):
            digest.update(type(part).__qualname__.encode())
            pending.extend(getattr(part, f.name) for f in dataclasses.fields(part))
        elif getattr(part, "key", None) is None:
            return None
        else:
            pending.append(part.key)
    return digest.hexdigest()


class BoundedCache(Generic[T]):
    """Keeps the most recently used values, up to a count and a total size."""

    def __init__(self, max_items: int, max_size: int, size: Callable[[T], int]) -> None:
        self._max_items, self._max_size, self._size = max_items, max_size, size
        self._items: OrderedDict[str, T] = OrderedDict()
        self._total, self._lock = 0, threading.Lock()

    def get(self, key: str, compute: Callable[[], T]) -> T:
        """The value under ``key``. Nothing is stored if ``compute`` is interrupted."""
        with self._lock:
            if key in self._items:
                self._items.move_to_end(key)
                return self._items[key]
        value = compute()
        if self._size(value) <= self._max_size:
            with self._lock:
                self._total += 0 if key in self._items else self._size(value)
                self._items[key] = value
                while (
                    len(self._items) > self._max_items or self._total > self._max_size
                ):
                    self._total -= self._size(self._items.popitem(last=False)[1])
        return value

    def clear(self) -> None:
        """Forget everything."""
        with self._lock:
            self._items.clear()
            self._total = 0
