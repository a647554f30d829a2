"""Variances of windows under red noise on irregular times, against the quadratic form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmultiscale._filters.bank import filter_bank
from skmultiscale._filters.weighted import WeightedBank
from skmultiscale._input.parameters import resolve_windows
from skmultiscale._noise import exponentials
from skmultiscale._noise.adaptive.lags import kept_lags
from skmultiscale.kernels import Biweight, Epanechnikov, Gaussian, Triangular, Triweight
from skmultiscale.trend._band.knots import KnotFilter

N = 203
ENTRIES = np.array([-30, -8, 0, 5, 12, 24])


def make_bank(kernel, derivative, spread, weighted=False, n=N):
    """With gaps. Waits with a ``spread`` of 3 put the times in tight clusters."""
    rng = np.random.default_rng(0)
    times = rng.lognormal(0, spread, n).cumsum()
    times = np.interp(times, times[[0, -1]], [1, n])
    windows = resolve_windows("auto", n, kernel.support, times)
    bank = filter_bank(windows, kernel, derivative, rng.random(n) > 0.1)
    return WeightedBank(bank, rng.lognormal(size=n)) if weighted else bank


@pytest.mark.parametrize("spread", [0.5, 3])
@pytest.mark.parametrize(
    ("kernel", "derivative", "weighted"),
    [
        (Epanechnikov(), 0, False),
        (Epanechnikov(), 1, True),
        (Epanechnikov(), 2, False),
        (Biweight(), 1, False),
        (Triweight(), 2, True),
        (Triangular(), 1, False),
        (Gaussian(), 1, True),
    ],
)
def test_variances_are_the_quadratic_forms(kernel, derivative, weighted, spread):
    assert_quadratic_forms(make_bank(kernel, derivative, spread, weighted))


def test_the_jackknife_keeps_its_own_weights():
    bank = make_bank(Epanechnikov(), 0, 0.5)
    knots = KnotFilter(bank.kernel, 0.1, bank.mask, bank.windows.positions, 0, 1.0)
    assert_quadratic_forms(knots.bank)


def assert_quadratic_forms(bank):
    weights = np.full((len(bank.windows), N), np.nan)
    for windows, matrix in bank.matrices():
        weights[windows] = matrix.toarray()
    distances = np.abs(bank.windows.times[:, None] - bank.windows.times)
    for k, found in zip(
        ENTRIES, exponentials._red_variances(bank, ENTRIES), strict=True
    ):
        matrix = np.exp(-distances / 2 ** (k / 2)) if k > -30 else np.eye(N)
        assert_allclose(found, ((weights @ matrix) * weights).sum(axis=1), 1e-8, 1e-8)


def test_a_mixture_is_the_sum_of_its_red_noises(monkeypatch):
    monkeypatch.setattr(exponentials, "_CHUNK_WINDOWS", 100)
    bank, lags = make_bank(Epanechnikov(), 1, 0.5), kept_lags(N, False)
    entries, shares = np.array([0, 5]), np.array([[1, 0.3], [0, 0.7]])
    gamma = np.exp(-lags[:, None] / 2 ** (entries / 2)) @ shares
    expected = exponentials._red_variances(bank, entries).T @ shares
    assert_allclose(exponentials.uneven_variances(bank, lags, gamma), expected, 1e-4)
