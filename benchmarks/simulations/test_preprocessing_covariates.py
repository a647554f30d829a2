"""The long simulations that belong to tests/preprocessing/test_covariates.py."""

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from skmultiscale import CovariateAdjuster
from tests.preprocessing.test_covariates import censored
from tests.support import assert_rate


def test_a_limit_and_a_drifting_covariate_make_no_trend():
    rng, time, outcomes = np.random.default_rng(7), np.linspace(0.5, 1.5, 300), []
    for _ in range(300):
        flow = time * rng.lognormal(0, 0.8, 300)
        y = censored(3 + flow / 2 + rng.normal(0, 0.25, 300), [3.4] * 300)
        adjusted = CovariateAdjuster("flow").fit_transform(
            pd.DataFrame({"y": y, "flow": flow})
        )
        outcomes.append(spearmanr(time, adjusted["y"]).pvalue < 0.05)
    assert_rate(outcomes, 0.05)
