"""SiZer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.stats import norm

from skmultiscale import SiZer
from skmultiscale.datasets import make_trend
from skmultiscale.grids import RegularGrid
from skmultiscale.kernels import Epanechnikov

from .. import literal
from ..support import assert_rate, quiet


def test_map_matches_the_formulas():
    n, a = 200, 0.6
    y = make_trend(n, trend="rise_fall", height=8, ar=a, random_state=0)
    fit = SiZer(grid=RegularGrid(), long_run_variance=1 / (1 - a) ** 2, ar_coef=a).fit(
        y
    )
    gamma, times = literal.ar_autocovariance([a], n - 1), np.arange(1, n + 1) / n
    covariance, lags = toeplitz(gamma), np.arange(1 - n, n)
    rejected = set()
    for h, row in fit.windows_.groupby("bandwidth"):
        weights = literal.weight_matrix(
            n, row["location"], row["bandwidth"], Epanechnikov(), 1
        )
        z = weights @ y / np.sqrt(((weights @ covariance) * weights).sum(axis=1))
        mass = np.array(
            [Epanechnikov()((times - u) / h).sum() / 0.75 for u in row["location"]]
        )
        tested = mass * gamma[0] / (n * covariance.mean()) >= 5
        assert_allclose(
            fit.local_statistics_[row.index], np.where(tested, z, np.nan), atol=1e-8
        )
        if g := tested.sum():
            s = lags / (n * h)
            damped = gamma[np.abs(lags)] * np.exp(-(s**2) / 4)
            index = damped @ (12 - 12 * s**2 + s**4) / 16 / (damped @ (1 - s**2 / 2))
            theta = 2 * norm.cdf(np.sqrt(index * np.log(g)) * 5 / n / h) - 1
            critical = norm.ppf(0.975 ** (1 / (theta * g)))
            rejected |= {
                (u, h) for u in row["location"][tested & (np.abs(z) > critical)]
            }
    assert np.isnan(fit.local_statistics_).any() and len(rejected) > 20
    assert (
        set(
            zip(
                fit.rejected_intervals_["location"],
                fit.rejected_intervals_["bandwidth"],
                strict=True,
            )
        )
        == rejected
    )


@quiet
def test_size_as_in_table_3():
    Y = make_trend(250, ar=0.5, n_series=2000, random_state=0)
    fit = SiZer(grid=RegularGrid(), long_run_variance=4.0, ar_coef=0.5).fit(Y)
    assert_rate(fit.reject_, 0.289, 1000)
    assert_array_equal(fit.reject_, fit.statistic_ > fit.critical_value_)


def test_a_lone_window_is_one_normal_test():
    y = make_trend(200, trend="linear", height=3, ar=0, random_state=0)
    whole = SiZer().fit(y).rejected_intervals_.query("bandwidth == 0.5").iloc[0]
    assert whole["pvalue"] == pytest.approx(2 * norm.sf(whole["statistic"]))


def test_noise_too_persistent_for_any_window():
    with pytest.raises(ValueError, match="effective sample size"):
        SiZer(ar_coef=0.99).fit(make_trend(50, random_state=0))
