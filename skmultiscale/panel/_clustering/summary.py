"""A clustering in words: what each cluster does, and then how they differ."""

from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from ..._input.table import listing
from ..._report.summary import Phrases
from ..._report.wording import MOST, number, percent
from ..._utils.typing import Array
from .._pairs.summary import episode_sentences, skipped_sentences, verdict_sentence
from .results import Clusters
from .ward import PooledClusters

#: A summary names this many members of a cluster, those nearest its trend first.
_MOST_MEMBERS = 12
#: A trend is told by its slope if a line explains this share of its variance.
_LINEAR = 0.75
#: A trend changed little if its range is under this share of the largest one.
_LITTLE = 0.15


def clustering_summary(results: Clusters) -> str:
    table, n_clusters = results.panel.table, results.n_clusters
    say = Phrases(table)
    lines = [
        f"The {len(results.members):,} series form {n_clusters} "
        f"cluster{'s' * (n_clusters != 1)}{say.period(0, table.n_times - 1)}."
    ]
    for label, slope in enumerate(results.slopes()[:MOST]):
        names = table.names[results.typical_first(label)]
        lines.append(
            f"Cluster {label}: {len(names):,} series {_course(results, label, slope)} "
            f"({listing(names, _MOST_MEMBERS)})."
        )
    if n_clusters > MOST:
        lines.append(
            f"The other {n_clusters - MOST} clusters are in clusters_, and episodes_ says "
            "when the clusters differ."
        )
    elif n_clusters > 1:
        lines += _differences(results)
    lines += [_number_sentence(results)] * (n_clusters > 0)
    if not isinstance(results, PooledClusters):
        comparison = results.comparison
        lines += [
            verdict_sentence(comparison, "trends"),
            *skipped_sentences(comparison),
        ]
        return "\n".join([*lines, comparison.method_sentence("clustering")])
    regression, baseline = results.regression, results.baseline
    period = table.times.span(*np.flatnonzero(baseline)[[0, -1]])
    lines += [
        f"Series {listing(table.names[columns])} not analysed: {cause}."
        for cause, columns in results.screening.causes.items()
    ]
    method = (
        f"Clustering with pooled evidence ({results.method.assumption} noise model). Each "
        f"series is centred{'' if baseline.all() else f' on {period}'}, so levels play no part."
    )
    removed = regression.describe(say) if regression else []
    return "\n".join([*lines, " ".join([method, *removed])])


def _course(results: Clusters, label: int, slope: float) -> str:
    """What a cluster's trend did, such as "rose by 0.3 per decade"."""
    # A short record with many gaps may have no smoothed trend.
    trends = np.where(np.isnan(results.trends), results.means, results.trends)
    times, known = results.panel.table.times, ~np.isnan(trends[label])
    trend, rows = trends[label, known], np.flatnonzero(known)
    say = Phrases(results.panel.table)
    rate = number(abs(slope) / say.step, 2) + say.unit(1)
    # Sums of five neighbours show the noise with its short-term correlation.
    noise = np.convolve(
        np.nan_to_num(results.means[label, known] - trend), np.ones(5) / np.sqrt(5)
    )
    largest = np.nanmax(np.nanmax(trends, axis=1) - np.nanmin(trends, axis=1))
    # Smoothed white noise has a range of about ten standard errors of its mean.
    if np.ptp(trend) <= max(_LITTLE * largest, 12 * noise.std() / np.sqrt(len(trend))):
        return f"changed little, by {'-' * int(slope < 0)}{rate}"
    if np.corrcoef(times.in_steps[rows], trend)[0, 1] ** 2 >= _LINEAR:
        return f"{'rose' if slope > 0 else 'fell'} by {rate}"
    return ", then ".join(
        f"{'rose' if trend[end] > trend[start] else 'fell'} by "
        f"{number(abs(trend[end] - trend[start]), 2)}{say.unit()}"
        + say.period(rows[start], rows[end])
        for start, end in pairwise(_turning_points(trend, np.ptp(trend) / 4))
    )


def _turning_points(trend: Array, least: float) -> list[int]:
    """The highs and lows, in turn, between which the trend moves by more than ``least``."""
    # With a low value beyond each end, an end can be a peak too.
    highs, lows = (
        find_peaks(np.pad(curve, 1, constant_values=-np.inf), prominence=least)[0] - 1
        for curve in (trend, -trend)
    )
    return sorted([*highs, *lows])


def _differences(results: Clusters) -> list[str]:
    """The first few episodes in which the clusters differ."""
    n_clusters, pooled = results.n_clusters, isinstance(results, PooledClusters)
    found = results.rejections(results.alpha, minimal=False)
    lines = episode_sentences(
        results.compared.scan,
        found,
        lambda owner: [f"cluster {label}" for label in divmod(owner, n_clusters)],
        "" if pooled else " between the two series that differ most",
    )
    return lines or ["No difference between these clusters could be dated."]


def _number_sentence(results: Clusters) -> str:
    level = f"at the {percent(results.alpha)} level"
    if results.fixed_number:
        return "The number of clusters was given, and not tested."
    if not isinstance(results, PooledClusters):
        return f"Within the clusters, no pair was found to differ {level}."
    if not results.passed:
        return (
            f"The members' trends still differ {level}, but not as groups: the further "
            "clusters that were tried did not remove the difference."
        )
    if (tolerance := results.settings.tolerance) is not None:
        return (
            f"These are the fewest clusters in which no member's trend was found, {level}, "
            f"to lie further than {number(tolerance)} from its cluster's."
        )
    return (
        f"These are the fewest clusters within which no trends were found to differ {level}."
        + " For fewer, set tolerance or n_clusters." * (results.n_clusters > MOST)
    )
