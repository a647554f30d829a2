"""
Has it warmed by enough to matter?
==================================

A long record rejects "no change at all" for changes too small to care about. The
relevant-change test asks whether the trend has been more than a given amount from its
baseline for more than a given share of the time.
"""

# %%
# State the question first
# ------------------------
# Has the world been over 0.5 °C warmer than in 1880-1915, the first quarter of the
# record, for more than 15% of the record? Yearly temperatures remember the years
# before, more than the short blocks of the default variance can capture in a series of
# this length, so we model the noise as an autoregression.

import matplotlib.pyplot as plt
import numpy as np
from sklearn.base import clone

from skmultiscale import LongRunVarianceAR, RelevantChangeTest
from skmultiscale.datasets import load_global_temperature

temperature = load_global_temperature().rename("Anomaly (°C)")
test = RelevantChangeTest(
    threshold=0.5,
    duration=0.15,
    alternative="greater",
    baseline=0.25,
    long_run_variance=LongRunVarianceAR(detrend=2),
).fit(temperature)
print(test.summary())

# %%
# When?
# -----
# The shaded years are an estimate. The confidence statement is about how many there
# are, not about which.

test.plot()
print(test.excess_periods_)

# %%
# How much, for how long?
# -----------------------
# The lower bound is the longest duration that the data support, so it answers the
# question for every duration at once. Each threshold has its own 95% bound; picking
# the best one afterwards would need a correction. The bound dips where the fitted
# trend crosses the threshold slowly, which leaves the time of the crossing uncertain.

thresholds = np.linspace(0.3, 1.2, 19)
fits = [clone(test).set_params(threshold=c).fit(temperature) for c in thresholds]
years = len(temperature)

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
ax.plot(thresholds, [years * fit.excess_ for fit in fits], label="Estimate")
ax.plot(
    thresholds,
    [years * fit.excess_lower_bound_ for fit in fits],
    "--",
    label="95% lower bound",
)
ax.set(xlabel="Warming since 1880-1915 (°C)", ylabel="Years beyond it")
ax.legend(frameon=False)
plt.show()
