"""The jump test on a straight or a level background."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from skmultiscale import JumpTest
from skmultiscale import _constants as constants
from skmultiscale.datasets import load_nile
from skmultiscale.trend._break_noise import NoisePrior

from ..support import quiet

pytestmark = quiet


@pytest.mark.parametrize(("background", "degree"), [("constant", 0), ("linear", 1)])
def test_the_statistic_is_the_averaged_deviance_of_dense_least_squares(
    background, degree
):
    t = np.arange(40.0)
    y = np.random.default_rng(0).uniform(-1.5, 1.5, 40) + 4 * (t >= 17)
    test = JumpTest(background=background).fit(y)
    assert test.jumps_["time"].tolist() == [17]
    models, free = NoisePrior().models(t, True, False), np.vander(t, degree + 1)
    dof, weights, deviances = 40 - degree - 1, [], []
    for i, log_prior in enumerate(models.log_prior):
        V = models.take([i]).correlations(abs(t[:, None] - t).ravel()).reshape(40, 40)
        root = np.linalg.cholesky(V)
        R = np.linalg.qr(np.linalg.solve(root, np.c_[free, t >= 17, y]))[1]
        after = R[-1, -1] ** 2
        before = after + R[-2, -1] ** 2
        volume = np.log(abs(np.r_[np.diag(root), np.diag(R)[:-2]])).sum()
        weights.append(log_prior - volume - dof / 2 * np.log(before))
        deviances.append(dof * np.log(before / after))
    gain = logsumexp(weights + np.array(deviances) / 2) - logsumexp(weights)
    expected = 2 * gain * (1 - constants.STRAIGHT_LOST_DOF / dof)
    assert_allclose(test.statistic_**2, expected, 1e-5)


def test_only_a_level_background_feels_a_line():
    y, line = load_nile(), 20.0 * np.arange(100)
    for background, is_same in ("linear", True), ("constant", False):
        test = JumpTest(background=background)
        assert (
            np.isclose(test.fit(y).statistic_, test.fit(y + line).statistic_) == is_same
        )


def test_the_summary_names_the_background_and_a_pickle_keeps_it():
    test = pickle.loads(pickle.dumps(JumpTest(background="constant").fit(load_nile())))
    assert test.jumps_["time"].tolist() == [1899]
    assert "a constant level" in test.summary() and "gradual" in test.summary()
    assert test.plot().ax_[0].has_data()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"background": "constant", "order": 1}, "no slope"),
        ({"background": "linear", "method": "published"}, "adaptive method"),
        ({"background": "linear", "block_length": 10}, "adaptive method"),
        ({"background": "flat"}, "background"),
    ],
)
def test_what_cannot_be_honoured_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        JumpTest(**settings).fit(load_nile())
