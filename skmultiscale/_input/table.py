"""Read an estimator's input into a table, and hold new input to what it was fitted on."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from .._utils.limits import check_added_gaps
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import MultiscaleWarning
from .carried import carried_labels
from .containers import Unpacked, unpack
from .frames import is_named_time
from .orientation import rows_look_like_times
from .parameters import is_default
from .series import SeriesTable, listing
from .times import (
    TimeAxis,
    counts_back,
    hides_times,
    is_dated,
    is_years,
    joined_dates,
    kind_of,
    negation,
    parse_labels,
    part_named,
    part_reaching,
    time_axis,
)

#: The key of a pandas object's ``attrs`` under which adjusters note detection limits.
LIMITS = "detection_limits"
_OTHER_CONTAINERS = (
    "Code in messages is for a pandas object with the times as its index, as set_index "
    "makes it. The manual's page of messages has the code for xarray."
)


def read_series(
    estimator: Any,
    X: Any,
    reset: bool = True,
    check_names: bool = True,
    *,
    uneven: bool = False,
    censored: bool = False,
) -> SeriesTable:
    """Read input whose rows are times.

    ``uneven`` admits irregular times, and ``censored`` detection limits.
    """
    data = unpack(X)
    table = read_wide(estimator, data, reset, check_names, uneven, censored)
    if censored and table.detection_limits is None:
        return _with_noted_limits(table, X)
    return table


def read_wide(
    estimator: Any,
    data: Unpacked,
    reset: bool,
    check_names: bool = True,
    uneven: bool = True,
    censored: bool = False,
) -> SeriesTable:
    """:func:`read_series` for input that is unpacked already."""
    if data.one_d and not reset and estimator.n_features_in_ > 1:
        raise ValueError(
            f"X is one series, but {type(estimator).__name__} was fitted on "
            f"{estimator.n_features_in_}. Reshape your data to have the same columns."
        )
    if not data.times_across and _only_columns_are_times(data):
        raise ValueError(transposing_remedy(estimator))
    table = _tabulate(data, data.times_across, uneven, censored)
    if data.times_across:
        data = replace(data, values=data.values.T)
    if check_names or table.n_series != estimator.n_features_in_:
        record_features(estimator, data, reset)
    if not reset and not data.one_d and data.columns is not None:
        _match_series(estimator._results.names, table.names, check_names)
    return table


def transposing_remedy(estimator: Any) -> str:
    """The message for a table with a column for each time."""
    return (
        f"The dates are in the columns, but {type(estimator).__name__} takes "
        "times in rows. Pass X.T."
    )


def read_table(X: Any) -> SeriesTable:
    """Read further series whose rows are any times, such as a parameter's."""
    data = unpack(X)
    return _tabulate(data, data.times_across, uneven=True)


def _only_columns_are_times(data: Unpacked) -> bool:
    if data.one_d or data.index is None or data.columns is None:
        return False
    columns = one_level(data.columns)
    if is_dated(columns) and not is_dated(data.index):
        index = parse_labels(data.index)
        return kind_of(index) == "label" or is_default(index)
    # Years across, and names or row numbers down.
    return (
        len(columns) >= 15
        and _labelled_time_axis(data) != 0
        and is_years(columns)
        and parse_labels(columns).is_monotonic_increasing
        and (kind_of(parse_labels(data.index)) == "label" or is_default(data.index))
    )


def _match_series(fitted: pd.Index, names: pd.Index, strict: bool) -> None:
    """Refuse series whose labels, of any type, say that they are not the fitted ones."""
    if names.equals(fitted) or len(fitted) == 1:
        return
    unnamed = not strict or is_default(fitted) or is_default(names)
    if set(names) == set(fitted):
        raise ValueError(
            f"The series {listing(names)} are in another order than in fit, "
            f"{listing(fitted)}. Put them in that order."
        )
    if not unnamed or len(names) != len(fitted):
        raise ValueError(
            f"The series {listing(names)} are not those seen in fit, {listing(fitted)}. "
            "Pass those, or fit again."
        )


def _with_noted_limits(table: SeriesTable, X: Any) -> SeriesTable:
    """The table with the detection limits that an adjuster has noted on its output."""
    noted = X.attrs.get(LIMITS) if isinstance(X, pd.Series | pd.DataFrame) else None
    if not isinstance(noted, dict):
        return table
    limits = np.array([noted.get(str(name), np.nan) for name in table.names], float)
    return table if np.isnan(limits).all() else replace(table, detection_limits=limits)


def note_limits(output: Any, table: SeriesTable) -> Any:
    """Let a pandas output carry the table's detection limits to the next step's summary."""
    if (
        isinstance(output, pd.Series | pd.DataFrame)
        and table.detection_limits is not None
    ):
        pairs = zip(table.names, table.detection_limits.tolist(), strict=True)
        output.attrs[LIMITS] = {str(name): v for name, v in pairs if not np.isnan(v)}
    return output


