"""The default jump test, written from ``doc/methods/jumps.md`` alone.

It is slow and dense, follows the page section by section, and shares only the
constants and the list of noise models with the package.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, optimize, special, stats

from skmultiscale import _constants as constants
from skmultiscale._family import ADAPTIVE
from skmultiscale.trend._break_noise import N_MODELS

STEP, KINK = 0, 1


class Break(NamedTuple):
    kind: int
    place: int
    width: int = 1


def without(breaks, b):
    return tuple(other for other in breaks if other != b)


def trend_columns(t):
    """Return F and B."""
    u = (t - t[0]) / (t[-1] - t[0])
    x = 2 * u - 1
    each, most = constants.JUMP_COSINES
    powers = [c * x**p for p, c in constants.JUMP_POWER_WEIGHTS.items()]
    cosines = [
        np.cos(np.pi * j * u) / j**constants.JUMP_COSINE_DECAY
        for j in range(1, min(len(t) // each, most) + 1)
    ]
    return np.column_stack([np.ones(len(t)), x]), np.column_stack(powers + cosines)


def offset(order, a, level):
    first, on_a_curve = constants.JUMP_CURVE_OFFSET
    f = np.interp(a, constants.JUMP_PERSISTENT_RANGE, (0, 1))
    persistent = f * constants.JUMP_PERSISTENT_OFFSET if order == STEP else 0
    return min(persistent, on_a_curve if level >= first else 0)


class Model(NamedTuple):
    a: float
    is_ar1: bool
    offset: float
    log_weight: float  # The prior and the determinants, without breaks.
    cholesky: np.ndarray
    residual: np.ndarray  # Maps a series to the residuals of the ridge fit.


def all_models(t, order, irregular, variances):
    """Pair every noise model with every smoothing level."""
    n = len(t)
    F, B = trend_columns(t)
    if irregular:
        waits = np.diff(t)
        t = t / max(np.median(waits), np.quantile(waits, 0.9) / 5)
    noise = ADAPTIVE.regression_family(
        t[-1] - t[0] + 1, 1, not irregular, True, N_MODELS
    )
    p = B.shape[1]
    ridge = np.eye(p, p + 2, 2)
    models = []
    for s, decays, prior in zip(noise.shares, noise.decays, noise.prior, strict=True):
        V = (decays ** np.abs(t[:, None] - t)[..., None] @ s).real
        a, is_ar1 = decays.real.max(), s[0] in (0, 1) and not s[1:].any()
        np.fill_diagonal(V, 1)
        L = np.linalg.cholesky(V) * np.sqrt(variances)
        whiten = linalg.solve_triangular(L, np.eye(n), lower=True)
        line, curve = whiten @ F, whiten @ B
        lam = linalg.svdvals(curve - line @ np.linalg.pinv(line) @ curve) ** 2
        levels = [0] + [1 / lam[j] for j in constants.JUMP_HALVED_COMPONENTS if j < p]
        for level, v in enumerate(levels):
            if order == KINK and level < constants.JUMP_KINK_FIRST_LEVEL:
                continue
            design = np.vstack([np.hstack([line, np.sqrt(v) * curve]), ridge])
            Q, R = np.linalg.qr(design)
            residual = (np.eye(n + p, n) - Q @ Q[:n].T) @ whiten
            log_weight = np.log(prior / (level + 1))
            log_weight -= np.log(np.diag(L)).sum() + np.log(np.abs(np.diag(R))).sum()
            o = offset(order, a, level)
            models.append(Model(a, is_ar1, o, log_weight, L, residual))
    return models


class Scan(NamedTuple):
    """One more break: D, and the mean and variance of its size, for each candidate."""

    breaks: list
    deviance: np.ndarray
    size: np.ndarray
    variance: np.ndarray

    def best(self):
        return self.breaks[np.argmax(self.deviance)]


class Search:
    """One series under one family of models. A set of breaks is a tuple."""

    def __init__(self, y, t, order, irregular, variances):
        self.y, self.t, self.order, self.n = y, t, order, len(y)
        self.models = all_models(t, order, irregular, variances)
        self.residual = np.array([model.residual for model in self.models])
        self.offsets = np.array([model.offset for model in self.models])
        self.log_weights = np.array([model.log_weight for model in self.models])
        self.sd = np.sqrt(variances) * np.ones(self.n)
        self.dispersion = 1.0
        self.fit = cache(self.fit)
        self.spacings = cache(self.spacings)

    # Breaks

    def columns(self, breaks):
        X = np.empty((self.n, len(breaks)))
        for j, (kind, k, w) in enumerate(breaks):
            if kind == STEP:
                X[:, j] = np.clip((np.arange(self.n) - k + 1) / w, 0, 1)
            else:
                X[:, j] = np.maximum(self.t - self.t[k - 1], 0)
        return X

    def allowed(self, kind, w, breaks=()):
        g = constants.JUMP_MIN_SEGMENT
        return [
            Break(kind, k, w)
            for k in range(g, self.n - g - w + 2)
            if all(
                b.place + b.width - 1 + g <= k or k + w - 1 + g <= b.place
                for b in breaks
                if b.kind == kind
            )
        ]

    def is_end_step(self, b):
        g = constants.JUMP_MIN_SEGMENT
        return b.place < g or b.place > self.n - g

    def wanted(self, breaks):
        return [b for b in breaks if b.kind == self.order and not self.is_end_step(b)]

    # The deviance of a break

    def fit(self, breaks):
        """Return each model's log posterior, residuals, and basis of the breaks."""
        Q, R = np.linalg.qr(self.residual @ self.columns(breaks))
        r = self.residual @ self.y[:, None]
        r = r - Q @ (Q.swapaxes(1, 2) @ r)
        N = self.n - 2 - len(breaks)
        log_p = self.log_weights - N / 2 * np.log((r**2).sum(axis=(1, 2)))
        log_p -= np.log(np.abs(np.diagonal(R, axis1=1, axis2=2))).sum(axis=1)
        return log_p, r, Q

    def likeliest(self, breaks):
        return int(np.argmax(self.fit(breaks)[0]))

    def likely_models(self, breaks):
        log_p = self.fit(breaks)[0]
        most = np.clip(2**17 // (self.n * (1 + len(breaks) // 2)), 2, 24)
        return [m for m in np.argsort(-log_p)[:most] if log_p[m] >= log_p.max() - 12]

    def evaluate(self, candidates, breaks, models):
        log_p, r, Q = (part[models] for part in self.fit(breaks))
        x = self.residual[models] @ self.columns(candidates)
        x = x - Q @ (Q.swapaxes(1, 2) @ x)
        information = (x**2).sum(axis=1)
        size = (x * r).sum(axis=1) / information
        before = (r**2).sum(axis=1)
        after = before - size**2 * information
        N = self.n - 2 - len(breaks)
        d = N * np.log(before / after)
        terms = (special.log_softmax(log_p) + self.offsets[models] / 2)[:, None] + d / 2
        D = 2 * (N - constants.JUMP_LOST_DOF) / N * special.logsumexp(terms, axis=0)
        weights = special.softmax(terms, axis=0)
        mean = (weights * size).sum(axis=0)
        squares = (size - mean) ** 2 + after / (N - 1) / information
        return Scan(candidates, D, mean, (weights * squares).sum(axis=0))

    def scan(self, candidates, breaks):
        return self.evaluate(candidates, breaks, self.likely_models(breaks))

    def rescan(self, b, breaks):
        others = without(breaks, b)
        models = np.union1d(self.likely_models(others), self.likely_models(breaks))
        return self.evaluate(self.allowed(b.kind, b.width, others), others, models)

    def score(self, b, breaks):
        """Score b given the other breaks; it may be in the set or not."""
        D = self.evaluate([b], without(breaks, b), slice(None)).deviance[0]
        width, narrow, wide = constants.JUMP_RAMP_PENALTY
        penalty = 0 if b.width == 1 else narrow if b.width < width else wide
        return D / self.dispersion - penalty

    # The p-value

    def spacings(self, kind, model):
        x = self.residual[model] @ self.columns(self.allowed(kind, 1))
        x /= np.linalg.norm(x, axis=0)
        rho = (x[:, 1:] * x[:, :-1]).sum(axis=0)
        return np.sqrt(2 * (1 - np.maximum(rho, 0)))

    def pvalue(self, z, kind, breaks):
        if z <= 0:
            return 1.0
        delta = self.spacings(kind, self.likeliest(breaks))
        zeta = max(z, 1)
        if kind == KINK:
            E = np.exp(-(zeta**2) / 2) * delta.sum() / np.pi
        else:
            h = zeta * delta / 2
            nu = (special.ndtr(h) - 0.5) / (h * (h * special.ndtr(h) + density(h)))
            E = zeta * density(zeta) * (delta**2 * nu).sum()
        return -np.expm1(np.log1p(-2 * special.ndtr(-z)) - E)

    def critical(self, level, kind, breaks):
        return optimize.brentq(lambda z: self.pvalue(z, kind, breaks) - level, 0, 40)

    def surplus(self, b, breaks):
        z = self.critical(constants.JUMP_KEEP_LEVEL, b.kind, breaks)
        return self.score(b, breaks) - z**2

    # The search

    def further_surplus(self, b, breaks):
        return self.surplus(b, (*breaks, b))

    def best_further(self, kind, breaks):
        """Return the best further break, or None if no place is allowed."""
        if not self.allowed(kind, 1, breaks):
            return None
        found = [self.scan(self.allowed(kind, 1, breaks), breaks).best()]
        a = self.models[self.likeliest(breaks)].a
        if kind == STEP and (
            self.further_surplus(found[0], breaks) > 0
            or a > constants.JUMP_PERSISTENT_RANGE[0]
        ):
            for w in constants.JUMP_RAMP_WIDTHS:
                w = min(w, self.n // constants.JUMP_RAMP_DIVISOR)
                if w > 1 and self.allowed(STEP, w, breaks):
                    found.append(
                        self.scan(self.allowed(STEP, w, breaks), breaks).best()
                    )
        return max(found, key=lambda b: self.score(b, breaks))

    def best_end_step(self, breaks):
        steps = [Break(STEP, k) for k in range(1, self.n)]
        ends = [b for b in steps if self.is_end_step(b) and b not in breaks]
        best = self.scan(self.allowed(STEP, 1, breaks) + ends, breaks).best()
        return best if best in ends else None

    def prune(self, breaks, margin=0.0):
        while breaks:
            surpluses = [self.surplus(b, breaks) for b in breaks]
            if min(surpluses) > margin:
                break
            breaks = without(breaks, breaks[np.argmin(surpluses)])
        return breaks

    def shows_no_sign(self, surplus):
        s, r1, r2, z = constants.NO_SIGN_OF_BREAKS
        F, y = trend_columns(self.t)[0] / self.sd[:, None], self.y / self.sd
        r = y - F @ np.linalg.pinv(F) @ y
        rho = r[1:] @ r[:-1] / (r @ r)
        e, m = r[1:] - rho * r[:-1], self.n - 1
        widths = [round(2 ** (k / 2)) for k in range(3, 40) if 2 ** (k / 2) <= m / 2]
        runs = (
            abs(e[i : i + w].sum()) / e.std() / np.sqrt(w * (1 - w / m))
            for w in widths
            for i in range(m - w + 1)
        )
        return surplus < -s and r1 < rho < r2 and all(run < z for run in runs)

    def forward(self, limit):
        """Return the accepted breaks, and whether the limit was reached."""
        breaks, accepted, balance = (), (), 0.0
        while len(breaks) < limit and balance >= -constants.JUMP_LOOKAHEAD:
            b = self.best_further(self.order, breaks)
            if b is None:
                break
            if self.further_surplus(b, breaks) > -constants.JUMP_OTHER_KIND_SHORTFALL:
                other = self.best_further(1 - self.order, breaks)
                for rival in (other, self.best_end_step(breaks)):
                    if (
                        rival is not None
                        and self.further_surplus(rival, breaks) > 0
                        and self.score(rival, breaks) > self.score(b, breaks)
                    ):
                        b = rival
            if not breaks and self.shows_no_sign(self.further_surplus(b, breaks)):
                break
            balance += self.further_surplus(b, breaks)
            breaks = (*breaks, b)
            if balance > 0:
                accepted, balance = breaks, 0.0
        return accepted, len(breaks) == limit

    def refine(self, breaks):
        breaks = self.prune(breaks)
        for i in range(len(breaks)):
            if not self.is_end_step(breaks[i]):
                moved = self.rescan(breaks[i], breaks).best()
                breaks = (*breaks[:i], moved, *breaks[i + 1 :])
        return self.prune(breaks)

    def full_set(self, breaks):
        if self.wanted(breaks):
            return breaks
        return (*breaks, self.best_further(self.order, breaks))

    def innovations(self, breaks):
        return self.fit(breaks)[1][self.likeliest(breaks), : self.n, 0]

    def excess(self, breaks):
        power = fft.dct(self.innovations(breaks), norm="ortho") ** 2
        power = power[constants.JUMP_EXCESS_SKIPPED :] / power.mean()
        means = [1.0]
        for each, most in constants.JUMP_EXCESS_BANDS.items():
            J = min(self.n // each, most)
            if J >= constants.JUMP_EXCESS_MIN_COSINES:
                chance = constants.JUMP_EXCESS_CHANCE * np.sqrt(2 / J)
                means.append(power[:J].mean() - chance)
        return max(means)

    def run(self, limit):
        """Return the kept breaks, and whether the forward pass reached the limit."""
        self.dispersion = 1.0
        accepted, reached = self.forward(limit)
        breaks = self.refine(accepted)
        self.dispersion = self.excess(self.full_set(breaks))
        return self.prune(breaks), reached

    # Heteroscedastic and heavy-tailed noise

    def variances(self, kept):
        """Return h times f."""
        kept = tuple(b for b in kept if b.kind == STEP or self.order == KINK)
        clear = self.prune(kept, constants.JUMP_CLEAR_SURPLUS)
        breaks = tuple(b for b in kept if b in clear or b.width > 1)
        log_p, residuals, _ = self.fit(breaks)
        best = np.argmax(np.where([m.is_ar1 for m in self.models], log_p, -np.inf))
        model = self.models[best]
        sizes = np.linalg.pinv(model.residual @ self.columns(breaks))
        sizes = sizes @ model.residual @ self.y
        e, j = residuals[best, : self.n, 0], np.zeros(self.n)
        for (kind, k, w), size in zip(breaks, sizes, strict=True):
            if kind == STEP and w == 1:
                j[k] = size / model.cholesky[k, k]
        e, j = np.array([e, j]) / np.sqrt(np.mean(e**2))
        h = local_variance(e)
        return h * outlier_factors(e, j, h)

    # Results

    def statistic(self, b, breaks):
        return np.sqrt(max(self.score(b, breaks), 0))

    def describe(self, b, breaks, alpha, n_kept):
        """Return the time and the size of a break, with their intervals."""
        scan = self.rescan(b, breaks)
        own = scan.breaks.index(b)
        places = np.array([other.place for other in scan.breaks])
        wanted = [other.place for other in self.wanted(breaks)]
        previous = max((k for k in wanted if k < b.place), default=0)
        following = min((k for k in wanted if k > b.place), default=self.n)
        D = scan.deviance / self.dispersion
        plausible = D[own] - D <= -2 * np.log(1 - np.sqrt(1 - alpha))
        plausible &= (previous <= places) & (places < following)
        size = scan.size[own]
        squares = self.dispersion * scan.variance + (scan.size - size) ** 2
        error = np.sqrt(special.softmax(D[plausible] / 2) @ squares[plausible])
        share, least = constants.JUMP_SIZE_DOF
        quantile = stats.t.isf(alpha / 2, max(share * (self.n - 2 - n_kept), least))
        return {
            "time": b.place + b.width // 2,
            "earliest": places[plausible][0],
            "latest": places[plausible][-1] + b.width - 1,
            "size": size,
            "lower": size - quantile * error,
            "upper": size + quantile * error,
        }


def density(z):
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def local_variance(e):
    """Smooth the clipped squares as in section 4 of ``noise.md``."""
    n, a = len(e), constants.VARIANCE_SHRINKAGE
    clip = constants.JUMP_VARIANCE_CLIP * np.quantile(np.abs(e), 0.9) / 1.645
    x = np.clip(e, -clip, clip) ** 2
    x /= x.mean()
    others = (n - x) / (n - 1)

    def deviance(estimate):
        return np.sum(np.log(estimate) + x / estimate)

    h, least = np.ones(n), deviance(others) - constants.VARIANCE_DEVIANCE
    bandwidth = n / 5
    while bandwidth >= constants.VARIANCE_MIN_BANDWIDTH:
        K = density((np.arange(n)[:, None] - np.arange(n)) / bandwidth) / density(0)
        left_out = deviance((K @ x - x + a * others) / (K.sum(axis=1) - 1 + a))
        if left_out < least:
            h, least = (K @ x + a) / (K.sum(axis=1) + a), left_out
        bandwidth /= 2
    return h / h.mean()


def tail_factors(Q, T, side):
    """Fit Student laws to the times in ``side``, and return the factors there."""
    rounds, floor = constants.JUMP_STUDENT_FIT
    fitted, T = Q[side], T[side]
    scales, log_weights, at_zero, at_value = {}, [], [], []
    for nu, prior in constants.JUMP_STUDENT_PRIOR.items():
        tau = fitted.mean()
        for _ in range(rounds):
            tau = np.average(fitted, weights=1 / (nu + fitted / tau))
            tau = max(tau, floor * np.quantile(fitted, 0.9))
        scales[nu] = tau
        law = (nu, 0, np.sqrt(tau))
        log_weights.append(np.log(prior) + stats.t.logpdf(np.sqrt(fitted), *law).sum())
        at_zero.append(stats.t.logpdf(0, *law))
        at_value.append(stats.t.logpdf(np.sqrt(T), *law))
    log_ratio = special.logsumexp(np.add(log_weights, at_zero))
    log_ratio -= special.logsumexp(np.transpose(at_value) + log_weights, axis=1)
    nu, cap = constants.JUMP_USUAL_VARIANCE
    U = np.minimum(Q, cap * scales[nu]).mean()
    outlier = T > constants.JUMP_OUTLIER_SQUARE * U
    f = np.ones(len(T))
    f[outlier] = T[outlier] / (2 * U * log_ratio[outlier])
    return f


def outlier_factors(e, j, h):
    n = len(e)
    Q, T = e**2 / h, (e + j) ** 2 / h
    f = tail_factors(Q, T, slice(None))
    skew = np.mean(np.sign(e) * Q**1.5) / Q.mean() ** 1.5
    least, errors, fewest = constants.JUMP_SKEWED_TAIL
    side = np.sign(e + j - np.median(e)) == np.sign(skew)
    if abs(skew) > max(least, errors * np.sqrt(6 / n)) and side.sum() >= fewest:
        f[side] = np.maximum(f[side], tail_factors(Q, T, side))
    f[1:] = np.maximum(f[1:], f[:-1] ** constants.JUMP_OUTLIER_CARRY)
    return np.where(f > constants.JUMP_MIN_OUTLIER_FACTOR, f, 1.0)


class Result(NamedTuple):
    statistic: float
    critical_value: float
    pvalue: float
    jumps: list  # In order of time; times are positions in the series as given.
    breaks: tuple  # All that were fitted, reported or not.
    variances: np.ndarray
    dispersion: float


def jump_test(y, times=None, order=STEP, alpha=0.05):
    """Test y, where NaN is a gap. Give ``times`` only if they are irregular."""
    irregular = times is not None
    rows = np.flatnonzero(~np.isnan(y))
    t = times[rows] / np.diff(times).mean() if irregular else rows.astype(float)
    y, n = y[rows], len(rows)
    each, most = constants.JUMP_MAX_BREAKS
    limit = min(n // each, most)

    search = Search(y, t, order, irregular, np.ones(n))
    kept, reached = search.run(min(limit, constants.JUMP_FIRST_SEARCH_BREAKS))
    variances = search.variances(kept)
    if (variances != 1).any():
        search = Search(y, t, order, irregular, variances)
        kept, _ = search.run(limit)
    elif reached and limit > constants.JUMP_FIRST_SEARCH_BREAKS:
        kept, _ = search.run(limit)

    breaks = full = search.full_set(kept)
    z = {b: search.statistic(b, full) for b in search.wanted(full)}
    statistic = max(z.values())
    critical = search.critical(alpha, order, full)
    if alpha > constants.JUMP_KEEP_LEVEL:
        while min(z.values()) > critical and len(breaks) < limit:
            b = search.best_further(order, breaks)
            if b is None or search.statistic(b, breaks) <= critical:
                break
            z[b] = min(search.statistic(b, breaks), *z.values())
            breaks = (*breaks, b)

    jumps = []
    for b in sorted(b for b in z if z[b] > critical):
        jump = search.describe(b, breaks, alpha, len(kept))
        jump["pvalue"] = search.pvalue(z[b], order, full)
        jump["time"], jump["latest"] = rows[jump["time"]], rows[jump["latest"]]
        jump["earliest"] = rows[jump["earliest"] - 1] + 1
        jumps.append(jump)
    pvalue = search.pvalue(statistic, order, full)
    return Result(
        statistic, critical, pvalue, jumps, breaks, variances, search.dispersion
    )
