"""A panel estimator behind another step takes the right axis as time, or warns."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skmultiscale as ms
from skmultiscale.exceptions import MultiscaleWarning

from ..support import ESTIMATORS, name_of, quiet

pytestmark = quiet

MONTHS = pd.date_range("2001", periods=48, freq="MS")
NAMES = list("uvwxyz")
#: Counts, which every panel estimator takes. Three series rise and three fall.
MEANS = 100 + np.outer(np.linspace(-40, 40, 48), [1, 1, 1, -1, -1, -1])
WIDE = pd.DataFrame(np.random.default_rng(0).poisson(MEANS), MONTHS, NAMES, float)

CLUSTERING = ms.MultiscaleTrendClustering(n_simulations=39)
PANELS = [
    CLUSTERING,
    ms.MultiscaleTrendComparison(n_simulations=39),
    ms.MultiscaleCountComparison(n_simulations=39),
]
STEPS = {
    # Counts cannot be negative, so they are not centred.
    "scaler": StandardScaler(with_mean=False),
    "imputer": SimpleImputer(),
    "function": FunctionTransformer(
        np.sqrt, validate=True, feature_names_out="one-to-one"
    ),
    "variance": ms.LongRunVarianceAR(),
    "seasons": ms.SeasonalAdjuster(),
}
OWN = ("variance", "seasons")
each_panel = pytest.mark.parametrize("panel", PANELS, ids=name_of)


def fit(X, *steps, output="default"):
    """The last step of a fitted pipeline, and whether it warned of the layout."""
    pipeline = clone(make_pipeline(*steps)).set_output(transform=output)
    with warnings.catch_warnings(record=True) as record:
        warnings.simplefilter("always")
        pipeline.fit(X)
    return pipeline[-1], any("time_axis" in str(w.message) for w in record)


def assert_same_pairs(fitted, expected):
    assert fitted.pairwise_statistics_.shape == (6, 6)
    assert_allclose(fitted.pairwise_statistics_, expected.pairwise_statistics_)


@each_panel
@pytest.mark.parametrize("name", STEPS)
def test_times_in_rows(name, panel):
    step = STEPS[name]
    values = np.array(clone(step).fit_transform(WIDE))
    expected = clone(panel).fit(pd.DataFrame(values, MONTHS, NAMES))

    plain, warned = fit(WIDE, step, panel)
    assert warned == (name not in OWN)
    if not warned:
        assert_same_pairs(plain, expected)
        assert list(plain.pairwise_statistics_) == NAMES

    explicit, warned = fit(WIDE, step, clone(panel).set_params(time_axis=0))
    assert_same_pairs(explicit, expected)
    assert not warned

    labelled, warned = fit(WIDE, step, panel, output="pandas")
    assert_same_pairs(labelled, expected)
    assert not warned
    starts = labelled.minimal_intervals_["start"]
    assert len(starts) and starts.isin(MONTHS).all()


@each_panel
@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize("name", STEPS)
def test_series_in_rows(name, output, panel):
    step, X = STEPS[name], WIDE.T.set_axis(MONTHS.strftime("%Y-%m"), axis=1)
    if name in OWN:
        with pytest.raises(ValueError, match="takes times in rows"):
            fit(X, step, panel, output=output)
        return
    values = np.array(clone(step).fit_transform(X))
    fitted, warned = fit(X, step, panel, output=output)
    assert_same_pairs(fitted, clone(panel).set_params(time_axis=1).fit(values))
    assert not warned


def test_standardised_columns_warn_and_time_axis_1_ends_the_warning():
    pipeline = make_pipeline(StandardScaler(), clone(CLUSTERING))
    with pytest.warns(
        MultiscaleWarning, match="48 series of 6 .*time_axis=0.*set_output"
    ):
        pipeline.fit(WIDE)
    assert not fit(WIDE, StandardScaler(), clone(CLUSTERING).set_params(time_axis=1))[1]


TRANSFORMERS = [
    e
    for e in ESTIMATORS
    if hasattr(e, "transform")
    and name_of(e) not in ("MultiscaleTrendClustering", "RegionalIndex")
]


@pytest.mark.parametrize("step", TRANSFORMERS, ids=name_of)
def test_every_transformer_hands_on_its_labels(step):
    panel = ms.MultiscaleTrendComparison(n_simulations=39, long_run_variance=1.0)
    plain, warned = fit(WIDE, step, panel)
    labelled, _ = fit(WIDE, step, panel, output="pandas")
    assert not warned
    pd.testing.assert_frame_equal(
        plain.pairwise_statistics_, labelled.pairwise_statistics_
    )
    pd.testing.assert_frame_equal(
        plain.rejected_intervals_, labelled.rejected_intervals_
    )


@pytest.mark.parametrize(
    "X",
    [
        WIDE,
        WIDE[::-1],
        WIDE.drop(MONTHS[20:23]),
        WIDE.set_axis(range(1950, 1998)).rename_axis("year"),
        WIDE.rename_axis("date").reset_index(),
    ],
    ids=["dated", "newest first", "absent rows", "years", "a column of dates"],
)
def test_labels_pass_through_several_steps(X):
    clustering = clone(CLUSTERING).set_params(n_clusters=2)
    steps = ms.LongRunVarianceAR(), ms.LongRunVarianceHVK(), clustering
    pipeline = make_pipeline(*steps).fit(X)
    direct = clone(clustering).fit(X)
    assert_array_equal(pipeline[-1].labels_, direct.labels_)
    assert_array_equal(pipeline.predict(X), direct.labels_)
    assert list(pipeline[-1].pairwise_statistics_) == NAMES


def test_labels_pass_through_an_adjuster():
    fitted, _ = fit(WIDE, ms.LongRunVarianceAR(), ms.SeasonalAdjuster(12), CLUSTERING)
    assert list(fitted.pairwise_statistics_) == NAMES


def test_the_output_is_a_plain_array_and_arrays_made_from_it_have_no_labels():
    out = ms.LongRunVarianceAR().fit_transform(WIDE)
    assert type(out) is np.ndarray and out.flags.writeable
    assert b"skmultiscale" not in pickle.dumps(out)
    assert list(fit(out.T, CLUSTERING)[0].pairwise_statistics_) == list(range(6))
    for made in (out[::-1], out.copy(), 2 * out):
        assert fit(made, CLUSTERING)[1]
    # The estimators for single series count its rows, as they do for any array.
    assert ms.MultiscaleTrendTest(n_simulations=39).fit(out).rate_unit_ == "step"


@pytest.mark.parametrize(
    "X", [WIDE, WIDE.T, WIDE.to_numpy().T], ids=["down", "across", "array"]
)
def test_one_labelled_series_is_a_panel_of_one(X):
    model = clone(CLUSTERING).fit(X)
    assert model.n_clusters_ == 2
    for name, label in zip(NAMES, model.labels_, strict=True):
        assert_array_equal(model.predict(WIDE[name]), [label])
    pd.testing.assert_frame_equal(
        model.transform(WIDE["x"]), model.transform(WIDE[["x"]])
    )
    with pytest.raises(ValueError, match="Reshape your data to one"):
        model.predict(WIDE["x"].to_numpy())


@pytest.mark.parametrize("later", ["auto", 0, 1])
@pytest.mark.parametrize(
    ("X", "time_axis"),
    [
        (WIDE.to_numpy(), 0),
        (WIDE.to_numpy().T, "auto"),
        (WIDE, "auto"),
        (pd.DataFrame(WIDE.to_numpy().T, MONTHS[:6]), 1),
    ],
    ids=["down", "across", "dated", "series named by dates"],
)
def test_new_series_are_read_in_the_layout_of_the_fit(X, time_axis, later):
    model = clone(CLUSTERING).set_params(time_axis=time_axis).fit(X)
    assert model.n_clusters_ == 2
    assert_array_equal(model.set_params(time_axis=later).predict(X), model.labels_)


def test_dates_show_another_layout_than_that_of_the_fit():
    for X in (WIDE, WIDE.T):
        model = clone(CLUSTERING).fit(X)
        assert_array_equal(model.predict(X.T), model.labels_)


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_a_grid_search_over_a_pipeline(output):
    X = WIDE.T.iloc[[0, 3, 1, 4, 2, 5]].set_axis(MONTHS.strftime("%Y-%m"), axis=1)
    pipeline = make_pipeline(SimpleImputer(), clone(CLUSTERING)).set_output(
        transform=output
    )
    grid = {"multiscaletrendclustering__n_clusters": [1, 2]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(X)
    assert_array_equal(search.predict(X), [1, 0] * 3)
    with pytest.raises(ValueError, match="cross-validation, put the series in rows"):
        GridSearchCV(
            pipeline.set_output(transform="pandas"), grid, error_score="raise"
        ).fit(WIDE)
