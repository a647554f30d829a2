"""
Is the river getting cleaner?
=============================

Water samples are taken on irregular days, depend on the season and the flow, and are
partly below a detection limit that changes with the laboratory. None of this needs
averaging or filling in. The record here is simulated: phosphorus falls by a third
between 2004 and 2012.
"""

# %%
# The samples
# -----------
# They are about monthly at first and about fortnightly later. Values below the limit
# are text, as in the laboratory's file.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skmultiscale import MultiscaleTrendTest

rng = np.random.default_rng(1)
waits = np.r_[rng.integers(20, 45, 150), rng.integers(7, 22, 300)]
dates = pd.Timestamp("1995") + pd.to_timedelta(waits.cumsum(), "D")
season = np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)
log_flow = 0.6 * season + rng.normal(0, 0.7, len(dates))
level = np.interp(dates.year + dates.day_of_year / 366, [2004, 2012], [90, 60])
true = level - 12 * season + 14 * log_flow + rng.normal(0, 14, len(dates))
limit = np.where(dates.year < 2003, 50, 30)
reported = np.where(true < limit, [f"<{v}" for v in limit], true.round().astype(str))

samples = pd.DataFrame({"Phosphorus (µg/L)": reported, "log_flow": log_flow}, dates)
print(samples[true < limit].head(3))

# %%
# Seasons, flow, and the test
# ---------------------------
# The seasons are found in the dates. ``ranks=True`` is what admits a detection limit,
# and its slope is Theil and Sen's.

test = MultiscaleTrendTest(ranks=True)
test.fit(samples["Phosphorus (µg/L)"], covariates=samples["log_flow"])
print(test.summary())

# %%
# The figure
# ----------

test.plot()
plt.show()
