"""Slow, literal versions of the formulas of Wu and Zhao (2007)."""

import numpy as np
from scipy.optimize import linprog
from scipy.stats import norm


def block_differences(y, k, order=0, overlapping=True):
    """The terms of (12), of (13), and of remark 1."""
    starts = range(0, len(y) - (order + 2) * k + 1, 1 if overlapping else k)
    means = [
        [np.mean(y[s + j * k : s + (j + 1) * k]) for j in range(order + 2)]
        for s in starts
    ]
    return np.diff(means, order + 1)[:, 0]


def block_deviation(y, k, method, overlapping=False):
    """The three estimates of (25)."""
    d = np.abs(block_differences(y, k, 0, overlapping))
    return {
        "mean": np.sqrt(np.pi * k) / (2 * len(d)) * d.sum(),
        "median": np.sqrt(k) / (np.sqrt(2) * norm.ppf(0.75)) * np.median(d),
        "rms": np.sqrt(k / (2 * len(d))) * np.sqrt(np.sum(d**2)),
    }[method]


def best_break(y, order, sign):
    """The time of the best-fitting break of this sign, by a regression at each time."""
    t, fits = np.arange(len(y)), []
    for time in range(order + 1, len(y)):
        shape = (t >= time) * (t - time + 1.0) ** order
        design = np.column_stack([np.vander(t, order + 1), shape])
        coef = np.linalg.lstsq(design, y, rcond=None)[0]
        if coef[-1] * sign > 0:
            fits.append((np.sum((y - design @ coef) ** 2), time))
    return min(fits)[1]


def local_linear(n, b, kernel, observed):
    """The weights of section 4.1, one row for each time."""
    t = np.arange(1, n + 1) / n
    d = t[:, None] - t
    k = kernel(np.round(d / b, 12)) * observed
    s0, s1, s2 = (np.sum(d**j * k, axis=1, keepdims=True) for j in range(3))
    with np.errstate(divide="ignore", invalid="ignore"):
        return k * (s2 - d * s1) / (s2 * s0 - s1**2)


def jackknife(n, b, kernel, observed=True):
    """The weights of (24)."""
    wide = local_linear(n, np.sqrt(2) * b, kernel, observed)
    return 2 * local_linear(n, b, kernel, observed) - wide


def plug_in(y, kernel):
    """Ruppert, Sheather and Wand's direct plug-in, by one regression at each point."""
    x = (np.arange(len(y)) + 1.0) / len(y)
    steps = np.flatnonzero(~np.isnan(y))
    trim = len(steps) // 100
    steps = steps[trim : len(steps) - trim]
    x, y, n = x[steps], y[steps], len(steps)
    extent = x[-1] - x[0]

    def quartics(count):
        squares = theta = 0
        for j in range(count):
            part = slice(
                j * (n // count), (j + 1) * (n // count) if j < count - 1 else n
            )
            u = x[part] - x[part].mean()
            fit = np.poly1d(np.polyfit(u, y[part], 4))
            squares += np.sum((y[part] - fit(u)) ** 2)
            theta += np.sum(fit.deriv(2)(u) * fit.deriv(4)(u)) / n
        return squares, theta

    def hat(at, h, degree):
        root = np.sqrt(kernel((x - at) / h))
        design = np.vander(x - at, degree + 1, increasing=True)
        return np.linalg.pinv(root[:, None] * design) * root

    most = max(min(n // 20, 5), 1)
    scale = quartics(most)[0] / (n - 5 * most)
    count = min(range(1, most + 1), key=lambda c: quartics(c)[0] / scale - n + 10 * c)
    squares, theta24 = quartics(count)
    variance = squares / (n - 5 * count)
    c2 = (3 / 8 if theta24 < 0 else 15 / 16) / np.sqrt(np.pi)
    g = (c2 * variance * extent / (abs(theta24) * n)) ** (1 / 7)
    inner = np.minimum(x - x[0], x[-1] - x) >= 0.05 * extent - 1e-12
    theta22 = sum((2 * hat(at, g, 3)[2] @ y) ** 2 for at in x[inner]) / n
    c3 = 4 * (1 / 2 + 2 * np.sqrt(2) - 4 / 3 * np.sqrt(3)) / np.sqrt(2 * np.pi)
    h = (c3 * variance**2 * extent / (theta22 * n) ** 2) ** (1 / 9)
    s = np.array([hat(at, h, 1)[0] for at in x])
    variance = np.sum((y - s @ y) ** 2) / (n - 2 * np.trace(s) + np.sum(s**2))
    return (variance * extent / (2 * np.sqrt(np.pi) * theta22 * n)) ** (1 / 5)


def polynomial_distance(times, values, widths, degree):
    """One linear programme on all points."""
    basis = np.vander(times / times[-1], degree + 1)
    limits = np.block([[basis, -widths[:, None]], [-basis, -widths[:, None]]])
    cost = np.eye(degree + 2)[-1]
    return linprog(cost, limits, np.r_[values, -values], bounds=(None, None)).fun


def increasing_distance(values, widths):
    """The worst of all pairs of points."""
    return np.triu((values[:, None] - values) / (widths[:, None] + widths)).max()
