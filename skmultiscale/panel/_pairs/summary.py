"""The sentences of a panel's summary."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._input.table import listing
from ..._nulls.intervals import Rejections
from ..._report.episodes import told_episodes
from ..._report.summary import Phrases
from ..._report.wording import quantity
from .results import PanelResults
from .scan import PairScan


def pairs_summary(results: PanelResults, method: str, subject: str) -> str:
    """The verdict, and where the pairs that differ most do so."""
    strongest = np.zeros(len(results.statistics), bool)
    strongest[np.argsort(-results.statistics, kind="stable")[:3]] = True
    found = results.rejections(results.alpha, minimal=False, among=strongest)
    lines = [verdict_sentence(results, subject)]
    scan, names = results.scan, results.scan.table.names
    prefix = "" if names.inferred_type == "string" else "series "
    lines += episode_sentences(
        scan,
        found,
        lambda pair: [
            f"{prefix}{names[ends[pair]]}" for ends in (scan.first, scan.second)
        ],
    )
    return "\n".join([*lines, *skipped_sentences(results), method])


def verdict_sentence(results: PanelResults, subject: str) -> str:
    """Whether any pair differs, and how many."""
    if np.isnan(results.pvalue):
        return "No pair of series could be compared."
    say = Phrases(results.scan.table, alpha=results.alpha)
    opening = f"The {results.scan.screening.usable.sum():,} series"
    if results.pvalue > results.alpha:
        return f"{opening} show no difference in their {subject} ({say.p(results.pvalue)})."
    n_pairs = np.count_nonzero(~np.isnan(results.statistics))
    count = f": {results.significant(results.alpha).sum():,} of {n_pairs:,} pairs do"
    return (
        f"{opening} differ in their {subject}{count * (results.scan.table.n_series > 2)}, with "
        f"{say.confidence} confidence in all at once ({say.p(results.pvalue)})."
    )


def episode_sentences(
    scan: PairScan,
    found: Rejections,
    names_of: Callable[[int], Sequence[str]],
    whose: str = "",
) -> list[str]:
    """Where, and by how much, the owners of some rejected windows differ."""
    # Windows without a sign are told only for owners that have no others.
    has_sign = found.sign != 0
    signed = found.take(has_sign | ~np.isin(found.owner, found.owner[has_sign]))
    lines, unit = [], Phrases(scan.table).unit() * (scan.measure == "difference")
    for episode in told_episodes(signed, scan.table.times):
        a, b = names_of(episode.owner)
        verb = ("differed from", "lay above", "lay below")[episode.sign]
        a = a.capitalize() if a.startswith(("series ", "cluster ")) else a
        lines.append(
            f"{a} {verb} {b} {episode.during}; the {scan.measure}{whose} averaged "
            f"{quantity(episode.sizes, 'simultaneous interval', unit + episode.over)}."
        )
    return lines


def skipped_sentences(results: PanelResults) -> list[str]:
    """The series and pairs that got no result."""
    scan = results.scan
    lines = [
        f"Series {listing(scan.table.names[columns])} not analysed: {cause}."
        for cause, columns in scan.screening.causes.items()
    ]
    if lost := np.isnan(results.statistics).sum():
        lines.append(
            f"{lost:,} of {len(scan.first):,} pairs could not be compared, so "
            "nothing is known of them."
        )
    return lines
