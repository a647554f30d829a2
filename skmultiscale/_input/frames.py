"""Find the times in a data frame, and bring it to one row a time and one column a series."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.codec import stored
from .._utils.limits import check_added_gaps
from .._utils.typing import Array
from .cells import is_number_like
from .parameters import is_default
from .times import (
    counts_back,
    date_code,
    hides_times,
    is_dated,
    is_years,
    joined_dates,
    kind_of,
    names_age,
    parse_labels,
    part_named,
    separator_remedy,
)

_TIME_PREFIX = r"(dec(imal)?[ _.]?|water[ _]?)?"
_TIME_NAME = (
    _TIME_PREFIX + r"(year|yr|date|time|datetime|timestamp|month|week|day|hour)|decimal"
)
#: Without "day" and the like: a table often has one series for each day or month.
_TIME_AXIS_NAME = _TIME_PREFIX + r"(year|yr|date|date[ _]?time|time|timestamp)s?"
_SITE_NAME = r".*(site|station|location|well|gauge|sensor|country).*|id"
#: Names that no series would have, unlike "site 3" or "Wellington".
_SITE_KEY = (
    r"(site|station|location|well|gauge|sensor|plot)[ _.]?(id|no|code|number)?|id"
)
#: Columns of numbers that tell the series of one site apart.
_KEY_NAME = r".*(param|variable|quantity|analyte|element|species|depth|level|code).*"
_PART_NAME = r"month|mon|mo|quarter|week|day|doy|season|hour"


@stored("layout")
@dataclass(frozen=True)
class Layout:
    """How the input's own rows and columns lie in the (times, series) matrix."""

    index: pd.Index
    columns: pd.Index
    #: Each input row's row of the matrix, -1 if it was empty; None if they are the same.
    rows: Array | None = None
    #: In a long table, each input row's place among the series of one column.
    sites: Array | None = None
    n_sites: int = 1
    #: Whether the input was a Series.
    flat: bool = False

    def restore(self, matrix: Array) -> Array:
        """Values for each row of the matrix, and one or more for each series, by input row."""
        if self.rows is None:
            return matrix
        if self.sites is None:
            out = matrix[self.rows]
        else:
            parts = matrix.reshape(len(matrix), len(self.columns), self.n_sites, -1)
            out = parts[self.rows, :, self.sites].reshape(len(self.rows), -1)
        out[self.rows < 0] = np.nan if out.dtype.kind == "f" else 0
        return out

    def spread(self, cells: Array, absent: Any) -> Array:
        """The reverse of :meth:`restore`."""
        if self.rows is None:
            return cells
        kept = self.rows >= 0
        sites = 0 if self.sites is None else self.sites[kept]
        parts = cells.reshape(len(cells), len(self.columns), -1)
        shape = self.rows.max() + 1, len(self.columns), self.n_sites, parts.shape[2]
        out = np.full(shape, absent)
        out[self.rows[kept], :, sites] = parts[kept]
        return out.reshape(len(out), -1)


def _is_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "biufcmM" and not isinstance(
        column.dtype, pd.PeriodDtype
    )


def _head(column: pd.Series) -> pd.Index:
    return pd.Index(column.dropna().iloc[:100], tupleize_cols=False)


def _holds_labels(column: pd.Series) -> bool:
    """Whether a column is of text that is mostly not numbers."""
    if not _is_text(column) or not len(head := _head(column)):
        return False
    return 2 * sum(isinstance(c, str) and not is_number_like(c) for c in head) > len(
        head
    )


def _is_named(name: Any, pattern: str) -> bool:
    return isinstance(name, str) and bool(re.fullmatch(pattern, name.strip().lower()))


def is_named_time(labels: pd.Index) -> bool:
    """Whether the name of an index, or of the columns, says that they are the times."""
    return _is_named(labels.name, _TIME_AXIS_NAME)


def may_be_times(labels: pd.Index) -> bool:
    """Whether labels are dates, look like years, or are named as times."""
    return is_dated(labels) or is_years(labels) or is_named_time(labels)


