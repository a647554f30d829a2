"""Tell from the values of a panel without labels whether its rows are times."""

import numpy as np

from .._utils.typing import Array

#: Along each axis at most so many runs of so many neighbours are read.
_RUNS, _RUN_LENGTH = 30, 10
#: The correlation of neighbouring rows must be so many standard errors above zero.
_SIGNIFICANCE = 4
#: It must also reach the first number, and be the second times that of the columns.
_MIN_CORRELATION, _RATIO = 0.1, 4
#: A tall table with at most so many columns is more likely few series than few times.
_FEW_COLUMNS = 10


def rows_look_like_times(values: Array) -> bool:
    """Whether neighbouring rows are correlated, and far more so than neighbouring columns.

    The correlation along one axis is that of the differences along the other. Those
    are free of levels and nearly free of trends, which would make series that are
    sorted by group look like times.
    """
    n_rows, n_columns = values.shape
    if n_rows < 3 or n_columns < 2:
        return False
    with np.errstate(all="ignore"):  # Empty and constant columns become NaN.
        scores = _standardised(values[np.ix_(_sample(n_rows), _sample(n_columns))])
        down, significant = _autocorrelation(np.diff(scores, axis=1))
        if n_columns <= _FEW_COLUMNS and n_rows > 2 * n_columns:
            return significant or _autocorrelation(scores)[1]
        across, _ = _autocorrelation(np.diff(scores, axis=0).T)
    return significant and down > max(_MIN_CORRELATION, _RATIO * across)


def _sample(length: int) -> Array:
    """Runs of positions from one end of an axis to the other, or all of a short one."""
    if length <= _RUNS * _RUN_LENGTH:
        return np.arange(length)
    starts = np.linspace(0, length - _RUN_LENGTH, _RUNS).astype(int)
    return np.add.outer(starts, np.arange(_RUN_LENGTH)).ravel()


def _mean(values: Array, axis: int | None) -> Array:
    """As ``np.nanmean``, which would warn of an empty row or column."""
    count = np.sum(~np.isnan(values), axis, keepdims=True)
    return np.nansum(values, axis, keepdims=True) / count


def _standardised(values: Array) -> Array:
    """Each column with mean 0 and variance 1; NaN if it varies only by rounding."""
    values = values / np.fmax.reduce(np.abs(values), axis=None)
    centred = values - _mean(values, axis=0)
    spread = np.sqrt(_mean(centred**2, axis=0))
    varies = spread > 1e-12 * np.fmax.reduce(np.abs(values), axis=0)
    return np.where(varies, centred / spread, np.nan)


def _autocorrelation(values: Array) -> tuple[float, bool]:
    """The columns' mean lag-one autocorrelation, and whether it is clearly positive."""
    scores = _standardised(values)
    products = scores[1:] * scores[:-1]
    # Centring n values lowers their autocorrelation by about 1 / (n - 1).
    correlation = _mean(products, axis=None).item() + 1 / len(products)
    n_products = np.sum(~np.isnan(products))
    return correlation, bool(correlation * np.sqrt(n_products) > _SIGNIFICANCE)
