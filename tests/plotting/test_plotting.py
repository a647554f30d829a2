"""What the displays draw."""

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skmultiscale import (
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
    MultiscaleTrendTest,
)
from skmultiscale.datasets import make_panel, make_trend
from skmultiscale.plotting import DendrogramDisplay, MultiscaleDisplay

from ..support import ESTIMATORS, name_of, quiet
from ..test_every_estimator import FRAME

pytestmark = quiet

Y = make_trend(200, trend="rise_fall", height=5, ar=0, random_state=0)
NAMES = [r"_cost $\nonsense$", "a_b", "US$ and A$", "d"]


def fit(y, **options):
    return MultiscaleTrendTest(long_run_variance=1.0, n_simulations=99, **options).fit(
        y
    )


def texts(display):
    display.figure_.canvas.draw()
    return [text.get_text() for text in display.figure_.findobj(Text)]


def test_intervals_and_map_sit_at_the_users_times():
    test = fit(pd.Series(Y, np.arange(1801, 2001)))
    series, intervals, scale_map = MultiscaleDisplay.from_estimator(test).ax_
    assert_array_equal(
        series.lines[-1].get_xydata(), np.column_stack([np.arange(1801, 2001), Y])
    )
    drawn = [
        segment[:, 0] + [0.5, -0.5]
        for segment in intervals.collections[0].get_segments()
    ]
    assert_allclose(drawn, test.minimal_intervals_[["start", "end"]])
    mesh = scale_map.collections[0]
    x, lengths = mesh.get_coordinates()[0, :, 0], mesh.get_coordinates()[:, 0, 1]
    for row in test.rejected_intervals_.itertuples():
        state = mesh.get_array()[
            np.searchsorted(lengths, 400 * row.bandwidth) - 1,
            np.searchsorted(x, 1800 + 200 * row.location) - 1,
        ]
        assert (
            state == {"increase": 1, "decrease": -1, "undetermined": 0}[row.direction]
        )


@pytest.mark.parametrize(
    ("index", "start"),
    [
        (pd.period_range("1659-01", periods=200, freq="M"), "1659-01-01"),
        (pd.date_range("2020", periods=200, tz="Asia/Tokyo"), "2019-12-31T15"),
    ],
)
def test_dates(index, start):
    line = fit(pd.Series(Y, index)).plot().ax_[0].lines[-1]
    assert line.get_xdata()[0] == mdates.date2num(np.datetime64(start))


def test_gaps_show_as_not_tested_and_no_rejection_says_so():
    y = np.where(np.abs(np.arange(200) - 100) < 30, np.nan, Y / 100)
    display = fit(y).plot()
    assert "No interval is significant" in texts(display)
    assert (display.ax_[2].collections[0].get_array()[0, 550:650] == 3).all()


@pytest.mark.parametrize(
    "estimator", [e for e in ESTIMATORS if hasattr(e, "plot")], ids=name_of
)
def test_names_are_plain_text_on_any_axes(estimator):
    fitted = clone(estimator).fit(FRAME.set_axis(NAMES, axis=1))
    figure, ax = plt.subplots()
    if hasattr(fitted, "time_axis"):
        displays = [fitted.plot(ax=ax), fitted.plot(pair=NAMES[:2])]
    else:
        displays = [fitted.plot(NAMES[0], ax=ax)]
        with pytest.raises(ValueError, match="choose one"):
            fitted.plot()
    assert displays[0].figure_ is figure
    for display in displays:
        assert any(r"_cost \$\nonsense\$" in text for text in texts(display))


def test_a_pair_drawn_the_other_way_round_changes_sign():
    test = MultiscaleTrendComparison(n_simulations=99).fit(
        make_panel(group_sizes=(1, 1), slopes=(0, 2), random_state=0)[0]
    )
    forward, backward = (test.plot(pair).intervals["sign"] for pair in ((0, 1), (1, 0)))
    assert forward.any() and forward.equals(-backward)


def test_cluster_plots():
    model = MultiscaleTrendClustering(linkage="complete", n_simulations=99).fit(
        make_panel(random_state=0)[0]
    )
    tree = DendrogramDisplay.from_estimator(model).ax_
    assert tree.lines[0].get_xdata()[0] == model.critical_value_
    heights = np.array([link[1, 0] for link in tree.collections[0].get_segments()])
    assert (heights > model.critical_value_).sum() == model.n_clusters_ - 1
    axes = model.plot("trends").figure_.axes
    assert len(axes) == model.n_clusters_ > 1
    assert len({ax.get_ylim() for ax in axes}) == 1
    for ax, (label, members) in zip(
        axes, model.members_.groupby("cluster"), strict=True
    ):
        nearest = members["series"][members["distance"].idxmin()]
        title = f"Cluster {label}: {len(members)} series\n{nearest}"
        assert ax.get_title("left").startswith(title)
    trends = [
        line.get_ydata()
        for ax in axes
        for line in ax.lines
        if line.get_linewidth() == 2
    ]
    assert_array_equal(trends, model.cluster_trends_)
    coloured = model.plot("pairs").ax_.images[0].get_array() > model.critical_value_
    assert coloured.sum() == 2 * len(model.rejected_pairs_)
    with pytest.raises(TypeError, match="has no DendrogramDisplay"):
        DendrogramDisplay.from_estimator(fit(Y))


def test_the_map_has_no_false_holes_where_widths_share_a_row():
    image = (
        fit(make_trend(1800, random_state=0)).plot().ax_[2].collections[0].get_array()
    )
    assert (image[:, 595:605] != 3).all() and (
        image[: len(image) // 2, 10:-10] != 3
    ).all()


@pytest.mark.parametrize(
    "estimator", [e for e in ESTIMATORS if hasattr(e, "plot")], ids=name_of
)
def test_long_names_stay_inside_the_figure(estimator):
    fitted = clone(estimator).fit(
        FRAME.rename(columns=lambda i: "a very long name " * 6 + str(i))
    )
    displays = (
        [fitted.plot(), fitted.plot(pair=(0, 1))]
        if hasattr(fitted, "time_axis")
        else [fitted.plot(0)]
    )
    for display in displays:
        figure = display.figure_
        figure.canvas.draw()
        drawn, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.02)
        assert page.contains(*drawn.min) and page.contains(*drawn.max)
        for ax in figure.axes:
            label = ax.yaxis.label.get_window_extent()
            assert label.y0 >= 0 and label.y1 <= figure.bbox.y1
