"""The screening of series."""

from itertools import permutations

import numpy as np
import pytest

from skmultiscale import LongRunVarianceAR, TrendBand
from skmultiscale._input.screening import ALL_MISSING, CONSTANT, HAS_GAPS, Screening
from skmultiscale._input.table import read_series

from ..support import caught

STEPS = [
    lambda s: s.require(30),
    lambda s: s.require(20, allow_gaps=False),
    lambda s: s.exclude(np.array([0, 1, 2, 3, 4]), "a fault"),
    lambda s: s.exclude(np.arange(7) % 6 > 3, "one more"),
]


def data():
    X = np.random.default_rng(0).normal(size=(40, 7))
    X[:, 0], X[:, 1], X[18:, 2], X[5, 3] = np.nan, 1, np.nan, np.nan
    return X


def test_the_order_of_findings_does_not_matter():
    table = read_series(LongRunVarianceAR(), data())
    for steps in permutations(STEPS):
        screening = Screening(table)
        for step in steps:
            step(screening)
        assert screening.columns.tolist() == [6]
        assert [(c, own.tolist()) for c, own in screening.causes.items()] == [
            (ALL_MISSING, [0]),
            ("it is too short; at least 30 observed values are needed", [2]),
            (HAS_GAPS, [3]),
            (CONSTANT, [1]),
            ("a fault", [4]),
            ("one more", [5]),
        ]


def test_nor_does_it_for_the_error_of_one_series():
    table = read_series(LongRunVarianceAR(), data()[:, 3])
    for steps in permutations([STEPS[1], lambda s: s.exclude(np.array([0]), "a")]):
        screening = Screening(table)
        for step in steps:
            step(screening)
        with pytest.raises(ValueError, match="it has gaps"):
            screening.report()


def test_a_series_is_not_blamed_for_a_step_that_never_tried_it():
    X = data()[:, 4:]
    X[::2, 0] = np.nan
    band = TrendBand(long_run_variance=LongRunVarianceAR(), n_simulations=99)
    messages = " ".join(map(str, caught(band.fit, X)))
    assert "variance cannot be estimated" in messages and "bandwidth" not in messages
