"""Checks for records that are not what they seem. Each is a test and a message."""

import datetime

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter
from scipy.special import ndtri, stdtrit

from .._input.times import Dates
from .._regression.least_squares import remove_polynomial
from .._utils.typing import Array
from .record import Finding, Record, sample

#: No check can tell a shorter series from a sound one.
_MIN_VALUES = 12
#: The longest running mean that is looked for, in steps.
_MAX_WIDTH = 400
#: The noise model allows for a running mean of which the record spans this many.
_HARMLESS = 150


def _noise(values: Array) -> float:
    """A standard deviation from the steps between values, which ignores a few large ones."""
    steps = np.diff(values)
    return float(1.05 * np.median(np.abs(steps - np.median(steps))))


def _without_cubic(values: Array) -> Array:
    return remove_polynomial(values[:, None], np.ones(len(values), bool), 3)[:, 0]


def _autocorrelations(columns: Array, last_lag: int) -> Array:
    size = fft.next_fast_len(2 * len(columns), real=True)
    products = fft.irfft(np.abs(fft.rfft(columns, size, axis=0)) ** 2, size, axis=0)
    return products[: last_lag + 1] / (products[0] + 1e-300)


def misplaced_dates(record: Record, columns: Array) -> Finding | None:
    """A few times far from all others, or two-digit years that were read a century late."""
    times = record.raw.times
    rows = np.flatnonzero(~np.isnan(record.raw.values[:, sample(columns)]).all(axis=1))
    steps = np.diff(times.in_steps[rows])
    if len(steps) < _MIN_VALUES or steps.max() < 20 * np.median(steps):
        return None
    k, gap, span = int(steps.argmax()), steps.max(), steps.sum()
    if isinstance(clock := times.clock, Dates) and times.steps_per_year:
        # Readers put such years into the century that ends in 2029, 2049 or 2068.
        late = clock.decimal_years()[rows[[k + 1, -1]]]
        shortfall = 100 * times.steps_per_year - span
        is_future = datetime.date.today().year + 1 < late[1] < 2069
        if is_future and 0 < shortfall < max(
            5 * np.median(steps), np.delete(steps, k).max() * 2
        ):
            return columns[:0], (
                f"The dates from {times.text(rows[k + 1])} on lie in the future, and would "
                "fit just before the others. Two-digit years seem to have been put in the wrong "
                "century. Move them back: X = X.set_axis(X.index.where(X.index.year < "
                f"{int(late[0])}, X.index - pd.DateOffset(years=100))).sort_index()."
            )
    count = min(k + 1, len(steps) - k)
    if count > max(len(steps) // 50, 1) or gap < (span - gap) / 2:
        return None
    row = rows[k] if count == k + 1 else rows[k + 1]
    return columns[:0], (
        f"The time {times.text(row)} lies {times.duration(gap, 2)} from the other times, and so "
        "decides the slope almost alone. If it is mistyped, or a placeholder for an unknown "
        "date, correct it or drop its row."
    )


def running_total(record: Record, columns: Array) -> Finding | None:
    """Values that never fall but to start again, and whose steps are like fresh amounts."""
    suspects = sample(columns[record.low[columns] >= 0])
    with np.errstate(invalid="ignore"):
        falls = (np.diff(record.values[:, suspects], axis=0) < 0).mean(axis=0)
    suspects, times = suspects[falls < 0.15], record.raw.times.in_steps
    found = np.array(
        [c for c in suspects if _is_total(times, *record.observed(c))], np.intp
    )
    # Among many series that grow steadily, a few look so by chance.
    if 4 * len(found) <= len(suspects):
        return None
    return found, (
        "values that never fall, or only to start again, like a running total. Their noise adds "
        "up, so p-values are far too small and intervals too narrow. If they are cumulative, "
        "analyse the amounts of each step: X = X.diff().where(X.diff() >= 0)."
    )


def _is_total(times: Array, rows: Array, values: Array) -> bool:
    steps = np.diff(values) / np.diff(times[rows])
    falls = steps < 0
    if (
        len(steps) < 2 * _MIN_VALUES
        or np.mean(steps > 0) < 0.3
        or values[0] > np.ptp(values)
    ):
        return False
    if falls.any():  # A total that starts again, as each year, falls to about one step.
        restarts = values[1:][falls] < np.minimum(
            values[:-1][falls] / 3, 1.5 * steps.max()
        )
        return bool(restarts.all() and np.mean(steps > 0) > 0.8)
    # Steady growth has steps that cancel each other's noise, or that change smoothly.
    count = max(len(steps) // 8, 4)
    noise = _without_cubic(np.log(steps + steps.mean() / 5))
    sums = np.convolve(noise, np.ones(count), "valid")
    adds_up = np.mean(sums**2) > max(0.2, 5 / count) * count * noise.var()
    # Kinks and steps of a trend must not count, so this looks at short-term noise alone.
    noise -= median_filter(noise, 21, mode="nearest")
    size = np.quantile(np.abs(noise), 0.8)
    noise = noise.clip(-2 * size, 2 * size)
    correlation = noise[1:] @ noise[:-1] / (noise @ noise + 1e-300)
    # Counts that were kept from the start may also come in smooth waves.
    is_count = not (values % 1).any() and values[0] <= steps.max()
    is_rough = size > 0.02 and -0.23 < correlation < (1 if is_count else 0.6)
    return bool(adds_up and is_rough)


def empty_periods(record: Record, columns: Array) -> Finding | None:
    """Exact zeros among values that never come near zero."""
    found, example = [], None
    for column in sample(columns[record.low[columns] == 0]):
        rows, values = record.observed(column)
        rest = values[values > 0]
        if len(rest) < _MIN_VALUES or not (noise := _noise(rest)):
            continue
        low, usual = np.quantile(rest, [0.1, 0.5])
        # Rain and sunshine pass through small values on their way to zero.
        if low > max(4 * noise, 0.3 * usual):
            after = values[1:][(values[:-1] == 0) & (values[1:] > 0)]
            is_batch = len(after) > 2 and np.median(after) > 1.7 * low + 3 * noise
            example = example or (rows[values == 0], usual, is_batch)
            found.append(column)
    if example is None:
        return None
    zeros, usual, is_batch = example
    start = (
        f"{len(zeros):,} exact zero{'s' * (len(zeros) > 1)}, from "
        f"{record.raw.times.text(zeros[0])} on, among values near {usual:.3g}"
    )
    if is_batch:
        return np.array(found), (
            f"{start}, with larger values after them, as when reporting changes to batches. That "
            "passes for a trend, with ranks too. Add the values up over whole reporting periods."
        )
    return np.array(found), (
        f"{start}. A sum over a period without data is zero, unless it has min_count=1, and "
        "passes for a fall. If the zeros mean no data, make them gaps: X = X.where(X != 0)."
    )


def change_of_unit(record: Record, columns: Array) -> Finding | None:
    """A step at which the level and the noise change by one factor."""
    low, high = record.low[columns], record.high[columns]
    found, example = [], None
    for column in sample(columns[(low > 0) & (high > 3 * low)]):
        rows, values = record.observed(column)
        logs = np.log(values)
        k = int(np.abs(np.diff(logs)).argmax()) + 1
        if min(k, len(logs) - k) < 4 or len(logs) < _MIN_VALUES:
            continue
        change = np.median(logs[k:][:5]) - np.median(logs[:k][-5:])
        noise = [
            np.abs(np.diff(side)).mean() for side in (values[:k][-60:], values[k:][:60])
        ]
        # It takes one step, and unlike a flood it lasts.
        sizes = np.array(
            [
                logs[k] - logs[k - 1],
                np.median(logs[k:][:60]) - np.median(logs[:k][-60:]),
            ]
        )
        is_sudden = (np.abs(sizes - change) < abs(change) / 3).all()
        is_clear = abs(change) > max(np.log(3), 7 * _noise(logs)) and min(noise) > 0
        if not (is_sudden and is_clear):
            continue
        # After a true step the noise is as before, or for counts grows by the root.
        power = np.log(noise[1] / noise[0]) / change
        if power > (0.6 if (values % 1).any() else 0.85):
            example = example or (rows[k], np.exp(abs(change)), change > 0)
            found.append(column)
    if example is None:
        return None
    row, factor, is_up = example
    return np.array(found), (
        f"a level and noise that both {'grow' if is_up else 'shrink'} by a factor of about "
        f"{float(f'{factor:.2g}'):g} at {record.raw.times.text(row)}, as after a change of unit. "
        "If so, convert one part to the unit of the other. If the change is real, analyse the "
        "logarithms."
    )


def unfinished_period(record: Record, columns: Array) -> Finding | None:
    """A first or last total that lies far below its neighbours, as no other value does."""
    table = record.raw
    if not table.times.is_regular or table.n_times < _MIN_VALUES:
        return None
    suspects, found, ends = columns[record.low[columns] >= 0], [], set()
    for end, near in (("last", record.values[:-5:-1]), ("first", record.values[:4])):
        is_low = near[0, suspects] < 0.75 * np.fmin.reduce(near[1:, suspects])
        for column in sample(suspects[is_low]):
            values = record.observed(column)[1][:: 1 if end == "last" else -1]
            if len(values) < _MIN_VALUES or column in found:
                continue
            # How far each value lies below the three before it, of which two must agree.
            before = np.median([values[:-3], values[1:-2], values[2:-1]], axis=0)
            shortfalls = before - values[3:]
            limit = (
                -stdtrit(len(values) - 4, record.false_alarm) * shortfalls[:-1].std()
            )
            if shortfalls[-1] > max(limit, 1.2 * np.abs(shortfalls[:-1]).max()):
                found.append(column)
                ends.add(end)
    if not found:
        return None
    rows = f"{'1' * ('first' in ends)}:{'-1' * ('last' in ends)}"
    return np.array(found), (
        f"a {' and a '.join(sorted(ends))} value far below the others, like the total of an "
        f"incomplete period. That passes for a change. If it is one, drop it: X = X.iloc[{rows}]."
    )


def running_mean(record: Record, columns: Array) -> Finding | None:
    """A mean over w steps gives differences w steps apart a correlation of -1/2."""
    table, columns = record.raw, sample(columns)
    n_times = min(table.n_times, _HARMLESS * _MAX_WIDTH)
    if not table.times.is_regular or n_times < 2 * _MIN_VALUES:
        return None
    steps = np.diff(record.values[:n_times, columns], axis=0)
    counts = (~np.isnan(steps)).sum(axis=0).clip(1)
    steps = np.nan_to_num(steps - np.nansum(steps, axis=0) / counts)
    # Clipping keeps a few outliers from making a correlation.
    steps = (steps / (np.abs(steps).sum(axis=0) / counts + 1e-300)).clip(-4, 4)
    first = (steps[1:] * steps[:-1]).sum(axis=0) / ((steps**2).sum(axis=0) + 1e-300)
    white = steps[1:] - first * steps[:-1]
    lags = np.arange(max(n_times // _HARMLESS, 3), min(n_times // 3, _MAX_WIDTH) + 1)
    correlations = _autocorrelations(white, 2 * lags[-1])
    # Steps that are much alike at some lag belong to a cycle, or to a strong trend.
    repeat = _autocorrelations(steps, 2 * lags[-1])[3:].max(axis=0)
    first = np.where(repeat > 0.5, -1, first)
    # A last column pools all series, which count less the more alike they are.
    alike = max(np.sum(white.sum(axis=1) ** 2) / (np.sum(white**2) + 1e-300), 1)
    correlations = np.column_stack([correlations, correlations.mean(axis=1)])
    counts, first = (
        np.append(counts, counts.sum() / alike),
        np.append(first, first.mean()),
    )
    overlap = (1 - lags / len(white))[:, None]
    at_lag = correlations[lags] / overlap
    scores = at_lag * np.sqrt(counts * overlap)
    # Unsmoothed noise has steps that cancel. A cycle has no such dip at one lag alone.
    beside = correlations[lags + np.c_[[-2, -1, 1, 2]]].min(axis=0) / overlap
    is_mean = (at_lag < -0.33) & (beside > at_lag / 2) & (correlations[2 * lags] < 0.2)
    is_mean &= (first > -0.3) & (scores < ndtri(5 * record.false_alarm / len(lags)))
    if not is_mean.any():
        return None
    found = columns if is_mean[:, -1].any() else columns[is_mean[:, :-1].any(axis=0)]
    width = lags[np.where(is_mean, scores, 0).min(axis=1).argmin()]
    return found, (
        f"values that look smoothed, like running means over {width} steps. Neighbours then "
        "share most of their noise, which gives false trends. Use the values before smoothing, "
        f"or keep those that do not overlap: X = X.iloc[::{width}]."
    )
