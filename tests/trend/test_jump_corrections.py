"""Each correction of the adaptive jump test is in force, at its present strength."""

import numpy as np
import pytest

from benchmarks._jump_cells import CELLS, CORRECTIONS, TARGETS, estimator
from skmultiscale import _constants as constants

from ..support import quiet

#: For a series of the correction's first target: its seed, and its statistic with and
#: without the correction. Each seed is the first for which these differ by over 0.02.
#: After a change of constants, rerun the studies before renewing these values.
REFERENCE = {
    "offsets by smoothing level": (0, 3.4314, 3.2043),
    "smaller offsets in short series": (0, 3.3854, 3.5296),
    "smaller offsets in alternating noise": (0, 2.3642, 2.6811),
    "offset in persistent noise": (0, 2.0534, 2.4846),
    "offset for kinks": (0, 1.6406, 2.0398),
    "no very smooth trend beside a kink": (0, 1.6406, 2.0889),
    "Bartlett correction": (0, 3.3854, 3.5132),
    "more prior weight on white noise at irregular times": (0, 2.8853, 2.5973),
    "ARMA noise models": (0, 2.0095, 1.9393),
    "search past weak breaks": (1, 5.6838, 3.4067),
    "penalty on breaks that count only together": (139, 3.5343, 4.7900),
    "penalty on kinks in the test for steps": (2, 3.5210, 2.8477),
    "spread steps": (0, 4.8422, 3.5859),
    "penalty on spread steps": (0, 2.0534, 2.7743),
    "weak breaks stay in the innovations": (0, 2.9761, 3.2333),
    "clipping before the variance is smoothed": (2, 3.5210, 2.0604),
    "weights for a changing variance": (0, 2.6309, 3.6627),
    "weights for outliers": (0, 3.7491, 4.9928),
    "one heavy tail in skewed noise": (1, 3.6431, 3.7361),
    "less weight after an outlier": (0, 2.9761, 3.0775),
    "excess of slow noise": (3, 4.1434, 5.0866),
}


@quiet
@pytest.mark.parametrize("correction", CORRECTIONS)
def test_reference_statistics(correction, monkeypatch):
    seed, shipped, without = REFERENCE[correction]
    name, _, make = next(cell for cell in CELLS if cell[0] == TARGETS[correction][0])
    test, X = estimator(name), make(np.random.default_rng(seed), 1)
    assert test.fit(X).statistic_[0] == pytest.approx(shipped, abs=1e-3)
    for constant, value in CORRECTIONS[correction].items():
        monkeypatch.setattr(constants, constant, value)
    assert test.fit(X).statistic_[0] == pytest.approx(without, abs=1e-3)
