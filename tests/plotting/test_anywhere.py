"""Every plot draws into any Axes, and for any year."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from sklearn.base import clone

from ..support import ESTIMATORS, name_of, quiet
from ..test_every_estimator import FRAME

pytestmark = quiet
PLACES = {
    "subfigure": lambda figure: figure.subfigures(1, 2)[1].subplots(),
    "free": lambda figure: figure.add_axes([0.6, 0.2, 0.3, 0.6]),
    "inset": lambda figure: figure.subplots().inset_axes([0.6, 0.2, 0.3, 0.6]),
}
PLOTS = {
    "MultiscaleTrendTest": [{"series": 3}],
    "TrendBand": [{"series": 3}],
    "JumpTest": [{"series": 3}],
    "PiecewiseTrend": [{"series": 3}],
    "RelevantChangeTest": [{"series": 3}],
    "LocalLongRunVariance": [{"series": 3}],
    "MultiscaleTrendClustering": [
        {"kind": "trends"},
        {"pair": (0, 3)},
        {"kind": "pairs"},
        {},
    ],
}
each_estimator = pytest.mark.parametrize(
    "estimator", [e for e in ESTIMATORS if name_of(e) in PLOTS], ids=name_of
)


@each_estimator
@pytest.mark.parametrize("place", PLACES)
def test_any_axes(estimator, place):
    fitted = clone(estimator).fit(FRAME)
    for options in PLOTS[name_of(estimator)]:
        figure = Figure()
        display = fitted.plot(**options, ax=PLACES[place](figure))
        figure.draw_without_rendering()
        assert display.figure_ is figure
        for ax in np.ravel(display.ax_):
            assert figure.bbox.width / 2 < ax.bbox.x0 < ax.bbox.x1 < figure.bbox.width
        assert np.ravel(display.ax_)[0].has_data()


def yearly(first):
    years = np.arange(first, first + len(FRAME)) - 1970
    return pd.PeriodIndex.from_ordinals(years, freq="Y")


def dates(first):
    return pd.DatetimeIndex(yearly(first).asi8.view("M8[Y]").astype("M8[s]"))


def model_dates(first):
    return xr.date_range(
        f"{first:04}", periods=len(FRAME), freq="YS", calendar="360_day"
    )


@each_estimator
@pytest.mark.parametrize(
    "index, first", [(yearly, -500), (dates, 1), (dates, 9900), (model_dates, 1850)]
)
def test_any_year(estimator, index, first):
    fitted = clone(estimator).fit(FRAME.set_axis(index(first)))
    display = fitted.plot(**PLOTS[name_of(estimator)][0], ax=Figure().subplots())
    display.figure_.draw_without_rendering()
    limits = np.ravel(display.ax_)[0].get_xlim()
    assert limits == pytest.approx((first - 0.5, first + len(FRAME) - 0.5))
    assert str(first + len(FRAME) - 1) in fitted.summary()
