"""The figures of the validation page, drawn from the tables in ``doc/results``."""

import re
import warnings
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import kendalltau

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.exceptions import MultiscaleWarning

from .pages import DOC

OURS, OURS_OTHER, PEER, PEER_OTHER = "#0072B2", "#56B4E9", "#D55E00", "#E69F00"
STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "grid.color": "0.9",
    "legend.frameon": False,
}
NOISE_NAMES = {
    "AR 0": "independent",
    "AR 0.3": "AR(1) of 0.3",
    "AR 0.5": "AR(1) of 0.5",
    "AR 0.9": "AR(1) of 0.9",
    "AR 0.7 + white": "AR(1) of 0.7 plus white",
    "size 2.5, then 1": "changing variance",
    "lognormal": "skewed (lognormal)",
}


def tables(study, heading=""):
    """The tables of a study, or those under one of its headings, with text in the cells."""
    text = (DOC / "results" / f"{study}.md").read_text("utf-8")
    if heading:
        text = text.split(f"# {heading}")[1].partition("\n#")[0]
    found = []
    for lines in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        header, _, *rows = (
            [cell.strip() for cell in line.split("|")[1:-1]]
            for line in lines.splitlines()
        )
        found.append(pd.DataFrame(rows, columns=header))
    return found


def table(study, column):
    """The first table of a study that has this column."""
    return next(found for found in tables(study) if column in found.columns)


def numbers(cells):
    """The number with which each cell of a table starts, or NaN."""
    return cells.apply(
        lambda column: column.str.extract(r"^(-?\d+\.?\d*)")[0].astype(float)
    )


def trend_tests():
    """Percent of series with a finding, by trend and noise."""
    cells = table("study_mann_kendall", "Hamed–Rao")
    return numbers(cells.set_index(["trend, height", "noise"]))


def clusterings():
    """The adjusted Rand index of each method, by kind of panel."""
    return numbers(table("study_clustering", "k-means").set_index("panel"))


def map_speeds():
    """Our speed over that of the compiled test, by kind of cube."""
    plain, *others = tables("speed_maps")
    cells = plain.set_index("times").drop(columns="cells").stack()
    cells = {f"{times} values: {kind}": cell for (times, kind), cell in cells.items()}
    for found in others:
        if "our speed over the peer's" in found.columns:
            names = "months with gaps: " + found["input"]
            cells |= zip(names, found["our speed over the peer's"], strict=True)
    return numbers(pd.Series(cells).to_frame())[0].dropna()


@cache
def short_records(n_times, line):
    """Percent of 1,000 simulated series with a finding, by our test and by Mann-Kendall.

    With ``line``, a straight line lies in independent noise. Its height falls with the
    square root of the length, so that it is about equally hard to find at all lengths.
    Without it there is no trend, and the noise is AR(1) of 0.5.
    """
    noise = make_trend(
        n_times, ar=0 if line else 0.5, n_series=1000, random_state=n_times
    )
    time = np.arange(1, n_times + 1) / n_times
    height = 2.5 * np.sqrt(20 / n_times) if line else 0
    values = noise / noise.std() + height * time[:, None]
    with warnings.catch_warnings():
        # The verdict of a series counts whether or not it gets a warning.
        warnings.simplefilter("ignore", MultiscaleWarning)
        ours = MultiscaleTrendTest().fit(values).reject_
    theirs = [kendalltau(time, series).pvalue <= 0.05 for series in values.T]
    return 100 * np.mean(ours), 100 * np.mean(theirs)


def _bars(ax, values, labels):
    methods = {
        "default": ("skmultiscale", OURS),
        "`ranks=True`": ("skmultiscale, ranks=True", OURS_OTHER),
        "Mann-Kendall": ("Mann-Kendall", PEER),
        "Hamed–Rao": ("Hamed–Rao", PEER_OTHER),
    }
    rows = np.arange(len(values))
    for place, (column, (name, colour)) in enumerate(methods.items()):
        bars = ax.barh(
            rows + 0.21 * (place - 1.5), values[column], 0.21, color=colour, label=name
        )
        ax.bar_label(bars, padding=2, fontsize=7, bbox={"color": "white", "pad": 0})
    ax.set_yticks(rows, labels)
    ax.set_ylim(len(values) - 0.5, -0.5)
    ax.margins(x=0.1)


