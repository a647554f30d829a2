"""Read input as an estimator does, without fitting anything, and follow a message."""

import copy
import re

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.base import BaseEstimator

from skmultiscale._input.table import read_series


def read(X, **options):
    return read_series(BaseEstimator(), X, **({"uneven": True} | options))


def statements(message):
    """The lines of code in a message, each running to the end of its sentence or clause."""
    pattern = r"\bX(?:\.index)?(?:\.name)? = .*?(?=\.(?: [A-Z]|$)|, say|, or |, and )"
    return re.findall(pattern, message)


def follow(message, X, **names):
    """What a message's line of code makes of a copy of ``X``."""
    scope = {"X": copy.deepcopy(X), "np": np, "pd": pd, "xr": xr, **names}
    if isinstance(X, pd.Series | pd.DataFrame):
        scope["X"].index = X.index.copy()
    exec(statements(message)[0], scope)
    return scope["X"]
