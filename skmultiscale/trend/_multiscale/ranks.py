"""Normal scores of mid-ranks, for values that are skewed, tied or censored."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from ..._input.table import SeriesTable
from ..._utils.columns import chunks, gap_groups


def ranked(table: SeriesTable) -> SeriesTable:
    """The table with each value as the normal quantile of its rank in its series."""
    scores = np.full(table.values.shape, np.nan)
    for group in gap_groups(table.values):
        rows = np.flatnonzero(group.observed)
        for chunk in chunks(group.columns, table.n_times) if len(rows) else ():
            cells = np.ix_(rows, chunk)
            scores[cells] = ndtri(
                (rankdata(table.values[cells], axis=0) - 0.5) / len(rows)
            )
    return replace(table, values=scores)
