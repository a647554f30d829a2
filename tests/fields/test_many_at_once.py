"""Cells that are fitted together get the results of fits of their own."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skmultiscale import JumpTest, MultiscaleTrendTest, PiecewiseTrend
from skmultiscale import _constants as constants
from skmultiscale._regression.averaging import AveragedRegression
from skmultiscale.fields import map_trends
from skmultiscale.preprocessing import _effects
from skmultiscale.preprocessing._effect_design import EffectDesign

from ..support import quiet
from ..ugly import red

pytestmark = quiet
#: The relative tolerance that the manual states.
TOLERANCE = 1e-6


def gappy_months(n_times):
    """Series of one length and span, with cycles of many kinds, some with a step."""
    rng, t = np.random.default_rng(n_times), np.arange(n_times)[:, None]
    cycle = np.sin(np.pi * t / 6)
    y = red(rng, (n_times, 12), 0.3) + 3 * t / n_times
    y[:, 0:2] *= 1 + 0.9 * cycle
    y[:, 1:9] += 3 * cycle
    y[:, 2:4] += 6 * cycle * t / n_times + 2 * np.cos(np.pi * t / 3)
    y[:, [4, 5, 9]] += 12 * (t > n_times // 2)
    for k, series in enumerate(y.T):
        # Some lack every June, and with that some of the harmonics.
        chances = rng.random(n_times) - (k in (6, 7)) * (t[:, 0] % 12 == 5)
        series[1 + np.argsort(chances[1:-1])[: n_times // 6]] = np.nan
    return pd.DataFrame(
        y, pd.date_range("2001", periods=n_times, freq="MS", name="time")
    )


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("with_covariate", [False, True])
@pytest.mark.parametrize("n_times", [30, 180])
def test_seasons_with_gaps_of_their_own(n_times, with_covariate, compiled, monkeypatch):
    if compiled:  # For the table, and not for one of its series.
        pytest.importorskip("numba")
        monkeypatch.setenv("SKMULTISCALE_NUMBA", "1")
        monkeypatch.setattr(_effects, "_NUMBA_VALUES", 2 * n_times)
    X, sizes, fit = gappy_months(n_times), [], EffectDesign.fit
    covariate = (
        np.random.default_rng(0).normal(size=n_times) if with_covariate else None
    )
    monkeypatch.setattr(
        EffectDesign,
        "fit",
        lambda self, *a: (
            sizes.append((len(self.rows), self._compiled)) or fit(self, *a)
        ),
    )
    test = MultiscaleTrendTest(n_simulations=99)

    def tables(X):
        test.fit(X, covariates=covariate)
        found = test.slope(), test.rejected_intervals_, test.covariate_effects_
        return [table.set_index("series").select_dtypes(float) for table in found]

    together = tables(X)
    assert max(sizes)[0] >= 6 and max(sizes)[1] == compiled
    assert test.seasons_ == ["1 year"] and len(together[1])
    for k in X:
        for many, one in zip(together, tables(X[[k]]), strict=True):
            assert_allclose(many[many.index == k], one, TOLERANCE, 1e-12)


@pytest.mark.parametrize("test", [JumpTest(), PiecewiseTrend()])
def test_breaks_of_cells_with_the_same_times(test):
    y = red(np.random.default_rng(1), (60, 8), 0.2)
    y[30:, :2] += 6
    y[:, 2:4] += 0.4 * np.abs(np.arange(60) - 25)[:, None]
    maps = map_trends(xr.DataArray(y, dims=("time", "x")), test)
    assert_allclose(
        maps.pvalue, [test.fit(series).pvalue_ for series in y.T], TOLERANCE
    )
    assert 0 < (maps.n_breaks > 0).sum() < 8


@pytest.mark.parametrize("test", [JumpTest(), PiecewiseTrend()])
def test_the_early_end_saves_scans_and_keeps_breaks_that_mask_each_other(
    test, monkeypatch
):
    y = np.random.default_rng(2).normal(size=(100, 20))
    y[45:55, 10:] += 4
    scans, scan = [], AveragedRegression.scan
    monkeypatch.setattr(
        AveragedRegression, "scan", lambda *a, **k: scans.append(1) or scan(*a, **k)
    )

    def outcome():
        scans.clear()
        return test.fit(y[:, :10]).reject_, len(scans), test.fit(y[:, 10:]).pvalue_

    early = outcome()
    monkeypatch.setattr(constants, "NO_SIGN_OF_BREAKS", (np.inf, 0, 0, 0))
    full = outcome()
    assert list(early[0]) == list(full[0]) and early[1] < full[1]
    assert list(early[2]) == list(full[2])
    # Some of those breaks do mask each other: a search that always ended early would miss them.
    monkeypatch.setattr(constants, "NO_SIGN_OF_BREAKS", (0, -1, 1, np.inf))
    assert np.sum(outcome()[2] < 0.05) < np.sum(early[2] < 0.05)