def _may_name_times(name: Any) -> bool:
    # A name such as "age=40" is that of one series among many.
    plain = isinstance(name, str) and "=" not in name
    return plain and (_is_named(name, _TIME_NAME) or names_age(name))


def _names_times(column: pd.Series) -> bool:
    """Whether a column that is named like times holds years, date codes or a count."""
    labels = parse_labels(pd.Index(column.dropna().to_numpy()))
    if kind_of(labels) != "number" or not len(labels):
        return False
    if not _is_named(column.name, _TIME_NAME):
        ordered = labels.is_monotonic_increasing or labels.is_monotonic_decreasing
        return ordered and labels.is_unique and counts_back(labels.rename(column.name))
    serial = _is_named(column.name, "date.*") and 10_000 < labels.max() < 80_000
    counts = len(labels) > 5 and labels.is_monotonic_increasing and labels.is_unique
    return serial or counts or is_years(labels) or date_code(labels) is not None


def time_column(frame: pd.DataFrame) -> int | None:
    """The position of the one column that holds the times, if the index does not."""
    check_split(frame)
    odd = {dtype for dtype in set(frame.dtypes) if dtype.kind not in "biufc"}
    others = [k for k, dtype in enumerate(frame.dtypes) if dtype in odd] if odd else []
    found = [
        k
        for k in others
        if not _is_text(frame.iloc[:, k]) or is_dated(_head(frame.iloc[:, k]))
    ]
    if not found and not any(map(_may_name_times, frame.columns)) and not odd:
        return None
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    if any(
        is_dated(level) or (level.name and (is_years(level) or counts_back(level)))
        for level in levels
    ):
        return None
    found = found or [
        k
        for k in others
        if _holds_labels(frame.iloc[:, k]) and hides_times(_head(frame.iloc[:, k]))
    ]
    if not found and frame.shape[1] > 1:
        found = [
            k
            for k, name in enumerate(frame.columns)
            if _may_name_times(name) and _names_times(frame.iloc[:, k])
        ]
        if found:
            _check_parts(frame)
    if len(found) > 1:
        first, *rest = frame.columns[found].tolist()
        raise ValueError(
            f"The columns {[first, *rest]} all hold times. Add up a date and its time of "
            f"day first, or keep one: X = X.drop(columns={rest})."
        )
    return found[0] if found and frame.shape[1] > 1 else None


def indexed_by(frame: pd.DataFrame, column: int, long: bool = False) -> pd.DataFrame:
    """The frame with that column as its index.

    An index of sites is kept if the times repeat, or if a ``long`` table is expected.
    """
    name, old = frame.columns[column], frame.index
    index = pd.Index(frame.iloc[:, column], tupleize_cols=False, name=name)
    names_sites = old.nlevels == 1 and (
        old.name is not None or old.dtype.kind not in "iu"
    )
    append = names_sites and old.has_duplicates and (long or index.has_duplicates)
    rest = frame.iloc[:, np.arange(frame.shape[1]) != column]
    return rest.set_axis(pd.MultiIndex.from_arrays([old, index]) if append else index)


def _check_parts(frame: pd.DataFrame) -> None:
    """Refuse dates that are spread over columns for the year, the month and so on."""
    names = {part: name for name in frame.columns[::-1] if (part := part_named(name))}
    if "year" not in names or not frame[names["year"]].duplicated().any():
        return
    parts = {part: (f"X[{name!r}]", frame[name]) for part, name in names.items()}
    if dates := joined_dates(parts):
        used = [name for name in frame.columns if name in names.values()]
        raise ValueError(
            f"The dates are spread over the columns {used}. Join them: "
            f"X = X.set_index({dates}).drop(columns={used})."
        )