def beside_mann_kendall():
    found = trend_tests()
    false, true = found.loc["none"], found.drop("none", level=0)
    figure, axes = plt.subplots(2, 2, figsize=(8.4, 7), height_ratios=(2.2, 1))
    _bars(axes[0, 0], false, [NOISE_NAMES.get(noise, noise) for noise in false.index])
    axes[0, 0].axvline(5, color="0.3", linestyle=":", zorder=0)
    axes[0, 0].set(title="(a) False positives, 250 values", xlabel="Percent of series")
    labels = [
        f"{trend.replace(', ', ' of height ')},\n{NOISE_NAMES.get(noise, noise)}"
        for trend, noise in true.index
    ]
    _bars(axes[0, 1], true, labels)
    axes[0, 1].set(title="(b) Power, 250 values", xlabel="Percent of series")
    handles = axes[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4)

    lengths = [12, 20, 30, 50, 100]
    titles = ("(c) False positives, AR(1) of 0.5", "(d) Power for a line, independent")
    for ax, line, title in zip(axes[1], (False, True), titles, strict=True):
        ours, theirs = np.transpose([short_records(n, line) for n in lengths])
        ax.plot(lengths, ours, "o-", color=OURS)
        ax.plot(lengths, theirs, "s-", color=PEER)
        ax.set(title=title, xlabel="Number of values", ylabel="Percent of series")
        ax.set(xticks=lengths, ylim=(0, 100 if line else None))
        ax.grid(axis="y")
    axes[1, 0].axhline(5, color="0.3", linestyle=":")
    return figure


def beside_k_means():
    index = clusterings()
    lead = index["default"] - index[["k-means", "Ward"]].max(axis=1)
    index = index.loc[lead.sort_values(kind="stable").index]
    figure, ax = plt.subplots(figsize=(8.4, 6.4))
    rows = np.arange(len(index))
    ax.hlines(rows, index.min(axis=1), index.max(axis=1), color="0.75", zorder=1)
    ax.plot(index["default"], rows, "o", color=OURS, label="skmultiscale")
    ax.plot(
        index["told the number"],
        rows,
        "o",
        color=OURS,
        fillstyle="none",
        markersize=10,
        label="skmultiscale with n_clusters",
    )
    ax.plot(index["k-means"], rows, "x", color=PEER, label="k-means")
    ax.plot(index["Ward"], rows, "+", color=PEER_OTHER, markersize=9, label="Ward")
    ax.set_yticks(rows, index.index)
    ax.set(xlabel="Adjusted Rand index (1 is the true grouping, 0 is chance)")
    ax.margins(y=0.025)
    ax.grid()
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def beside_compiled_test():
    speeds = map_speeds()
    figure, ax = plt.subplots(figsize=(8.4, 1 + 0.27 * len(speeds)))
    rows = np.arange(len(speeds))
    bars = ax.barh(rows, speeds - 1, 0.7, 1, color=np.where(speeds < 1, PEER, OURS))
    ax.bar_label(bars, [f"{speed:.2f}" for speed in speeds], padding=3)
    ax.axvline(1, color="0.3")
    ax.set_yticks(rows, speeds.index)
    ax.invert_yaxis()
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlim(min(speeds.min(), 1) / 1.5, max(speeds.max(), 1) * 1.5)
    ax.set_xlabel("Speed of map_trends divided by that of skyborn (above 1 is faster)")
    return figure


def published_cells(found):
    """Our value, the published one, and whether they differ by three standard errors."""
    pattern = r"^([\d.]+) ± [\d.]+ \(([\d.]+)\)( \\\*)?"
    cells = pd.concat([cells.stack() for cells in found]).str.extract(pattern)
    cells = cells.dropna(subset=0)
    return cells[0].astype(float), cells[1].astype(float), cells[2].notna()


def beside_papers():
    coverage = tables("study_wu_zhao", "Band with σ known")[0].filter(like="θ")
    papers = {
        "Khismatullina and Vogt (2020)\nTables 1 to 4": tables("study_multiscale"),
        "Wu and Zhao (2007)\nTable 2": [coverage],
        "Dette and Wu (2019)\nTable 2": tables("study_dette_wu", "Table 2"),
    }
    figure, axes = plt.subplots(1, 3, figsize=(8.4, 3.4))
    for ax, (title, found) in zip(axes, papers.items(), strict=True):
        ours, theirs, differ = published_cells(found)
        ax.plot(theirs[~differ], ours[~differ], ".", color=OURS, alpha=0.7)
        ax.plot(theirs[differ], ours[differ], "x", color=PEER)
        ends = [min(ours.min(), theirs.min()), max(ours.max(), theirs.max())]
        ax.plot(ends, ends, color="0.5", linewidth=0.8, zorder=0)
        ax.set(title=f"{title}, {len(ours)} cells", aspect=1, xlabel="Published (%)")
    axes[0].set_ylabel("skmultiscale (%)")
    return figure


def draw_all(folder):
    with plt.rc_context(STYLE):
        for draw in (
            beside_mann_kendall,
            beside_k_means,
            beside_compiled_test,
            beside_papers,
        ):
            figure = draw()
            figure.savefig(folder / f"{draw.__name__}.png", dpi=200)
            plt.close(figure)
