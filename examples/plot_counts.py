"""
When did two epidemics part ways?
=================================

Daily case counts are noisier the larger they are, and dip at weekends. The count
comparison allows for both. The data here are simulated, so we know the answer: the
South has a second wave around 1 June, and the other two regions do not.
"""

# %%
# Three regions
# -------------

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skmultiscale import MultiscaleCountComparison

days = pd.date_range("2020-03-01", periods=140, name="day")
t = np.arange(len(days))
means = np.tile(20 + 400 * np.exp(-(((t - 35) / 18) ** 2)), (3, 1))
means[2] += 90 * np.exp(-(((t - 92) / 10) ** 2))
means *= np.where(days.day_of_week >= 5, 0.8, 1.08)
# These negative binomial counts have four times the variance of Poisson counts.
counts = np.random.default_rng(0).negative_binomial(means / 3, 0.25)
cases = pd.DataFrame(counts.T, days, ["North", "East", "South"])

# %%
# The comparison
# --------------
# The windows are whole weeks. The weekend dips add to the estimated dispersion, which
# errs on the safe side.

test = MultiscaleCountComparison().fit(cases)
print(test.summary())
print(test.pairwise_pvalues_.round(4))

# %%

test.plot(("South", "North"))
plt.show()
