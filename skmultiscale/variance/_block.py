"""The block-mean estimators of the long-run variance."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._filters.blocks import BlockContrast, power_length
from .._input.screening import MIN_POINTS
from .._utils.codec import stored
from .._utils.rules import BOOLEAN, integer, one_of
from .._utils.typing import Array
from ._base import VarianceEstimates, VarianceEstimator
from ._gaps import extent

#: Each gives the standard deviation of centred normal values from their sizes.
_SPREADS = {
    "median": lambda sizes: np.median(sizes, axis=0) / ndtri(0.75),
    "mean": lambda sizes: sizes.mean(axis=0, dtype=float) * np.sqrt(np.pi / 2),
    "rms": lambda sizes: np.sqrt(np.square(sizes).mean(axis=0, dtype=float)),
}
#: The middle of the range that the paper advises, from 1/3 to 1/2.
_EXPONENT = 5 / 12
_MIN_BLOCKS = 3
#: A spread below this share of a series' range is rounding error in block sums.
_ROUNDING = 1e-12


@stored("block_estimates")
@dataclass(frozen=True)
class BlockEstimates(VarianceEstimates):
    block_length: Array


class LongRunVarianceBlock(VarianceEstimator):
    """Long-run variance from the differences between neighbouring block means.

    The three estimators of [1]_, equation (25). They assume no model for the noise,
    and the trend need not be fitted. They fall short where the noise stays correlated
    over much of a block, and a steep trend inflates them. With gaps, a block's
    mean is that of its observed values, and what that adds to its variance is taken
    off; two neighbouring blocks count if neither is empty.

    Parameters
    ----------
    method : {"median", "mean", "rms"}, default="median"
        How the absolute differences are averaged: the paper's second, first and third
        estimator. "median" best resists jumps in the trend; "rms" varies least.
    block_length : int or "auto", default="auto"
        The number of times k in a block; the series must hold three blocks. "auto" is
        the whole part of T^(5/12), midway in the paper's range of T^(1/3) to T^(1/2).
    overlapping : bool, default=False
        Whether a block starts at every time. That is steadier, as the result no longer
        depends on where the blocks happen to be cut. False is the paper's estimator,
        which leaves out an incomplete last block.

    Attributes
    ----------
    long_run_variance_ : float or ndarray of shape (n_series,)
        Positive and finite, or NaN for a series of 2-D input that cannot be analysed.
    block_length_ : int or ndarray of shape (n_series,)
        The block length used; -1 for a series that cannot be analysed.
    n_features_in_ : int
        The number of series.

    References
    ----------
    .. [1] Wu, W. B. and Zhao, Z. (2007). Inference of trends in time series.
       J. R. Stat. Soc. B 69, 391-410.

    Examples
    --------
    >>> from skmultiscale import LongRunVarianceBlock
    >>> from skmultiscale.datasets import make_trend
    >>> y = make_trend(50_000, trend="linear", ar=0.5, random_state=0)
    >>> variance = LongRunVarianceBlock("rms").fit(y)
    >>> variance.block_length_, round(variance.long_run_variance_)
    (90, 4)
    """

    _rules = {
        "method": one_of(*_SPREADS),
        "block_length": one_of("auto") | integer(1),
        "overlapping": BOOLEAN,
    }

    def __init__(
        self,
        method: str = "median",
        *,
        block_length: int | str = "auto",
        overlapping: bool = False,
    ) -> None:
        self.method = method
        self.block_length = block_length
        self.overlapping = overlapping

    def _min_points(self) -> int:
        if isinstance(self.block_length, str):
            return MIN_POINTS
        return max(MIN_POINTS, _MIN_BLOCKS * int(self.block_length))

    def _estimate(self, values: Array, observed: Array) -> BlockEstimates:
        rows = extent(observed)
        values, observed = values[rows], observed[rows]
        length = (
            power_length(len(values), _EXPONENT)
            if isinstance(self.block_length, str)
            else int(self.block_length)
        )
        contrast = BlockContrast(length, 0, bool(self.overlapping))
        differences = contrast.across_gaps(values, observed)
        if not observed.all():
            values = values[observed]
            differences = differences[~np.isnan(differences).all(axis=1)]
        spread = np.full(values.shape[1], np.nan)
        if len(differences) >= _MIN_BLOCKS - 1:
            spread = _SPREADS[self.method](np.abs(differences)).astype(float)
        valid = spread > _ROUNDING * np.ptp(values, axis=0)
        return BlockEstimates(
            np.where(valid, length * spread**2 / 2, np.nan),
            np.full(len(spread), length),
        )
