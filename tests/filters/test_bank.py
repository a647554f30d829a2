"""The filter bank against explicit weights."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from skmultiscale import kernels
from skmultiscale._filters.bank import filter_bank
from skmultiscale._filters.shape import polynomial_pieces
from skmultiscale._filters.smoother import Smoother
from skmultiscale._filters.windows import Windows
from skmultiscale._noise.autoregression import colour, unit_autocovariance
from skmultiscale._noise.covariance import window_variances
from skmultiscale.grids import GeometricGrid, RegularGrid, _AutoGrid

from .. import literal


class Cosine(kernels.Kernel):
    def __call__(self, x):
        return np.where(np.abs(x) < 1, np.cos(np.pi * x / 2), 0.0)


class Box(kernels.Kernel):
    def __call__(self, x):
        return np.ones_like(x)


class WideParabola(kernels.Epanechnikov):
    support = 2.0

    def __call__(self, x):
        return np.maximum(4 - x**2, 0)


POLYNOMIAL = [
    kernels.Epanechnikov(),
    kernels.Biweight(),
    kernels.Triweight(),
    kernels.Triangular(),
    WideParabola(),
]
GENERAL = [kernels.Gaussian(), Cosine(), Box()]
KERNELS = POLYNOMIAL + GENERAL


def dense(bank, index):
    n, windows = bank.windows.n_times, bank.windows
    u, h = windows.centers[index] / n, windows.half_widths[index] / n
    return literal.weight_matrix(n, u, h, bank.kernel, bank.derivative, bank.observed)


def gaps(n, rng):
    observed = rng.random(n) > 0.2
    observed[:7] = observed[n // 2 : n // 2 + n // 7] = False
    return observed


def test_only_polynomials_take_the_moment_path():
    assert all(polynomial_pieces(kernel) is not None for kernel in POLYNOMIAL)
    assert all(polynomial_pieces(kernel) is None for kernel in GENERAL)


@pytest.mark.parametrize("gappy", [False, True])
@pytest.mark.parametrize("derivative", [0, 1, 2])
@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_every_window_matches_the_formula(kernel, derivative, gappy):
    n, rng = 233, np.random.default_rng(0)
    observed = gaps(n, rng) if gappy else None
    windows = Windows.from_rescaled(n, *_AutoGrid().windows(n))
    bank = filter_bank(windows, kernel, derivative, observed)
    y = rng.normal(size=(n, 3)) + np.linspace(-5, 5, n)[:, None]
    tested = bank.design.tested
    assert tested.mean() > 0.9 if gappy else tested.all()
    result = bank.apply(y)
    assert_allclose(result[tested], dense(bank, tested) @ y, atol=1e-8, rtol=0)
    assert np.isnan(result[~tested]).all()


@given(
    n=st.integers(20, 150),
    count=st.integers(1, 12),
    seed=st.integers(0, 10**6),
    kernel=st.sampled_from(KERNELS),
    derivative=st.integers(0, 2),
    whole_steps=st.booleans(),
)
def test_arbitrary_windows_match_the_formula(
    n, count, seed, kernel, derivative, whole_steps
):
    rng = np.random.default_rng(seed)
    u, h = rng.random(count), rng.uniform(4 / n, 0.5, count)
    if whole_steps:
        u, h = np.round(u * n) / n, np.floor(h * n) / n
    bank = filter_bank(Windows.from_rescaled(n, u, h), kernel, derivative)
    y = rng.normal(size=(n, 2))
    assert_allclose(bank.apply(y), dense(bank, slice(None)) @ y, atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    "kernel", [kernels.Epanechnikov(), kernels.Triweight()], ids=repr
)
def test_long_series_do_not_cancel(kernel):
    n, rng = 100_003, np.random.default_rng(0)
    windows = Windows.from_rescaled(n, *GeometricGrid().windows(n))
    bank = filter_bank(windows, kernel, 1)
    y = rng.normal(size=(n, 1)) + np.linspace(-100, 100, n)[:, None]
    some = np.concatenate(
        [
            windows.scale_starts[::3],
            windows.scale_starts[1::3] - 1,
            rng.choice(len(windows), 20),
        ]
    )
    assert_allclose(bank.apply(y)[some], dense(bank, some) @ y, atol=1e-6, rtol=0)


@pytest.mark.parametrize("gappy", [False, True])
@pytest.mark.parametrize("coef", [[0.9], [-0.8], [0.5, -0.3, 0.2]])
def test_window_variances_are_exact(coef, gappy):
    n = 120
    observed = gaps(n, np.random.default_rng(1)) if gappy else None
    windows = Windows.from_rescaled(n, *_AutoGrid().windows(n))
    bank = filter_bank(windows, kernels.Epanechnikov(), 1, observed)
    gamma = literal.ar_autocovariance(coef, n - 1)
    assert_allclose(
        unit_autocovariance(np.array(coef)[:, None], n - 1)[:, 0], gamma, atol=1e-10
    )
    w = dense(bank, bank.design.tested)
    expected = np.einsum("wi,ij,wj->w", w, toeplitz(gamma), w)
    assert_allclose(
        window_variances(bank, gamma[:, None])[bank.design.tested, 0], expected
    )


def test_coloured_noise_is_stationary_from_the_start():
    coef = np.array([0.5, -0.3, 0.6])
    root = colour(np.eye(12), coef)
    assert_allclose(root @ root.T, toeplitz(literal.ar_autocovariance(coef, 11)))


def test_level_windows_with_negative_weights_have_no_sign():
    n = 200
    windows = Windows.from_rescaled(n, *RegularGrid().windows(n))
    bank = filter_bank(
        windows, kernels.Epanechnikov(), 0, gaps(n, np.random.default_rng(2))
    )
    assert bank.design.signed.sum() > 100
    assert dense(bank, bank.design.signed).min() >= 0


@pytest.mark.parametrize(
    "kernel", [kernels.Epanechnikov(), kernels.Gaussian()], ids=repr
)
def test_jackknife_smoother_and_its_adjoint(kernel):
    n, b = 90, 0.13
    smoother = Smoother.jackknife(kernel, n, b, centers=np.arange(n + 1.0))
    narrow, wide = (
        literal.weight_matrix(n, np.arange(n + 1) / n, [h] * (n + 1), kernel, 0)
        for h in (b, b * np.sqrt(2))
    )
    expected = 2 * narrow / narrow.sum(1)[:, None] - wide / wide.sum(1)[:, None]
    assert_allclose(smoother.apply(np.eye(n)), expected, atol=1e-10)
    assert_allclose(smoother.adjoint(np.eye(n + 1)), expected.T, atol=1e-10)


def test_a_bank_travels_without_its_tables():
    windows = Windows.from_rescaled(1000, *RegularGrid().windows(1000))
    bank = filter_bank(windows, kernels.Epanechnikov(), 1)
    bank.apply(np.zeros((1000, 1)))
    assert len(pickle.dumps(bank)) < 17 * len(windows)
