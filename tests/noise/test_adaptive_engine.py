"""The pieces of the adaptive noise model, each against its literal formula."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import fft
from scipy.linalg import toeplitz

from skmultiscale import MultiscaleTrendTest
from skmultiscale._filters.bank import filter_bank
from skmultiscale._input.parameters import resolve_windows
from skmultiscale._noise.adaptive import fit_adaptive
from skmultiscale._noise.adaptive.bands import frequency_bands
from skmultiscale._noise.adaptive.dictionary import dictionary, shape_terms
from skmultiscale._noise.adaptive.heteroscedasticity import (
    changing_variances,
    innovations,
)
from skmultiscale._noise.adaptive.lags import kept_lags
from skmultiscale._noise.adaptive.posterior import Spectrum
from skmultiscale._noise.adaptive.sampling import is_scattered, sampling_design
from skmultiscale._noise.adaptive.search import TrendSearch
from skmultiscale._nulls.maxima import MaximumPlan
from skmultiscale._nulls.sharing import long_gaps, shared_bank
from skmultiscale._nulls.simulation import MonteCarlo
from skmultiscale.kernels import Biweight, Epanechnikov, Gaussian

from ..literal import weight_matrix
from ..support import assert_rate, caught
from ..ugly import red, red_at

RNG = np.random.default_rng(0)
N = 90
EVEN = np.arange(1.0, N + 1)
UNEVEN = np.interp(
    (raw := np.cumsum(RNG.exponential(size=N) * np.repeat([3, 1], N // 2))),
    raw[[0, -1]],
    [1, N],
)
SEEN = RNG.random(N) > 0.25


@pytest.mark.parametrize(
    ("times", "lattice", "tolerance"),
    [(EVEN, True, 1e-12), (EVEN[SEEN], True, 1e-12), (UNEVEN, False, 0.01)],
)
def test_expected_power_is_that_of_the_cosine_coefficients(times, lattice, tolerance):
    def covariance(lag):
        return 0.6 * np.exp(-lag / 7) + 0.4 * (lag == 0)

    bands, lags = frequency_bands(len(times)), kept_lags(N, lattice)
    cosines = fft.dct(np.eye(len(times)), axis=0, norm="ortho")
    true = covariance(np.abs(times[:, None] - times))
    mean = toeplitz([np.diag(true, k).mean() for k in range(len(times))])
    power = np.diag(cosines @ mean @ cosines.T)
    expected = [part.mean() for part in np.split(power, bands.edges[1:-1])]
    found = bands.at_times(times, lags) @ covariance(lags)
    assert_allclose(found, expected, tolerance)


def test_a_long_record_keeps_its_power_with_few_lags():
    n, a = 20_000, 0.995
    bands = frequency_bands(n)
    spectrum = (1 - a**2) / (1 - 2 * a * np.cos(np.pi * np.arange(n) / n) + a**2)
    expected = bands.sums(spectrum[None])[0] / bands.counts
    assert_allclose(bands.transfer @ a ** kept_lags(n), expected, 0.03)


@pytest.mark.parametrize("n", [8, 50, 400, 5000])
def test_every_model_is_a_valid_autocorrelation(n):
    likelihood = sampling_design(np.ones(n, bool), None).likelihood
    assert (likelihood.family.correlations @ likelihood.transfer.T > 0).all()
    assert_allclose(np.exp(likelihood.family.log_prior).sum(), 1)


def test_the_posterior_is_whittles():
    rng = np.random.default_rng(1)
    likelihood = sampling_design(np.ones(N, bool), None).likelihood
    counts = likelihood.bands.counts
    power = likelihood.bands.power(red(rng, (N, 1), 0.5).T)
    worth, logs = likelihood.bands.weights, []
    for expected in likelihood.expected:
        size = (worth * power[0] / expected).sum() / (worth * counts).sum()
        terms = counts * np.log(size * expected) + power[0] / (size * expected)
        logs.append(-(worth * terms).sum() / 2)
    weights = np.exp(logs + likelihood.family.log_prior)
    found = likelihood.weigh(
        Spectrum(power, counts[None], counts, likelihood.bands.weights)
    ).weights[0]
    assert_allclose(found, weights / weights.sum(), 1e-8, 1e-100)


@pytest.mark.parametrize("times", [EVEN, EVEN[SEEN]])
def test_innovations_are_errors_of_the_best_prediction(times):
    rng = np.random.default_rng(1)
    lags, values = kept_lags(N), rng.normal(size=len(times))
    gamma = 0.7 * 0.8**lags + 0.3 * (lags == 0)
    expected = []
    for t in range(len(times)):
        own = slice(max(t - 2, 0), t + 1)
        matrix = np.interp(np.abs(times[own, None] - times[own]), lags, gamma)
        expected.append(np.linalg.solve(np.linalg.cholesky(matrix), values[own])[-1])
    assert_allclose(
        innovations(values[None], times[None], lags, gamma[None])[0], expected
    )


def test_the_variance_is_a_kernel_average_and_mostly_constant():
    rng = np.random.default_rng(1)
    white = rng.normal(size=(400, 200))
    white[0, :60] *= 4
    sizes = changing_variances(white)
    assert sizes.rows[0] == 0 and len(sizes.rows) < 30
    t, squares = np.arange(200), white[0] ** 2 / np.mean(white[0] ** 2)
    weights = np.exp(-0.5 * ((t[:, None] - t) / sizes.bandwidth[0]) ** 2)
    expected = (weights @ squares + 2) / (weights.sum(axis=1) + 2)
    assert_allclose(sizes.variance[0], expected / expected.mean())


@pytest.mark.parametrize("n", [100, 3001])
def test_steps_are_found_to_the_very_value(n):
    rng = np.random.default_rng(1)
    t = np.arange(n)
    y = rng.normal(size=n) + 30 * (t > 0.313 * n) - 50 * (t > 0.777 * n)
    candidates = TrendSearch(y[None], t[None] + 1.0).candidates()
    assert np.abs(candidates.residuals).max(axis=1).min() < 5


@pytest.mark.parametrize("n", [16, 211, 512])
def test_single_precision_products_are_the_plain_ones(n):
    curves, rng = dictionary(n), np.random.default_rng(0)
    white = rng.normal(size=(2, n))
    rows = np.vstack([white, white.cumsum(axis=1), np.diff(white, prepend=0)])
    rows -= rows.mean(axis=1, keepdims=True)
    shapes = shape_terms(curves.shapes, (np.arange(n)[None] + 0.5) / n)
    errors = (
        fft.dct(rows, norm="ortho").astype(np.float32) @ curves.single - rows @ shapes.T
    )
    norms = np.outer(*(np.linalg.norm(own, axis=1) for own in (rows, shapes)))
    assert (np.abs(errors) / norms).max() < 100 * np.finfo(np.float32).eps


def test_the_quadratic_is_fitted_under_each_series_likeliest_model():
    n, rng = 60, np.random.default_rng(2)
    t, models = np.arange(1.0, n + 1), dictionary(n)
    white = rng.normal(size=(6, n))
    y = np.vstack([white[:3], white[3:].cumsum(axis=1)]) + 0.01 * t**2
    design, cosines = np.vander(t / n, 3), fft.dct(np.eye(n), axis=0, norm="ortho")
    for own, residuals in zip(y, TrendSearch(y, t[None]).residuals, strict=True):
        fits = []
        for whitening, fixed in zip(models.whitening, models.fixed, strict=True):
            weights = whitening[:, None] * cosines
            coef, squares, *_ = np.linalg.lstsq(weights @ design, weights @ own, None)
            fits.append((n * np.log(squares[0]) + fixed, own - design @ coef))
        assert_allclose(residuals, min(fits, key=lambda fit: fit[0])[1], atol=1e-7)


def test_candidates_made_together_are_those_made_alone():
    n, rng = 80, np.random.default_rng(3)
    t = np.arange(1.0, n + 1)[None]
    trends = [t > 30, (t > 20) * 1.0 - (t > 55), np.sin(t / 5), np.sin(t / 8), 0 * t]
    # Enough for the table of the shapes' products, and some beyond single precision.
    heights = np.repeat([8] * 10 + [1e5], 5)[:, None]
    y = heights * np.vstack(trends * 11) + rng.normal(size=(55, n))
    together = TrendSearch(y, t).candidates()
    assert len(set(together.penalty)) > 3
    for row, own in enumerate(y):
        alone, mine = TrendSearch(own[None], t).candidates(), together.rows == row
        assert list(together.penalty[mine]) == list(alone.penalty)
        assert_allclose(together.residuals[mine], alone.residuals, atol=1e-5)
        assert_allclose(together.leverage[mine], alone.leverage, atol=1e-8)


def test_the_noise_beside_a_huge_last_value_is_not_lost_in_rounding():
    y = np.random.default_rng(0).normal(size=(64, 1)).repeat(2, axis=1)
    y[-1] = 1e7, 1e11
    large, huge = fit_adaptive(y, np.arange(2)).long_run_variance
    assert 0.1 < large < 10 and 0.1 < huge < 1000


def weights_of(bank):
    return bank.apply(np.eye(bank.windows.n_times))


@pytest.mark.parametrize("positions", [None, UNEVEN])
@pytest.mark.parametrize("kernel", [Epanechnikov(), Gaussian()], ids=repr)
@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_window_variances_are_quadratic_forms(positions, kernel, derivative):
    times = EVEN if positions is None else positions
    rng = np.random.default_rng(1)
    y = (red_at(rng, times, 1, 3) + rng.normal(size=(N, 1))) * [1, 1]
    y[:30, 1] *= 6
    y[~SEEN] = np.nan
    noise = fit_adaptive(y, np.arange(2), positions)
    assert list(noise.relative_variances) == [1]
    windows = resolve_windows("auto", N, kernel.support, positions)
    bank = filter_bank(windows, kernel, derivative, SEEN)
    weights, distances = weights_of(bank), np.abs(times[:, None] - times)
    found = noise.window_errors(bank).variance
    for column in range(2):
        matrix = noise.at_lags(distances.ravel())[:, column].reshape(N, N)
        expected = ((weights @ matrix) * weights).sum(axis=1)
        if column:
            sizes = weights**2 @ noise.relative_variances[1]
            expected *= noise.take([1])._floored(sizes[:, None])[:, 0]
        assert_allclose(found[:, column], expected, 1e-7 if positions is None else 0.02)


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_weights_on_uneven_times_are_local_least_squares(derivative):
    windows = resolve_windows("auto", N, positions=UNEVEN)
    bank = filter_bank(windows, Epanechnikov(), derivative, SEEN)
    found, tested = weights_of(bank), np.flatnonzero(bank.design.tested)
    assert len(tested) > 0.7 * len(windows)
    for k in tested[::7]:
        x = (UNEVEN - windows.centers[k]) / windows.half_widths[k]
        root = np.sqrt(Epanechnikov()(x) * SEEN)
        design = np.vander(x, max(derivative, 1) + 1, increasing=True)
        expected = np.linalg.pinv(design * root[:, None])[derivative] * root
        assert_allclose(found[k], expected / np.linalg.norm(expected), atol=1e-6)


def test_scores_and_margins_undo_each_other():
    rng = np.random.default_rng(1)
    noise = fit_adaptive(red(rng, (N, 3), 0.6), np.arange(3))
    bank = filter_bank(resolve_windows("auto", N), Epanechnikov(), 1)
    errors = noise.window_errors(bank)
    # This way round, since all values at the cap have one score.
    scores = np.abs(rng.normal(size=errors.variance.shape)) * 5
    windows, columns = np.indices(scores.shape).reshape(2, -1)
    values = errors.margins(scores.ravel(), windows, columns).reshape(scores.shape)
    assert_allclose(errors.standardise(values), scores, 1e-6)


def test_only_long_gaps_count():
    assert not long_gaps(EVEN[SEEN], N).any()
    missing = long_gaps(np.r_[13:41, 69:91.0], N)
    assert list(np.flatnonzero(missing)) == [*range(10), *range(40, 65)]


@pytest.mark.parametrize(
    ("positions", "observed"),
    [(None, SEEN), (None, SEEN & (np.abs(EVEN - 40) > 14)), (UNEVEN, None)],
)
def test_a_shared_null_is_that_of_the_true_times(positions, observed):
    windows = resolve_windows("auto", N, positions=positions)
    bank = filter_bank(windows, Epanechnikov(), 1, observed)
    shared = MonteCarlo(3000, 0).sample(
        MaximumPlan(shared_bank(bank, bank.mask), True, None)
    )
    white = np.random.default_rng(1).normal(size=(N, 3000))
    own = np.nanmax(np.abs(bank.apply(white)) - windows.penalty()[:, None], axis=0)
    assert_rate(own > np.quantile(shared, 0.95), 0.05, 3000)


def test_scattered_gaps_get_the_mean_of_their_designs():
    rng, n = np.random.default_rng(3), 70
    patterns = rng.random((N, 400)).argsort(axis=0) < n
    assert is_scattered(patterns, None).mean() > 0.98
    lags, bands = kept_lags(N), frequency_bands(n)
    own = [bands.at_times(EVEN[seen], lags) @ 0.8**lags for seen in patterns.T]
    shared = sampling_design(patterns[:, 0], None)
    assert shared is sampling_design(patterns[:, 1], None)
    error = shared.likelihood.transfer @ 0.8**lags - np.mean(own, axis=0)
    assert (np.abs(error) < 4 * np.std(own, axis=0) / np.sqrt(len(own))).all()
    winters, one_gap = np.arange(N) % 12 > 2, np.arange(N) // 9 != 4
    assert not is_scattered(np.column_stack([winters, one_gap]), None).any()


@pytest.mark.parametrize("missing", [0.2, 0.7])
@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_series_with_gaps_of_their_own_get_literal_windows(derivative, missing):
    rng = np.random.default_rng(4)
    y = red(rng, (N, 6), 0.6) * np.linspace(1, [1, 1, 1, 1, 6, 9], N)
    y[rng.random((N, 6)).argsort(axis=0) < missing * N] = np.nan
    windows = resolve_windows("auto", N)
    bank = filter_bank(windows, Epanechnikov(), derivative)
    noise = fit_adaptive(y, np.arange(6))
    sums, errors = noise.windows_with_gaps(bank, y)
    together = errors.standardise(sums)
    for k, seen in enumerate(~np.isnan(y.T)):
        alone, own = fit_adaptive(y[:, [k]], np.arange(1)), bank.with_gaps(seen)
        assert_allclose(together[:, [k]], alone.standardise(own, y[:, [k]]), 1e-6, 1e-9)
        tested = own.design.tested
        at = windows.centers[tested] / N, windows.half_widths[tested] / N
        weights = weight_matrix(N, *at, Epanechnikov(), derivative, seen)
        covariance = toeplitz(alone.at_lags(np.arange(N * 1.0))[:, 0])
        errors = alone.stationary().window_errors(own)
        assert_allclose(
            own.apply(y[:, [k]])[tested, 0], weights @ np.nan_to_num(y[:, k]), atol=1e-8
        )
        assert_allclose(
            errors.variance[tested, 0], np.diag(weights @ covariance @ weights.T), 1e-7
        )


@pytest.mark.parametrize(
    ("n_times", "kernel", "derivative"),
    [(41, Epanechnikov(), 0), (123, Biweight(), 2), (203, Epanechnikov(), 1)],
)
def test_one_bank_for_many_patterns_gives_the_tables_of_single_fits(
    n_times, kernel, derivative
):
    rng = np.random.default_rng(5)
    y = (
        red(rng, (n_times, 5), 0.3)
        + 9 * np.sin(np.arange(n_times) * 8 / n_times)[:, None]
    )
    y += 99 * (derivative == 0)
    y[rng.random(y.shape) < 0.2] = y[:9, 1] = y[-7:, 2] = np.nan
    test = MultiscaleTrendTest(derivative, kernel=kernel, n_simulations=99)
    caught(test.fit, y)
    scan = test._results.scan
    assert scan.noise.batches_gaps(filter_bank(scan.windows, kernel, derivative))
    tables = test.minimal_intervals_, test.rejected_intervals_, test.slope(5)
    for k in range(5):
        caught(test.fit, y[:, k])
        own = test.minimal_intervals_, test.rejected_intervals_, test.slope(5)
        assert len(own[0])
        for together, alone in zip(tables, own, strict=True):
            found = together[together["series"] == k].reset_index(drop=True)
            assert_frame_equal(found.iloc[:, 1:], alone.iloc[:, 1:], rtol=1e-6)


def test_a_long_record_keeps_its_variance_at_high_frequencies():
    """Their weight in the likelihood has a floor. Without it the variance is 300 times off."""
    rng = np.random.default_rng(3)
    y = red(rng, (100_000, 1), -0.6) + 0.5 * red(rng, (100_000, 1), 0.95)
    assert_allclose(fit_adaptive(y, np.arange(1)).covariances[0], 1.25, 0.2)