def check_wide(frame: pd.DataFrame, panel: bool, indexed: bool) -> None:
    """Refuse a table with a column for each time, beside columns of names or remarks."""
    if frame.shape[1] < 6 or frame.columns.nlevels > 1 or not frame.columns.is_unique:
        return
    ends = [k for k, name in enumerate(frame.columns[:12]) if _is_time(name)][:1]
    ends += [k for k in range(-1, -5, -1) if _is_time(frame.columns[k])][:1]
    if len(ends) < 2:
        return
    times = frame.columns[ends[0] : frame.shape[1] + ends[1] + 1]
    others = frame.columns.difference(times, sort=False).tolist()
    if len(times) < 5 or not (others or not indexed):
        return
    years = is_years(times.rename(None)) and not is_named_time(frame.index)
    if not (is_dated(times) or years) or is_dated(frame.index):
        return
    if any(is_dated(_head(frame[n])) or part_named(n) == "year" for n in others):
        return  # The times are in the rows, and the series are numbered like years.
    if panel and not others:
        return
    keys = [n for n in others if _holds_labels(frame[n]) and frame[n].is_unique][:1]
    if not is_default(frame.index):
        keys = []
    steps = "".join(f".set_index({key!r})" for key in keys)
    if rest := [name for name in others if name not in keys]:
        steps += f".drop(columns={rest})"
    raise ValueError(
        f"X has a row for each series, and a column for each time from {times[0]} to "
        f"{times[-1]}. Keep only those columns{'' if panel else ', as rows'}: "
        f"X = X{steps}{'' if panel else '.transpose()'}."
    )


def _is_time(name: Any) -> bool:
    if isinstance(name, str) and not re.search(r"\d{4}", name):
        return False
    label = pd.Index([name], tupleize_cols=False)
    return is_dated(label) or is_years(label)


def check_split(frame: pd.DataFrame) -> None:
    """Refuse a file whose lines were each read as one cell."""
    headers = [frame.index.name, *frame.columns[:1]] if frame.shape[1] < 2 else []
    for header in headers:
        for separator in ";\t":
            if (
                isinstance(header, str)
                and separator in header
                and (
                    not frame.shape[1]
                    or separator in f"{frame.index[0]}{frame.iloc[0, 0]}"
                )
            ):
                raise ValueError(separator_remedy(f"The header {header!r}", separator))


def check_long(frame: pd.DataFrame, time: Any) -> None:
    """Refuse a long table, indexed by its times, with the call that makes it wide.

    They came from the column ``time``, if any.
    """
    if frame.index.nlevels > 1 or frame.shape[1] < 2 or not frame.columns.is_unique:
        return
    table = "X"
    # A spreadsheet leaves empty rows at its end.
    if (
        frame.index.hasnans
        and (empty := frame.index.isna() & frame.isna().all(axis=1)).any()
    ):
        frame, table = frame[~empty.to_numpy()].convert_dtypes(), "X.dropna(how='all')"
    index = frame.index
    n_repeated = index.dropna().duplicated().sum()
    if not n_repeated and all(dtype.kind == "f" for dtype in set(frame.dtypes)):
        return
    if not n_repeated and not is_dated(index[:100]):
        return
    # Sites that are visited on different days repeat no time.
    candidates = [
        name
        for name in frame.columns
        if (n_repeated or _is_named(name, _SITE_NAME) and _holds_labels(frame[name]))
        and frame[name].dtype.kind != "f"
        and 1 < frame[name].nunique() <= len(frame) / 4
    ]
    candidates.sort(
        key=lambda name: (
            not _is_named(name, _SITE_NAME),
            not _holds_labels(frame[name]),
        )
    )
    for site in candidates:
        repeats = (
            pd.MultiIndex.from_arrays([index, frame[site]]).duplicated() & index.notna()
        )
        if _holds_labels(frame[site]) or _is_named(site, _SITE_NAME):
            if repeats.sum() > 0.2 * n_repeated and not _is_named(site, _SITE_NAME):
                continue
        elif repeats.any() or n_repeated < 0.2 * len(index):
            continue
        if _is_named(site, "hour") and frame[site].dtype.kind in "iu":
            dates = "X.index" if time is None else f"X.pop({time!r}).to_numpy()"
            raise ValueError(
                f"The times are spread over the dates and {site!r}. Join them: X.index = "
                f"pd.to_datetime({dates}) + pd.to_timedelta(X.pop({site!r}).to_numpy(), 'h')."
            )
        raise ValueError(_pivot_remedy(frame, table, time, site))


