"""What every noise model answers: window errors, whitening and draws all agree."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmultiscale._filters.bank import filter_bank
from skmultiscale._input.parameters import resolve_windows
from skmultiscale._noise.adaptive import fit_adaptive
from skmultiscale._noise.autoregression import AutoregressiveNoise
from skmultiscale.kernels import Epanechnikov

from ..support import traced_peak
from ..ugly import red_at

N, DRAWS = 80, 4000
EVEN = np.arange(1.0, N + 1)
_RAW = np.random.default_rng(0).uniform(0.1, 2, N).cumsum()
UNEVEN = np.interp(_RAW, _RAW[[0, -1]], [1, N])


def adaptive(positions, scale=1.0):
    rng, times = np.random.default_rng(1), EVEN if positions is None else positions
    y = (red_at(rng, times, 1, 3) + 0.5 * rng.normal(size=(N, 1))) * scale
    return fit_adaptive(y, np.arange(1), positions), positions


MODELS = {
    "autoregression": (AutoregressiveNoise(np.array([3.0]), np.c_[[0.5, -0.3]]), None),
    "adaptive": adaptive(None),
    "irregular": adaptive(UNEVEN),
    "heteroscedastic": adaptive(None, 1 + 6.0 * (EVEN[:, None] > 50)),
}


def covariance(noise, positions):
    times = EVEN if positions is None else positions
    matrix = noise.at_lags(np.abs(times[:, None] - times).ravel()).reshape(N, N)
    scale = np.sqrt(noise.relative_variance(N))
    return scale * matrix * scale.T


@pytest.mark.parametrize("name", MODELS)
def test_draws_have_the_covariance_of_the_model(name):
    noise, positions = MODELS[name]
    draws = noise.simulate(np.random.default_rng(2), N, DRAWS, positions)
    expected = covariance(noise, positions)
    error = np.sqrt((np.outer(*[np.diag(expected)] * 2) + expected**2) / DRAWS)
    assert np.abs((draws @ draws.T / DRAWS - expected) / error).max() < 5


@pytest.mark.parametrize("name", ["autoregression", "adaptive", "irregular"])
def test_window_errors_are_those_of_the_draws(name):
    noise, positions = MODELS[name]
    bank = filter_bank(resolve_windows("auto", N, 1, positions), Epanechnikov(), 1)
    windows = bank.apply(noise.simulate(np.random.default_rng(3), N, DRAWS, positions))
    expected = noise.window_errors(bank).variance[:, 0]
    assert_allclose(windows.var(axis=1), expected, 5 * np.sqrt(2 / DRAWS))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("missing", [0, 0.3])
def test_whitening_is_the_error_of_the_best_prediction(name, missing):
    noise, positions = MODELS[name]
    rng, matrix = np.random.default_rng(4), covariance(noise, positions)
    y = np.where(rng.random(N) < missing, np.nan, rng.normal(size=N))
    rows, expected = np.flatnonzero(~np.isnan(y)), np.full(N, np.nan)
    for k, row in enumerate(rows):
        own = rows[max(k - 6, 0) : k + 1]
        root = np.linalg.cholesky(matrix[np.ix_(own, own)])
        expected[row] = np.linalg.solve(root, y[own])[-1]
    assert_allclose(noise.whiten(y[:, None], positions)[:, 0], expected, 1e-5, 1e-7)


def test_whitening_long_irregular_times_holds_no_matrix_for_each():
    n, (noise, _) = 50_000, MODELS["irregular"]
    rng = np.random.default_rng(5)
    times, y = rng.uniform(0.1, 2, n).cumsum(), rng.normal(size=(n, 1))
    # One 7 x 7 matrix for each time would take 49 times the values, and a solve needs several.
    assert traced_peak(noise.whiten, y, times) < 100 * y.nbytes
    last = noise.whiten(y[-N:], times[-N:])[6:]
    assert_allclose(noise.whiten(y, times)[-len(last) :], last)


def test_the_heteroscedastic_case_is_one():
    assert np.ptp(MODELS["heteroscedastic"][0].relative_variance(N)) > 1
