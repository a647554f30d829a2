"""The jump test under each assumption about the noise."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmultiscale import JumpTest, LongRunVarianceAdaptive
from skmultiscale._family import SHORT_MEMORY
from skmultiscale._noise.adaptive import Reference
from skmultiscale._regression.averaging import AveragedRegression, BreakTerm
from skmultiscale._regression.models import ModelSet, TrendTerms
from skmultiscale.datasets import load_nile
from skmultiscale.exceptions import CalibrationWarning
from skmultiscale.trend._break_noise import NoisePrior

from ..ugly import red

TIMES = np.arange(100.0)
NOISE = red(np.random.default_rng(0), (400, 2), 0.4)
STEP = NOISE[:100, 0] + 3 * (TIMES >= 40)


def given(reference):
    return JumpTest(long_run_variance=LongRunVarianceAdaptive(reference=reference))


def test_a_stronger_assumption_gives_more_evidence_and_is_named():
    shortest = LongRunVarianceAdaptive(0.5, persistence="short")
    phrases = {
        "long memory": "long-memory",
        "autocorrelated": None,
        "up to 2 years": "short-memory",
        "short-memory": shortest,
    }
    statistics = []
    for phrase, noise in phrases.items():
        test = JumpTest(long_run_variance=noise).fit(pd.Series(STEP, range(1900, 2000)))
        twin = pickle.loads(pickle.dumps(test))
        assert phrase in twin.summary() and twin.long_run_variance_ > 0
        statistics.append(test.statistic_)
    assert np.all(np.diff(statistics) >= 0) and len(set(statistics)) >= 3


@pytest.mark.parametrize("limit", [None, 7.0])
def test_short_memory_limits_the_correlation_time(limit):
    prior = NoisePrior(replace(SHORT_MEMORY, max_timescale=limit))
    longest = prior.models(TIMES, True, True).timescales.max()
    assert 0.7 * (limit or 2) < longest <= (limit or 2) + 1e-6


def test_a_reference_counts_as_further_records_with_their_own_means():
    records, times = NOISE[100:140].copy(), TIMES[:30]
    records[5:9, 1] = np.nan
    plain = NoisePrior().models(times, True, True)
    grid = NoisePrior(reference=Reference(records, None)).models(times, True, True)
    models = ModelSet(times, grid, TrendTerms(np.ones((1, 30))))
    fit = AveragedRegression(models, STEP[:30] / 7, 7).fit((BreakTerm(0, 12),))
    parts = [(times, np.c_[np.ones(30), times >= 12], STEP[:30])]
    for own in records.T:
        rows = np.flatnonzero(~np.isnan(own))
        parts.append((rows, np.ones((len(rows), 1)), own[rows]))
    expected = plain.log_prior.copy()
    for i, (decay, share) in enumerate(zip(plain.decays, plain.shares, strict=True)):
        squares = dof = 0
        for t, X, y in parts:
            lags = np.abs(t[:, None] - t)
            inverse = np.linalg.inv(
                np.where(lags, (decay ** lags[..., None] @ share).real, 1)
            )
            gram = X.T @ inverse @ X
            rest = y - X @ np.linalg.solve(gram, X.T @ inverse @ y)
            squares, dof = squares + rest @ inverse @ rest, dof + len(y) - X.shape[1]
            expected[i] += (
                np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(gram)[1]
            ) / 2
        expected[i] -= dof / 2 * np.log(squares)
    assert_allclose(
        fit.log_weight - fit.log_weight[0], expected - expected[0], atol=1e-4
    )


def test_a_reference_sets_the_scale_and_is_matched_by_name():
    test = given(NOISE[100:]).fit(STEP)
    assert test.reject_ and "reference" in test.summary()
    assert_allclose(
        given(NOISE[100:] * 1e6).fit(STEP * 1e6).statistic_, test.statistic_
    )
    named = pd.DataFrame({"b": 5 * NOISE[100:, 1], "a": NOISE[100:, 1]})
    with pytest.warns(CalibrationWarning, match="short-term fluctuations"):
        both = given(named).fit(pd.DataFrame({"a": STEP, "b": STEP}))
    assert both.reject_.tolist() == [True, False]
    assert_allclose(both.statistic_[0], given(named["a"]).fit(STEP).statistic_)
    with pytest.raises(ValueError, match="reference cannot serve"):
        given(NOISE[:10, 0]).fit(STEP)


def test_the_summary_has_labelled_brackets_and_no_exponents():
    text = JumpTest().fit(load_nile() * 1e4).summary()
    assert "e+" not in text and text.count("(95% interval") == 2
