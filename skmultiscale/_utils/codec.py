"""Results as plain data, under tags that outlive the names of classes and modules."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T", bound=type)

#: The key of a record's tag. Its other keys are the fields.
TAG = "__tag__"

_MAKERS: dict[str, Callable[..., Any]] = {"array": lambda values: values}
_LAYOUTS: dict[type, tuple[str, list[str]]] = {}


def stored(tag: str, make: Callable[..., Any] | None = None) -> Callable[[T], T]:
    """Register a class that results may hold. Its tag must never change.

    What is stored are the attributes that its constructor, or ``make``, takes as
    arguments. So cached properties are left out, and a new argument with a default
    needs no migration.
    """

    def register(kind: T) -> T:
        _MAKERS[tag] = make or kind
        _LAYOUTS[kind] = tag, list(inspect.signature(_MAKERS[tag]).parameters)
        return kind

    return register


def rebuild(root: Any, convert: Callable[[Any, Callable[[Any], Any]], Any]) -> Any:
    """Copy nested containers, with ``convert(item, visit)`` for all that they hold.

    An item that is met twice is converted once, so what was shared stays shared.
    """
    done: dict[int, tuple[Any, Any]] = {}

    def visit(item: Any) -> Any:
        if id(item) not in done:
            if type(item) in (list, tuple):
                result = type(item)(map(visit, item))
            elif type(item) is dict and TAG not in item:
                result = {key: visit(value) for key, value in item.items()}
            else:
                result = convert(item, visit)
            done[id(item)] = item, result  # Holding the item keeps its id unique.
        return done[id(item)][1]

    return visit(root)


def encode(results: Any) -> Any:
    """Registered objects as records. Others, such as a user's kernel, stay as they are."""

    def convert(item: Any, visit: Callable[[Any], Any]) -> Any:
        if isinstance(item, np.ndarray):
            # joblib writes an array again each time it meets it, but a dict only once.
            return {TAG: "array", "values": item}
        if type(item) not in _LAYOUTS:
            return item
        tag, names = _LAYOUTS[type(item)]
        return {TAG: tag} | {name: visit(getattr(item, name)) for name in names}

    return rebuild(results, convert)


def decode(data: Any) -> Any:
    """The reverse of :func:`encode`."""

    def convert(item: Any, visit: Callable[[Any], Any]) -> Any:
        if type(item) is not dict:
            return item
        fields = {name: visit(value) for name, value in item.items() if name != TAG}
        return _MAKERS[item[TAG]](**fields)

    return rebuild(data, convert)
