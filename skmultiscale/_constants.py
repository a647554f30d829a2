"""Every number that was set by simulation.

``benchmarks/tune.py`` states the objective, the noises and the seeds, and sets them again.
The manual's table is made from the headings, comments and values below. Code reads them
when it runs, through the module, so that the script can vary them.
"""

# Noise models of the default

#: A weak slow component may have a correlation time of this share of the record.
TIMESCALE_SHARE = 0.025
#: It may always have one of this many spacings.
MIN_TIMESCALE = 3
#: An AR(1) may have a correlation time of this share of the record.
SLOW_SHARE = 0.125
#: It may always have one of this many spacings.
AR1_TIMESCALE = 45
#: The prior weight of each group of models. These are no census of real noise: they make
#: the test hold its level under every group at once.
PRIOR = {
    "AR(1), negative": 0.155,
    "AR(1), mild": 0.06,
    "AR(1), strong": 0.01,
    "AR(1), very strong": 0.015,
    "red + white": 0.0035,
    "slow red + white": 0.006,
    "red + red": 0.017,
    "AR(2), cyclic": 0.44,
    "AR(2), mild": 0.003,
    "AR(2), strong": 0.155,
    "ARMA, negative": 0.12,
    "ARMA, positive": 0.008,
    "beyond the default timescale": 0.6,
}
#: On irregular times, these weights replace or add to those above.
IRREGULAR_PRIOR = {
    "white": 0.14,
    "brief red + white": 0.04,
    "red + white": 0.008,
    "red + red": 0.008,
}
#: Within its group, a mixture of gain g has the weight min(g, first) ** second. A weak slow
#: component can never be ruled out, and would cost every series power.
MIXTURE_WEIGHT = (8, 1.5)
#: A factor on that weight if the quick component is not white.
RED_MIXTURE_WEIGHT = 0.03
#: Within its group, the weight of an MA(1) over that of an ARMA(1, 1).
MA_WEIGHT = 4.0

# Likelihood of the noise models

#: The most and the least values that a frequency band may count for. Without a cap, the many
#: quick fluctuations of a long record would outweigh the few slow ones.
BAND_CAP = (150, 8)
#: The cap falls for the bands beyond this many cosine coefficients.
BAND_CAP_COEFFICIENTS = 300
#: The power of the mean squared relative variance that divides the worth of heteroscedastic values.
HETEROSCEDASTIC_DISCOUNT = 1.0
#: Pooled series count as this many values at most, or all weight would fall on one model.
MAX_POOLED_VALUES = 1500

# Trend terms of the noise fit

#: The penalty, as a deviance, for each cosine.
COSINE_PENALTY = 5.8
#: The penalty for using any steps, ramps, kinks or bumps; and for each, beyond the search for it.
SHAPE_PENALTY = (4.0, 4.0)
#: Penalties grow by the factor 1 + (this / number of values) ** 2.
SHORT_SERIES = 15
#: The power of the irregularity of the times that multiplies the penalty of shapes.
IRREGULAR_PENALTY = 1.0
#: The search keeps sets of shapes that fall short by this deviance, as it sees few noise models.
SEARCH_SLACK = 6.5
#: It stops at a shape that falls short by this deviance.
SEARCH_PATIENCE = 17.0
#: A first shape is looked for under the noise models within this deviance of the best.
SEARCH_NEAR = 25.0
#: A candidate trend's gain is divided by this power of the relative variance where it acts.
LOCAL_VARIANCE_POWER = 0.75
#: The log odds of a candidate trend for each unit of its gain less its penalty.
CANDIDATE_LOG_ODDS = 0.31
#: A candidate whose gain falls short of its penalty by this deviance is dropped.
CANDIDATE_CUTOFF = 12
#: The difference between the log variances of two trends counts as uncertainty up to this.
MAX_DISAGREEMENT = 2.5
#: The further penalty of every candidate in a panel, which one wrong series would spoil.
PANEL_PENALTY = 10.0

# Heteroscedastic noise

#: A changing variance is fitted if it lowers the leave-one-out deviance by this much.
VARIANCE_DEVIANCE = 6.0
#: The narrowest smoother of the variance, in values.
VARIANCE_MIN_BANDWIDTH = 4
#: The smoothed variance is shrunk towards a constant with the weight of this many values.
VARIANCE_SHRINKAGE = 2
#: A calm period lowers a window's variance by at most this share.
MAX_REDUCTION = 0.8
#: The smoother averages about this many values for each of its bandwidth.
VARIANCE_VALUES = 3.5
#: A window averages the smoothed variance over about this many times its reach.
VARIANCE_REACH = 1.5

# Degrees-of-freedom correction

#: A window's log variance is lowered by this many times its uncertainty. Each pair is for a
#: window that the trend terms absorb, and for one that they leave to the noise fit.
BIAS = {
    "level": (0.6, 0.0),
    "slope": (0.85, 1.5),
    "curvature": (2.4, 3.0),
    "sum": (3.0, 0.9),
    "difference": (5.5, 3.3),
}
#: That correction is divided by 1 + this times the uncertainty.
BIAS_DAMPING = {
    "level": 2.0,
    "slope": 1.2,
    "curvature": 3.0,
    "sum": 4.4,
    "difference": 5.5,
}
#: One over the degrees of freedom, in units of half the uncertainty; pairs as for the bias.
TAIL = {
    "level": (0.8, 0.2),
    "slope": (0.9, 0.12),
    "curvature": (0.9, 0.43),
    "sum": (0.5, 0.73),
    "difference": (1.15, 0.3),
}
#: What the error of a changing variance adds to that, over the number of values behind it.
VARIANCE_TAIL = {
    "level": 0.65,
    "slope": 0.65,
    "curvature": 0.65,
    "sum": 1.5,
    "difference": 0.85,
}
#: A statistic that needs a candidate trend of net gain d is at most first + second * d: noise
#: alone reaches that statistic about as often as that gain.
STATISTIC_CAP = (2.8, 0.065)

# Nulls

#: The null keeps a gap of more than this many steps, and of more than one in so many of all.
LONG_GAP = (6, 16)
#: The tail of the null is fitted to the first share of the draws, and serves beyond the second.
TAIL_SHARES = (0.04, 0.002)
#: The power of the level by which high scores come in more separate clusters.
TAIL_CLUSTERING = 1.3
#: A panel's null has equal variances if the standard deviation of their logs is below this.
EQUAL_VARIANCES = 0.5
#: The confidence of the upper bound on persistence that the bootstrap draws from.
BOOTSTRAP_CONFIDENCE = 0.85
#: The square of the factor on the band's plug-in bandwidth. The paper's 4 loses coverage.
BAND_WIDENING = 2.0

# Warnings

#: Cosines can mimic a random walk, so they must beat it by these log odds to rule it out.
UNIT_ROOT_MARGIN = 10
#: Steps, ramps, kinks and bumps rule it out with this net gain.
UNIT_ROOT_GAIN = 8
#: Beyond this skewness a narrow window's tail is clearly not normal.
SKEWNESS = 1.2
#: A statistic this far beyond its critical value is not due to skewness.
SKEWNESS_MARGIN = 3
