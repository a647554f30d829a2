"""The default test of ``doc/methods/noise.md`` and ``multiscale.md``, in every detail.

It is slow, dense and plain, and shares only the constants and the list of noise models with
the package. It covers the slope of a complete, regular series of at most 512 values.
"""

from itertools import product
from types import SimpleNamespace

import numpy as np
from scipy import fft, integrate, linalg, special, stats

from skmultiscale import _constants as constants
from skmultiscale._family import ADAPTIVE

# 1. The family of noise models


def computed_lags(T):
    lags = list(range(129))
    while lags[-1] < T - 1:
        lags.append(min(int(1.1 * lags[-1]), T - 1))
    return np.array(lags)


def family(T):
    """Return each model's prior, and its autocorrelations at lags 0 to T - 1."""
    models, k = ADAPTIVE.family(T, 1, True), computed_lags(T)
    rows = []
    for shares, decays in zip(models.shares, models.decays, strict=True):
        terms = shares * decays ** k[:, None]
        terms[128:, np.abs(np.angle(decays)) >= 0.5] = 0
        rows.append(np.interp(np.arange(T), k, np.r_[1, terms[1:].sum(axis=1).real]))
    return models.prior, np.array(rows)


# 2. The likelihood


def window_shares(H, edges, T):
    """Return S, the share of each standard window in each band."""
    x = np.arange(-64, 65) / 64
    omega = np.arange(2049) * np.pi / 32
    transform = np.sin(np.outer(omega, x)) @ (x * (1 - x**2))
    F = integrate.cumulative_trapezoid(transform**2, omega, initial=0)
    at = np.pi * np.outer(H, np.maximum(edges - 0.5, 0)) / T
    S = np.diff(np.interp(at, omega, F))
    return S / S.sum(axis=1, keepdims=True)


