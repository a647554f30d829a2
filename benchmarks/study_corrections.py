"""What each correction of the default is worth: switch it off, on the same series."""

import numpy as np

from skmultiscale import _constants as constants

from ._cells import SUITES
from ._tools import in_parallel, table
from .tune import simulate

RUNS = {"trend": 2000, "panel": 1500}
NEVER = 1e6


def _each(name, value):
    return {name: dict.fromkeys(getattr(constants, name), value)}


def _without(*groups):
    return {
        "PRIOR": {
            k: 1e-30 if k.startswith(groups) else v for k, v in constants.PRIOR.items()
        }
    }


CORRECTIONS = {
    "trend": {
        "sums of red and white noise": _without("red", "slow red"),
        "AR(2) models": _without("AR(2)"),
        "ARMA models": _without("ARMA"),
        "unequal prior weights of the groups": _each("PRIOR", 1.0),
        "unequal weights of the mixtures": {
            "MIXTURE_WEIGHT": (8, 0),
            "RED_MIXTURE_WEIGHT": 1,
        },
        "MA weight": {"MA_WEIGHT": 1},
        "cap on each band": {"BAND_CAP": (NEVER, NEVER)},
        "cosines": {"COSINE_PENALTY": NEVER},
        "steps, ramps, kinks and bumps": {"SHAPE_PENALTY": (NEVER, 0)},
        "larger penalties in short series": {"SHORT_SERIES": 0},
        "larger penalties on irregular times": {"IRREGULAR_PENALTY": 0},
        "slack of the search": {"SEARCH_SLACK": 0},
        "patience of the search": {"SEARCH_PATIENCE": constants.SEARCH_SLACK},
        "averaging over two trends": {"CANDIDATE_LOG_ODDS": NEVER},
        "limit on their disagreement": {"MAX_DISAGREEMENT": NEVER},
        "changing variance": {"VARIANCE_DEVIANCE": NEVER},
        "its shrinkage": {"VARIANCE_SHRINKAGE": 1e-6},
        "its floor in calm periods": {"MAX_REDUCTION": 1},
        "its error": _each("VARIANCE_TAIL", 0),
        "its discount on the likelihood": {"HETEROSCEDASTIC_DISCOUNT": 0},
        "its effect on a candidate's gain": {"LOCAL_VARIANCE_POWER": 0},
        "bias of the log variance": _each("BIAS", (0, 0)),
        "damping of that bias": _each("BIAS_DAMPING", 0),
        "lighter tail than Student's": _each("TAIL", (1, 1)),
        "cap on the statistic": {"STATISTIC_CAP": (NEVER, 0)},
    },
    "panel": {
        "penalty in panels": {"PANEL_PENALTY": 0},
        "own corrections for pairs": {
            name: _each(name, getattr(constants, name)["level"])[name]
            for name in ("BIAS", "BIAS_DAMPING", "TAIL", "VARIANCE_TAIL")
        },
    },
}


def outcomes(suite, correction):
    values = CORRECTIONS[suite].get(correction, {})
    return simulate(SUITES[suite], RUNS[suite], values, "corrections")


def largest_change(cells, on, off, of_size):
    """The cell that changes by the most standard errors, if that is over two."""
    changes = [
        (
            abs((b - a).sum()) / np.sqrt(np.abs(b - a).sum() + 1e-9),
            cell.name,
            a.mean(),
            b.mean(),
        )
        for cell, a, b in zip(cells, on, off, strict=True)
        if (cell.level is not None) == of_size
    ]
    z, name, before, after = max(changes)
    return f"{100 * before:.3g} → {100 * after:.3g} ({name})" if z > 2 else "none"


def rows(suite):
    names = list(CORRECTIONS[suite])
    on, *offs = in_parallel(outcomes, [(suite, name) for name in (None, *names)])
    return [
        [
            name,
            *(largest_change(SUITES[suite], on, off, kind) for kind in (True, False)),
        ]
        for name, off in zip(names, offs, strict=True)
    ]


def report():
    header = ["switched off", "clearest change of size", "clearest change of power"]
    return f"""
## What each correction is worth

Each is switched off in turn, on the same series, in the cells of `benchmarks/_cells.py` with other seeds than those of the
tuning. The table gives the percent rejected before and after, in the cell that changes by the most standard errors
of a paired difference; "none" means under two in every cell.

The trend test, with {RUNS["trend"]:,} runs in most cells:

{table(header, rows("trend"))}
Panels of eight series, with {RUNS["panel"] // 5} runs:

{table(header, rows("panel"))}
"""