def _pivot_remedy(frame: pd.DataFrame, table: str, time: Any, site: Any) -> str:
    """How to give each series of a long table a column, without losing a value."""
    values = [n for n in frame.columns if n != site and not _holds_labels(frame[n])]
    indexed = table + ("" if time is None else f".set_index({time!r})")
    check_sites(
        frame.index.nunique() * frame[site].nunique() - len(frame),
        f"{indexed}.groupby({site!r})[{values}]",
        "rows.sort_index()",
    )

    def n_repeats(keys: list[Any]) -> int:
        rows = pd.MultiIndex.from_arrays([frame.index, *(frame[key] for key in keys)])
        return int(rows.duplicated().sum())

    # A site may have several quantities or depths, each of which is a series.
    keys = [site]
    for name in frame.columns.drop(site):
        is_key = 1 < frame[name].nunique() <= len(frame) / 4 and values != [name]
        is_key &= _holds_labels(frame[name]) or _is_named(name, _KEY_NAME)
        if is_key and n_repeats([*keys, name]) < 0.8 * n_repeats(keys):
            keys.append(name)
    values = [name for name in values if name not in keys]
    columns, values = (
        names[0] if len(names) == 1 else names for names in (keys, values)
    )
    found = f"X is a long table: it has rows for each {' and '.join(map(repr, keys))}."
    arguments = f"columns={columns!r}, values={values!r}"
    if not (count := n_repeats(keys)):
        index = "" if time is None else f"index={time!r}, "
        return (
            f"{found} Give each series a column: X = {table}.pivot({index}{arguments})."
        )
    index = repr(time) if time is not None else f"{table}.index"
    return (
        f"{found} Of its rows, {count:,} repeat the time and series of another. If they hold "
        "different quantities, select one first. If they are repeated samples, average them "
        f"and give each series a column: X = {table}.pivot_table(index={index}, {arguments})."
    )


def split_sites(frame: pd.DataFrame, time: Any) -> tuple[pd.DataFrame, pd.Index] | None:
    """A long table's values, indexed by time, and each row's site; None for a wide table.

    The times came from the column ``time``, if any.
    """
    index, names = frame.index, frame.columns
    if names.nlevels > 1 or not names.is_unique:
        return None
    if index.nlevels > 1:
        level = time_level(index)
        # A level that is the same throughout, as a pivot leaves one, names no sites.
        if level is None or len(index.unique(1 - level)) == 1 < len(names):
            return None
        sites, site = index.get_level_values(1 - level), "site"
        frame = frame.droplevel(1 - level)
    else:
        repeats = index.dropna().has_duplicates
        text = [name for name in names if _holds_labels(frame[name])]
        found = [name for name in names if _is_named(name, _SITE_KEY)]
        found += [n for n in (names if repeats else text) if _is_named(n, _SITE_NAME)]
        found += text if repeats or len(names) == 2 else []
        if not found or len(names) < 2:
            return None
        site = found[0]
        sites, frame = pd.Index(frame[site]), frame.drop(columns=[site])
    others = frame.columns.tolist()
    if index.name is None and index.dtype.kind == "i" and index.is_unique:
        raise ValueError(
            f"X has rows for each {site!r}, but no column was recognised as the times. "
            f"Make them the index, e.g. X = X.set_index({others[0]!r})."
        )
    if len(others) > 1:
        numeric = [name for name in others if not _holds_labels(frame[name])] or others
        value = max(numeric, key=lambda n: _is_named(n, r".*(value|count|result).*"))
        raise ValueError(
            f"X has rows for each {site!r}, and the columns {others}. Select the rows of "
            "one quantity, if there are several, and keep only the column of its values, "
            f"e.g. X = X[{[time] * (time is not None) + [site, value]}]."
        )
    return frame, sites.rename(site)