class Likelihood:
    """The models, bands and standard windows for T values."""

    def __init__(self, T):
        self.prior, self.rho = family(T)
        self.C = fft.dct(np.eye(T), norm="ortho", axis=0)
        edges = [0]
        while (e := edges[-1]) < T:
            edges.append(min(T, e + max(1, min(int(0.19 * e), T // 24))))
        self.edges = np.array(edges)
        self.n = np.diff(edges)
        least, most = constants.HIGH_FREQUENCY_WEIGHT
        middle = self.edges[:-1] + self.n / 2
        self.w = np.maximum(
            1 / (1 + (middle / constants.LOW_FREQUENCIES) ** 2),
            np.minimum(least, most / self.n),
        )
        # The diagonal of C R C' is linear in the autocorrelations.
        by_lag = np.array([np.correlate(c, c, "full")[T - 1 :] for c in self.C])
        by_lag[:, 1:] *= 2
        self.power_by_lag = self.band_sums(by_lag).T / self.n
        self.E = self.rho @ self.power_by_lag
        self.H = np.geomspace(2, 0.6 * T, 2 * T.bit_length() - 2)
        self.S = window_shares(self.H, self.edges, T)

    def band_sums(self, values):
        return np.add.reduceat(values, self.edges[:-1])

    def spectrum(self, trend):
        P = self.band_sums((self.C @ trend.residuals) ** 2)
        return P, np.maximum(self.n - self.band_sums(trend.leverages), 0)

    def whittle(self, P, d, D):
        """Return the logarithm of prior times likelihood, the variances, and N."""
        w = self.w / D
        N = w @ d
        s = (w * P / self.E).sum(axis=1) / N
        return np.log(self.prior) - (np.log(self.E) @ (w * d) + N * np.log(s)) / 2, s, N

    def evidence(self, trend):
        P, _ = self.spectrum(trend)
        return special.logsumexp(self.whittle(P, self.n, 1)[0])

    def moments(self, trend, D):
        P, d = self.spectrum(trend)
        log_posterior, s, N = self.whittle(P, d, D)
        p, S = special.softmax(log_posterior), self.S
        V = s[:, None] * self.E @ S.T
        fitted = np.exp(p @ np.log(s[:, None] * self.E))
        mean = p @ np.log(V)
        weights = p / np.sqrt(V[:, -2])
        return SimpleNamespace(
            mu=mean,
            v=p @ (np.log(V) - mean) ** 2 + 2 / N,
            q=S @ (fitted * d / self.n) / (S @ fitted),
            gamma=np.average(s[:, None] * self.rho, axis=0, weights=weights),
        )


# 3. The trend terms


def search_spectra(T):
    """Return the 15 spectra, each with what it adds to the deviance."""
    models = ADAPTIVE.regression_family(T, 1, True, False, 15)
    k = np.arange(1, 120 * T)
    waves = np.cos(np.pi * np.outer(k, np.arange(T)) / T)
    spectra = [
        1 + 2 * (decays ** k[:, None] @ shares).real @ waves
        for shares, decays in zip(models.shares, models.decays, strict=True)
    ]
    return [(f, np.log(f).sum()) for f in spectra]


def dictionary(u):
    """Return the kind of each shape, and the shapes as columns."""
    T = len(u)
    shapes = [("step", 1.0 * (u > i / T)) for i in range(2, T - 1)]
    for t in range(4, T - 2, max(T // 40, 1)):
        shapes.append(("kink", np.maximum(u - u[t - 1], 0)))
    for h in np.geomspace(min(4 / T, 1 / 3), 1 / 3, 10):
        for c in np.arange(0, 1 - 1e-9, h / 3):
            shapes.append(("bump", np.maximum(1 - ((u - c) / h) ** 2, 0) ** 2))
    for h in np.geomspace(min(2.5 / T, 1 / 12), 1 / 12, 4):
        for c in np.arange(2 * h, 1 - 2 * h + 1e-9, h / 2):
            shapes.append(("ramp", np.clip((u - c) / h, -1, 1)))
    kinds, columns = zip(*shapes, strict=True)
    return kinds, np.column_stack(columns)


class Search:
    """Fits of sets of terms to one series. Terms are held as cosine coefficients."""

    def __init__(self, y, C):
        self.T, self.C, self.z = len(y), C, C @ y
        self.u = (np.arange(1, self.T + 1) - 0.5) / self.T
        self.spectra = search_spectra(self.T)
        self.phi = 1 + (constants.SHORT_SERIES / self.T) ** 2
        self.polynomial = C @ np.vander(self.u, 3)
        self.quadratic = self.fit([])

    def basis(self, terms, f):
        X = np.column_stack([self.polynomial, *terms])
        return np.linalg.qr(X / np.sqrt(f)[:, None])[0]

    def fit(self, terms, penalty=0, kinds=()):
        fits = []
        for f, offset in self.spectra:
            Q, z = self.basis(terms, f), self.z / np.sqrt(f)
            r = z - Q @ (Q.T @ z)
            fits.append((self.T * np.log(r @ r) + offset, r * np.sqrt(f), Q))
        deviance, r, Q = min(fits, key=lambda fit: fit[0])
        return SimpleNamespace(
            deviances=np.array([fit[0] for fit in fits]),
            criterion=deviance + penalty,
            residuals=self.C.T @ r,
            leverages=(Q**2).sum(axis=1),
            penalty=penalty,
            kinds=list(kinds),
        )

    def best_cosines(self):
        T, terms, fits = self.T, [], []
        for K in range(1, min(T // 4, 40) - 2):
            terms.append(self.C @ np.cos(np.pi * K * self.u))
            penalty = constants.COSINE_PENALTY * self.phi * K * T / (T - K - 3)
            fits.append(self.fit(terms, penalty, ["cosine"] * K))
        return min(fits, key=lambda fit: fit.criterion)

    def deviances_with(self, terms, shapes):
        """Return the deviance under each spectrum (row) with each shape added."""
        rows = []
        for f, offset in self.spectra:
            Q0, Q = self.basis([], f), self.basis(terms, f)
            z, X = self.z / np.sqrt(f), shapes / np.sqrt(f)[:, None]
            r = z - Q @ (Q.T @ z)
            length = np.maximum(
                ((X - Q @ (Q.T @ X)) ** 2).sum(axis=0),
                ((X - Q0 @ (Q0.T @ X)) ** 2).sum(axis=0) / 1000,
            )
            rows.append(self.T * np.log(r @ r - (r @ X) ** 2 / length) + offset)
        return np.array(rows)

    def sets_of_shapes(self, B):
        names, shapes = dictionary(self.u)
        shapes, delta0 = self.C @ shapes, self.quadratic.criterion

        def penalty(K):
            c = constants.SHAPE_PENALTY
            return self.phi * (c[0] + K * (c[1] + 2 * np.log(len(names))))

        near = self.quadratic.deviances < delta0 + constants.SEARCH_NEAR
        single = self.deviances_with([], shapes)[near].min() + penalty(1)
        if single >= delta0 + constants.SEARCH_SLACK:
            return
        terms, kinds = [], []
        for K in range(1, min(6, (self.T - 5) // 4) + 1):
            best = self.deviances_with(terms, shapes).min(axis=0).argmin()
            terms.append(shapes[:, best])
            kinds.append(names[best])
            trend = self.fit(terms, penalty(K), kinds)
            if trend.criterion > B + constants.SEARCH_PATIENCE:
                return
            if trend.criterion < B + constants.SEARCH_SLACK:
                yield trend
            if trend.criterion > delta0 and names[best] != "step":
                return
            B = min(B, trend.criterion)

    def candidates(self):
        if self.T < 16:
            return []
        cosines, delta0 = self.best_cosines(), self.quadratic.criterion
        found = [cosines] if cosines.criterion < delta0 - 1 else []
        return [*found, *self.sets_of_shapes(min(delta0, cosines.criterion))]


# 4. Heteroscedasticity


def innovations(x, gamma):
    errors = [x[0] / np.sqrt(gamma[0])]
    for t in range(1, len(x)):
        p = min(t, 2)
        a = np.linalg.solve(linalg.toeplitz(gamma[:p]), gamma[1 : p + 1])
        variance = gamma[0] - a @ gamma[1 : p + 1]
        errors.append((x[t] - a @ x[t - p : t][::-1]) / np.sqrt(variance))
    return np.array(errors)


def relative_variance(residuals, gamma):
    """Return the relative variance at each time, and the bandwidth beta."""
    T, a = len(residuals), constants.VARIANCE_SHRINKAGE
    x = innovations(residuals, gamma) ** 2
    x /= x.mean()
    others = (T - x) / (T - 1)

    def deviance(estimate):
        return np.sum(np.log(estimate) + x / estimate)

    least = deviance(others) - constants.VARIANCE_DEVIANCE
    variance, best, beta = np.ones(T), np.inf, T / 5
    while beta >= constants.VARIANCE_MIN_BANDWIDTH:
        k = linalg.toeplitz(np.exp(-(np.arange(T) ** 2) / (2 * beta**2)))
        out = k - np.eye(T)
        value = deviance((out @ x + a * others) / (out.sum(axis=1) + a))
        if value < least:
            least, best, variance = value, beta, (k @ x + a) / (k.sum(axis=1) + a)
        beta /= 2
    return variance / variance.mean(), best


# 5. Averaging over two trends


def average(zero, one, theta):
    def mean(a, b):
        return (1 - theta) * a + theta * b

    apart = np.minimum(np.abs(one.mu - zero.mu), constants.MAX_DISAGREEMENT)
    w0, w1 = np.exp(-zero.mu[-2] / 2), np.exp(-one.mu[-2] / 2)
    return SimpleNamespace(
        mu=mean(zero.mu, one.mu),
        v=mean(zero.v, one.v) + theta * (1 - theta) * apart**2,
        q=mean(zero.q, one.q),
        gamma=mean(w0 * zero.gamma, w1 * one.gamma) / mean(w0, w1),
    )


def long_run_variance(gamma):
    T = len(gamma)
    k = np.abs(np.arange(1 - T, T))
    return max(gamma[k].sum() - gamma[-1], gamma[k] @ (1 - k / T) / 2)


def noise_model(y):
    """Return all that sections 1 to 5 hand to the test."""
    model = Likelihood(len(y))
    search = Search(y, model.C)
    quadratic, candidates = search.quadratic, search.candidates()
    for trend in candidates:
        trend.gain = 2 * (model.evidence(trend) - model.evidence(quadratic))

    clear = [trend for trend in candidates if trend.gain > trend.penalty]
    first = max(clear, key=lambda trend: trend.gain, default=quadratic)
    gamma = model.moments(first, 1).gamma
    variance, beta = relative_variance(first.residuals, gamma)
    D = np.mean(variance**2)

    for trend in candidates:
        weights = innovations(trend.residuals - quadratic.residuals, gamma) ** 2
        trend.local = max(np.average(variance, weights=weights), 1)
        gain = trend.gain / trend.local
        trend.net = gain - trend.penalty
    kept = [trend for trend in candidates if trend.net > -constants.CANDIDATE_CUTOFF]
    zero = model.moments(quadratic, D)
    final, theta, g, local, kinds = zero, 0, 0, 1, []
    if kept:
        best = max(kept, key=lambda trend: trend.net)
        g, local, kinds = best.net, best.local, best.kinds
        theta = special.expit(constants.CANDIDATE_LOG_ODDS * g)
        final = average(zero, model.moments(best, D), theta)
    return SimpleNamespace(
        **vars(final),
        H=model.H,
        delta=final.mu - np.log(model.S @ (final.gamma @ model.power_by_lag)),
        eta=np.maximum(zero.mu - final.mu, 0),
        long_run_variance=long_run_variance(final.gamma),
        variance=variance,
        beta=beta,
        g=g,
        theta=theta,
        local=local,
        kinds=kinds,
    )


# The windows, from multiscale.md


def grid(T):
    """Return the centre u and the bandwidth h of each window."""
    s = min(max(T // 40, 1), 5)
    steps = range(s, T + 1, s)
    windows = [
        (centre / T, H / T)
        for H, centre in product(steps, steps)
        if np.log(T) <= H and (4 * H <= T or (2 * H < T and H <= centre <= T - H))
    ]
    return np.array([*windows, (0.5, 1)]).T


def slope_weights(T, u, h):
    x = (np.arange(1, T + 1) / T - u) / h
    K = np.maximum(1 - x**2, 0)
    w = K * (K.sum() * x - K @ x)
    return w / np.linalg.norm(w)


def correction(h, T):
    """Return lambda(h), and the further penalty on local windows in a short record."""
    most, length = constants.SHORT_RECORD_PENALTY
    further = most * max(1 - T / length, 0) * (h < 1)
    return np.sqrt(2 * np.log(np.maximum(1 / (2 * h), 1))) + further


# 6. The test


def scores(y, noise, u, h):
    """Return each window's signed score, the same without the cap, and the cap."""
    T, gamma = len(y), noise.gamma
    w = np.array([slope_weights(T, *window) for window in zip(u, h, strict=True)])
    delta, v, q, eta = (
        np.interp(np.log(h * T), np.log(noise.H), values)
        for values in (noise.delta, noise.v, noise.q, noise.eta)
    )
    r = np.clip(gamma[1] / gamma[0], -0.99, 0.999)
    quick = gamma[0] * (1 + r) / ((1 - r) * noise.long_run_variance)
    Q = min(constants.MAX_REDUCTION, quick)
    local = w**2 @ noise.variance
    b = (1 - q) * constants.BIAS["slope"][0] + q * constants.BIAS["slope"][1]
    W = (w @ linalg.toeplitz(gamma) * w).sum(axis=1)
    W *= np.maximum(local, 1 - Q * (1 - local))
    W *= np.exp(delta - b * v / (1 + constants.BIAS_DAMPING["slope"] * v))

    a = (1 - q) * constants.TAIL["slope"][0] + q * constants.TAIL["slope"][1]
    n_values = np.hypot(
        constants.VARIANCE_VALUES * noise.beta, constants.VARIANCE_REACH * h * T
    )
    nu = 1 / (a * v / 2 + constants.VARIANCE_TAIL["slope"] / n_values)

    def z(x):
        return np.sqrt(nu * np.log1p(x**2 / nu))

    x = w @ y / np.sqrt(W)
    c = constants.STATISTIC_CAP
    cap = correction(h, T) + c[0] + c[1] * max(noise.g, 0)
    score = np.maximum(np.minimum(z(x), cap), z(x * np.exp(-eta / 2)))
    return np.sign(x) * score, np.sign(x) * z(x), cap


def pvalue(statistic, draws, penalty):
    B, largest = len(draws), np.sort(draws)[::-1]
    k = max(round(B * constants.TAIL_SHARES[0]), 5)
    k_prime = max(round(B * constants.TAIL_SHARES[1]), 1)
    if statistic <= largest[k_prime - 1]:
        return (1 + np.sum(draws >= statistic)) / (B + 1)

    def tail(s):
        x = np.maximum(s + penalty, 1)
        return np.sum(x**constants.TAIL_CLUSTERING * stats.norm.cdf(-x))

    K = k / (B + 1) / tail(largest[k - 1])
    return np.clip(K * tail(statistic), 1e-12, k_prime / (B + 1))


def default_test(y, draws):
    """Test the slope of ``y``, given draws of the statistic under the null."""
    noise = noise_model(y)
    u, h = grid(len(y))
    score, uncapped, cap = scores(y, noise, u, h)
    statistic = np.max(np.abs(score) - correction(h, len(y)))
    return SimpleNamespace(
        noise=noise,
        u=u,
        h=h,
        scores=score,
        uncapped=uncapped,
        cap=cap,
        statistic=statistic,
        pvalue=pvalue(statistic, draws, correction(h, len(y))),
    )
