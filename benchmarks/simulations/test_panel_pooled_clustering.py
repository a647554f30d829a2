"""The long simulations that belong to tests/panel/test_pooled_clustering.py."""

import numpy as np

from skmultiscale._family import ADAPTIVE
from skmultiscale._nulls.simulation import MonteCarlo
from skmultiscale.panel._clustering import pooled
from skmultiscale.panel._clustering.homogeneity import HomogeneityTest
from tests.panel.test_pooled_clustering import model
from tests.panels import NOISES
from tests.support import assert_rate, quiet


@quiet
def test_one_group_is_split_at_most_at_the_rate_alpha():
    """The doubt about the spectrum makes the test cautious, at about half of alpha."""
    rng = np.random.default_rng(2)
    names = [
        "unequal variances",
        "spatially correlated, a fifth missing",
        "AR(1) of 0.7",
    ]
    panels = (NOISES[names[run % 3]](rng, 8, 100) for run in range(120))
    assert_rate([model(alpha=0.25).fit(X).n_clusters_ > 1 for X in panels], 0.25 / 2)


@quiet
def test_many_short_series_are_not_split_more_often():
    rng = np.random.default_rng(14)
    panels = (rng.normal(size=(200, 40)) for _ in range(40))
    # The first test decides, and the partitions after it would only take time.
    found = []
    for panel in panels:
        prepared = pooled.PreparedPanel.of(panel, None, ADAPTIVE)
        test = HomogeneityTest(
            prepared.values, prepared.noise, 0.5, None, MonteCarlo(199, 0)
        )
        found.append(test.pvalue(np.zeros(200, int))[0] <= 0.5)
    assert_rate(found, 0.5)
