"""The sentences of a panel's summary."""

import numpy as np
import pandas as pd

from .._input.table import listing
from .._report.tables import DIRECTIONS, UNDETERMINED
from .._report.wording import MOST, percent, spans, verdict
from ._results import PanelResults


def pairs_summary(results: PanelResults, heading: str, subject: str) -> str:
    """The verdict, and where the pairs that differ most do so."""
    strongest = np.zeros(len(results.statistics), bool)
    strongest[np.argsort(-results.statistics, kind="stable")[:3]] = True
    table = results.intervals(results.alpha, minimal=True, among=strongest)
    lines = [heading, verdict_sentence(results, subject)]
    if results.significant(results.alpha).sum() > 3:
        lines.append("The pairs that differ most:")
    named = results.scan.table.names.inferred_type == "string"
    lines += interval_sentences(table, "" if named else "Series ")
    return "\n".join(lines + skipped_sentences(results))


def verdict_sentence(results: PanelResults, subject: str) -> str:
    """Whether any pair differs, and how many."""
    if np.isnan(results.pvalue):
        return "No pair of series could be compared."
    opening = verdict(f"hypothesis of equal {subject}", results.pvalue, results.alpha)
    if results.pvalue > results.alpha:
        return opening
    n_pairs = np.count_nonzero(~np.isnan(results.statistics))
    return (
        f"{opening} With {percent(1 - results.alpha)} simultaneous confidence, "
        f"{results.significant(results.alpha).sum():,} of {n_pairs:,} pairs differ."
    )


def interval_sentences(intervals: pd.DataFrame, prefix: str = "") -> list[str]:
    """Where the first few pairs of a table differ."""
    lines = []
    for (a, b), rows in intervals.groupby(list(intervals.columns[:2]), sort=False):
        verbs = {
            DIRECTIONS[0][0]: "lies above",
            DIRECTIONS[0][1]: "lies below",
            UNDETERMINED: "differs from",
        }
        lines += [
            f"{prefix}{a} {verb} {prefix.lower()}{b} somewhere in "
            f"{'each of ' if len(own) > 1 else ''}{spans(own)}."
            for direction, verb in verbs.items()
            if len(own := rows[rows["direction"] == direction])
        ]
        if len(lines) >= MOST:
            break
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