def read_panel(
    estimator: Any, X: Any, fitted: SeriesTable | None = None, *, uneven: bool = False
) -> SeriesTable:
    """Read several series along the estimator's ``time_axis``; new ones if ``fitted``.

    ``uneven`` admits irregular times. New series may have them if the fitted ones did.
    Their layout follows from ``fitted``, whatever ``time_axis`` has since been set to.
    """
    if fitted is not None:
        return _read_new_series(estimator, unpack(X, panel=True), fitted)
    automatic = estimator.time_axis == "auto"
    if automatic and (labels := carried_labels(X)):
        X = pd.DataFrame(X, *labels)
    data = unpack(X, panel=True)
    if data.one_d:
        raise ValueError(
            f"{type(estimator).__name__} needs a 2-D panel; got a single series. "
            "Reshape your data to hold several, or test one "
            "series with MultiscaleTrendTest."
        )
    axis = (
        _labelled_time_axis(data)
        if automatic or data.times_down
        else estimator.time_axis
    )
    if axis is None:
        _check_rows_are_series(data)
    transposed = axis != 0
    record_features(estimator, data, reset=True)
    table = _tabulate(data, transposed, uneven)
    if table.n_series < 2:
        raise ValueError(
            "A panel needs at least two series; got a single series "
            f"({'1 sample' if transposed else '1 feature(s)'}) of {table.n_times} "
            "times. Check time_axis, or test one series with MultiscaleTrendTest."
        )
    return table


def _read_new_series(
    estimator: Any, data: Unpacked, fitted: SeriesTable
) -> SeriesTable:
    if data.one_d and data.index is None:
        raise ValueError(
            "X is one series without times. Reshape your data to one "
            f"{'row' if fitted.transposed else 'column'}, as in fit, or pass a pandas "
            "Series whose index is the times."
        )
    axis = 0 if data.one_d or data.times_down else None
    # If the fitted series were named by dates or years, such labels do not mark times.
    if axis is None and not (is_dated(fitted.names) or is_named_time(fitted.names)):
        axis = _labelled_time_axis(data)
    transposed = fitted.transposed if axis is None else axis == 1
    if transposed and fitted.transposed:
        record_features(estimator, data, reset=False)
    times = fitted.times
    table = _tabulate(data, transposed, not times.is_regular)
    if not table.labelled and table.n_times == len(times.labels[times.rows]):
        # Without labels, the rows are taken to lie as the fitted input's did.
        return replace(table, values=_placed(table.values, times, np.nan), times=times)
    if table.n_times != fitted.n_times or (
        table.labelled
        and fitted.labelled
        and not table.times.parsed.equals(times.parsed)
    ):
        raise ValueError(
            f"New series must have the {fitted.n_times} times of the fitted panel, "
            f"{times.labels[0]} to {times.labels[-1]}. Reindex them, with NaN for gaps."
            + " For cross-validation, put the series in rows."
            * (not transposed)
        )
    return table


def _labelled_time_axis(data: Unpacked) -> int | None:
    """The axis of the times, if the container or its labels say which it is."""
    if data.times_down or data.times_across:
        return int(data.times_across)
    if data.index is None or data.columns is None:
        return None
    if is_dated(data.index):
        return 0
    index, columns = one_level(data.index), one_level(data.columns)
    if is_dated(columns) or is_named_time(columns):
        return 1
    # With years down and months across, either may be the times.
    return 0 if is_named_time(index) and not part_named(columns.name) else None


def _check_rows_are_series(data: Unpacked) -> None:
    """Refuse row labels that may be times, and warn if the values look transposed."""
    if data.index is not None and data.columns is not None:
        index, columns = (
            parse_labels(one_level(i)) for i in (data.index, data.columns)
        )
        if hides_times(index) or (
            kind_of(index) == "number"
            and (index.is_monotonic_increasing or index.is_monotonic_decreasing)
            and not is_default(index)
            and kind_of(columns) == "label"
        ):
            raise ValueError(
                f"The row labels {listing(data.index, 3)} could be times or identifiers. "
                "Set time_axis=0 if rows are times, or time_axis=1 if rows are series."
            )
        if is_years(columns) and not is_years(index):
            return
    if rows_look_like_times(data.values):
        n_rows, n_columns = data.values.shape
        warn(
            f"X was read as {n_rows:,} series of {n_columns:,} time points, but its rows "
            "look like times: neighbouring rows are much alike. If rows are times, set "
            "time_axis=0, or keep the dates through a pipeline with "
            "set_output(transform='pandas'). If rows are series, set time_axis=1.",
            MultiscaleWarning,
        )


def one_level(labels: pd.Index) -> pd.Index:
    """Labels without a level that is the same throughout, as ``unstack`` leaves one."""
    if labels.nlevels == 2:
        for level in (0, 1):
            if len(labels.unique(level)) == 1:
                return labels.droplevel(level)
    return labels


