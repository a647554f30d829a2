"""The sentences of the multiscale test's summary. Their dates are those of ``findings_``."""

import numpy as np

from ..._family import LONG_MEMORY, SHORT_MEMORY
from ..._nulls.intervals import Rejections, finds_more
from ..._report.summary import Phrases
from ..._report.wording import MOST, enumeration
from ..._utils.typing import Array

#: By derivative: what is looked for; and by sign too (none, positive, negative), what is found.
SOUGHT = ("departure from zero", "trend", "curvature")
_VERBS = (
    ("differed from zero", "was above zero", "was below zero"),
    ("changed", "rose", "fell"),
    ("bent", "bent upward", "bent downward"),
)
_NOUNS = (
    ("departure from zero", "positive level", "negative level"),
    ("change", "rise", "fall"),
    ("bend", "upward bend", "downward bend"),
)


#: Under the other assumptions, so many periods of each direction are listed.
_MOST_OTHERS = 3
#: Findings that cover less than this share of the record are no steady trend.
_STEADY_SHARE = 0.2


def is_steady(found: Rejections, slope: Array, rows: tuple[int, int]) -> bool:
    """Whether the overall slope tells the story: the findings go its way, and are not brief."""
    sign = int(slope[1] > 0) - int(slope[2] < 0)
    share = np.sum(found.last - found.first) / max(rows[1] - rows[0], 1)
    return bool(
        sign and share >= _STEADY_SHARE and set(found.sign.tolist()) <= {0, sign}
    )


def dated(say: Phrases, found: Rejections, derivative: int, most: int = MOST) -> str:
    """Such as "rose within 1684–1732, and fell within 1800–1850"."""
    return ", and ".join(
        f"{_VERBS[derivative][sign]} within {'each of ' * (len(part.sign) > 1)}"
        + say.spans(part.first, part.last, most)
        for sign, part in _by_sign(found)
    )


def _by_sign(found: Rejections) -> list[tuple[int, Rejections]]:
    signs = dict.fromkeys(found.sign.tolist())
    return [(sign, found.take(found.sign == sign)) for sign in signs]


def _listed(say: Phrases, found: Rejections, derivative: int) -> str:
    """Such as "a rise within 1966–2023"."""
    items = []
    for sign, part in _by_sign(found):
        noun = _NOUNS[derivative][sign]
        noun = f"{noun}s" if len(part.sign) > 1 else f"a{'n' * (noun[0] == 'u')} {noun}"
        items.append(f"{noun} within {say.spans(part.first, part.last, _MOST_OTHERS)}")
    return enumeration(items)


def findings_lines(
    say: Phrases, found: Rejections, pvalue: float, derivative: int, confidence: str
) -> list[str]:
    """The answer of a test without an overall slope."""
    if pvalue > say.alpha:
        return [say.nothing(SOUGHT[derivative], pvalue)]
    claims = dated(say, found, derivative)
    return [f"{say.subject} {claims}, with {confidence} ({say.p(pvalue)})."]


def slope_lines(
    say: Phrases,
    found: Rejections,
    pvalue: float,
    confidence: str,
    slope: Array,
    slope_pvalue: float,
    rows: tuple[int, int],
) -> list[str]:
    """The answer with the overall ``slope``, its estimate and bounds between two rows."""
    details = say.unit(1), say.period(*rows), slope_pvalue
    if not is_steady(found, slope, rows):
        lines = findings_lines(say, found, pvalue, 1, confidence)
        if np.isnan(slope[0]) or not slope.any():  # Mostly tied ranks give no size.
            return lines
        text = f"Its overall slope is {say.amount(slope, *details)}."
        if pvalue > say.alpha >= slope_pvalue:
            text += " That counts as a finding only if a straight line was the question beforehand."
        return [*lines, text]
    if (found.first[0], found.last[0]) == rows:
        claims = f"The {_NOUNS[1][found.sign[0]]} cannot be dated more closely"
    else:
        claims = "; ".join(
            f"{'a ' * (len(part.sign) == 1)}{_NOUNS[1][sign]}{'s' * (len(part.sign) > 1)} "
            f"can be dated to {say.spans(part.first, part.last)}"
            for sign, part in _by_sign(found)
        )
        claims = f"{claims[0].upper()}{claims[1:]}, with {confidence}"
    return [
        f"{say.subject} {say.movement(slope, *details)}.",
        f"{claims} ({say.p(pvalue)}).",
    ]


def assumption_lines(
    say: Phrases,
    found: dict[str, Rejections],
    pvalues: dict[str, float],
    derivative: int,
) -> list[str]:
    """What short and long memory make of a series, where that is news beside the default."""
    (short, usual, long), lines = found.values(), []
    if finds_more(short.sign, usual.sign):
        lines.append(
            "If the noise has short memory, which is a stronger assumption, it "
            f"{dated(say, short, derivative, _MOST_OTHERS)} ({say.p(pvalues[SHORT_MEMORY.name])})."
        )
    if len(usual.sign):
        claim = "nothing is established"
        if np.array_equal(long.window, usual.window):
            claim = "this still holds"
        elif count := len(long.sign):
            verb = "are" if count > 1 else "is"
            claim = f"only {_listed(say, long, derivative)} {verb} established"
        pvalue = say.p(pvalues[LONG_MEMORY.name])
        lines.append(f"If the noise has long memory, {claim} ({pvalue}).")
    return lines
