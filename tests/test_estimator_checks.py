"""scikit-learn's checks, on every public estimator."""

import pytest
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

from .support import ESTIMATORS, name_of, quiet

pytestmark = quiet

EXPECTED_FAILURES = {
    "check_fit1d": "a 1-D array is one series",
    "check_methods_sample_order_invariance": "rows are times, so their order matters",
    "check_methods_subset_invariance": "a time's result depends on its neighbours",
    "check_clustering": "it clusters series of two time points",
}


TRANSFORMERS = [e for e in ESTIMATORS if hasattr(e, "transform")]


def expected_failures(estimator):
    kind, names = name_of(estimator), []
    if hasattr(estimator, "time_axis"):
        names.append("check_clustering")
    # These refuse the check's short, unlabelled series, and so pass it.
    elif (
        kind not in ("LongRunVarianceHVK", "RelevantChangeTest")
        and "Adjuster" not in kind
    ):
        names.append("check_fit1d")
    if kind in ("MultiscaleTrendTest", "PiecewiseTrend", "TrendBand"):
        names += [name for name in EXPECTED_FAILURES if name.endswith("invariance")]
    return {name: EXPECTED_FAILURES[name] for name in names}


@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=name_of)
@pytest.mark.parametrize(
    "check",
    [
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
    ],
)
def test_feature_names_and_set_output(transformer, check):
    getattr(estimator_checks, check)(name_of(transformer), transformer)
