"""Refuse times that a file reader got wrong or left unread, and say how to correct them."""

import re

import numpy as np
import pandas as pd

from ..._utils.typing import Array
from .clocks import DAY, Clock, Dates, clock_of, kind_of
from .labels import ISO_DATE, hides_times, parse_labels, readings, time_like, when
from .parts import week_dates

#: Whole numbers such as 200112: digits after the year, their largest value, the format.
_SHORT_CODES = ((1, 4, ""), (2, 12, "%Y%m"), (2, 53, "%G%V"), (3, 366, "%Y%j"))
_LONG_CODES = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30")
_BEFORE_PRESENT = (
    r"(?<![a-z])((ka|k?yr?s?|years|cal(yr)?|age)?b\.?p|b2k|ka|kya|kyrs?|ma|mya|myrs?|bce?|ago)"
    r"(?![a-z])|before"
)
_AGE = r"(?<![a-z])(ice|gas|cal)?ages?(?![a-z])"
_LIFE_UNITS = r"(?<![a-z])(d|h|s|wk|mo)(?![a-z])|day|week|month|hour|min|sec"
#: An age with no word on its origin is taken for a person's if it stays below this.
_LIFETIME = 130


def check_labels(index: pd.Index, parsed: pd.Index) -> Clock:
    """The clock of labels that are sound, and in order or newest first."""
    if hides_times(parsed):
        raise ValueError(_unread(parsed.dropna()))
    if parsed.hasnans or (parsed.dtype.kind == "f" and np.isinf(parsed).any()):
        lost = parsed.isna() if parsed.hasnans else np.isinf(parsed)
        kept = "X.index.notna()"
        if parsed.dtype.kind == "f" and np.isinf(parsed).any():
            kept += " & (abs(X.index) < np.inf)"
        raise ValueError(
            f"Some times are missing or infinite, first in row {lost.argmax()}. Correct "
            f"them, or drop the rows that have none: X = X[{kept}]."
        )
    clock = clock_of(parsed)
    if clock.kind == "number":
        _check_numbers(parsed)
    elif clock.kind == "label":
        _check_countdown(parsed)
    elif isinstance(parsed, pd.DatetimeIndex) and not _is_iso(index):
        _check_dates(Dates(parsed))
    _check_order(index, clock)
    return clock


def counts_back(parsed: pd.Index) -> bool:
    """Whether numbers are named as ages before present, and have not been negated."""
    if kind_of(parsed) != "number" or not parsed.max() > abs(parsed.min()):
        return False
    name = str(parsed.name).lower()
    lifelike = parsed.max() <= _LIFETIME or re.search(_LIFE_UNITS, name)
    return names_age(name) and bool(re.search(_BEFORE_PRESENT, name) or not lifelike)


def names_age(name: str) -> bool:
    """Whether a name speaks of an age of any kind."""
    return bool(re.search(f"{_BEFORE_PRESENT}|{_AGE}", name.lower()))


def negation(index: pd.Index) -> str:
    """The line that makes times of ages, in whatever order they are."""
    numbers = "X.index" if index.dtype.kind in "if" else "X.index.astype(float)"
    return f"X = X.set_axis(-{numbers}).sort_index()"


def _check_countdown(labels: pd.Index) -> None:
    if len(labels) < 6 or labels.inferred_type != "string":
        return
    parts = labels.str.extract(r"^(\D*)(\d+)(\D*)$")
    if (
        parts[1].notna().all()
        and parts[0].nunique() == parts[2].nunique() == 1
        and (np.diff(parts[1].astype(float)) < 0).all()
    ):
        raise ValueError(
            f"The labels count down from {labels[0]!r} to {labels[-1]!r}. If they are not "
            "times, drop them. If the newest row is first, reverse the rows: X = X.iloc[::-1]."
        )


def _is_iso(index: pd.Index) -> bool:
    return isinstance(index[0], str) and bool(re.fullmatch(ISO_DATE, index[0]))


