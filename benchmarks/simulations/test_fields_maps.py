"""The long simulations that belong to tests/fields/test_maps.py."""

import numpy as np
import xarray as xr

from skmultiscale.fields import map_trends
from tests.support import quiet
from tests.ugly import red


@quiet
def test_short_persistent_records_have_no_excess_of_small_adjusted_pvalues():
    y = red(np.random.default_rng(3), (40, 10_000), 0.85)
    maps = map_trends(xr.DataArray(y, dims=("time", "x")))
    power = np.log(maps.adjusted_pvalue.max()) / np.log(maps.pvalue.max())
    # Ten are expected at this level. The correction is fitted to the worse of the two tests.
    assert (maps.pvalue <= 1e-3).sum() > 10 + 3 * np.sqrt(10)
    assert 1 <= (maps.pvalue**power <= 1e-3).sum() < 10 + 3 * np.sqrt(10)
    assert (maps.slope_pvalue**power <= 1e-3).sum() < 10 + 3 * np.sqrt(10)
