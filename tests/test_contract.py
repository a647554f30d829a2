"""The estimator contract, on series of real length.

scikit-learn's own checks use series too short for several estimators to analyse.
"""

import copy
import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_html_repr

import skmultiscale as ms
from skmultiscale import datasets
from skmultiscale.exceptions import CalibrationWarning, MultiscaleWarning

from .support import ESTIMATORS, caught, name_of, quiet, traced_peak
from .test_every_estimator import FRAME, numbers

pytestmark = pytest.mark.filterwarnings(
    "error::skmultiscale.exceptions.SkippedSeriesWarning",
    "ignore::skmultiscale.exceptions.CalibrationWarning",
    "ignore::skmultiscale.exceptions.InflatedVarianceWarning",
)

#: Whole numbers, which every type of number holds exactly.
WHOLE = (10 * FRAME).round().set_axis(list("abcd"), axis=1).to_timestamp()
TRANSFORMERS = [e for e in ESTIMATORS if hasattr(e, "transform")]
TIMES_IN_ROWS = [e for e in TRANSFORMERS if not hasattr(e, "time_axis")]
ROW_FOR_ROW = [e for e in TIMES_IN_ROWS if name_of(e) != "RegionalIndex"]
RETURNING_ARRAYS = [e for e in ROW_FOR_ROW if not name_of(e).endswith("Adjuster")]


def each(estimators):
    return pytest.mark.parametrize("estimator", estimators, ids=name_of)


def for_arrays(estimator):
    """A clone that needs no dates to read an array with times in rows."""
    settings = {"time_axis": 0, "period": 12}
    own = {k: v for k, v in settings.items() if k in estimator.get_params()}
    return clone(estimator).set_params(**own)


def attributes(fitted):
    return {n: getattr(fitted, n) for n in dir(fitted) if re.fullmatch(r"[a-z]\w*_", n)}


def answers(fitted, X):
    """What the methods return, as text."""
    calls = {"summary": [], "intervals": [], "adjusted_pvalues": []}
    calls |= {"shape_pvalue": ["linear"], "autocovariance": [2]}
    calls |= {"evaluate": [WHOLE.index[:2]]} if hasattr(X, "index") else {}
    calls |= dict.fromkeys(["transform", "predict", "whiten"], [X])
    found = [getattr(fitted, m)(*a) for m, a in calls.items() if hasattr(fitted, m)]
    return [str(np.asarray(answer).tolist()) for answer in found]


def drawn(fitted):
    """What a plot holds."""
    if not hasattr(fitted, "plot"):
        return {}
    options = {} if hasattr(fitted, "time_axis") else {"series": "d"}
    display = fitted.plot(**options, ax=Figure().subplots())
    return {k: v for k, v in vars(display).items() if not k.endswith("_")}


def spoil(values):
    for value in values:
        if isinstance(value, np.ndarray) and value.flags.writeable:
            value[...] = 1
        elif isinstance(value, pd.Series | pd.DataFrame) and value.size:
            value.iloc[:] = (
                value.iloc[-1] if value.ndim == 1 else value.iloc[::-1].values
            )
        elif hasattr(value, "fit"):
            spoil(attributes(value).values())


@each(ESTIMATORS)
def test_fitting_again_and_pickling_change_nothing(estimator):
    fitted = clone(estimator).fit(WHOLE)
    first, said = numbers(fitted), answers(fitted, WHOLE)
    assert np.isfinite(first).mean() > 0.5
    other = numbers(fitted.fit(WHOLE[:120]))
    assert not np.array_equal(other, first, equal_nan=True)
    for again in (fitted.fit(WHOLE), pickle.loads(pickle.dumps(fitted))):
        assert_array_equal(numbers(again), first)
        assert answers(again, WHOLE) == said


@each(ESTIMATORS)
def test_types_of_number_and_read_only_input(estimator):
    values = WHOLE.to_numpy()
    fitted = for_arrays(estimator).fit(values)
    for dtype, order in [("f8", "F"), ("f4", "C"), ("i2", "C"), (object, "C")]:
        X = np.array(values, dtype, order=order)
        X.flags.writeable = False
        other = for_arrays(estimator).fit(X)
        assert_array_equal(numbers(other), numbers(fitted))
        assert answers(other, X) == answers(fitted, values)


