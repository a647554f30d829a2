"""Series that are hard on the band and the jump test."""

import numpy as np

from skmultiscale.datasets import make_trend

_NOISE = make_trend(120, ar=0.2, random_state=0)
_TIMES = np.arange(120)

AWKWARD = {
    "ties": (_NOISE > 0).astype(int),
    "rare events": (_NOISE > 2).astype(int),
    "integers": np.round(3 * _NOISE).astype(np.int8),
    "float32": (_NOISE + 1000).astype(np.float32),
    "huge": 1e95 * _NOISE,
    "tiny": 1e-95 * _NOISE,
    "beyond range": 1e200 * _NOISE,
    "outlier": _NOISE + 1e7 * (_TIMES == 50),
    "first outlier": _NOISE + 1e7 * (_TIMES == 0),
    "near constant": 1 + 1e-13 * _NOISE,
    "constant": np.ones(120),
    "one odd value": 1.0 * (_TIMES == 60),
    "line": 0.1 * _TIMES,
    "exact step": 1.0 * (_TIMES > 60),
    "faint noise": np.sin(_TIMES / 9) + 1e-7 * _NOISE,
    "alternating": (-1.0) ** _TIMES,
    "random walk": np.cumsum(_NOISE),
    "shortest": _NOISE[:15],
    "too short": _NOISE[:5],
    "one value": _NOISE[:1],
    "all missing": np.full(120, np.nan),
    "every other": np.where(_TIMES % 2, _NOISE, np.nan),
    "two islands": np.where((_TIMES < 9) | (_TIMES > 110), _NOISE, np.nan),
    "late start": np.where(_TIMES > 100, _NOISE, np.nan),
    "lone first": np.where((_TIMES == 0) | (_TIMES > 100), _NOISE, np.nan),
    "sparse": np.where(np.roll(_NOISE, 60) > 0, _NOISE, np.nan),
}
