"""Slow, literal versions of the formulas of Dette and Wu (2019)."""

import numpy as np
from scipy.linalg import toeplitz


def kernel(x):
    return 0.75 * np.maximum(1 - np.square(x), 0)


def kernel_integral(x):
    x = np.clip(x, -1, 1)
    return 0.5 + 0.75 * x - 0.25 * x**3


def local_covariance(y, m, tau):
    """(4.7) for the columns of y, as (times, columns, columns)."""
    n = len(y)
    js = np.arange(m, n - m + 1)
    delta = np.array([y[j - m : j].sum(0) - y[j : j + m].sum(0) for j in js]) / m
    out = []
    for t in range(1, n + 1):
        weights = kernel((js - min(max(t, m), n - m)) / (n * tau))
        out.append(m / 2 * (delta.T * weights) @ delta / weights.sum())
    return np.array(out)


def local_variance(y, m, tau):
    return local_covariance(y[:, None], m, tau)[:, 0, 0]


def least_volatile(y, ms, taus):
    """The penalised choice of section 5; a grid of one value is fixed."""
    fits = {
        (h, j): local_variance(y, m, tau)
        for h, m in enumerate(ms)
        for j, tau in enumerate(taus)
    }
    ise = {}
    for h, j in fits:
        near = {(h + r * (len(ms) > 1), j) for r in range(-2, 3)}
        near |= {(h, j + r * (len(taus) > 1)) for r in range(-2, 3)}
        if near <= set(fits):
            ise[ms[h], taus[j]] = np.std([fits[k] for k in near], axis=0).mean()
    mean = np.mean(list(ise.values()))
    return min(ise, key=lambda k: ise[k] + 2 * (k[1] + k[0] / len(y)) * mean)


def jackknife_matrix(n, b):
    """(2.1) and (4.1): the weights of the trend at times 0, ..., n."""

    def row(t, width):
        x = (np.arange(1, n + 1) - t) / n
        design, k = np.column_stack([np.ones(n), x]), kernel(x / width)
        return np.linalg.solve(design.T * k @ design, design.T * k)[0]

    return np.array([2 * row(t, b / np.sqrt(2)) - row(t, b) for t in range(n + 1)])


def gcv(y, widths):
    """The criterion of section 5 with a dense matrix, in two passes."""
    n = len(y)
    residuals = [y - jackknife_matrix(n, b)[1:] @ y for b in widths]
    taper = np.maximum(1 - np.arange(n) / (round(n ** (1 / 3)) + 1), 0)
    peak = 2 * np.sqrt(2) * kernel(0) - kernel(0)
    best = np.argmin(np.abs(widths - 0.15))
    for _ in range(2):
        e = residuals[best]
        inverse = np.linalg.inv(
            toeplitz(np.correlate(e, e, "full")[n - 1 :] * taper / n)
        )
        scores = [
            r @ inverse @ r / n / (1 - peak / (n * b)) ** 2
            for r, b in zip(residuals, widths, strict=True)
        ]
        best = np.argmin(scores)
    return widths[best]


class Model:
    """The test's quantities for the columns of y as one vector, by brute force."""

    def __init__(self, n, b, c, h, signs, start, relative):
        self.n, self.c, self.h, self.signs = n, c, h, signs
        self.start, self.relative = start, relative
        self.smoother = jackknife_matrix(n, b)
        self.base = (np.arange(n) < start) / start if start else self.smoother[0]

    def change(self, y):
        level = self.base @ y
        return (self.smoother @ y - level) / (np.abs(level) if self.relative else 1)

    def excess(self, y, knots_per_step=200):
        """(4.2) and (4.5) on many knots."""
        g = self.change(y)
        g = np.linalg.norm(g, axis=1) if g.shape[1] > 1 else g[:, 0]
        knots = np.arange(self.start * knots_per_step, self.n * knots_per_step) + 0.5
        g = np.interp(knots / knots_per_step, np.arange(self.n + 1), g)
        total = sum(
            kernel_integral((s * g - self.c) / self.h).sum() for s in self.signs
        )
        return total / (self.n * knots_per_step)

    def standard_error(self, y, covariance):
        """The delta method, with a numerical gradient."""
        steps = 1e-6 * np.eye(y.size).reshape(-1, *y.shape)
        gradient = [(self.excess(y + s) - self.excess(y - s)) / 2e-6 for s in steps]
        gradient = np.reshape(gradient, y.shape)
        return np.sqrt(np.einsum("ta,tab,tb", gradient, covariance, gradient))

    def scores(self, y, covariance):
        """How many pointwise standard errors each time is beyond the threshold."""
        level, out = self.base @ y, []
        for t, g in list(enumerate(self.change(y)))[self.start + 1 :]:
            u = g / np.linalg.norm(g) if len(self.signs) == 2 else np.array(self.signs)
            weights = self.smoother[t][:, None] - self.base[:, None] * np.ones(len(g))
            if self.relative:
                weights -= self.base[:, None] * np.sign(level) * self.c * u
                weights /= np.abs(level)
            errors = np.einsum("ta,tab,tb->ab", weights, covariance, weights)
            along = u @ errors @ u
            limit = np.sqrt(self.c**2 + np.trace(errors) - along)
            out.append((u @ g - limit) / np.sqrt(along))
        return np.array(out)

    def sojourns(self, y):
        """The sojourn time with each residual, or mean of them, as the baseline's error."""
        residuals, out = y - self.smoother[1:] @ y, []
        for i in range(self.n):
            error = np.roll(residuals, -i - 1, axis=0)[: max(self.start, 1)].mean(
                axis=0
            )
            level = self.base @ y + error
            g = (y[self.start :] - level) / (np.abs(level) if self.relative else 1)
            g = np.linalg.norm(g, axis=1) if g.shape[1] > 1 else g[:, 0]
            out.append(sum(np.sum(s * g > self.c) for s in self.signs) / self.n)
        return np.array(out)