@each(ESTIMATORS)
def test_feature_names_are_kept_checked_and_forgotten(estimator):
    fitted = for_arrays(estimator).fit(WHOLE)
    assert list(fitted.feature_names_in_) == list("abcd") and fitted.n_features_in_ == 4
    if estimator in TIMES_IN_ROWS:
        with pytest.raises(ValueError):
            fitted.transform(WHOLE.add_prefix("other"))
    assert not hasattr(fitted.fit(WHOLE.to_numpy()), "feature_names_in_")


@each(ESTIMATORS)
def test_results_cannot_be_changed_through_attributes(estimator):
    intact, fitted = (clone(estimator).fit(WHOLE) for _ in range(2))
    spoil(drawn(fitted).values())
    for name in attributes(intact):
        value, expected = getattr(fitted, name), getattr(intact, name)
        if not hasattr(value, "fit"):
            assert str(value) == str(expected), name
        if name not in ("feature_names_in_", "n_features_in_"):
            spoil([value])
            setattr(fitted, name, value if np.ndim(value) else None)
    assert answers(fitted, WHOLE) == answers(intact, WHOLE)
    assert str(drawn(fitted)) == str(drawn(intact))


@each(ESTIMATORS)
def test_methods_of_a_fitted_estimator_read_no_parameter(estimator):
    fitted = clone(estimator).fit(WHOLE)
    said, shown = answers(fitted, WHOLE), str(drawn(fitted))
    fitted.set_params(**dict.fromkeys(fitted.get_params(deep=False), object()))
    assert answers(fitted, WHOLE) == said and str(drawn(fitted)) == shown


def test_a_change_to_an_attribute_lasts_until_the_next_fit():
    test = ms.MultiscaleTrendTest(n_simulations=99).fit(WHOLE)
    test.minimal_intervals_["note"] = "seen"
    assert "note" in test.minimal_intervals_
    assert "note" not in test.fit(WHOLE).minimal_intervals_


@each(ESTIMATORS)
def test_showing_an_estimator_builds_nothing(estimator):
    assert not attributes(estimator)
    fitted = clone(estimator).fit(WHOLE)
    before = set(vars(fitted))
    dir(fitted), repr(fitted), fitted._repr_mimebundle_()
    assert name_of(fitted) in estimator_html_repr(make_pipeline(fitted))
    assert set(vars(fitted)) == before


@quiet
def test_showing_many_series_takes_little_memory():
    X = datasets.make_trend(
        100, trend="linear", height=9, n_series=2000, random_state=0
    )
    test = ms.MultiscaleTrendTest(long_run_variance=1.0, n_simulations=99).fit(X)
    ms.SiZer()._repr_mimebundle_()  # The first call loads what it needs.
    peak = traced_peak(lambda: (dir(test), test._repr_mimebundle_()))
    assert peak < test.local_statistics_.nbytes / 4


def test_lazy_attributes_need_a_fit():
    with pytest.raises(NotFittedError):
        _ = ms.SiZer().rejected_intervals_


@each(ESTIMATORS)
def test_a_subclass_may_add_parameters_and_attributes(estimator):
    class Extended(type(estimator)):
        def __init__(self, note=None):
            super().__init__(**estimator.get_params())
            self.note = note

        def fit(self, X, y=None):
            self.note_ = self.note
            return super().fit(X)

    fitted = copy.deepcopy(Extended("kept").fit(WHOLE))
    assert fitted.note_ == "kept"
    assert_array_equal(numbers(fitted), numbers(clone(estimator).fit(WHOLE)))


@pytest.mark.parametrize(
    "test, valid",
    [
        (ms.SiZer(), False),
        (ms.MultiscaleTrendTest(aggregation="rowwise", n_simulations=99), False),
        (ms.MultiscaleTrendTest(aggregation="uncorrected", n_simulations=99), True),
        (ms.JumpTest(n_simulations=99), True),
    ],
)
def test_only_valid_pvalues_promise_an_error_rate(test, valid):
    fitted = clone(test).fit(WHOLE)
    kinds = [type(warning) for warning in caught(fitted.adjusted_pvalues)]
    assert kinds == ([] if valid else [CalibrationWarning])
    assert ("not adjusted" not in fitted.summary()) == valid


