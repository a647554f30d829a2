"""Checks that the values are measurements on a line. They need the values before ranking."""

import numpy as np

from .._input.table import SeriesTable
from .._input.times import when
from .._utils.columns import chunks
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import (
    MissingValueCodeWarning,
    MultiscaleWarning,
    RepeatedValuesWarning,
)
from .repeats import Run, find_repeats
from .symptoms import false_alarm_rate
from .wording import block_means, subject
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


def check_values(table: SeriesTable, columns: Array) -> Array:
    """Warn of codes, wrapping and repetition. Marks the series whose far values that explains."""
    low, high = np.fmin.reduce(table.values), np.fmax.reduce(table.values)
    explained = check_codes(table, columns, (low, high))
    explained |= _check_wrapping(table, columns, low, high)
    _check_repeats(table, columns[~explained[columns]], bool((low == 0).any()))
    return explained


def check_codes(
    table: SeriesTable, columns: Array, extremes: tuple[Array, Array] | None = None
) -> Array:
    """Warn of an extreme value that is a usual code and lies far from the rest; say where."""
    codes = np.full(table.n_series, np.nan)
    for extreme in extremes or [f.reduce(table.values) for f in (np.fmin, np.fmax)]:
        usual = np.isclose(np.abs(extreme[columns, None]), _CODES, rtol=1e-6)
        for column in columns[usual.any(axis=1)]:
            values = table.values[:, column]
            rest = values[~np.isnan(values) & (values != extreme[column])]
            if len(rest) and np.abs(rest - extreme[column]).min() > np.ptp(rest) > 0:
                codes[column] = extreme[column]
    if (found := ~np.isnan(codes)).any():
        code = f"{codes[found][0]:g}"
        # Single precision holds such a code only roughly.
        warn(
            f"{subject(table, found)} the value {code}, far from all others, which "
            "looks like a code for a missing value. If it is, make it NaN: "
            f"X = X.where(abs(X / {code} - 1) > 1e-5).",
            MissingValueCodeWarning,
        )
    return found


def _check_wrapping(
    table: SeriesTable, columns: Array, low: Array, high: Array
) -> Array:
    found, spans = np.zeros(table.n_series, bool), np.full(table.n_series, np.nan)
    spans[columns] = high[columns]
    if not (wraps := find_wraps(table.values, low, spans)):
        return found
    found[list(wraps)] = True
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
    if found.sum() <= _MAX_LISTED and not found.all():
        turns += f" * np.isin(np.arange(X.shape[1]), {np.flatnonzero(found).tolist()})"
    warn(
        f"{subject(table, found)} values that seem to wrap around after {period:.4g}, as "
        "an angle, a time of day or a day of the year does. Each wrap passes for a large "
        "change in the wrong direction. If they are circular, unwrap them: "
        f"X = X - {length} * {turns}.",
        MultiscaleWarning,
    )
    return found


def _check_repeats(table: SeriesTable, columns: Array, has_zeros: bool) -> None:
    blocks, runs = np.zeros(table.n_series, int), dict[int, Run]()
    false_alarm = false_alarm_rate(len(columns))
    for chunk in chunks(columns, 4 * table.n_times):
        values = table.values.take(chunk, axis=1)
        if table.tied is not None:  # These were made equal on purpose.
            values[table.tied[:, chunk]] = np.nan
        blocks[chunk], found = find_repeats(values, table.epsilon, false_alarm)
        runs |= {int(chunk[k]): run for k, run in found.items()}
    if not table.times.is_regular:
        # Uneven steps make a smooth trend look rough.
        runs = {k: run for k, run in runs.items() if run.order <= 2}
    if np.count_nonzero(blocks) > len(runs):
        length = int(np.quantile(blocks[blocks > 0], 0.75))
        warn(
            f"{subject(table, blocks > 0)} values that persist and mostly repeat the one "
            f"before, as after coarse rounding, {_HARM}, with ranks too. Use values of "
            f"finer resolution, or test the means of {length} at a time: "
            f"{block_means(length)}.",
            RepeatedValuesWarning,
        )
    elif runs:
        warn(_run_message(table, runs, has_zeros), RepeatedValuesWarning)


def _run_message(table: SeriesTable, runs: dict[int, Run], has_zeros: bool) -> str:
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
    found = np.isin(np.arange(table.n_series), list(alike))
    start, end = (when(table.times.labels[row]) for row in (run.first, run.last))
    return (
        f"{subject(table, found)} {run.length:,} {cause[0]}, {start} to {end}, as "
        f"{cause[1]}. They pass for measurements without noise, {_HARM}. Make them gaps, "
        f"which need no filling: X = X.where({sound}{' | (X == 0)' * has_zeros})."
    )
