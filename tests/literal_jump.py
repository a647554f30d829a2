"""The default jump test, slowly and with dense matrices, from doc/methods/jumps.md.

A break is a tuple (kind, place, width), with the kinds STEP and KINK.
"""

from functools import cache
from itertools import count, takewhile

import numpy as np
from scipy import stats
from scipy.fft import dct
from scipy.optimize import brentq
from scipy.special import ndtr, softmax

from skmultiscale import _constants as C

STEP, KINK = 0, 1
logsumexp = np.logaddexp.reduce


def noise_models(span, irregular):
    """Rows of (a, s, prior weight)."""
    h, c, coarse = C.JUMP_AR_GRID
    slowest = np.exp(-1 / (span * C.JUMP_AR_LONGEST))
    z = [j * h for j in range(0 if irregular else -c, c)]
    z += takewhile(lambda z: np.tanh(z) < slowest, count(c * h, coarse))
    plain = []
    for a, dz in zip(np.tanh(z), np.gradient(z), strict=True):
        weight = (C.JUMP_AR_PRIOR[0] - a**2) ** C.JUMP_AR_PRIOR[1] * dz
        if irregular and a == 0:
            weight *= C.JUMP_IRREGULAR_WHITE_PRIOR
        plain.append((a, 1, weight))
    mixed, (r0, q) = [], C.JUMP_MIXED_TIMES
    for j in takewhile(lambda j: q**j < span, count()):
        r = r0 * q**j
        for s in C.JUMP_MIXED_SHARES:
            if all(np.array([s * r, (1 - s) * r, s / r**0.5]) > C.JUMP_MIXED_LIMITS):
                weight = min(s * r, C.JUMP_MIXED_PRIOR_CAP) / r**0.5
                mixed.append((np.exp(-1 / r), s, weight))
    arma = [
        (a, (1 + a * b) * (a + b) / (a * (1 + 2 * a * b + b**2)), 1)
        for b, listed in C.JUMP_ARMA_MODELS.items()
        for a in listed
        if not irregular
    ]
    return [
        (a, s, total * weight / sum(row[2] for row in group))
        for group, total in zip((plain, mixed, arma), C.JUMP_GROUP_WEIGHTS, strict=True)
        for a, s, weight in group
    ]


def offset(order, a, level, n):
    if order == KINK:
        return C.JUMP_KINK_OFFSET
    o = C.JUMP_STEP_OFFSETS[min(level, len(C.JUMP_STEP_OFFSETS) - 1)]
    if o > 0:
        o *= min(n / C.JUMP_FULL_OFFSET_LENGTH, 1)
        o *= np.interp(a, *C.JUMP_ALTERNATING_SHARE)
    f = np.interp(a, C.JUMP_PERSISTENT_RANGE, [0, 1])
    return (1 - f) * o + f * C.JUMP_PERSISTENT_OFFSET


