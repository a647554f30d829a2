"""What each constant is worth: switch its correction off, on the same series."""

import numpy as np

from skmultiscale import _constants as constants

from ._cells import SUITES
from ._tools import in_parallel, table
from .tune import simulate

RUNS, NEVER = 1000, 1e6


def _each(name, value):
    return {name: dict.fromkeys(getattr(constants, name), value)}


def _without(name, *groups):
    kept = {
        k: v for k, v in getattr(constants, name).items() if not k.startswith(groups)
    }
    return {name: kept}


#: For each suite and correction: the values that switch it off, and then parts of the names
#: of the cells that it is meant for. Without any, all cells of the suite are run.
SWITCHES = {
    "trend": {
        "sums of red and white noise": [_without("PRIOR", "red")],
        "AR(2) models": [_without("PRIOR", "AR(2)")],
        "ARMA(1, 1) models": [_without("PRIOR", "ARMA(1")],
        "ARMA(3, 2) models": [_without("PRIOR", "ARMA(3")],
        "unequal prior weights of the groups": [_each("PRIOR", 1.0)],
        "a prior of its own for irregular times": [
            {"IRREGULAR_PRIOR": {"white": 1e-9}},
            "irregular",
        ],
        "an AR(1) may be slower than the limit": [
            {"AR1_TIMESCALE": 0, "SLOW_SHARE": 0},
            "AR 0.8",
            "AR 0.9",
        ],
        "a floor on the power at frequency zero": [{"LEAKAGE_FLOOR": 0}, "alternating"],
        "less weight on high frequencies": [{"LOW_FREQUENCIES": NEVER}],
        "a floor on that weight": [{"HIGH_FREQUENCY_WEIGHT": (0, 0)}, "6000"],
        "most of alpha for the line in a short record": [
            {"SHORT_RECORD_PENALTY": (0, 1)},
            "T = 25",
        ],
        "cosines": [{"COSINE_PENALTY": NEVER}, "waves"],
        "steps, ramps, kinks and bumps": [{"SHAPE_PENALTY": (NEVER, 0)}, "bump"],
        "larger penalties in short series": [{"SHORT_SERIES": 0}, "T = 25"],
        "slack of the search": [{"SEARCH_SLACK": 0}, "steps"],
        "patience of the search": [
            {"SEARCH_PATIENCE": constants.SEARCH_SLACK},
            "steps",
        ],
        "averaging over two trends": [{"CANDIDATE_LOG_ODDS": NEVER}, "T = 80"],
        "limit on their disagreement": [{"MAX_DISAGREEMENT": NEVER}, "smooth"],
        "changing variance": [{"VARIANCE_DEVIANCE": NEVER}, "size", "GARCH"],
        "its shrinkage": [{"VARIANCE_SHRINKAGE": 1e-6}, "size", "GARCH"],
        "its floor in periods of low variance": [{"MAX_REDUCTION": 1}, "size", "GARCH"],
        "its error": [_each("VARIANCE_TAIL", 0), "size", "GARCH"],
        "bias of the log variance": [_each("BIAS", (0, 0)), "T = 80"],
        "damping of that bias": [_each("BIAS_DAMPING", 0), "T = 80"],
        "lighter tail than Student's": [_each("TAIL", (1, 1)), "T = 80"],
        "cap on the statistic": [{"STATISTIC_CAP": (NEVER, 0)}, "0.001"],
    },
    "short": {
        "a prior of its own under short memory": [
            {"SHORT_PRIOR": constants.PRIOR},
            "T = 55",
            "T = 80",
        ],
        "its larger variances": [{"SHORT_INFLATION": 1}, "T = 28"],
        "its random trend": [{"SMOOTH_TREND_PRIOR": 1e-300}, "T = 55", "T = 80"],
        "its penalty on candidate trends": [{"SHORT_PENALTY": 0}, "T = 55", "T = 80"],
    },
    "long": {
        "slow groups under long memory": [{"LONG_PRIOR": {}}],
        "its penalty on candidate trends": [{"LONG_PENALTY": 0}],
    },
    "reference": {
        "a prior of its own for a reference": [
            {"REFERENCE_PRIOR": constants.LONG_PRIOR}
        ],
    },
    "panel": {
        "penalty in panels": [{"PANEL_PENALTY": -4}, "correlated"],
    },
    "short panel": {"shrinkage in panels": [{"PANEL_SHRINKAGE": 0}, "AR 0.8"]},
    "seasons": {
        "harmonics by a criterion": [{"HARMONIC_PENALTY": NEVER}, "peaked"],
        "steps in the fit of seasons": [{"STEP_SCREEN": NEVER}, "steps"],
    },
    "tail": {"clustering in the tail of the null": [{"TAIL_CLUSTERING": 0}]},
    "band": {"a narrower bandwidth than the paper's": [{"BAND_WIDENING": 4}]},
    "jump": {
        "second-order noise beside a break": [
            _without("REGRESSION_PRIOR", "AR(2)", "ARMA(3", "red + red"),
            "AR(2)",
        ],
        "offset in persistent noise": [{"JUMP_PERSISTENT_OFFSET": 0.0}, "random walk"],
        "offset on a curve": [{"JUMP_CURVE_OFFSET": (3, 0.0)}, "on a wave"],
        "powers of time beside the cosines": [{"JUMP_POWER_WEIGHTS": {}}, "sharp bend"],
        "no very smooth trend beside a kink": [
            {"JUMP_KINK_FIRST_LEVEL": 0},
            "kinks, white",
        ],
        "Bartlett correction": [{"JUMP_LOST_DOF": 0.0}, "T = 30"],
        "search past weak breaks": [{"JUMP_LOOKAHEAD": 0.0}, "five steps"],
        "spread steps": [{"JUMP_RAMP_WIDTHS": ()}, "spread step"],
        "penalty on spread steps": [
            {"JUMP_RAMP_PENALTY": (5, 0.0, 0.0)},
            "random walk",
        ],
        "weak breaks stay in the innovations": [
            {"JUMP_CLEAR_SURPLUS": 0.0},
            "beside an outlier",
        ],
        "clipping before the variance is smoothed": [
            {"JUMP_VARIANCE_CLIP": NEVER},
            "beside an outlier",
        ],
        "weights for outliers": [{"JUMP_OUTLIER_SQUARE": NEVER}, "t₃"],
        "one heavy tail in skewed noise": [
            {"JUMP_SKEWED_TAIL": (NEVER, 3.0, 10)},
            "skewed",
        ],
        "less weight after an outlier": [
            {"JUMP_OUTLIER_CARRY": 0},
            "beside an outlier",
        ],
        "excess of slow noise": [{"JUMP_EXCESS_BANDS": {}}, "1,000"],
    },
    "piecewise": {
        "Bartlett correction of a straight trend": [
            {"STRAIGHT_LOST_DOF": 0},
            "height 0, AR 0.5, T = 30",
        ],
        "penalty on each further break": [
            {"PIECEWISE_FURTHER_PENALTY": 0},
            "second, height 8, white, T = 100",
        ],
        "wider intervals of dates": [
            {"PIECEWISE_DATE_FACTOR": 1},
            "date missed, height 5, AR 0.5, T = 100",
        ],
        "wider intervals of slopes": [
            {"PIECEWISE_ERROR_FACTOR": 1},
            "slope missed, height 5, AR 0.5, T = 100",
        ],
    },
}


