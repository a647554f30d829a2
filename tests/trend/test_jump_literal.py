"""The adaptive jump test is what its page in the manual says."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmultiscale import JumpTest
from skmultiscale import _constants as constants

from ..literal_jump import jump_test
from ..support import quiet
from ..ugly import red

ROW = np.arange(48)


def cases(rng):
    """By name: the values, then any settings of the test."""

    def noise(a=0.0, innovations=None):
        return red(rng, (48,), a, innovations)

    gaps = np.where(np.isin(ROW % 11, [3, 4, 8]), np.nan, 0)
    times = np.cumsum(rng.exponential(size=48) + 0.01)
    return {
        "shortest": (noise()[:15], {}),
        "alternating": (noise(-0.6) + np.sin(ROW / 10), {}),
        "random walk": (noise().cumsum(), {}),
        "two steps": (noise(0.3) + 6 * (ROW > 15) - 5 * (ROW > 32), {}),
        "lax level": (noise() + 6 * (ROW > 15) - 2 * (ROW > 32), {"alpha": 0.6}),
        "spread step": (noise(0.7) + 5 * (ROW - 30).clip(0, 2), {}),
        "step and kink": (noise() + 9 * (ROW > 15) + 4 * (ROW - 32).clip(0), {}),
        "kink": (noise() + 9 * (ROW > 15) + 2 * (ROW - 32).clip(0), {"order": 1}),
        "heavy tails": (
            noise(0.5, lambda s: rng.standard_t(2, s)) + 9 * (ROW > 20),
            {},
        ),
        "skewed": (np.exp(noise()), {}),
        "heteroscedastic": (noise() * (1 + 5 * (ROW < 16)) + 6 * (ROW > 32), {}),
        "gaps": (noise(0.5) + 6 * (ROW > 26) + gaps, {}),
        "irregular": (pd.Series(noise() + 5 * (ROW > 30), times), {}),
        "irregular kink": (pd.Series(noise() + abs(times - 30), times), {"order": 1}),
        "odd ends": (noise() + 20 * (ROW > 46) - 9 * (ROW < 2), {}),
    }


CASES = cases(np.random.default_rng(0))


def assert_agrees(y, settings):
    test, y = JumpTest(**settings).fit(y), pd.Series(y)
    irregular, y = y.index.dtype == float, y.dropna()
    times = y.index.to_numpy(float)
    t = times / np.diff(times).mean() if irregular else times
    statistic, critical, pvalue, rows = jump_test(
        y.to_numpy(), t, irregular, **settings
    )
    assert_allclose(test.statistic_, statistic, 1e-4, 1e-4)
    assert_allclose(test.critical_value_, critical, 1e-3)
    assert_allclose(test.pvalue_, pvalue, 5e-3, 1e-12)
    rows, found = np.reshape(rows, (-1, 7)), test.jumps_
    time, earliest, latest = rows[:, [0, 3, 4]].T.astype(int)
    assert_allclose(found["time"], times[time])
    first = times[earliest] if irregular else times[earliest - 1] + 1
    assert_allclose(found[["earliest", "latest"]].T, [first, times[latest]])
    assert_allclose(found["pvalue"], rows[:, 2], 5e-3, 1e-12)
    assert_allclose(found[["size", "lower", "upper"]], rows[:, [1, 5, 6]], 1e-4, 1e-4)


@quiet
@pytest.mark.parametrize("name", CASES)
def test_the_literal_version_agrees(name):
    assert_agrees(*CASES[name])


@quiet
def test_it_agrees_on_what_only_long_series_reach(monkeypatch):
    monkeypatch.setattr(constants, "JUMP_EXCESS_MIN_COSINES", 2)
    monkeypatch.setattr(constants, "JUMP_EXCESS_CHANCE", -1.0)
    monkeypatch.setattr(constants, "JUMP_FIRST_SEARCH_BREAKS", 1)
    monkeypatch.setattr(constants, "JUMP_RAMP_DIVISOR", 6)
    assert_agrees(*CASES["two steps"])
    assert_agrees(*CASES["spread step"])


def test_the_page_names_every_constant():
    page = Path(__file__).parents[2] / "doc" / "methods" / "jumps.md"
    names = {name for name in vars(constants) if name.startswith("JUMP_")}
    assert set(re.findall(r"JUMP_\w+", page.read_text("utf-8"))) == names
