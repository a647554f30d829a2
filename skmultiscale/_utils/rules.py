"""Rules for parameter values, with one wording for every refusal."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Rule:
    """A test of a value and the words for what passes. Join rules with ``|``."""

    accepts: Callable[[Any], bool]
    wording: str

    def __or__(self, other: "Rule") -> "Rule":
        return Rule(
            lambda value: self.accepts(value) or other.accepts(value),
            f"{self.wording} or {other.wording}",
        )

    def check(self, name: str, value: Any) -> None:
        """Raise ``ValueError`` unless ``value`` passes."""
        if not self.accepts(value):
            raise ValueError(f"{name} must be {self.wording}; got {value!r}.")


def integer(low: int, high: float = math.inf) -> Rule:
    """Whole numbers from ``low`` to ``high``, both included."""
    span = f">= {low}" if high == math.inf else f"from {low} to {high:,}"
    return Rule(
        lambda v: isinstance(v, Integral) and _is_number(v) and low <= int(v) <= high,
        f"an integer {span}",
    )


def number(low: float = 0, high: float = math.inf, closed: bool = False) -> Rule:
    """Numbers above ``low`` and below ``high``, or equal to it if ``closed``."""
    bracket = "]" if closed else ")"
    span = f"> {low}" if high == math.inf else f"in ({low}, {high}{bracket}"
    return Rule(
        lambda v: _is_number(v) and (low < v < high or (closed and v == high)),
        f"a number {span}",
    )


def one_of(*options: str) -> Rule:
    """Any of the given strings."""
    return Rule(
        lambda v: isinstance(v, str) and v in options, " or ".join(map(repr, options))
    )


def instance(kind: type | tuple[type, ...], wording: str) -> Rule:
    """Instances of ``kind``."""
    return Rule(lambda v: isinstance(v, kind), wording)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_lag_range(value: Any) -> bool:
    return (
        isinstance(value, tuple | list)
        and len(value) == 2
        and all(map(integer(1).accepts, value))
        and value[0] <= value[1]
    )


NONE = Rule(lambda v: v is None, "None")
BOOLEAN = instance((bool, np.bool_), "True or False")
LAG_RANGE = Rule(_is_lag_range, "a pair of integers with 1 <= first <= last")


def check_attributes(owner: Any, rules: Mapping[str, Rule]) -> None:
    """Check each named attribute of ``owner`` against its rule."""
    for name, rule in rules.items():
        rule.check(f"{type(owner).__name__}'s {name}", getattr(owner, name))
