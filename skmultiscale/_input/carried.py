"""Labels that travel with the plain array that a transformer returns.

Programs index that array as ``out[:, 0]``, so it cannot be a DataFrame. The labels are
kept on its ``base``, the object that holds its memory. A slice, a copy or any other
array made from it has another base, so it cannot get labels that no longer apply.
"""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array


class _Carrier:
    def __init__(self, values: Array, index: pd.Index, columns: pd.Index) -> None:
        self.values, self.labels = values, (index, columns)
        self.__array_interface__ = values.__array_interface__


def with_labels(values: Array, index: pd.Index, columns: pd.Index) -> Array:
    """A view of a matrix, in which :func:`carried_labels` finds these labels."""
    return np.asarray(_Carrier(values, index, columns))


def carried_labels(X: Any) -> tuple[pd.Index, pd.Index] | None:
    """The index and the columns, if ``X`` is an array from :func:`with_labels`."""
    base = X.base if isinstance(X, np.ndarray) else None
    if isinstance(base, _Carrier) and X.shape == base.values.shape:
        return base.labels
    return None