def _unread(labels: pd.Index) -> str:
    """Why labels that look like times could not be read."""
    text, like = [str(label).strip() for label in labels], time_like(labels)
    usual = text[int(like.argmax())]
    for separator in ";\t|":
        if separator in usual:
            return separator_remedy(f"The label {usual!r}", separator)
    if like.all():
        like = _of_usual_shape(text)
    if not like.all():
        strays = labels[~like].unique()[:20].tolist()
        return (
            f"The label {strays[0]!r} is not a date or number like the others, such as "
            f"{text[int(like.argmax())]!r}. Correct it, or if its row holds units, a "
            f"note or a total, drop it: X = X.drop(index={strays})."
        )
    if all(re.fullmatch(r"[-+]?[\d.,]+", t) and t.count(".") < 2 for t in text):
        shown = next((t for t in text if "," in t), usual)
        return (
            f"The label {shown!r} is a number with a comma in it. If that separates "
            "thousands, remove it. If it is a decimal comma, make it a point: "
            "X.index = X.index.str.replace(',', '.')."
        )
    if len(readings(text)) > 1:
        return (
            f"The dates, such as {text[len(text) > 1]!r}, can be read with the day or with the "
            "month first. Say which: X.index = pd.to_datetime(X.index, dayfirst=True), "
            "or dayfirst=False."
        )
    if all(re.fullmatch(ISO_DATE, t) for t in text):
        invalid = pd.to_datetime(
            text, format="ISO8601", utc=True, errors="coerce"
        ).isna()
        if invalid.any():
            return (
                f"The label {text[invalid.argmax()]!r} is not a date. Correct it, or for "
                "a model's calendar make the index with xarray.date_range(..., "
                "calendar='360_day')."
            )
    return (
        f"The labels look like dates in text ({usual!r}), in a form that is ambiguous "
        "or unknown, so their order and gaps cannot be checked. Give numbers that rise "
        "with time, or name the format, as for 31/12/99: "
        "X.index = pd.to_datetime(X.index, format='%d/%m/%y')."
    )


