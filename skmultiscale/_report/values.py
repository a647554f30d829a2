"""Checks that the values are measurements on a line. They need the values before ranking."""

import numpy as np

from .._input.table import SeriesTable
from .._utils.columns import chunks
from .._utils.typing import Array
from .record import Finding, Record
from .repeats import Run, find_repeats
from .summary import Phrases
from .wording import block_means
from .wrapping import find_wraps

_CODES = np.array(
    [9, 9.9, 9.99, 99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9]
    + [9999.99, 99999, 999999, 8888, 32767, 32768, 65535, 1e20, 1e30, 1e36, 9.96921e36]
)
_DIFFERENCES = {
    2: "X.shift(1) - 2 * X + X.shift(-1)",
    4: "X.shift(2) - 4 * X.shift(1) + 6 * X - 4 * X.shift(-1) + X.shift(-2)",
}
_MAX_LISTED = 8
_HARM = "which gives false trends"


def missing_value_code(record: Record, columns: Array) -> Finding | None:
    """An extreme value that is a usual code, and lies far from the rest."""
    codes = np.full(record.raw.n_series, np.nan)
    for extreme in record.low, record.high:
        usual = np.isclose(np.abs(extreme[columns, None]), _CODES, rtol=1e-6)
        for column in columns[usual.any(axis=1)]:
            values = record.values[:, column]
            rest = values[~np.isnan(values) & (values != extreme[column])]
            if len(rest) and np.abs(rest - extreme[column]).min() > np.ptp(rest) > 0:
                codes[column] = extreme[column]
    if not len(found := np.flatnonzero(~np.isnan(codes))):
        return None
    code = f"{codes[found[0]]:g}"
    # Single precision holds such a code only roughly.
    return found, (
        f"the value {code}, far from all others, which looks like a code for a missing "
        f"value. If it is, make it NaN: X = X.where(abs(X / {code} - 1) > 1e-5)."
    )


def lost_thousands(record: Record, columns: Array) -> Finding | None:
    """Values as if 1.234 stood for 1234, beside whole numbers such as 987."""
    low, high, found = record.low[columns], record.high[columns], []
    for column in columns[(high < 1000) & (low >= 1) & (high > 50 * low)]:
        values = record.observed(column)[1]
        small, large = values[values < 10] * 1000, values[values >= 10]
        if (
            len(small) > 0
            and large.min() >= 100
            and not (large % 1).any()
            and np.allclose(small, np.round(small), rtol=0, atol=1e-6)
            and (np.round(small) % 10).any()
        ):
            found.append(column)
    if not found:
        return None
    return np.array(found), (
        f"whole numbers such as {record.high[found[0]]:g} beside small ones such as "
        f"{record.low[found[0]]:.3f}, whose point may be a thousands separator. If it is, read "
        "the file with pd.read_csv(..., thousands='.', decimal=',')."
    )


def wrapping(record: Record, columns: Array) -> Finding | None:
    """Values on a circle."""
    low, high, spans = record.low, record.high, np.full(record.raw.n_series, np.nan)
    spans[columns] = high[columns]
    if not (wraps := find_wraps(record.values, low, spans)):
        return None
    found = np.array(sorted(wraps))
    # Days of the year pass for degrees in a series that never falls on the last days.
    period = max(wrap.period for wrap in wraps.values())
    length = f"{period:g}" if period % 1 == 0 else "(2 * np.pi)"
    if any(wrap.travels for wrap in wraps.values()):
        turns = f"((X - X.ffill().shift(1)) / {length}).round().fillna(0).cumsum()"
    else:
        sin, cos = (f"np.{f}(2 * np.pi * X / {length}).mean()" for f in ("sin", "cos"))
        turns = f"(X / {length} - np.arctan2({sin}, {cos}) / (2 * np.pi)).round()"
    # Other series in the table may be no such quantity.
    if (high - low > period + 1).any():
        turns += f" * (X.max() - X.min() <= {period + 1:.4g})"
    if len(found) <= _MAX_LISTED and len(found) < len(low):
        turns += f" * np.isin(np.arange(X.shape[1]), {found.tolist()})"
    return found, (
        f"values that seem to wrap around after {period:.4g}, as an angle, a time of day or a "
        "day of the year does. Each wrap passes for a large change in the wrong direction. "
        f"If they are circular, unwrap them: X = X - {length} * {turns}."
    )


def repeated_values(record: Record, columns: Array) -> Finding | None:
    """Values that are held, interpolated or coarsely rounded."""
    table = record.raw
    blocks, runs = np.zeros(table.n_series, int), dict[int, Run]()
    for chunk in chunks(columns, 4 * table.n_times):
        values = record.values.take(chunk, axis=1)
        blocks[chunk], found = find_repeats(values, table.epsilon, record.false_alarm)
        runs |= {int(chunk[k]): run for k, run in found.items()}
    if not table.times.is_regular:
        # Uneven steps make a smooth trend look rough.
        runs = {k: run for k, run in runs.items() if run.order <= 2}
    if np.count_nonzero(blocks) > len(runs):
        length = int(np.quantile(blocks[blocks > 0], 0.75))
        return np.flatnonzero(blocks), (
            "values that persist and mostly repeat the one before, as after coarse rounding, "
            f"{_HARM}, with ranks too. Use values of finer resolution, or test the means of "
            f"{length} at a time: {block_means(length)}."
        )
    return _runs_finding(table, runs, bool((record.low == 0).any())) if runs else None


def _runs_finding(table: SeriesTable, runs: dict[int, Run], has_zeros: bool) -> Finding:
    # A line's remedy also removes a constant, so the highest order speaks for all.
    order = max(run.order for run in runs.values())
    alike = {k: run for k, run in sorted(runs.items()) if run.order == order}
    run = next(iter(alike.values()))
    if order == 1:
        cause = "identical values in a row", "from a stuck sensor or a filled gap"
        # Where neighbours are often equal by chance, most such pairs are sound.
        width = 2 if run.usual < 0.1 else 4
        sound = f"(X.rolling({width}).max() != X.rolling({width}).min())"
    else:
        shape = "straight line" if order == 2 else "smooth curve"
        cause = f"values on one {shape}", "from a gap filled by interpolation"
        tolerance = 1.1 * max(run.tolerance for run in alike.values())
        sound = f"~(abs({_DIFFERENCES[order]}) <= {tolerance:.2g} * X.std())"
    return np.array(list(alike)), (
        f"{run.length:,} {cause[0]},{Phrases(table).period(run.first, run.last)}, as "
        f"{cause[1]}. They pass for measurements without noise, {_HARM}. Make them gaps, "
        f"which need no filling: X = X.where({sound}{' | (X == 0)' * has_zeros})."
    )
