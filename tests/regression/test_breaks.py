"""Whitening, averaged least squares and the search for breaks, against dense formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from skmultiscale._family import LONG_MEMORY, NoiseModels
from skmultiscale._regression.averaging import AveragedRegression, BreakTerm
from skmultiscale._regression.bases import cosine, harmonics, kink, polynomials
from skmultiscale._regression.models import ModelSet, SmoothingLevel, TrendTerms
from skmultiscale._regression.search import BreakSearch, SearchRules
from skmultiscale._regression.whitening import Whitener

from ..support import assert_rate

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=120)
TIMES = {
    "gappy": np.flatnonzero(RNG.random(50) > 0.2) + 1.0,
    "uneven": np.cumsum(RNG.exponential(size=40) + 0.01),
}
GRID = NoiseModels(
    np.array([[0j], [1], [0.4]]),
    np.array([[0j], [0.5], [0.9]]),
    np.log([0.5, 0.3, 0.2]),
)


def one_model(decay, share=1.0):
    terms = (np.array(part, complex, ndmin=2) for part in (share, decay))
    return NoiseModels(*terms, np.zeros(1))


def line(times):
    return TrendTerms(polynomials(times, 1).T)


def curve(times):
    k = np.arange(1, 9)[:, None]
    smooth = cosine(times / times[-1], k) / k**2
    levels = SmoothingLevel(0, 0, 0.3), SmoothingLevel(2, 1.5, 0.7)
    return TrendTerms(line(times).free, smooth, levels)


def seasonal(times):
    return TrendTerms(np.vstack([line(times).free, harmonics(times / 7, 1).T]))


def covariance(times, decay, share, variances=None):
    powers = np.array(decay, complex) ** np.abs(times[:, None] - times)[..., None]
    out = (powers * share).sum(axis=2).real
    np.fill_diagonal(out, 1)
    return out if variances is None else out * np.sqrt(np.outer(variances, variances))


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize(
    "kind, decay, share",
    [
        ("gappy", -0.6, 1),
        ("gappy", 0.4, 1.5),
        ("gappy", [-0.8, 0.9], [0.3, 0.4]),
        ("gappy", [0.7 + 0.4j, 0.7 - 0.4j], [0.4 - 0.1j, 0.4 + 0.1j]),
        ("gappy", [0.8, 0], [0.5, 0]),
        ("uneven", 0.9, 0.4),
        ("uneven", 0.5, 1),
    ],
)
def test_whitening_matches_the_dense_inverse(kind, decay, share, known):
    times = TIMES[kind]
    n = len(times)
    variances, factors = np.exp(NOISE[-n:]) if known else None, np.linspace(1, 3, n)
    models = ModelSet(times, one_model(decay, share), line(times), variances)
    root = np.linalg.cholesky(covariance(times, decay, share, variances))
    inverse = np.linalg.inv(root * factors @ root.T)
    own = models.reweighted(factors).whitener
    assert_allclose(own.solve(np.eye(n))[:, 0], inverse, 1e-6, 1e-6)
    assert_allclose(own.squared_lengths(times, -1)[0], np.diag(inverse), 1e-6)
    for order, width in (0, 1), (0, 4), (1, 1):
        places = np.arange(1, n - width)
        shapes = np.array([models.shape(order, place, width) for place in places])
        lengths = own.squared_lengths(times, order, width)[0, places]
        assert_allclose(lengths, ((shapes @ inverse) * shapes).sum(axis=1), 1e-6)
        products = models.products(NOISE[:n], order, width)[places]
        assert_allclose(products, shapes @ NOISE[:n], atol=1e-10)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("kind", TIMES)
def test_standardised_innovations_match_the_dense_factor(kind, known, compiled):
    if compiled:
        pytest.importorskip("numba")
    times, rows = TIMES[kind], np.resize(NOISE, (3, len(TIMES[kind])))
    variances = np.exp(rows[0]) if known else None
    models = LONG_MEMORY.regression_family(60, 1, kind == "gappy", True, 30)
    assert models.decays.shape[1] == 1 + (kind == "gappy")
    found = Whitener.build(models, times, variances, compiled).standardised(rows)
    for m, (decay, share) in enumerate(zip(models.decays, models.shares, strict=True)):
        root = np.linalg.cholesky(covariance(times, decay + 1e-300, share, variances))
        assert_allclose(found[:, m], np.linalg.solve(root, rows.T).T, 1e-5, 1e-5)


def test_every_gap_leaves_the_whitening_exact():
    """Two terms are hard to cancel across a gap at which their powers nearly agree."""
    times = np.cumsum(np.column_stack([np.arange(1, 130), np.ones(129)]))
    models = LONG_MEMORY.regression_family(1000, 1, True, True, 300)
    solved = Whitener.build(models, times).solve(np.resize(NOISE, (1, len(times))))[0]
    for i, row in enumerate(solved):
        lags, position = np.unique(np.abs(times[:, None] - times), return_inverse=True)
        matrix = (
            models.take([i]).correlations(lags)[0][position].reshape(len(times), -1)
        )
        assert_allclose(matrix @ row, np.resize(NOISE, len(times)), atol=1e-4)


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("terms", [line, curve, seasonal])
@pytest.mark.parametrize("order", [0, 1])
def test_deviance_matches_dense_least_squares(kind, terms, order):
    times = TIMES[kind]
    n, trend, variances = len(times), terms(times), np.linspace(4, 1, len(times))
    offsets = np.array([[1.0], [0], [-2]])
    models = ModelSet(times, GRID, trend, variances, offsets=offsets, lost_dof=1.5)
    y = NOISE[:n] + models.shape(order, 25)
    old, new = BreakTerm(0, 9), BreakTerm(order, 25)
    fixed = np.column_stack([trend.free.T, models.shape(*old)])
    both, dof = np.column_stack([fixed, models.shape(*new)]), n - fixed.shape[1]

    def fitted(inverse, design):
        gram = design.T @ inverse @ design
        rest = y - design @ np.linalg.solve(gram, design.T @ inverse @ y)
        return rest @ inverse @ rest, np.linalg.slogdet(gram)[1]

    weights, deviances = [], []
    for g, (decay, share) in enumerate(zip(GRID.decays, GRID.shares, strict=True)):
        noise = covariance(times, decay, share, variances)
        white = np.linalg.solve(np.linalg.cholesky(noise), models.terms.T)
        for component, ratio, prior in trend.levels:
            total = noise
            if ratio:
                sizes = np.linalg.svd(np.linalg.qr(white)[1][2:, 2:])[1] ** 2
                total = noise + ratio / sizes[component] * trend.smooth.T @ trend.smooth
            inverse = np.linalg.inv(total)
            (before, volume), (after, _) = fitted(inverse, fixed), fitted(inverse, both)
            volume += np.linalg.slogdet(total)[1] + dof * np.log(before)
            weights.append(GRID.log_prior[g] + np.log(prior) - volume / 2)
            deviances.append(dof * np.log(before / after) + offsets[g, 0])
    gain = logsumexp(weights + np.array(deviances) / 2) - logsumexp(weights)
    expected = 2 * gain * (dof - 1.5) / dof

    regression = AveragedRegression(models, y)
    fit = regression.fit((old, new))
    assert_allclose(regression.deviances(fit)[1], expected, 1e-5)
    scan = regression.scan(regression.fit((old,)), order, guide=fit)
    assert_allclose(scan.deviance[25], expected, 1e-3)


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("decay", [0, 0.8])
def test_critical_value_is_that_of_the_largest_score(order, decay):
    times = np.arange(1.0, 121)
    models = ModelSet(times, one_model(decay), curve(times))
    root = np.linalg.cholesky(covariance(times, decay, 1))
    shapes = np.array([models.shape(order, place) for place in range(3, 118)])
    shapes = np.linalg.solve(root, shapes.T)
    terms = np.linalg.solve(root, (models.rotation[0] @ models.terms).T)
    shapes -= terms * (1 - np.sqrt(1 - models.shrinkage[0, 1])) @ (terms.T @ shapes)
    shapes /= np.linalg.norm(shapes, axis=0)
    scores = np.random.default_rng(1).standard_normal((4000, 120)) @ shapes
    critical = models.crossings(0, 1, order).critical_value(0.05)
    beyond = np.abs(scores).max(axis=1) > critical
    if order == 0:
        assert_rate(beyond, 0.05)
    else:  # Rice's formula counts both excursions of a score that swings to each side.
        assert 0.05 / 2 < beyond.mean() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 4000)


def test_kinks_of_a_broken_line_beside_seasons_and_known_errors():
    times = np.arange(120.0)
    errors = np.where(times % 3, 0.1, 10)
    y = kink(times, 39) - 2 * kink(times, 79) + 9 * np.sin(2 * np.pi * times / 7)

    def places(variances):
        models = ModelSet(times, GRID, seasonal(times), variances)
        regression = AveragedRegression(models, y + errors * NOISE)
        rules = SearchRules(order=1, max_breaks=5, level=0.01)
        return sorted(key.place for key in BreakSearch(regression, rules).kept)

    assert places(errors**2) == [40, 80]
    assert places(None) != [40, 80]
