"""The long simulations that belong to tests/panel/test_clustering.py."""

import numpy as np
from sklearn.metrics import adjusted_rand_score

from skmultiscale.datasets import make_panel
from tests.panel.test_clustering import model
from tests.support import quiet


@quiet
def test_three_groups_are_recovered():
    exact = []
    for run in range(80):
        panel, groups = make_panel(250, random_state=run)
        labels = model(n_simulations=99, random_state=run).fit_predict(panel)
        exact.append(np.isclose(adjusted_rand_score(groups, labels), 1))
    assert np.mean(exact) >= 0.94 - 3.5 * np.sqrt(0.94 * 0.06 / 80)
