"""
Your own kernel and grid
========================

Climate reports speak of 30-year and 60-year periods. Testing only those gives intervals
in the same terms, and a lower critical value than testing every width.
"""

# %%
# A kernel needs only its formula, and a grid only its list of windows
# --------------------------------------------------------------------

import matplotlib.pyplot as plt
import numpy as np

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import load_global_temperature
from skmultiscale.grids import Grid
from skmultiscale.kernels import Kernel


class Cosine(Kernel):
    def __call__(self, x):
        return np.where(np.abs(x) < 1, np.cos(np.pi * x / 2), 0.0)


class Periods(Grid):
    """Every run of each of the given lengths that fits inside the sample."""

    def __init__(self, lengths=(30, 60)):
        self.lengths = lengths

    def windows(self, n_times):
        # Times count from 1, so a run of n that starts at time s has this centre.
        runs = [
            (s + (n - 1) / 2, n / 2)
            for n in self.lengths
            for s in range(1, n_times - n + 2)
        ]
        return np.transpose(runs) / n_times


# %%
# They plug in like the built-in ones
# -----------------------------------

temperature = load_global_temperature().rename("Anomaly (°C)")
default = MultiscaleTrendTest().fit(temperature)
test = MultiscaleTrendTest(kernel=Cosine(), grid=Periods())
test.fit(temperature)
print(
    f"Critical value {test.critical_value_:.2f}; on the default grid "
    f"{default.critical_value_:.2f}"
)
test.plot()

# %%
# Their parameters are the test's too
# -----------------------------------
# Choose them before looking at the results, or the confidence no longer holds.

print(test.set_params(grid__lengths=(50,)).fit(temperature).summary())
plt.show()
