"""
Which industries shared a trend in unemployment?
================================================

Fourteen monthly US unemployment rates, 2000-2010, go through a pipeline that removes
their seasons and groups them by trend.
"""

# %%
# The pipeline
# ------------
# With default settings the fit warns that ten years cannot tell some of these differences
# from random walks. To go further we must assume more: here, that each pair differs by a
# smooth trend and a first-order autoregression. All industries feel the same economy, so
# each pair is scaled by the noise of its own difference.

import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline

from skmultiscale import LongRunVarianceAR, MultiscaleTrendClustering, SeasonalAdjuster
from skmultiscale.datasets import load_unemployment

rates = load_unemployment()
clustering = MultiscaleTrendClustering(
    variance="correlated", long_run_variance=LongRunVarianceAR(1, detrend=4)
)
labels = make_pipeline(SeasonalAdjuster(), clustering).fit_predict(rates)
print(clustering.summary())

# %%
# The tree
# --------
# Merging stops at the critical value: within a cluster, no two series differ
# significantly.

clustering.plot()

# %%
# The clusters' trends, and the pairs
# -----------------------------------
# Levels play no part. What sets the clusters apart is how hard the recession hit.

clustering.plot("trends")
clustering.plot("pairs")

# %%
# When did two of them differ?
# ----------------------------

clustering.plot(pair=("Construction", "Government"))
plt.show()
