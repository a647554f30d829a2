"""Recognise the call of a regressor, ``fit(times, values)``, whose ``y`` would be ignored."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.warn import warn
from ..exceptions import MultiscaleWarning
from .times import is_dated

_MIN_TIMES = 8


def check_second_argument(X: Any, y: Any) -> None:
    """Warn if one argument of ``fit`` holds times. A pipeline's target passes in silence."""
    if y is None or is_dated(_index(X)) and not _holds_times(X):
        return
    if _holds_times(X):
        found = "X looks like times, so it is the times that would be analysed"
        times, values = "X", "y"
    elif _holds_times(y, in_order=False) and _index(X) is None:
        found = "y looks like times, so the values would be taken as equally spaced"
        times, values = "y", "X"
    else:
        return
    kind = "Series" if np.ndim(y if values == "y" else X) == 1 else "DataFrame"
    warn(
        f"The second argument of fit, y, is ignored, and {found}. Pass the values alone, "
        f"with the times as their index: X = pd.{kind}(np.asarray({values}), "
        f"np.asarray({times}).ravel()).sort_index().",
        MultiscaleWarning,
    )


def _index(X: Any) -> pd.Index | None:
    return X.index if isinstance(X, pd.Series | pd.DataFrame) else None


def _holds_times(data: Any, in_order: bool = True) -> bool:
    """Whether one column holds dates, years, or with ``in_order`` any sorted numbers."""
    try:
        shape = data.shape if hasattr(data, "shape") else np.asarray(data).shape
        if not shape or shape[1:] not in ((), (1,)) or not shape[0] >= _MIN_TIMES:
            return False
        labels = pd.Index(np.asarray(data).ravel())
    except (TypeError, ValueError, NotImplementedError):
        return False  # Reading the input will name the fault.
    if labels.dtype.kind not in "iuf":
        return is_dated(labels[:100])
    if labels.nunique() < max(_MIN_TIMES, len(labels) / 4):
        return False
    ordered = labels.is_monotonic_increasing or labels.is_monotonic_decreasing
    years = labels.min() >= 1800 and labels.max() < 2110
    return (ordered and (in_order or years)) or (years and in_order)
