"""The default clustering beside k-means and Ward's method, and its false splits."""

from itertools import product
from unittest import mock

import numpy as np
import pandas as pd
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score

from skmultiscale import MultiscaleTrendClustering, _constants
from skmultiscale.datasets import load_unemployment
from tests.panels import NOISES, grouped, start_late
from tests.support import DATA, reference_data

from ._noises import seeded
from ._tools import Rate, in_parallel, quietly, table

RUNS, DRAWS = 60, 999
#: The runs without groups, for each number of series and of values.
NULL_RUNS = {
    (3, 15): 300,
    (3, 500): 200,
    (10, 30): 300,
    (30, 100): 300,
    (100, 40): 150,
    (300, 15): 150,
    (300, 500): 40,
}
WALK = "shared trend and walk"


def _with_walk(rng, panel):
    return panel[0] + rng.normal(size=panel[0].shape[1]).cumsum(), panel[1]


def _late(rng, share):
    X, groups = grouped(rng, "line", 4, noise=WALK)
    return start_late(X, share), groups


def _own_curves(rng, n_groups, height):
    """Each group has a random mix of eight cosines, with this range."""
    cosines = np.cos(np.pi * np.outer(np.arange(1, 9), np.linspace(0, 1, 100)))
    curves = rng.normal(size=(n_groups, 8)) @ cosines
    curves *= height / np.ptp(curves, axis=1, keepdims=True)
    groups = np.arange(5 * n_groups) % n_groups
    return curves[groups] + NOISES["AR(1) of 0.3"](rng, len(groups), 100), groups


def _own_steps(rng, height):
    groups = np.arange(32) % 8
    steps = height * (np.arange(100) > 10 + 10 * groups[:, None])
    return steps + NOISES["AR(1) of 0.3"](rng, 32, 100), groups


def _plain(*arguments, **options):
    return lambda rng: grouped(rng, *arguments, **options)


PANELS = {
    "lines of 2": _plain("line", 2),
    "lines of 3; T = 30": _plain("line", 3, 30),
    "lines of 2, shared walk": _plain("line", 2, noise=WALK),
    "bumps of 3": _plain("bump", 3),
    "waves of 1.5, shared walk": _plain("wave", 1.5, noise=WALK),
    "lines of 3, shared walk, unequal noise": lambda rng: _with_walk(
        rng, grouped(rng, "line", 3, noise="unequal variances")
    ),
    "lines of 4, shared walk, half start a third late": lambda rng: _late(rng, 1 / 3),
    "lines of 4, shared walk, half start halfway": lambda rng: _late(rng, 1 / 2),
    "steps of 2": _plain("step", 2),
    "steps of 50": _plain("step", 50),
    "late rises of 3": _plain("kink", 3),
    "narrow spikes of 5": _plain("spike", 5),
    "bumps of 50; T = 30": _plain("bump", 50, 30),
    "eight cycles of 2": _plain("fast wave", 2),
    "lines of 5 in AR(1) of 0.7": _plain("line", 5, noise="AR(1) of 0.7"),
    "lines of 3, spatially correlated": _plain("line", 3, noise="spatially correlated"),
    "lines of 6; T = 15": _plain("line", 6, 15),
    "lines of 2; 15 and 15 series": _plain("line", 2, sizes=(15, 15)),
    "lines of 3; 24, 4 and 2 series": _plain("line", 3, sizes=(24, 4, 2)),
    "lines of 4; 29 and 1 series": _plain("line", 4, sizes=(29, 1)),
    "steps of 6; 3 and 1 series; T = 24": _plain("step", 6, 24, sizes=(3, 1)),
    "lines of 3; 5 groups of 6": _plain("line", 3, sizes=[6] * 5),
    "lines of 4; 8 groups of 5": _plain("line", 4, sizes=[5] * 8),
    "own curves of 3; 4 groups of 5": lambda rng: _own_curves(rng, 4, 3),
    "own curves of 4; 8 groups of 5": lambda rng: _own_curves(rng, 8, 4),
    "steps of 3 at own times; 8 groups of 4": lambda rng: _own_steps(rng, 3),
}


def clustering(n_clusters=None, draws=DRAWS):
    return MultiscaleTrendClustering(n_clusters, time_axis=1, n_simulations=draws)


def centred(X):
    """For the peers: each series less its mean, with the others' mean in its gaps."""
    X = X - np.nanmean(X, axis=1, keepdims=True)
    return np.where(np.isnan(X), np.nanmean(X, axis=0), X)


