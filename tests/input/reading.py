"""Read input as an estimator does, without fitting anything."""

from sklearn.base import BaseEstimator

from skmultiscale._input.table import read_series


def read(X, **options):
    return read_series(BaseEstimator(), X, **({"uneven": True} | options))