def cells_of(suite, correction):
    _, *parts = SWITCHES[suite][correction]
    # The cell of the far tail is slow, and is run only where it is named.
    return [
        cell
        for cell in SUITES[suite]
        if any(part in cell.name for part in parts or [""])
        and ("alpha = 0.001" not in cell.name or "0.001" in parts)
    ]


def outcomes(suite, names, correction):
    cells = [cell for cell in SUITES[suite] if cell.name in names]
    values = SWITCHES[suite][correction][0] if correction else {}
    return dict(
        zip(
            [c.name for c in cells],
            simulate(cells, RUNS, values, "corrections"),
            strict=True,
        )
    )


def clearest_change(cells, on, off):
    """The cell that changes by the most standard errors of a paired difference."""

    def score(cell):
        change = off[cell.name] - on[cell.name]
        return abs(change.sum()) / np.sqrt(np.abs(change).sum() + 1e-9)

    if not cells:
        return ""
    cell = max(cells, key=score)
    before, after = (100 * side[cell.name].mean() for side in (on, off))
    return f"{before:.3g} → {after:.3g} ({cell.name})" if score(cell) > 2 else "none"


def rows(switches):
    jobs = [
        (suite, [cell.name for cell in cells_of(suite, c)], c) for suite, c in switches
    ]
    shipped = dict.fromkeys((suite, name) for suite, names, _ in jobs for name in names)
    found = in_parallel(
        outcomes, jobs + [(suite, [name], None) for suite, name in shipped]
    )
    for (suite, _, correction), off in zip(jobs, found, strict=False):
        on = {
            name: part[name]
            for (s, name), part in zip(shipped, found[len(jobs) :], strict=True)
            if s == suite
        }
        cells = cells_of(suite, correction)
        sizes, powers = (
            [c for c in cells if (c.level is None) == kind] for kind in (False, True)
        )
        names = ", ".join(f"`{name}`" for name in SWITCHES[suite][correction][0])
        yield [
            correction,
            names,
            *(clearest_change(part, on, off) for part in (sizes, powers)),
        ]


def report():
    header = ["switched off", "constants", "false positives", "power"]
    switches = [
        (suite, correction) for suite in SWITCHES for correction in SWITCHES[suite]
    ]
    return f"""
## What each constant is worth

Each correction is switched off in turn, on the same series, in the cells of `benchmarks/_cells.py` that it is meant for. The seeds are not those
of the tuning. The table gives the percent rejected before and after, in the cell that changes by the most standard errors of a paired
difference; "none" means under two in every cell. Most cells have {RUNS:,} runs, and those of panels and breaks {RUNS // 5}.

{table(header, list(rows(switches)))}
"""
