"""scikit-learn's checks, on every public estimator."""

import inspect

import pytest
from sklearn.base import BaseEstimator
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

import skmultiscale

from .support import quiet

pytestmark = quiet

EXPECTED_FAILURES = {
    "check_fit1d": "a 1-D array is one series",
    "check_methods_sample_order_invariance": "rows are times, so their order matters",
    "check_methods_subset_invariance": "a time's result depends on its neighbours",
    "check_clustering": "it clusters series of two time points",
}


def quick(kind):
    """An estimator with its defaults, but for few draws and what it requires."""
    settings = {"n_simulations": 99, "threshold": 0.5, "duration": 0.2}
    names = inspect.signature(kind).parameters
    return kind(**{name: value for name, value in settings.items() if name in names})


PUBLIC = [getattr(skmultiscale, name) for name in skmultiscale.__all__]
ESTIMATORS = [quick(kind) for kind in PUBLIC if issubclass(kind, BaseEstimator)]
TRANSFORMERS = [e for e in ESTIMATORS if hasattr(e, "transform")]


def expected_failures(estimator):
    if hasattr(estimator, "time_axis"):
        names = ["check_clustering"]
    elif type(estimator).__name__ in (
        "MultiscaleTrendTest",
        "TrendBand",
        "SeasonalAdjuster",
    ):
        names = list(EXPECTED_FAILURES)[:3]
    else:
        names = ["check_fit1d"]
    return {name: EXPECTED_FAILURES[name] for name in names}


@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=lambda e: type(e).__name__)
@pytest.mark.parametrize(
    "check",
    [
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
    ],
)
def test_feature_names_and_set_output(transformer, check):
    getattr(estimator_checks, check)(type(transformer).__name__, transformer)
