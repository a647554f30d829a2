"""Size of the bootstrap calibration beside the Gaussian one."""

import zlib

import numpy as np
from scipy.signal import lfilter

from skmultiscale import LongRunVarianceAR, MultiscaleTrendTest
from skmultiscale.datasets import make_trend

from ._tools import Rate, in_parallel, table

RUNS, DRAWS = 2000, 99
COEFFICIENTS = (-0.9, -0.5, 0.0, 0.5, 0.75, 0.9)
LENGTHS = (100, 250, 500)


def noise(kind, n):
    """``RUNS`` series. The seed follows from the cell, so every method sees the same."""
    rng = np.random.default_rng(zlib.crc32(f"{kind} {n}".encode()))
    if kind == "MA(1), 0.5":
        return lfilter([1, 0.5], 1, rng.normal(size=(n + 1, RUNS)), axis=0)[1:]
    if kind == "AR(1), 0.5, t₅":
        return lfilter([1], [1, -0.5], rng.standard_t(5, (n + 100, RUNS)), axis=0)[100:]
    ar = (0.3, 0.4) if kind == "AR(2), 0.3 and 0.4" else kind
    return make_trend(n, ar=ar, n_series=RUNS, random_state=rng)


def rejects(y, calibration, order="bic", draws=DRAWS):
    """Whether each column is rejected; every bootstrap has its own seed."""
    variance = LongRunVarianceAR(order, detrend=2 * (calibration == "bootstrap"))
    test = MultiscaleTrendTest(calibration=calibration, long_run_variance=variance)
    if calibration == "gaussian":
        return test.set_params(n_simulations=20_000).fit(y).reject_
    test.set_params(n_simulations=draws)
    return [
        test.set_params(random_state=i).fit(series).reject_
        for i, series in enumerate(y.T)
    ]


def both(y, orders=("bic",)):
    return [
        Rate.of(rejects(y, c, order))
        for order in orders
        for c in ("bootstrap", "gaussian")
    ]


def size(kind, n, orders):
    return [kind, n, *both(noise(kind, n), orders)]


def with_gaps(kind):
    y, rng = noise(0.5, 500), np.random.default_rng(0)
    rates = []
    # Ten patterns of gaps, so that no figure rests on one lucky pattern.
    for part in np.split(y, 10, axis=1):
        start = rng.integers(0, 426)
        part[
            rng.permutation(500)[:100]
            if kind == "20% at random"
            else slice(start, start + 75)
        ] = np.nan
    for calibration in ("bootstrap", "gaussian"):
        rates.append(Rate.of(rejects(y, calibration)))
    return [kind, *rates]


def report():
    pair = ["bootstrap", "Gaussian"]
    main = in_parallel(
        size, [(a, n, (1, "bic")) for n in LENGTHS for a in COEFFICIENTS]
    )
    cells = [
        (kind, n, ("bic",))
        for kind in ("AR(2), 0.3 and 0.4", "MA(1), 0.5", "AR(1), 0.5, t₅")
        for n in (100, 250)
    ]
    cells += [(a, n, ("bic",)) for n in (30, 50) for a in (-0.9, 0.0, 0.5, 0.9)]
    others = in_parallel(size, cells)
    gaps = in_parallel(with_gaps, [("20% at random",), ("one gap of 15%",)])
    return f"""
## The bootstrap calibration

Rejections at 5% on the default grid, in {RUNS:,} runs a cell. Each bootstrap has {DRAWS}
draws, with which a p-value of 0.05 is exact. The
Gaussian critical value has 20,000.

Size under AR(1) noise with coefficient a:

{table(["a", "T", *(f"{name}, {how}" for how in ("order 1", "selected") for name in pair)], main)}
Size under other noise and in very short series, with the order selected (a number is an
AR(1) coefficient):

{table(["noise", "T", *pair], others)}
Size with gaps, for a = 0.5 and T = 500, with the order selected and ten patterns of gaps:

{table(["missing", *pair], gaps)}
"""