def _tabulate(
    data: Unpacked, transposed: bool, uneven: bool, censored: bool = False
) -> SeriesTable:
    values, index, names, below = data.values, data.index, data.columns, data.below
    if transposed:
        values, index, names = np.ascontiguousarray(values.T), names, index
        below = None if below is None else below.T
    names = pd.RangeIndex(values.shape[1]) if names is None else names.to_flat_index()
    if not names.is_unique:
        raise ValueError(
            f"Series names must be unique, but {listing(names[names.duplicated()])} "
            "is repeated. Rename or drop the duplicates."
        )
    if index is not None and (index := one_level(index)).nlevels > 1:
        raise ValueError(_levels_remedy(index))
    times = read_times(index, len(values), uneven, data.is_indexed and not transposed)
    check_added_gaps(
        (len(times) - len(values)) * values.shape[1] - 2 * values.size,
        "The times skip most of their steps. Fit fewer series at a time.",
    )
    limits = tied = None
    if below is not None:
        if not censored:
            raise ValueError(limits_remedy(values, below, names, data.one_d))
        limits = np.fmax.reduce(np.where(below, values, np.nan))
        tied = _placed(below, times, False)
    return SeriesTable(
        _placed(values, times, np.nan),
        times,
        names,
        data.one_d,
        data.epsilon,
        data.index is not None,
        transposed,
        None if transposed else data.layout,
        limits,
        tied,
        unit=data.unit,
    )


def read_times(
    index: pd.Index | None, n_rows: int, uneven: bool, is_index: bool
) -> TimeAxis:
    """The time axis. ``is_index`` says whether the user holds the times as a pandas index."""
    try:
        times = time_axis(index, n_rows, uneven)
    except ValueError as error:
        if is_index:
            raise
        raise ValueError(f"{error} {_OTHER_CONTAINERS}") from None
    if counts_back(times.parsed):
        warn(
            f"The times, {times.parsed.name!r}, look like ages before present, which rise "
            "towards the past. Every rise is then reported as a fall. If they run forwards, "
            f"remove that name. If they are ages, negate them: {negation(times.labels)}.",
            MultiscaleWarning,
        )
    return times


def _placed(rows: Array, times: TimeAxis, absent: Any) -> Array:
    """A row for each time, from the input's rows."""
    if isinstance(times.rows, slice):
        return rows
    out = np.full((len(times), rows.shape[1]), absent)
    out[times.rows] = rows
    return out


def _levels_remedy(index: pd.MultiIndex) -> str:
    found = "The times must be one index, or one level of a MultiIndex of two"
    dated = [is_dated(level) for level in index.levels]
    if sum(dated) == 1:
        others = [level for level, is_time in enumerate(dated) if not is_time]
        return f"{found}. Give each series a column: X = X.unstack({others})."
    named = [part_named(name) for name in index.names]
    if (
        index.nlevels == 2
        and is_years(index.levels[0])
        and index.levels[1].dtype.kind in "iu"
    ):
        named = ["year", named[1] or part_reaching(index.levels[1].max())]
    levels = index.to_frame(index=False, name=range(index.nlevels))
    parts = {part: (f"levels[{k}]", levels[k]) for k, part in enumerate(named) if part}
    found += " whose other level names the series"
    if "year" not in parts or not (dates := joined_dates(parts)):
        return f"{found}. Drop the other levels, or give each series a column with unstack."
    kept = [f"levels[{k}]" for k, part in enumerate(named) if not part]
    sites = f".unstack({list(range(1, len(kept) + 1))})" * bool(kept)
    labels = f"[{', '.join([dates, *kept])}]" if kept else dates
    return (
        f"{found}. Join the parts of the date: X = X.set_axis((lambda levels: {labels})"
        f"(X.index.to_frame(index=False, name=range({index.nlevels})))){sites}."
    )


def limits_remedy(values: Array, below: Array, names: pd.Index, one_d: bool) -> str:
    """The message for detection limits that the estimator cannot use."""
    row, column = np.argwhere(below)[0]
    subject = "X" if one_d else f"Series {listing(names[[column]])}"
    return (
        f"{subject} holds values below a detection limit, such as "
        f"'<{values[row, column]:g}'. Use MultiscaleTrendTest(ranks=True), which keeps each "
        "value's own limit. Do not make them NaN or replace each by its limit: a limit that "
        "changes over time then passes for a trend."
    )


def record_features(estimator: Any, data: Unpacked, reset: bool) -> None:
    """Keep or check scikit-learn's ``n_features_in_`` and ``feature_names_in_``."""
    features: Any = data.values[:1]
    if data.is_frame:
        features = pd.DataFrame(features, columns=data.columns)
    validate_data(estimator, features, reset=reset, skip_check_array=True)
