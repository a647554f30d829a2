"""Spell the lines of code in messages for the container that the user passed.

A message writes its code once, as an assignment to ``X`` or ``X.index``, for a pandas
object with a row for each time. The reader of a container says how to get that object
from it, or for xarray, which dimension to work along.
"""

import ast
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from .._utils.warn import Rewording, current_rewording, reworded

_START = re.compile(r"\bX(\.index(\.name)?)? = ")
_END = re.compile(r"[.,](?=\s|$)")
#: From pandas to xarray, in this order. DIM stands for the dimension of time.
_XARRAY_RULES = (
    (
        r"X\.index\.name = None",
        "X = X.assign_coords({DIM: X[DIM].values}).rename({DIM: 'time'})",
    ),
    (r"^X\.index = (.*)", r"X = X.set_axis(\1)"),
    (r"X\.tz_localize(\(.*\))", r"X.set_axis(X.index.tz_localize\1.tz_convert(None))"),
    (r"set_axis\((.*?)\)(\.sort_index\(\))?$", r"assign_coords({DIM: (DIM, \1)})\2"),
    (r"^X = X\[(X\.index.*)\]$", r"X = X.isel({DIM: \1})"),
    (r"\.drop\(index=(.*)\)", r".isel({DIM: ~X.index.isin(\1)})"),
    (r"\.sort_index\(key=(.*)\)", r".isel({DIM: (\1)(X.index).argsort()})"),
    (r"\.sort_index\(\)", ".sortby(DIM)"),
    (r"\.groupby\(level=0.*?\)", ".groupby(DIM)"),
    (r"\.groupby\(X\.index", ".groupby(X[DIM]"),
    (r"\.resample\((.*?)\)", r".resample({DIM: \1})"),
    (r"\.iloc\[1:-1\]", ".isel({DIM: slice(1, -1)})"),
    (r"\.iloc\[(\d*)::(-?\d+)\]", r".isel({DIM: slice(\1, None, \2)})"),
    (r"\.reset_index\(drop=True\)", ".drop_vars(DIM)"),
    (r"\.replace\((.*?), regex=True\)", r".astype(str).str.replace(\1)"),
    (r"X\.replace\(('.*?'), (.*)\)", r"X.where(X != \1, \2)"),
    (r"\.ffill\(\)", ""),  # xarray's needs another package.
    (r"\.(shift|rolling)\((-?\d+)", r".\1({DIM: \2}"),
    (r" \* np\.isin\(np\.arange\(X\.shape\[1\]\), .*?\)", ""),
    (r"(\bX\.(?:std|diff|min|max)|\.cumsum)\(\)", r"\1(DIM)"),
    (r"(np\.(?:sin|cos)\(.*?\)\.mean)\(\)", r"\1(DIM)"),
    (r"\.clip\(lower=", ".clip(min="),
    (r"\bX\.index\b", "X[DIM].to_index()"),
)


def code_spans(message: str) -> Iterator[tuple[int, int]]:
    """Where each line of code starts and ends: at the first stop that completes it."""
    done = 0
    while start := _START.search(message, done):
        done = start.end()
        for end in _END.finditer(message, done):
            try:
                ast.parse(message[start.start() : end.start()])
            except SyntaxError:
                continue
            done = end.start()
            yield start.start(), done
            break


@dataclass(frozen=True)
class Spelling:
    """How code for a wide pandas object is written for some other container."""

    #: The statements that make that object of ``X``, and those that must follow the code.
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()

    def then(self, expression: str) -> "Spelling":
        """With one more step, which follows on from the last where it can."""
        *earlier, last = self.before or ("X",)
        if expression.startswith("X.") and len(re.findall(r"\bX\b", expression)) == 1:
            return replace(self, before=(*earlier, last + expression[1:]))
        return replace(self, before=(*self.before, expression))

    def across(self) -> "Spelling":
        """For input whose rows are series."""
        return replace(self.then("X.T"), after=("X.transpose()",))

    def line(self, code: str) -> str:
        """One line of code, for this container."""
        before, after = (
            [f"X = {step}" for step in s] for s in (self.before, self.after)
        )
        return "; ".join([*before, code, *after])

    def __call__(self, message: str) -> str:
        """A message with each of its lines of code for this container."""
        for start, end in reversed(list(code_spans(message))):
            message = message[:start] + self.line(message[start:end]) + message[end:]
        return message


@dataclass(frozen=True)
class XarraySpelling(Spelling):
    """The code in xarray's own terms, so that a cube stays a cube, and stays lazy."""

    #: The dimension of time, once the statements ``before`` have run.
    dim: Any = None
    is_dataset: bool = False

    def then(self, expression: str) -> Spelling:
        return self

    def across(self) -> Spelling:
        return self

    def line(self, code: str) -> str:
        return super().line("; ".join(map(self._statement, code.split("; "))))

    def _statement(self, code: str) -> str:
        for pattern, replacement in _XARRAY_RULES:
            code = re.sub(pattern, replacement, code)
        if self.is_dataset and ".str." in code:
            code = f"X = X.map(lambda X: {code.removeprefix('X = ')})"
        return re.sub(
            r"\bDIM\b", lambda _: repr(self.dim), code.replace("(, ", "(None, ")
        )


@contextmanager
def spelt_for_input(afresh: bool = False) -> Iterator[None]:
    """Spell the errors and warnings of a block as :func:`use_spelling` last said.

    Within another such block this adds nothing, unless it reads other input, ``afresh``.
    """
    if current_rewording() is not None and not afresh:
        yield
        return
    with reworded(Rewording()) as rewording:
        try:
            yield
        except ValueError as error:
            if len(error.args) == 1 and isinstance(error.args[0], str):
                error.args = (rewording.apply(error.args[0]),)
            raise


def use_spelling(spelling: Spelling) -> Spelling:
    """Say how far the input has been turned into a wide pandas object."""
    if (rewording := current_rewording()) is not None:
        rewording.apply = spelling
    return spelling
