"""Warnings that point at the user's line."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LIBRARIES = ("skmultiscale", "sklearn", "joblib", "contextlib", "functools")
_MUTED: ContextVar[tuple[type[Warning], ...]] = ContextVar(
    "skmultiscale.muted", default=()
)
_HEARD: ContextVar[list[str] | None] = ContextVar("skmultiscale.heard", default=None)
_DEFERRED: ContextVar[list[tuple[str, type[Warning]]] | None] = ContextVar(
    "skmultiscale.deferred", default=None
)
_GIVEN: ContextVar[set[type[Warning]] | None] = ContextVar(
    "skmultiscale.given", default=None
)


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the first caller outside this package and its plumbing."""
    if issubclass(category, _MUTED.get()):
        return
    if (given := _GIVEN.get()) is not None:
        if category in given:
            return
        given.add(category)
    if (heard := _HEARD.get()) is not None:
        heard.append(message)
    if (kept := _DEFERRED.get()) is not None:
        kept.append((message, category))
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def muted(*categories: type[Warning]) -> Iterator[None]:
    """Silence :func:`warn` in this thread alone, which a warnings filter cannot do."""
    token = _MUTED.set(_MUTED.get() + categories)
    try:
        yield
    finally:
        _MUTED.reset(token)


@contextmanager
def recorded() -> Iterator[list[str]]:
    """A list that gets the message of each warning, whatever the filters do with it."""
    heard: list[str] = []
    token = _HEARD.set(heard)
    try:
        yield heard
    finally:
        _HEARD.reset(token)


@contextmanager
def first_of_each_kind() -> Iterator[None]:
    """Drop a warning whose class has already been given in this block."""
    token = _GIVEN.set(set())
    try:
        yield
    finally:
        _GIVEN.reset(token)


@contextmanager
def deferred() -> Iterator[list[tuple[str, type[Warning]]]]:
    """A list that gets each message and its class, in place of the user."""
    kept: list[tuple[str, type[Warning]]] = []
    token = _DEFERRED.set(kept)
    try:
        yield kept
    finally:
        _DEFERRED.reset(token)
