"""
When did the world warm?
========================

A test for one trend over the whole record says only that it warmed. The multiscale
test says when, and all its statements hold together with 95% confidence.
"""

# %%
# The test
# --------

import matplotlib.pyplot as plt

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import load_global_temperature

temperature = load_global_temperature().rename("Anomaly (°C)")
test = MultiscaleTrendTest(rate_unit="decade").fit(temperature)
print(test.summary())

# %%
# Reading the figure
# ------------------
# The trend rose somewhere inside each orange bar, under the assumption about the noise
# that its row names. The map shows every window, by its centre and its length. It
# warmed before 1950, and again from the 1960s on. The dip in between is not significant,
# which does not show that the trend stood still.

test.plot()

# %%
# How fast, over a period chosen beforehand
# -----------------------------------------

print(test.slope(1970))

# %%
# A stricter significance level needs no new fit
# ----------------------------------------------

print(test.intervals(0.01, minimal=True)[["start", "end", "direction", "pvalue"]])

# %%
# Did the warming speed up?
# -------------------------
# The same test on the second derivative looks for places where the trend bends.

bends = MultiscaleTrendTest(derivative=2).fit(temperature)
bends.plot()
plt.show()