def models(t, irregular, order, factors):
    """For each model: a, its offset, the log of prior / sqrt(|Σ| |F' Σ^-1 F|), L, and M.

    x' M x is the residual sum of squares of x beside the line and the smooth trend.
    """
    n, waits = len(t), np.diff(t)
    spacing = max(np.median(waits), np.quantile(waits, 0.9) / 5) if irregular else 1
    span = min((t[-1] - t[0]) / spacing, C.JUMP_MAX_SPAN * n)
    u = (t - t[0]) / (t[-1] - t[0])
    x, cosines = 2 * u - 1, min(n // C.JUMP_COSINES[0], C.JUMP_COSINES[1])
    F = np.column_stack([np.ones(n), x])
    B = np.column_stack(
        [c * x**p for p, c in C.JUMP_POWER_WEIGHTS.items()]
        + [
            np.cos(np.pi * j * u) / j**C.JUMP_COSINE_DECAY
            for j in range(1, cosines + 1)
        ]
    )
    ridge = np.eye(2 + B.shape[1])[2:]
    for a, s, prior in noise_models(span, irregular):
        V = s * a ** (np.abs(t[:, None] - t) / spacing)
        np.fill_diagonal(V, 1)
        L = np.linalg.cholesky(V) * np.sqrt(factors)
        W = np.linalg.inv(L)
        rest = W @ B - W @ F @ np.linalg.lstsq(W @ F, W @ B, rcond=None)[0]
        lam = np.linalg.svd(rest, compute_uv=False) ** 2
        vs = [0] + [1 / lam[j] for j in C.JUMP_HALVED_COMPONENTS if j < B.shape[1]]
        vs.append(C.JUMP_LAST_LEVEL_RATIO * vs[-1])
        for level in range(C.JUMP_KINK_FIRST_LEVEL * (order == KINK), len(vs)):
            design = W @ np.column_stack([F, np.sqrt(vs[level]) * B])
            Q, R = np.linalg.qr(np.vstack([design, ridge]))
            weight = np.log(prior * C.JUMP_LEVEL_PRIOR[level])
            weight -= np.log(np.diag(L)).sum() + np.log(np.abs(np.diag(R))).sum()
            M = W.T @ (W - Q[:n] @ (Q[:n].T @ W))
            yield a, offset(order, a, level, n), weight, L, M


def without(A, b):
    return tuple(other for other in A if other != b)


class Regression:
    """One series under all models."""

    def __init__(self, y, t, irregular, order, factors=1.0):
        self.y, self.t, self.n, self.order, self.phi = y, t, len(y), order, 1.0
        parts = zip(*models(t, irregular, order, factors), strict=True)
        self.a, self.offsets, self.weights, self.L, self.M = map(np.array, parts)
        for name in ("fit", "scan", "deltas", "threshold"):
            setattr(self, name, cache(getattr(self, name)))

    def column(self, kind, k, w):
        if kind == KINK:
            return np.maximum(self.t - self.t[k - 1], 0)
        return np.clip((np.arange(self.n) - k + 1) / w, 0, 1)

    def columns(self, A):
        return np.reshape([self.column(*b) for b in A], (len(A), self.n)).T

    def fit(self, A):
        """For each model: the log posterior, R, the sizes, and X' M X."""
        Z = np.column_stack([self.columns(A), self.y])
        products = Z.T @ self.M @ Z
        gram, moments = products[:, :-1, :-1], products[:, :-1, -1:]
        sizes = np.linalg.solve(gram, moments)[..., 0]
        R = products[:, -1, -1] - (sizes * moments[..., 0]).sum(axis=1)
        N = self.n - 2 - len(A)
        log_p = self.weights - np.linalg.slogdet(gram)[1] / 2 - N / 2 * np.log(R)
        return log_p, R, sizes, gram

    def averaged(self, A, R_with, used=slice(None)):
        """D, and the logs of the terms of its sum."""
        (log_p, R, _, _), N = self.fit(A), self.n - 2 - len(A)
        d = N * np.log(R[used] / R_with)
        terms = log_p[used] - logsumexp(log_p[used]) + (d + self.offsets[used]) / 2
        return 2 * (N - C.JUMP_LOST_DOF) / N * logsumexp(terms), terms

    def score(self, b, A):
        wide, if_narrow, if_wide = C.JUMP_RAMP_PENALTY
        penalty = 0 if b[2] == 1 else if_narrow if b[2] < wide else if_wide
        return self.averaged(without(A, b), self.fit(A)[1])[0] / self.phi - penalty

    def allowed(self, kind, w, A):
        g = C.JUMP_MIN_SEGMENT
        return [
            k
            for k in range(g, self.n + 2 - w - g)
            if all(
                k2 + w2 - 1 + g <= k or k + w - 1 + g <= k2
                for kind2, k2, w2 in A
                if kind2 == kind
            )
        ]

    def is_end(self, b):
        return min(b[1], self.n - b[1]) < C.JUMP_MIN_SEGMENT

    def is_wanted(self, b):
        return b[0] == self.order and not self.is_end(b)

    def rivals(self, A):
        yield self.further(1 - self.order, A)
        steps = [(STEP, k, 1) for k in range(1, self.n)]
        places = tuple(b[1] for b in steps if self.is_end(b) and b not in A)
        scan = self.scan(STEP, 1, A) | self.scan(STEP, 1, A, places=places)
        if maximum(scan) in places:
            yield STEP, maximum(scan), 1

    def scan(self, kind, w, A, whole=None, places=None):
        """For each place: D, the size and its variance."""
        most, used = np.clip(2**17 // (self.n * (1 + len(A) // 2)), 2, 24), set()
        for log_p in [self.fit(own)[0] for own in (A, whole or A)]:
            used |= {
                m for m in np.argsort(-log_p)[:most] if log_p[m] > log_p.max() - 12
            }
        used, out = sorted(used), {}
        M, N = self.M[used], self.n - 2 - len(A)
        for k in self.allowed(kind, w, A) if places is None else places:
            Z = np.column_stack([self.columns((*A, (kind, k, w))), self.y])
            products = Z.T @ M @ Z
            inverse = np.linalg.inv(products[:, :-1, :-1])
            sizes = (inverse @ products[:, :-1, -1:])[..., 0]
            R = products[:, -1, -1] - (sizes * products[:, :-1, -1]).sum(axis=1)
            D, terms = self.averaged(A, R, used)
            size = softmax(terms) @ sizes[:, -1]
            errors = inverse[:, -1, -1] * R / (N - 1) + (sizes[:, -1] - size) ** 2
            out[k] = D, size, softmax(terms) @ errors
        return out

    def rescan(self, b, A):
        return self.scan(b[0], b[2], without(A, b), A)

    def likeliest(self, A):
        return int(self.fit(A)[0].argmax())

    def deltas(self, m, kind):
        X = self.columns([(kind, k, 1) for k in self.allowed(kind, 1, ())])
        products = X.T @ self.M[m] @ X
        sd = np.sqrt(np.diag(products))
        rho = np.diag(products, 1) / (sd[1:] * sd[:-1])
        return np.sqrt(2 * (1 - np.maximum(rho, 0)))

    def pvalue(self, z, kind, m):
        delta, zeta = self.deltas(m, kind), max(z, 1)
        if kind == KINK:
            E = np.exp(-(zeta**2) / 2) * delta.sum() / np.pi
        else:
            h = zeta * delta / 2
            nu = (ndtr(h) - 0.5) / (h * (h * ndtr(h) + density(h)))
            E = zeta * density(zeta) * (delta**2 * nu).sum()
        return 1 - (1 - 2 * ndtr(-z)) * np.exp(-E)

    def threshold(self, alpha, kind, m):
        return brentq(lambda z: self.pvalue(z, kind, m) - alpha, 0, 40)

    def surplus(self, b, A):
        penalty = C.JUMP_KINK_PENALTY * (b[0] == KINK and self.order == STEP)
        z = self.threshold(C.JUMP_KEEP_LEVEL, b[0], self.likeliest(A))
        return self.score(b, A) - z**2 - penalty

    def further(self, kind, A):
        tried = [(kind, maximum(self.scan(kind, 1, A)), 1)]
        persistent = self.a[self.likeliest(A)] > C.JUMP_PERSISTENT_RANGE[0]
        if kind == STEP and (persistent or self.surplus(tried[0], (*A, tried[0])) > 0):
            widths = [min(w, self.n // C.JUMP_RAMP_DIVISOR) for w in C.JUMP_RAMP_WIDTHS]
            tried += [
                (STEP, maximum(self.scan(STEP, w, A)), w) for w in widths if w > 1
            ]
        return max(tried, key=lambda b: self.score(b, (*A, b)))

    def prune(self, A, margin=0):
        while A and min(surpluses := [self.surplus(b, A) for b in A]) <= margin:
            A = without(A, A[np.argmin(surpluses)])
        return A

    def full(self, A):
        wanted = any(map(self.is_wanted, A))
        return A if wanted else (*A, self.further(self.order, A))

    def innovations(self, A):
        """e and j. The residuals from the trend of a vector r are V M r."""
        m = self.likeliest(A)
        sizes, j = self.fit(A)[2][m], np.zeros(self.n)
        for (kind, k, w), size in zip(A, sizes, strict=True):
            if kind == STEP and w == 1:
                j[k] = size / self.L[m][k, k]
        return self.L[m].T @ self.M[m] @ (self.y - self.columns(A) @ sizes), j

    def search(self, room):
        """The kept breaks, and whether the forward pass reached its limit."""
        self.phi, A, accepted, balance = 1.0, (), (), 0
        while len(A) < room and balance >= -C.JUMP_LOOKAHEAD:
            b = self.further(self.order, A)
            if self.surplus(b, (*A, b)) > -C.JUMP_OTHER_KIND_SHORTFALL:
                for other in self.rivals(A):
                    higher = self.score(other, (*A, other)) > self.score(b, (*A, b))
                    if higher and self.surplus(other, (*A, other)) > 0:
                        b = other
            A = (*A, b)
            balance += self.surplus(b, A)
            if balance > (C.JUMP_JOINT_PENALTY if len(A) - len(accepted) > 1 else 0):
                accepted, balance = A, 0
        reached, A = len(A) == room, self.prune(accepted)
        for i, b in enumerate(A):
            if not self.is_end(b):
                A = (*A[:i], (b[0], maximum(self.rescan(b, A)), b[2]), *A[i + 1 :])
        A = self.prune(A)
        power = dct(self.innovations(self.full(A))[0], norm="ortho") ** 2
        power = (power / power.mean())[C.JUMP_EXCESS_SKIPPED :]
        for c1, c2 in C.JUMP_EXCESS_BANDS.items():
            if (J := min(self.n // c1, c2)) >= C.JUMP_EXCESS_MIN_COSINES:
                chance = C.JUMP_EXCESS_CHANCE * np.sqrt(2 / J)
                self.phi = max(self.phi, power[:J].mean() - chance)
        return self.prune(A), reached


def density(z):
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def maximum(scan):
    return max(scan, key=lambda k: scan[k][0])


def local_variance(e):
    n, limit = len(e), C.JUMP_VARIANCE_CLIP * np.quantile(np.abs(e), 0.9) / 1.645
    q = np.clip(e, -limit, limit) ** 2
    q /= q.mean()
    others = (q.sum() - q) / (n - 1)
    least, h, b = np.sum(np.log(others) + q / others) - 6, np.ones(n), n / 5
    while b >= 4:
        K = np.exp(-((np.arange(n)[:, None] - np.arange(n)) ** 2) / (2 * b**2))
        predicted = (K @ q - q + 2 * others) / (K.sum(axis=1) - 1 + 2)
        if (deviance := np.sum(np.log(predicted) + q / predicted)) < least:
            least, h = deviance, (K @ q + 2) / (K.sum(axis=1) + 2)
        b /= 2
    return h / h.mean()


def tail_factors(Q, T, all_Q):
    taus, at_zero, at_T = {}, [], []
    for nu, prior in C.JUMP_STUDENT_PRIOR.items():
        tau, least = Q.mean(), C.JUMP_STUDENT_FIT[1] * np.quantile(Q, 0.9)
        for _ in range(C.JUMP_STUDENT_FIT[0]):
            tau = max(np.average(Q, weights=1 / (nu + Q / tau)), least)
        taus[nu], law = tau, stats.t(nu, scale=np.sqrt(tau))
        weight = np.log(prior) + law.logpdf(np.sqrt(Q)).sum()
        at_zero.append(weight + law.logpdf(0))
        at_T.append(weight + law.logpdf(np.sqrt(T)))
    nu, c = C.JUMP_USUAL_VARIANCE
    U = np.minimum(all_Q, c * taus[nu]).mean()
    f, out = np.ones(len(T)), T > C.JUMP_OUTLIER_SQUARE * U
    f[out] = T[out] / (2 * U * (logsumexp(at_zero) - logsumexp(at_T, axis=0))[out])
    return f


def variance_factors(e, j):
    e, j = np.array([e, j]) / np.sqrt(np.mean(e**2))
    h = local_variance(e)
    Q, T = e**2 / h, (e + j) ** 2 / h
    f = tail_factors(Q, T, Q)
    gamma = np.mean(np.sign(e) * Q**1.5) / Q.mean() ** 1.5
    c1, c2, c3 = C.JUMP_SKEWED_TAIL
    side = np.sign(e + j - np.median(e)) == np.sign(gamma)
    if abs(gamma) > max(c1, c2 * np.sqrt(6 / len(e))) and side.sum() >= c3:
        f[side] = np.maximum(f[side], tail_factors(Q[side], T[side], Q))
    f = np.maximum(f, np.append(0, f[:-1] ** C.JUMP_OUTLIER_CARRY))
    return h * np.where(f > C.JUMP_MIN_OUTLIER_FACTOR, f, 1)


def jump_test(y, t, irregular=False, order=STEP, alpha=0.05):
    """The statistic, the critical value, the p-value, and a row for each break.

    The rows are (time, size, pvalue, earliest, latest, lower, upper), with times that
    count the observed values.
    """
    room = min(len(y) // C.JUMP_MAX_BREAKS[0], C.JUMP_MAX_BREAKS[1])
    fit = Regression(y, t, irregular, order)
    kept, reached = fit.search(min(room, C.JUMP_FIRST_SEARCH_BREAKS))
    clear = fit.prune(kept, C.JUMP_CLEAR_SURPLUS)
    clear = tuple(b for b in kept if b in clear or b[2] > 1)
    factors = variance_factors(*fit.innovations(clear))
    if (factors != 1).any():
        fit = Regression(y, t, irregular, order, factors)
        kept, _ = fit.search(room)
    elif reached:
        kept, _ = fit.search(room)

    A = fit.full(kept)
    m = fit.likeliest(A)
    critical = fit.threshold(alpha, order, m)
    z = {b: np.sqrt(max(fit.score(b, A), 0)) for b in A if fit.is_wanted(b)}
    while alpha > C.JUMP_KEEP_LEVEL and min(z.values()) > critical and len(A) < room:
        b = fit.further(order, A)
        own = min(np.sqrt(max(fit.score(b, (*A, b)), 0)), *z.values())
        if own <= critical:
            break
        A, z[b] = (*A, b), own

    rows, places = [], [0, *sorted(b[1] for b in z), len(y)]
    drop = -2 * np.log(1 - np.sqrt(1 - alpha))
    dof = max(C.JUMP_SIZE_DOF[0] * (len(y) - 2 - len(kept)), C.JUMP_SIZE_DOF[1])
    for i, b in enumerate(sorted(z)):
        if z[b] <= critical:
            continue
        scan = fit.rescan(b, A)
        own, size, _ = scan[b[1]]
        plausible = [
            k
            for k in scan
            if places[i] <= k < places[i + 2] and (own - scan[k][0]) / fit.phi <= drop
        ]
        D, sizes, variances = np.transpose([scan[k] for k in plausible])
        error = softmax(D / (2 * fit.phi)) @ (fit.phi * variances + (sizes - size) ** 2)
        margin = stats.t.isf(alpha / 2, dof) * np.sqrt(error)
        times = plausible[0], plausible[-1] + b[2] - 1
        p = fit.pvalue(z[b], order, m)
        rows.append((b[1] + b[2] // 2, size, p, *times, size - margin, size + margin))
    statistic = max(z.values())
    return statistic, critical, fit.pvalue(statistic, order, m), rows