def _of_usual_shape(text: list[str]) -> Array:
    """Which labels are written as most are; all, unless the few others are the fault."""
    shapes = pd.Index([re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", t)) for t in text])
    like = np.asarray(shapes == shapes.value_counts().index[0])
    readable = kind_of(parse_labels(pd.Index(text)[like])) != "label"
    return like | (not readable or like.mean() < 0.8)


def separator_remedy(subject: str, separator: str) -> str:
    """The message for a line that was not split into its cells."""
    return (
        f"{subject} holds several cells, so the file was not split at its separator. "
        f"Read it with pd.read_csv(..., sep={separator!r}), and with decimal=',' if it "
        "has decimal commas."
    )


def date_code(parsed: pd.Index) -> str | None:
    """The call that makes dates of numbers such as 200103 or 2001.03, if they are such."""
    if kind_of(parsed) != "number" or parsed.hasnans or not 1000 < parsed.min() < 1e14:
        return None
    numbers, decimals = parsed.to_numpy(float), 0
    while decimals < 3 and not _are_whole(numbers * 10**decimals):
        decimals += 1
    if decimals == 3 or not numbers.max() < 1e14:
        return None
    codes = np.round(numbers * 10**decimals).astype(np.int64)
    whole = f"(X.index * {10**decimals}).round()" if decimals else "X.index"
    if parsed.dtype.kind == "f" or parsed.dtype.kind not in "iu":
        whole += ".astype(int)"
    for digits, largest, form in _SHORT_CODES:
        year, rest = np.divmod(codes, 10**digits)
        if (
            decimals in (0, digits)
            and 1000 <= year.min() < year.max() < 3000
            and int(form != "%G%V") <= rest.min() < rest.max() <= largest
            and (not decimals or (form != "%G%V" and rest.max() == largest))
        ):
            if not form:
                return f"pd.PeriodIndex([f'{{c // 10}}Q{{c % 10}}' for c in {whole}], freq='Q')"
            if form == "%G%V":
                array = f"{whole}.to_numpy()"
                return week_dates(f"({array} // 100)", f"({array} % 100)", year, rest)
            return f"pd.to_datetime({whole}.astype(str), format={form!r})"
    form = _LONG_CODES.get(len(str(codes[0])), "")
    if form and not decimals and "1500" <= str(codes[0]) < "2400":
        sample = codes[:: len(codes) // 1000 + 1].astype(str)
        if pd.to_datetime(sample, format=form, errors="coerce").notna().all():
            return f"pd.to_datetime({whole}.astype(str), format={form!r})"
    return None


def _are_whole(numbers: Array) -> bool:
    return bool(np.abs(numbers - np.round(numbers)).max() < 1e-6)


def _check_numbers(parsed: pd.Index) -> None:
    if call := date_code(parsed):
        raise ValueError(
            f"The labels look like dates in code ({when(parsed[0])}), whose differences "
            f"are not times. Convert them: X.index = {call}."
        )
    if not (parsed.min() > 0 and 10_000 < parsed.max() < 80_000 and len(parsed) > 5):
        return
    named = re.search(r"(?i)dat(e|um)|month|stamp", str(parsed.name))
    dates = _SPREADSHEET_EPOCH + parsed.to_numpy().astype(np.int64)
    monthly = any(not np.ptp(d - d.astype("M8[M]")) for d in (dates, dates + 1))
    if named or (monthly and np.ptp(dates)):
        raise ValueError(
            f"The labels look like a spreadsheet's serial dates ({when(parsed[0])} is "
            f"{dates[0]}). If they are plain numbers, give them another name, or none. "
            "Otherwise convert them: X.index = pd.to_datetime(pd.to_numeric(X.index), "
            "unit='D', origin='1899-12-30').round('s')."
        )


def _evenness(elapsed: Array) -> float:
    """The usual distance between neighbours over the mean one; 0 if out of order."""
    distances = np.diff(elapsed) * np.sign(elapsed[-1] - elapsed[0])
    if not len(distances) or distances.min() < 0 or not distances.any():
        return 0.0
    return float(np.median(distances[distances > 0]) / distances.mean())


def _check_dates(clock: Dates) -> None:
    index, elapsed = clock.index, clock.elapsed
    if len(index) < 6:
        return
    start = clock.nanoseconds.min() / 1e9
    if not clock.days.any() and 1e-6 <= start < 3 and np.ptp(elapsed) < 30 * start < 90:
        raise ValueError(
            f"The dates all lie in the first moments of 1970 ({index[0]}): numbers were "
            "taken as nanoseconds. Keep them as numbers, or give pd.to_datetime their "
            "unit= or format=. To undo it: X.index = X.index.astype('int64')."
        )
    evenness = _evenness(elapsed)
    if evenness > 0.3:
        return
    day = clock.days - clock.month_start(clock.months)
    swapped = clock.month_start(clock.months // 12 * 12 + day) + clock.months % 12
    # A reader that guesses cell by cell swaps only the dates that allow it.
    days = np.where(day < 12, swapped, clock.days)
    other = (days - days[0]) * float(DAY) + clock.nanoseconds / 1e9
    # One step back is another fault, which comes next.
    back = [
        min((np.diff(t) < 0).sum(), (np.diff(t) > 0).sum()) for t in (elapsed, other)
    ]
    if _evenness(other) > 5 * evenness or (back[1] == 1 and back[0] > 5):
        shown = ", ".join(when(label) for label in index[:3])
        raise ValueError(
            f"Day and month seem to be swapped: the dates run {shown}, and would be "
            "far more orderly the other way round. Read the file with pd.read_csv(..., "
            "dayfirst=True), or without dayfirst if you gave it. If the dates are "
            "right, confirm them with X.index = X.index.astype(str)."
        )


def _check_order(index: pd.Index, clock: Clock) -> None:
    distances = clock.distances
    if not clock.index.is_unique or not distances.all():
        repeated = clock.index.duplicated() | np.append(False, distances == 0)
        found = f"The time {when(index[repeated][0])} is duplicated."
        if _repeats_a_night_hour(clock, repeated):
            raise ValueError(
                f"{found} If it is a repeated sample, average the two. If it is a clock change, "
                "give the zone, such as: X = X.tz_localize('Europe/London', ambiguous='infer')."
            )
        raise ValueError(
            f"{found} If the rows belong to several series, give each a column, with pivot. "
            "Otherwise average the values of each time: "
            "X = X.groupby(level=0, sort=False).mean()."
        )
    if (distances > 0).all() or (clock.kind != "number" and (distances < 0).all()):
        return
    if (distances < 0).all():
        raise ValueError(
            f"The times are not sorted: they fall from {when(index[0])} to "
            f"{when(index[-1])}. If they are years or the like, newest first, sort the "
            "rows with sort_index. If they are ages or depths, larger for earlier times, "
            f"negate them: {negation(index)}."
        )
    late = int(np.argmax(distances * np.median(distances) <= 0))
    found = (
        f"The times are not sorted: {when(index[late + 1])} follows {when(index[late])}"
    )
    if (
        clock.year
        and clock.kind == "date"
        and 90 < abs(distances[late]) / clock.year < 101
    ):
        raise ValueError(
            f"{found}. Two-digit years seem to have been put in the wrong century. Move "
            "the late ones back: X.index = X.index.where(X.index <= pd.Timestamp.now(), "
            "X.index - pd.DateOffset(years=100))."
        )
    sort = "X.sort_index()"
    if isinstance(index[0], str) and not _is_iso(index):
        key = "pd.to_numeric" if clock.kind == "number" else "pd.to_datetime"
        if isinstance(clock, Dates) and _day_is_first(index, clock):
            key = "lambda text: pd.to_datetime(text, dayfirst=True)"
        sort = f"X.sort_index(key={key})"
    raise ValueError(
        f"{found}. Correct it if it is mistyped, or sort the rows: X = {sort}."
    )


def _day_is_first(text: pd.Index, clock: Dates) -> bool:
    day = clock.days - clock.month_start(clock.months) + 1
    return day.max() > 12 and bool(re.match(rf"{day.max()}\D", text[day.argmax()]))


def _repeats_a_night_hour(clock: Clock, repeated: Array) -> bool:
    if not isinstance(clock, Dates) or clock.zone is not None:
        return False
    hours = clock.nanoseconds / 3.6e12
    return bool(
        hours.max() > 4 and ((hours[repeated] >= 1) & (hours[repeated] < 4)).all()
    )
