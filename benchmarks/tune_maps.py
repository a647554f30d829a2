"""Set the constants of the maps: ``python -m benchmarks.tune_maps tail`` or ``learning``.

The seeds are not those of ``study_maps``.
"""

import sys
from itertools import product
from unittest import mock

import numpy as np
from scipy.optimize import least_squares

from skmultiscale import MultiscaleTrendTest, _constants
from skmultiscale._nulls.discoveries import LEVEL, tail_excess
from skmultiscale.datasets import make_trend
from skmultiscale.fields import map_trends

from ._fields import DISC, field
from ._tools import quietly, table

LEVELS = np.array([1e-3, 3e-4, 1e-4])


def tail():
    """``SHORT_RECORD_TAIL``: a fit to the excess of 100,000 trendless series of each kind."""
    cases, seen = list(product((15, 25, 40, 100, 250), (0, 0.3, 0.5, 0.7, 0.85))), []
    for n_times, ar in cases:
        y = make_trend(n_times, ar=ar, n_series=10**5, random_state=1000 + len(seen))
        test = quietly(MultiscaleTrendTest().fit, y)
        # The power that takes each level to the share that reaches it; of the worse test.
        shares = [
            np.mean(p[:, None] <= LEVELS, axis=0)
            for p in (test.pvalue_, test.slope()["pvalue"].to_numpy())
        ]
        power = np.min(
            np.mean(np.log(np.maximum(shares, 1e-5)) / np.log(LEVELS), axis=1)
        )
        scan, some = test._results.scan, np.arange(5000)
        seen.append(((power - 1) * np.log(LEVEL), scan.noise.take(some), y[:, some]))

    def misfit(values):
        with mock.patch.object(_constants, "SHORT_RECORD_TAIL", values):
            return np.array(
                [np.log(tail_excess(*fit).mean()) - own for own, *fit in seen]
            )

    def loss(values):
        """Too little correction counts three times as much as too much."""
        own = misfit(values)
        return np.where(own < 0, 3, 1) * own

    # The correction must never lower a p-value. The start is not the shipped value.
    values = least_squares(loss, (0.5, 5, 30), bounds=(0, np.inf)).x.round(2)
    rows = [
        (*case, f"{np.exp(own[0]):.1f}", f"{np.exp(own[0] + d):.1f}")
        for case, own, d in zip(cases, seen, misfit(values), strict=True)
    ]
    print(table(["T", "a", "excess", "fitted"], rows), values)


def learning(n_fields=30):
    """The three ``FIELD_`` constants: choose from this table the most power at a sound level."""
    noises = [
        {},
        {"ar": 0.7},
        {"ar": (-0.1, 0.8)},
        {"share": 0.9, "width": 5, "ar": 0.5},
    ]
    settings = [
        {},
        {"FIELD_STEPS": (0.25, 10.0)},
        {"FIELD_STEPS": (0.5, 30.0)},
        {"FIELD_DEFAULT_SHARE": 0.3},
        {"FIELD_TAIL_DECAY": 0.25},
    ]
    for setting in settings:
        with mock.patch.multiple(_constants, __doc__=None, **setting):
            row = []
            for n_times, noise in product((25, 60), noises):
                maps = [
                    quietly(map_trends, field(5000 + k, n_times, **noise), pool=2)
                    for k in range(n_fields)
                ]
                row += [
                    "/".join(
                        f"{np.mean([m[f'{test}pvalue'] <= 1e-3 for m in maps]) / 1e-3:.1f}:{sum(bool(m[f'{test}reject'].any()) for m in maps)}"
                        for test in ("", "slope_")
                    )
                ]
            maps = [
                quietly(map_trends, field(6000 + k, 40, height=2), pool=2)
                for k in range(5)
            ]
            found = [
                np.mean([m[name].to_numpy()[DISC] for m in maps]).round(2)
                for name in ("reject", "slope_reject")
            ]
            print(setting, *row, *found, flush=True)


if __name__ == "__main__":
    {"tail": tail, "learning": learning}[sys.argv[1]]()
