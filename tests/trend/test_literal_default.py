"""The default test against the manual's definition of it, written as a program."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skmultiscale import MultiscaleTrendTest

from .. import literal_default as literal
from ..support import quiet

pytestmark = quiet


def red(rng, T, a):
    """Return an AR(1) of unit variance."""
    return lfilter([np.sqrt(1 - a**2)], [1, -a], rng.normal(size=T + 200))[200:]


def bump(u, centre, width):
    return np.exp(-(((u - centre) / width) ** 2))


# The length, the trend as a function of u, and the coefficients of the summed noises.
CASES = {
    "shortest": (12, lambda u: 2 * u, [0]),
    "plain": (48, lambda u: 0 * u, [0]),
    "alternating": (61, lambda u: u, [-0.7]),
    "persistent": (150, lambda u: 0 * u, [0.9]),
    "mixed": (300, lambda u: u, [0, 0.85]),
    "line": (85, lambda u: 4 * u, [0.2]),
    "wave": (120, lambda u: 3 * np.sin(20 * u), [0]),
    "step": (25, lambda u: 12 * (u > 0.4), [0]),
    "steps": (100, lambda u: 8 * (np.floor(4 * u) % 2), [0.3]),
    "huge step": (40, lambda u: 1e4 * (u > 0.3) + 9 * (u > 0.7), [0.4]),
    "bump": (90, lambda u: 7 * bump(u, 0.6, 0.06), [0]),
    "bump on a line": (95, lambda u: 60 * u + 6 * bump(u, 0.6, 0.06), [0]),
    "faint bump": (70, lambda u: 1.4 * bump(u, 0.4, 0.06), [0]),
    "kink": (110, lambda u: 120 * np.maximum(u - 0.7, 0), [0]),
    "ramp": (75, lambda u: 6 * np.clip(20 * (u - 0.5), -1, 1), [0]),
    "heteroscedastic": (140, lambda u: 15 * (u > 0.8), [0.2]),
}


@cache
def both(name):
    """Return the package's fit and the manual's."""
    T, trend, coefficients = CASES[name]
    rng = np.random.default_rng(T)
    u = (np.arange(T) + 0.5) / T
    noise = sum(red(rng, T, a) for a in coefficients)
    if name == "heteroscedastic":
        noise *= 1 + 3 * (u > 0.6)
    y = trend(u) + noise
    test = MultiscaleTrendTest().fit(y)
    return test, literal.default_test(y, test.null_distribution_)


@pytest.mark.parametrize("name", CASES)
def test_windows(name):
    test, manual = both(name)
    assert_allclose(test.windows_["location"], manual.u)
    assert_allclose(test.windows_["bandwidth"], manual.h)


@pytest.mark.parametrize("name", CASES)
def test_noise_model(name):
    test, manual = both(name)
    fitted, gamma = test.variance_estimator_, manual.noise.gamma
    assert_allclose(fitted.autocovariance(len(gamma) - 1), gamma, atol=1e-6 * gamma[0])
    assert_allclose(fitted.scale_**2, manual.noise.variance, rtol=1e-6)
    assert_allclose(test.long_run_variance_, manual.noise.long_run_variance, rtol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_scores(name):
    test, manual = both(name)
    assert_allclose(test.local_statistics_, manual.scores, rtol=0, atol=2e-6)
    assert_allclose(test.statistic_, manual.statistic, rtol=0, atol=2e-6)


@pytest.mark.parametrize("name", CASES)
def test_pvalue(name):
    test, manual = both(name)
    in_tail = manual.pvalue < 0.002  # where the package is good to about 1e-3
    assert_allclose(test.pvalue_, manual.pvalue, rtol=1e-3 if in_tail else 1e-12)


def test_cases_reach_every_kind_of_noise():
    def rho(name):
        gamma = both(name)[1].noise.gamma
        return gamma / gamma[0]

    assert abs(rho("plain")[1]) < 0.3
    assert rho("alternating")[1] < -0.5
    assert rho("persistent")[1] > 0.7
    assert rho("persistent")[129:].min() > 1e-4
    assert rho("mixed")[4] > 2 * rho("mixed")[1] ** 4
    assert both("plain")[1].noise.beta == np.inf
    assert both("heteroscedastic")[1].noise.beta < np.inf


def test_cases_reach_every_kind_of_trend():
    noise = {name: both(name)[1].noise for name in CASES}
    assert noise["shortest"].kinds == noise["plain"].kinds == []
    assert set(noise["wave"].kinds) == {"cosine"}
    for name in ["step", "bump", "kink", "ramp"]:
        assert name in noise[name].kinds
    assert noise["steps"].kinds.count("step") >= 3
    assert 0.1 < noise["faint bump"].theta < 0.9
    assert noise["heteroscedastic"].local > 1


def test_cases_reach_the_cap_and_the_tail():
    fits = [both(name)[1] for name in CASES]
    assert any(np.abs(fit.uncapped - fit.scores).max() > 0.3 for fit in fits)
    assert any(np.any(np.abs(fit.scores) == fit.cap) for fit in fits)
    assert any(np.any(np.abs(fit.scores) > fit.cap) and fit.noise.g > 0 for fit in fits)
    assert any(fit.pvalue > 0.01 for fit in fits)
    assert any(1e-12 < fit.pvalue < 1e-4 for fit in fits)
    assert any(fit.pvalue == 1e-12 for fit in fits)