GAPPY = WHOLE.drop(WHOLE.index[60:66])
CONTAINERS = {
    "frame": (WHOLE, list("abcd")),
    "series": (WHOLE["d"], ["d"]),
    "numbered": (WHOLE.set_axis([7, 3, 9, 5], axis=1), [7, 3, 9, 5]),
    "xarray": (xr.DataArray(WHOLE), list("abcd")),
}


@each(ROW_FOR_ROW)
@pytest.mark.parametrize("kind", CONTAINERS)
@pytest.mark.parametrize("globally", [False, True])
@pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])
def test_set_output_keeps_dates_and_names(estimator, kind, globally, library):
    (X, names), output = CONTAINERS[kind], library.__name__
    if hasattr(estimator, "covariates"):
        if kind == "series":
            pytest.skip("a series has no covariates")
        estimator, names = clone(estimator).set_params(covariates=names[0]), names[1:]
    plain = np.asarray(clone(estimator).fit_transform(X)).reshape(len(X), -1)
    own = clone(estimator).set_output(transform=None if globally else output)
    with config_context(transform_output=output if globally else "default"):
        outputs = [own.fit_transform(X), own.transform(X)]
        assert list(outputs[0].columns) == list(own.get_feature_names_out())
    for out in outputs:
        assert isinstance(out, library.DataFrame)
        assert_array_equal(out.to_numpy(), plain)
        assert library is pl or out.index.equals(WHOLE.index)
        if out.shape[1] > len(names):
            assert [c.split("_")[0] for c in out.columns[::3]] == list(map(str, names))
        else:
            assert list(out.columns) == (names if library is pd else [*map(str, names)])


@pytest.mark.parametrize("X", [WHOLE, WHOLE.T, xr.DataArray(WHOLE.T)])
def test_set_output_of_the_clustering_has_a_row_for_each_series(X):
    model = ms.MultiscaleTrendClustering(n_simulations=99).fit(X)
    plain, names = np.asarray(model.transform(X)), list(model.get_feature_names_out())
    assert np.isfinite(plain).all() and plain.shape == (4, model.n_clusters_)
    for output in ("polars", "pandas"):
        out = model.set_output(transform=output).transform(X)
        assert list(out.columns) == names
        assert_array_equal(out.to_numpy(), plain)
    assert list(out.index) == list("abcd")


@each([e for e in RETURNING_ARRAYS if name_of(e) != "LongRunVarianceBlock"])
def test_absent_times_are_not_closed_up_in_silence(estimator):
    fitted = clone(estimator).fit(GAPPY)
    for output in ("default", "polars"):
        with pytest.warns(MultiscaleWarning, match="6 absent.*set_output"):
            fitted.set_output(transform=output).transform(GAPPY)
    assert not caught(fitted.transform, GAPPY.reindex(WHOLE.index))
    assert not caught(fitted.set_output(transform="pandas").transform, GAPPY)


def test_a_pipeline_with_pandas_output_gives_the_direct_result():
    test = ms.MultiscaleTrendTest(n_simulations=99)
    pipeline = make_pipeline(ms.LongRunVarianceAR(), clone(test))
    piped = pipeline.set_output(transform="pandas").fit(GAPPY["d"])[-1]
    direct = test.fit(GAPPY["d"])
    assert_allclose(piped.statistic_, direct.statistic_)
    tables = (t.minimal_intervals_.loc[:, :"pvalue"] for t in (piped, direct))
    pd.testing.assert_frame_equal(*tables)


RANDOM = [
    lambda e=e: numbers(clone(e).set_params(random_state=None).fit(WHOLE))
    for e in [*ESTIMATORS, ms.JumpTest(method="published", n_simulations=99)]
    # The adaptive jump test simulates nothing.
    if "random_state" in e.get_params() and getattr(e, "method", "") != "auto"
] + [
    datasets.make_trend,
    datasets.make_nonlinear_noise,
    datasets.make_locally_stationary,
    lambda: datasets.make_panel()[0],
]


@pytest.mark.parametrize("draw", RANDOM)
def test_no_seed_means_the_global_state(draw):
    np.random.seed(1)  # noqa: NPY002
    first, second = draw(), draw()
    np.random.seed(1)  # noqa: NPY002
    assert_array_equal(draw(), first)
    assert not np.array_equal(first, second, equal_nan=True)