def recovery(name, runs=RUNS):
    """Mean adjusted Rand indices, and the members' probabilities beside the truth."""
    rng, indices, claims = seeded("clustering", name), [], []
    for run in range(runs):
        X, groups = PANELS[name](rng)
        k = groups.max() + 1
        told = clustering(k).fit(X)
        peers = KMeans(k, n_init=10, random_state=run), AgglomerativeClustering(k)
        found = [clustering().fit_predict(X), told.labels_]
        found += [peer.fit_predict(centred(X)) for peer in peers]
        indices.append([adjusted_rand_score(groups, labels) for labels in found])
        majority = pd.crosstab(told.labels_, groups).idxmax(axis=1).to_numpy()
        claims += zip(
            told.members_["probability"], majority[told.labels_] == groups, strict=True
        )
    return np.array(indices), np.array(claims)


def recoveries():
    found = in_parallel(recovery, [(name,) for name in PANELS])
    rows = [
        [
            name,
            f"{own[:, 0].mean():.2f} ± {own[:, 0].std() / np.sqrt(RUNS):.2f}",
            *(f"{index:.2f}" for index in own[:, 1:].mean(axis=0)),
        ]
        for name, (own, _) in zip(PANELS, found, strict=True)
    ]
    claims = pd.DataFrame(np.concatenate([own for _, own in found]))
    classes = claims.groupby(
        pd.cut(claims[0], [-1, 0.6, 0.8, 0.95, 0.99, 1]), observed=True
    )
    calibration = [
        [f"{len(own):,}", *(f"{share:.3f}" for share in own.mean())]
        for _, own in classes
    ]
    return (
        table(["panel", "default", "told the number", "k-means", "Ward"], rows),
        table(
            ["members", "mean `probability`", "share in the right cluster"], calibration
        ),
    )


def false_splits(name, size, runs, purpose="report"):
    rng = seeded("one group", purpose, name, size)
    panels = (NOISES[name](rng, *size) for _ in range(runs))
    return Rate.of([clustering().fit(X).n_clusters_ > 1 for X in panels])


def null_table():
    cells = [(name, *each) for name, each in product(NOISES, NULL_RUNS.items())]
    found = np.reshape(in_parallel(false_splits, cells), (len(NOISES), -1))
    means = [
        Rate(np.mean([cell.value for cell in column]), len(column) * column[0].runs)
        for column in found.T
    ]
    rows = [[name, *row] for name, row in zip(NOISES, found, strict=True)]
    worst = [max(column, key=lambda cell: cell.value) for column in found.T]
    header = [f"{n} × {T} ({runs} runs)" for (n, T), runs in NULL_RUNS.items()]
    return table(
        ["noise", *header], [*rows, ["**mean**", *means], ["**worst**", *worst]]
    )


def false_windows(name, runs=60):
    rng = seeded("forced clusters", name)
    sizes = (4, 60), (30, 100), (150, 30)
    panels = [NOISES[name](rng, *sizes[run % 3]) for run in range(runs)]
    fits = (clustering(2 + run % 2, 199).fit(X) for run, X in enumerate(panels))
    return Rate.of([len(fit.rejected_intervals_) > 0 for fit in fits])


def without_seasons(frame):
    return frame - frame.groupby(frame.index.month).transform("mean")


def explained(X, labels):
    within = sum(
        X[labels == k].var(axis=0).sum() * np.sum(labels == k) for k in set(labels)
    )
    return 1 - within / (X.var(axis=0).sum() * len(X))


def real_panel(name, frame, year):
    """We get the record as it is; Ward's method gets it centred and without seasons."""
    frames = frame, frame.iloc[:-year]
    X = [centred((without_seasons(f) if year > 1 else f).to_numpy().T) for f in frames]
    rows = []
    for k in range(2, 7):
        ours = [MultiscaleTrendClustering(k).fit_predict(f) for f in frames]
        ward = [AgglomerativeClustering(k).fit_predict(own) for own in X]
        shares = [explained(X[0], labels[0]) for labels in (ours, ward)]
        steady = [adjusted_rand_score(*labels) for labels in (ours, ward)]
        rows.append([name, k, *shares, shares[0] / shares[1], *steady])
    return rows


def shuffled_years(frame, runs=100):
    """The stations' deviations from their mean, with the years in a random order."""
    anomalies, rng = without_seasons(frame).to_numpy(), seeded("years")
    years = anomalies.reshape(-1, 12, frame.shape[1])
    # Each station keeps its own gaps, so only those with nearly all values can serve.
    years = years[:, :, np.isnan(anomalies).mean(axis=0) < 0.05]
    panels = (rng.permutation(years).reshape(len(frame), -1).T for _ in range(runs))
    return years.shape[2], Rate.of(
        [clustering().fit(X).n_clusters_ > 1 for X in panels]
    )