def check_sites(n_gaps: int, groups: str, series: str) -> None:
    """Refuse a long table whose series share too few times for one time axis."""
    check_added_gaps(
        n_gaps,
        "The series have times of their own. Fit the estimator to each in turn, from a "
        f"dict of them: X = {{name: {series} for name, rows in {groups}}}.",
    )


def _blank(labels: pd.Index) -> Array:
    if labels.dtype.kind in "iub":
        return np.asarray(labels.isna())
    spaces = labels.dtype.kind not in "fmM" and labels.inferred_type == "string"
    return np.asarray(
        labels.isna() | (labels.str.strip() == "" if spaces else False), bool
    )


def time_level(index: pd.MultiIndex) -> int | None:
    """Which of two levels holds the times, if the other can name series."""
    if index.nlevels != 2:
        return None
    levels = index.remove_unused_levels().levels
    for holds_times in (is_dated, is_years, counts_back, hides_times):
        found = [holds_times(level) for level in levels]
        if sum(found) == 1:
            other = levels[found.index(False)]
            is_part = _is_named(other.name, _PART_NAME) or (
                other.name is None and other.dtype.kind in "iu"
            )
            return None if holds_times is is_years and is_part else found.index(True)
        if any(found):
            break
    return None


def distinct_times(times: pd.Index) -> tuple[Array, pd.Index]:
    """The place of each of a long table's times among the distinct ones, and those in order."""
    rows, times = times.factorize(use_na_sentinel=False)
    if kind_of(parsed := parse_labels(times)) != "label" and not parsed.hasnans:
        order = parsed.argsort()
        # Falling numbers stay so, to be asked about.
        if not (kind_of(parsed) == "number" and parsed.is_monotonic_decreasing):
            return np.argsort(order)[rows], times[order]
    return rows, times


def arrange(
    index: pd.Index, columns: pd.Index, empty: Array, flat: bool
) -> tuple[Layout, pd.Index, pd.Index]:
    """The layout of a frame whose ``empty`` rows have no values, its times and its series."""
    level = time_level(index) if isinstance(index, pd.MultiIndex) else None
    if level is None and (isinstance(index, pd.MultiIndex) or not empty.any()):
        return Layout(index, columns, flat=flat), index, columns
    times = index if level is None else index.get_level_values(level)
    kept = ~(empty & _blank(times))
    if not kept.any() or (level is None and kept.all()):
        return Layout(index, columns, flat=flat), index, columns
    rows, sites = np.full((2, len(index)), -1)
    if level is None:
        rows[kept], times = np.arange(kept.sum()), times[kept]
        if (
            times.dtype.kind == "f"
            and np.isfinite(times).all()
            and not (times % 1).any()
        ):
            times = times.astype(np.int64)  # Only the empty rows had made them floats.
        return Layout(index, columns, rows, flat=flat), times, columns
    if (repeated := index[kept].duplicated()).any():
        raise ValueError(
            f"The row {index[kept][repeated][0]} is duplicated. If these are different quantities, "
            "select one. Otherwise average the values of each time and series: "
            "X = X.groupby(level=[0, 1], sort=False).mean()."
        )
    rows[kept], times = distinct_times(times[kept])
    names = index.get_level_values(1 - level)[kept]
    sites[kept], names = names.factorize(sort=True, use_na_sentinel=False)
    check_sites(
        (len(times) * len(names) - len(index)) * len(columns),
        f"X.groupby(level={1 - level})",
        f"rows.droplevel({1 - level}).sort_index()",
    )
    layout = Layout(index, columns, rows, sites, len(names), flat)
    if len(columns) > 1:
        names = pd.MultiIndex.from_product(
            [columns.to_flat_index(), names.to_flat_index()]
        )
    return layout, times.rename(index.names[level]), names
