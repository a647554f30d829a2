"""Read a column that holds text: numbers, detection limits, or the sign of a misread file."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from .times import separator_remedy, when

#: The minus sign, and the full-width digits of East Asian keyboards.
_ASCII = str.maketrans("−－．０１２３４５６７８９", "--.0123456789")
_BELOW = r"^(?:<=?|≤)\s*"
_NO_LIMIT = r"(?i)(<|≤).*|n\.?d\.?|b\.?d\.?l?\.?|lod|loq|non-?detect|t|tr|trace"
_SUPPRESSED = r"[01] ?(?:-|–|to) ?(\d+)|(?i:suppressed|censored|\[[cs]\])"
_MISSING = r"(?i)#.*|[-–—.?*/x]+|n\.?/?a\.?|missing|null|none"
#: How numbers are written, what that is called, and what tells read_csv.
_STYLES = (
    (r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", "a thousands separator", "thousands=','"),
    (r"\d*,\d+([eE][-+]?\d+)?", "a decimal comma", "decimal=','"),
    (
        r"\d{1,3}(\.\d{3})+(,\d+)?|\d*,\d+",
        "a thousands separator",
        "thousands='.', decimal=','",
    ),
)
_GROUPED = r"[-+]?\d{1,3}([ '’\u00a0\u202f\u2009])\d{3}(?:\1\d{3})*([.,]\d+)?"


def is_number_like(cell: Any) -> bool:
    """Whether a cell is a number, however it is written."""
    text = re.sub(_BELOW, "", str(cell).strip()).lstrip("+-−")
    patterns = (r"\d*\.?\d+([eE][-+]?\d+)?", _GROUPED, *(style[0] for style in _STYLES))
    return any(re.fullmatch(pattern, text) for pattern in patterns)


def read_cells(cells: Array, index: pd.Index | None, name: Any) -> tuple[Array, Array]:
    """The numbers in an array of objects, and which are limits, written as "<0.5"."""
    is_text = np.array([isinstance(cell, str | bytes) for cell in cells], bool)
    numbers = np.where(is_text | pd.isna(cells), np.nan, cells).astype(float)
    spelt = [c.decode("latin-1") if isinstance(c, bytes) else c for c in cells[is_text]]
    text = pd.Series(spelt, np.flatnonzero(is_text), dtype=object).str.strip()
    bare = text.str.replace(_BELOW, "", regex=True)
    readable = bare.str.translate(_ASCII)
    known = pd.to_numeric(readable, errors="coerce").notna()
    faulty = ~known & ~text.str.lower().isin(["", "nan"])
    if faulty.any():
        row = int(faulty.idxmax())
        place = f"at {when(index[row])}" if index is not None else f"in row {row}"
        found = f"{'X' if name is None else f'Column {name!r}'} holds text"
        n_numbers = int(known.sum() + (~np.isnan(numbers)).sum())
        cause = _cause(text[faulty], bare[faulty], n_numbers, name)
        headers = [
            k
            for k in text.index[faulty][:30]
            if index is not None and _is_header(index[k])
        ]
        if index is not None and str(index[row]).startswith("#"):
            cause = "It seems to be a comment. Read the file with pd.read_csv(..., comment='#')."
        elif headers:
            cause = (
                "The header seems to come after a title. Read the file with "
                f"pd.read_csv(..., header={headers[0] + 1})."
            )
        elif row == 0 and _is_unit(text[faulty], n_numbers, index):
            cause = (
                "It looks like a row of units under the header. Skip it with "
                "pd.read_csv(..., skiprows=[1])."
            )
        raise ValueError(f"{found} ({text[row]!r}, {place}), not a number. {cause}")
    numbers[text.index[known]] = readable[known].astype(float)
    below = np.zeros(len(cells), bool)
    below[text.index] = text != bare
    return numbers, below


def _is_header(label: Any) -> bool:
    names = ("date", "time", "datetime", "timestamp", "year", "month")
    return str(label).strip().lower() in names


def _is_unit(text: pd.Series, n_numbers: int, index: pd.Index | None) -> bool:
    """Whether the first of these cells that are no numbers is a unit, being in row 0."""
    first = text.iloc[0]
    if n_numbers + len(text) < 2 or not all(map(is_number_like, text.iloc[1:])):
        return False
    if index is not None and index.nlevels == 1 and pd.isna(index[0]):
        return True
    is_value = re.search(r"^\W*\d|\s[-+]?\d", first) or re.fullmatch(_SUPPRESSED, first)
    return not (
        is_value or re.fullmatch(_NO_LIMIT, first) or re.fullmatch(_MISSING, first)
    )


def _cause(text: pd.Series, bare: pd.Series, n_numbers: int, name: Any) -> str:
    """Why these cells, indexed by their rows, are no numbers, and the remedy."""
    first, unsigned = text.iloc[0], bare.str.lstrip("+-−")
    if separator := next((s for s in ";\t" if s in first), None):
        return separator_remedy("It", separator)
    if is_number_like(first):
        if match := re.fullmatch(_GROUPED, bare.iloc[0]):
            comma = ", decimal=','" if bare.str.contains(",").any() else ""
            return (
                "It has a thousands separator. Remove it with X = X.replace("
                f"{match[1]!r}, '', regex=True)"
                + (".replace(',', '.', regex=True)." if comma else ".")
            )
        written = unsigned[[is_number_like(cell) for cell in unsigned]]
        fitting = [style for style in _STYLES if written.str.fullmatch(style[0]).all()]
        if fitting and (text != bare).any() and fitting[0] is _STYLES[1]:
            return "It has a decimal comma. Correct it with X = X.replace(',', '.', regex=True)."
        if fitting:
            remedies = [
                f"{what}: read the file with pd.read_csv(..., {arguments})"
                for _, what, arguments in fitting[
                    : 2 if fitting[0] is _STYLES[0] else 1
                ]
            ]
            return f"It has {'. Or it is '.join(remedies)}."
    if re.fullmatch(_NO_LIMIT, first):
        return (
            "If it means a value below the detection limit, write the limit, e.g. "
            f"X = X.replace({first!r}, '<0.5'), and test with ranks=True. Do not make "
            "such values NaN: that leaves only the high ones, and gives false trends."
        )
    if counts := re.fullmatch(_SUPPRESSED, first):
        return (
            "If it is a small count that was suppressed, write it as a value below a limit, "
            f"X = X.replace({first!r}, '<{int(counts[1] or 9) + 1}'), and test with ranks=True. "
            "Do not make such values NaN: that leaves only the high ones, and gives false trends."
        )
    if re.fullmatch(r"(>=?|≥)\s*[\d.]+", first):
        return (
            "Limits from above are not read. Replace these cells, and all values above "
            "the lowest such limit, by that limit, and test with ranks=True."
        )
    for negative in (r"^\(([\d.]+)\)$", r"^([\d.]+)-$"):
        if re.match(negative, first):
            return (
                "If it is a negative number, write it so: "
                f"X = X.replace(r'{negative}', r'-\\1', regex=True)."
            )
    if match := re.fullmatch(r"([$€£~]?)\s*[-+]?\d*\.?\d+\s*([^\d]*)", first):
        return (
            "It is a number with a unit or a flag. Remove that with "
            f"X = X.replace({re.escape(match[1] or match[2])!r}, '', regex=True)."
        )
    if not n_numbers:
        if name is None:
            return "Pass the measurements, without their labels."
        return f"If the column holds labels or remarks, drop it: X = X.drop(columns=[{name!r}])."
    strays = text.unique()[:20].tolist()
    return (
        "Correct it or, if it marks a missing value, read the file with "
        f"pd.read_csv(..., na_values={strays})."
    )