def real_panels():
    if not DATA.is_dir():
        return "The real panels need the folder of reference data."
    stations = reference_data("uk_stations_monthly")
    panels = [
        ("life expectancy", reference_data("life_expectancy"), 1),
        ("unemployment", load_unemployment(), 12),
        ("UK stations", stations, 12),
    ]
    rows = [row for own in in_parallel(real_panel, panels) for row in own]
    figures = np.array([row[2:] for row in rows])
    rows += [
        ["**mean**", "", *figures.mean(axis=0)],
        ["**worst**", "", *figures.min(axis=0)],
    ]
    header = ["panel", "clusters", "explained", "Ward", "ratio", "steadiness", "Ward"]
    shown = [[*row[:2], *(f"{value:.2f}" for value in row[2:])] for row in rows]
    n_stations, rate = quietly(shuffled_years, stations)
    return f"""{table(header, shown)}
With their years in a random order, the {n_stations} nearly complete UK stations keep their spatial correlation and lose their
trends. They are then split in {rate}% of runs."""


#: For each constant, other values, the noise that it guards against and the panel that pays.
ALTERNATIVES = {
    "CLUSTER_TREND_COSINES": ((6,), "AR(1) of 0.7", "own curves of 4; 8 groups of 5"),
    "CLUSTER_NOISE_VALUES": (((500, 5), (10**6, 1)), "red plus white", "lines of 2"),
    "CLUSTER_SLOW_NOISE": (
        ((1e-30,) * 3, (1, 1, 1)),
        "red plus white",
        "lines of 3; T = 30",
    ),
    "CLUSTER_EQUAL_PERSISTENCE": (
        ((1.0, 0.0), (10**6, 10**6)),
        "unequal persistence",
        "lines of 3; T = 30",
    ),
    "CLUSTER_SHOCK": (
        ((0.5, 0.45), (99, 0.45)),
        "persistent shock with unequal loadings",
        "narrow spikes of 5",
    ),
    "CLUSTER_LEAST_WEIGHT": ((0.01, 1), "white", "waves of 1.5, shared walk"),
}


def with_constant(name, value):
    _, noise, panel = ALTERNATIVES[name]
    rng = seeded("constants", panel)
    with mock.patch.object(_constants, name, value):
        rate = false_splits(noise, (30, 100), 100, "constants")
        panels = [PANELS[panel](rng) for _ in range(20)]
        index = np.mean(
            [adjusted_rand_score(g, clustering().fit_predict(X)) for X, g in panels]
        )
    shown = f"**{value}**" if value == getattr(_constants, name) else value
    return [f"`{name}`", shown, noise, rate, panel, f"{index:.2f}"]


def constants():
    cells = [
        (name, value)
        for name, (others, _, _) in ALTERNATIVES.items()
        for value in (getattr(_constants, name), *others)
    ]
    header = ["constant", "value", "noise", "false splits", "panel", "index"]
    return table(header, in_parallel(with_constant, cells))


def report():
    indices, calibration = recoveries()
    windows = in_parallel(false_windows, [(name,) for name in NOISES])
    pooled = Rate(
        np.mean([rate.value for rate in windows]), len(windows) * windows[0].runs
    )
    return f"""
## The default clustering

The adjusted Rand index in {RUNS} panels: 1 is the true partition, and 0 is chance. Unless a row says otherwise, there are three
groups of ten series, T = 100, and the noise is AR(1) of 0.3. Neighbouring groups differ by a curve of the given range, in standard
deviations of the noise. The default finds the number of groups. K-means and Ward's method are told it, and get centred series.

{indices}
The `probability` of the members of all these panels, when the number is given:

{calibration}
Percent of panels with one true group that are split at the 5% level, by series × values:

{null_table()}
Forced into two or three clusters, such panels of 4 to 150 series get a false row in `rejected_intervals_` in {pooled}% of runs.
For the worst noise it is {max(windows, key=lambda rate: rate.value)}%.

Real panels, with a given number of clusters. "Explained" is the share of the variation between the centred series. "Steadiness" is the
adjusted Rand index between the labels with and without the last year.

{real_panels()}

The constants of the method, with the value in use in bold, on other seeds: false splits of 30 × 100 values in 100 runs, and the index in 20.

{constants()}
"""
