"""Each warning fires where it should, names its remedy, and is silent otherwise."""

import numpy as np
import pytest

from skmultiscale import MultiscaleTrendComparison, MultiscaleTrendTest, exceptions
from skmultiscale.datasets import load_global_temperature, make_panel, make_trend

from .support import caught

NOISE = make_trend(500, ar=0.3, random_state=0)
TEST = MultiscaleTrendTest(n_simulations=19)


def with_code(code):
    return np.where(np.isin(np.arange(500), [17, 300]), code, NOISE)


@pytest.mark.parametrize(
    ("y", "category", "remedy"),
    [
        (
            NOISE + np.sin(2 * np.pi * np.arange(500) / 12),
            "SeasonalityWarning",
            "SeasonalAdjuster",
        ),
        (
            NOISE + 2 * (np.arange(500) % 7 == 0),
            "SeasonalityWarning",
            "SeasonalAdjuster",
        ),
        (NOISE + np.tile([1, -1], 250), "SeasonalityWarning", "SeasonalAdjuster"),
        (np.cumsum(NOISE), "UnitRootWarning", "differences"),
        (NOISE[:30], "CalibrationWarning", "bootstrap"),
        (make_trend(250, ar=-0.9, random_state=0), "CalibrationWarning", "bootstrap"),
        (load_global_temperature(), "InflatedVarianceWarning", "detrend=2"),
        (with_code(-99.9), "MissingValueCodeWarning", "na_values=[-99.9]"),
        (
            with_code(-99.9).astype(np.float32),
            "MissingValueCodeWarning",
            "na_values=[-99.9]",
        ),
        (with_code(-9999), "MissingValueCodeWarning", "na_values=[-9999]"),
        (np.append(NOISE, 9.96921e36), "MissingValueCodeWarning", "NaN"),
        (with_code(1e20), "MissingValueCodeWarning", "NaN"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_is_named_once(y, category, remedy):
    for data in (y, np.column_stack([y, y])):
        (message,) = [
            m
            for m in caught(TEST.fit, data)
            if type(m) is getattr(exceptions, category)
        ]
        assert remedy in str(message)


def test_the_remedies_silence_their_warnings():
    test = MultiscaleTrendTest(calibration="bootstrap", n_simulations=19)
    for y in (
        NOISE[:30],
        load_global_temperature(),
        np.where(with_code(-9999) < -99, np.nan, NOISE),
    ):
        assert not caught(test.fit, y)


def test_an_ordinary_extreme_is_no_code():
    assert not caught(TEST.fit, NOISE - NOISE.max() + 99.9)


@pytest.mark.parametrize("a", [-0.5, 0.5])
@pytest.mark.parametrize("height", [0, 2])
def test_well_behaved_series_rarely_warn(a, height):
    Y = make_trend(
        500, trend="linear", height=height, ar=a, n_series=150, random_state=0
    )
    assert np.mean([bool(caught(TEST.fit, y)) for y in Y.T]) <= 0.02


def test_only_correlated_panels_warn_of_correlation():
    test = MultiscaleTrendComparison(n_simulations=19)
    assert not any(
        caught(test.fit, make_panel(250, random_state=run)[0]) for run in range(20)
    )
    twins = make_panel(250, random_state=0)[0]
    twins[1] += 2 * twins[0]
    for panel in (make_panel(250, factor=1, random_state=0)[0], twins):
        assert [type(m) for m in caught(test.fit, panel)] == [
            exceptions.CorrelatedSeriesWarning
        ]
