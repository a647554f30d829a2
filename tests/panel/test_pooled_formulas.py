"""The fast steps of the pooled clustering, against their literal formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skmultiscale._family import ADAPTIVE
from skmultiscale.panel._clustering.cosines import Cosines
from skmultiscale.panel._clustering.homogeneity import least_distances
from skmultiscale.panel._clustering.means import connected, mean_curve, residuals
from skmultiscale.panel._clustering.noise import PanelNoise
from skmultiscale.panel._clustering.noise_fit import fit_noise
from skmultiscale.panel._clustering.partition import Distances
from skmultiscale.panel._clustering.rotation import RotationStatistic

from ..panels import NOISES, grouped


def cosine_matrix(n):
    matrix = np.cos(np.pi * np.outer(np.arange(n), np.arange(n) + 0.5) / n)
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


def gappy(n_series, n_times):
    rng = np.random.default_rng(n_series)
    values = rng.normal(size=(n_series, n_times)).cumsum(axis=1)
    values[1:][rng.random((n_series - 1, n_times)) < 0.25] = np.nan
    return values


@pytest.mark.parametrize("shape", [(5, 20), (30, 12)])
def test_the_mean_curve_is_a_least_squares_fit_of_levels_and_times(shape):
    values = gappy(*shape)
    series, times = np.nonzero(~np.isnan(values))
    dummies = np.hstack([np.eye(shape[0])[series], np.eye(shape[1])[times]])
    effects = np.linalg.lstsq(dummies, values[series, times], rcond=None)[0][shape[0] :]
    assert_allclose(mean_curve(values), effects - effects.mean(), atol=1e-6)


def test_each_series_has_the_cosines_of_its_own_values():
    values = gappy(6, 30)
    cosines, observed = Cosines.of(values), ~np.isnan(values)
    for row, known, found in zip(values, observed, cosines.values, strict=True):
        expected = cosine_matrix(known.sum()) @ (row[known] - row[known].mean())
        assert_allclose(found, np.pad(expected, (0, (~known).sum())), atol=1e-10)
    centred = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))
    assert_allclose(cosines.series(observed), centred, atol=1e-10)


@pytest.mark.parametrize("n_baseline", [30, 12])
def test_distances(n_baseline):
    rng, values = np.random.default_rng(0), gappy(7, 30)
    curves, weights = rng.normal(size=(3, 30)), rng.random(30)
    found = Distances(values, weights, np.arange(30) < n_baseline).to(curves)
    for i, j in np.ndindex(found.shape):
        difference = values[i] - curves[j]
        centred = np.nan_to_num(difference - np.nanmean(difference[:n_baseline]))
        squares = weights @ (cosine_matrix(30) @ centred) ** 2
        assert found[i, j] == pytest.approx(squares / np.sum(~np.isnan(difference)))


def test_series_are_connected_through_chains():
    spans = [(0, 10), (6, 20), (16, 30), (28, 45), (29, 45)]
    observed = np.array([(a <= np.arange(45)) & (np.arange(45) < b) for a, b in spans])
    assert_array_equal(connected(observed, 4), [1, 1, 1, 0, 0])
    assert_array_equal(connected(observed, 5), [0, 0, 0, 1, 1])
    assert connected(observed, 2).all()


@pytest.mark.parametrize("curves", [np.eye(4, 16)[None], np.eye(3, 16)[:, None]])
def test_the_draws_are_those_of_rotated_data(curves):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(6, 16)) * [[5], [2], [1], [1], [1], [1]]
    flat = PanelNoise(np.ones(17), np.ones((1, 17)), np.ones(1), np.ones(1), 0, 0, 3)
    statistic = RotationStatistic(curves, 0, np.linalg.svd(data)[1][::-1])
    fast = np.ravel([statistic.draws(flat, 0, batch, 0) for batch in range(10)])
    literal = [
        max(np.linalg.norm(data @ rotation @ own.T, 2) for own in curves)
        for rotation in stats.ortho_group.rvs(16, 2000, random_state=rng)
    ]
    assert stats.ks_2samp(fast, literal).pvalue > 0.001


@pytest.mark.parametrize("height", [0, 3, 100])
def test_the_groups_trends_do_not_pass_for_noise(height):
    values, _ = grouped(np.random.default_rng(1), "step", height, noise="AR(1) of 0.7")
    # 30 x 100 values give the coefficient with a standard error of 0.016.
    assert fit_noise(values, None, ADAPTIVE).persistence == pytest.approx(0.7, abs=0.06)


def test_unequal_persistence_and_changing_variance_are_noticed():
    rng = np.random.default_rng(2)
    plain, mixed, growing = (
        fit_noise(NOISES[name](rng, 40, 150), None, ADAPTIVE)
        for name in ("AR(1) of 0.3", "unequal persistence", "variance grows ninefold")
    )
    assert plain.tilt_spread <= 0.1 < mixed.tilt_spread
    ratios = growing.time_scale / np.linspace(1, 3, 150)
    assert ratios.std() < 0.06 * ratios.mean()


def test_the_least_distance_is_a_lower_bound_that_approaches_the_truth():
    rng, wave = np.random.default_rng(3), np.cos(np.pi * (np.arange(100) + 0.5) / 50)
    series = NOISES["AR(1) of 0.3"](rng, 300, 100)
    noise = fit_noise(series, None, ADAPTIVE)
    for size in (0, 1, 3):
        values = residuals(series) + size * np.sqrt(2) * wave
        bounds = least_distances(values, noise.spectra, 0.05)
        assert np.mean(bounds > size) <= 0.05 and np.median(bounds) > size - 0.6
