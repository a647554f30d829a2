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

# Short memory, long memory and a reference

#: Under short memory, the prior weight of each group of models. The others have none.
SHORT_PRIOR = {
    "AR(1), negative": 0.4,
    "AR(1), mild": 0.3,
    "AR(1), strong": 0.1,
    "AR(1), very strong": 0.02,
    "red + white": 0.001,
    "slow red + white": 0.001,
    "ARMA, negative": 0.025,
    "ARMA, positive": 0.025,
    "white": 0.1,
    "brief red + white": 0.05,
}
#: The prior probability of a smooth random trend, under short memory.
SMOOTH_TREND_PRIOR = 0.2
#: Under short memory every candidate trend has this further penalty.
SHORT_PENALTY = 40.0
#: The groups that long memory adds to those of the default, whose weights sum to about one.
LONG_PRIOR = {
    "power law": 20.0,
    "slow red": 60.0,
    "slow cycle": 0.5,
    "near unit root": 3.0,
}
#: The same for a reference.
REFERENCE_PRIOR = {
    "power law": 3.0,
    "slow red": 3.0,
    "slow cycle": 0.3,
    "near unit root": 0.1,
}
#: Under long memory a candidate trend has at most this many cosines.
LONG_COSINES = 10
#: Under long memory every candidate trend has this further penalty.
LONG_PENALTY = 20.0
#: Under long memory the cap on a band falls steeply from this cosine on, to so many values.
LONG_BAND_CAP = (170.0, 1.5)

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
#: In a panel of n series, which one wrong series would spoil, every candidate has the
#: further penalty of this plus 2 log n.
PANEL_PENALTY = 6.0
#: A series that looks less persistent than the panel's median moves towards it by the share
#: of this times that median times its own uncertainty.
PANEL_SHRINKAGE = 0.6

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
    "short-memory": (-0.4, -0.4),
    "long-memory": (0.0, 0.0),
    "reference": (0.0, 0.0),
}
#: That correction is divided by 1 + this times the uncertainty.
BIAS_DAMPING = {
    "level": 2.0,
    "slope": 1.2,
    "curvature": 3.0,
    "sum": 4.4,
    "difference": 5.5,
    "short-memory": 1.0,
    "long-memory": 1.0,
    "reference": 1.0,
}
#: One over the degrees of freedom, in units of half the uncertainty; pairs as for the bias.
TAIL = {
    "level": (0.8, 0.2),
    "slope": (0.9, 0.12),
    "curvature": (0.9, 0.43),
    "sum": (0.5, 0.73),
    "difference": (1.15, 0.3),
    "short-memory": (0.12, 0.12),
    "long-memory": (0.9, 0.9),
    "reference": (1.0, 1.0),
}
#: What the error of a changing variance adds to that, over the number of values behind it.
VARIANCE_TAIL = {
    "level": 0.65,
    "slope": 0.65,
    "curvature": 0.65,
    "sum": 1.5,
    "difference": 0.85,
    "short-memory": 0.65,
    "long-memory": 0.65,
    "reference": 0.65,
}
#: A statistic that needs a candidate trend of net gain d is at most first + second * d: noise
#: alone reaches that statistic about as often as that gain.
STATISTIC_CAP = (2.8, 0.065)

# Seasons and covariates

#: The prior weight of each working model that mixes red and white noise; an AR(1) has about 1.
WORKING_MIXTURE_PRIOR = 0.15
#: The level of the test for a cycle, for one that was removed, and for a seasonal variance.
CYCLE_LEVEL = 0.004
#: Harmonic h is fitted if its p-value is below this over h.
HARMONIC_LEVEL = 0.02
#: So are all up to the best by a criterion with this penalty for each term.
HARMONIC_PENALTY = 3.0
#: The search for steps runs if a change of the local mean exceeds this many median ones.
STEP_SCREEN = 6.0
#: No season's noise counts as less than this share of the usual standard deviation.
#: A season that has less is left out of the noise fit.
MIN_SEASONAL_SCALE = 0.15

# Maps

#: A pooled field's prior takes this many steps for each independent series beyond the first,
#: and at most so many.
FIELD_STEPS = (0.5, 10.0)
#: The default prior keeps this weight in it, for the cells that are unlike the rest.
FIELD_DEFAULT_SHARE = 0.1
#: A neighbour is not pooled if it lacks this share of a cell's values in a row, and over so many.
FIELD_LONG_GAP = (0.1, 3)
#: With n values and a lag-one autocorrelation r, a p-value of 1e-4 is reached too often by
#: the factor exp((first + second * r^3) * 2 / (n / third + third / n)).
SHORT_RECORD_TAIL = (0.49, 6.36, 30.75)
#: After k steps of learning, that factor is raised to the power (1 + k) ** -this.
FIELD_TAIL_DECAY = 0.5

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
#: The false-alarm rate of the checks of the default's family, over that of the other checks.
MISFIT_LEVEL = 5
#: Noise has a slow cycle if its autocorrelation under long memory falls below minus this.
CYCLE_CORRELATION = 0.08
#: A record is smooth if its differences have this lag-one autocorrelation.
SMOOTH_CORRELATION = 0.5
#: A reference has an evident trend if one of eight slopes has this p-value under long memory.
REFERENCE_TREND_LEVEL = 0.001
#: Beyond this skewness a narrow window's tail is clearly not normal.
SKEWNESS = 1.2
#: A statistic this far beyond its critical value is not due to skewness.
SKEWNESS_MARGIN = 3

# Warnings on repeated and circular values

#: A held or interpolated stretch of fewer values than this does little harm.
REPEAT_MIN_RUN = 8
#: Values on both sides of an interpolated stretch bend this many times more than it does.
REPEAT_CONTRAST = 10
#: Rounding counts as coarse if this share of the values repeat the one before.
REPEAT_SHARE = 0.5
#: Rounded values persist if neighbours differ at most this many times as often as values
#: further apart.
REPEAT_CHANGE_RATIO = 0.9
#: Means of blocks this many times as long as the values persist are nearly independent.
REPEAT_BLOCK_FACTOR = 4
#: Values that wrap around must span this share of their circle.
WRAP_SPAN = 0.9
#: Taking each step the short way round must leave at most this share of the squared steps.
#: Values that are spread evenly over the circle leave a half.
WRAP_STEP_RATIO = 0.4
#: Below this, that share alone is evidence. Otherwise the values must also gather where
#: the ends meet.
WRAP_SURE_RATIO = 0.05

# Noise models of the jump test

#: The total prior weights of the three groups: AR(1), AR(1) plus white noise, and
#: ARMA(1, 1).
JUMP_GROUP_WEIGHTS = (0.55, 0.42, 0.03)
#: Under long memory, red noise has a correlation time of at least this share of the span.
JUMP_LONG_MEMORY_SHARE = 0.025
#: The prior weights of the three groups under long memory.
JUMP_LONG_MEMORY_WEIGHTS = (0.05, 0.95, 0.0)
#: The grid of artanh(a) for AR(1): its fine step, the number of fine steps to each
#: side of zero, and the coarse step beyond them.
JUMP_AR_GRID = (0.11, 12, 0.25)
#: The slowest AR(1) model has a correlation time of at most this many spans of the
#: record.
JUMP_AR_LONGEST = 4.0
#: The span counts as at most this many usual spacings for each observed value.
JUMP_MAX_SPAN = 20.0
#: The pair (c, e) in the prior density (c - a^2)^e of artanh(a).
JUMP_AR_PRIOR = (1.02, 0.75)
#: The factor on the prior weight of white noise at irregular times, where it stands
#: in for the models with a negative coefficient.
JUMP_IRREGULAR_WHITE_PRIOR = 4.0
#: For AR(1) plus white noise: the shortest correlation time, and the ratio of each
#: to the one before.
JUMP_MIXED_TIMES = (2.0, 2.6)
#: The shares of the variance that the AR(1) part may have.
JUMP_MIXED_SHARES = (0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)
#: With share s and correlation time r, a model is kept if s r, (1 - s) r and
#: s / sqrt(r) exceed these. The others are too like a plain AR(1) model.
JUMP_MIXED_LIMITS = (0.4, 0.2, 1 / 900)
#: The cap c in the prior weight min(s r, c) / sqrt(r) of such a model.
JUMP_MIXED_PRIOR_CAP = 4.0
#: The ARMA(1, 1) models: for each moving-average coefficient, the autoregressive ones.
JUMP_ARMA_MODELS = {
    -0.75: (0.01,),
    -0.45: (0.01,),
    0.3: (0.01, 0.4, 0.7, 0.9, 0.99),
    0.65: (0.01, 0.4, 0.7, 0.9, 0.99),
}

# Trend of the jump test

#: The trend has one cosine for so many values, and at most so many cosines.
JUMP_COSINES = (4, 30)
#: Cosine k is divided by k to this power, as in a thrice integrated random walk.
JUMP_COSINE_DECAY = 3
#: The weight of each power of time, which frees the trend from the cosines' flat ends.
JUMP_POWER_WEIGHTS = {2: 0.5, 3: 0.125, 4: 0.03125}
#: Each smoothing level after the plain line shrinks this component of the trend by
#: half, counted from zero.
JUMP_HALVED_COMPONENTS = (0, 1, 2, 3, 5, 7, 10, 14, 20, 28)
#: The last smoothing level has this many times the trend variance of the one before.
JUMP_LAST_LEVEL_RATIO = 30.0
#: The prior weight of each smoothing level, from the plain line on.
JUMP_LEVEL_PRIOR = (0.05, 0.01, 0.03, 0.2, 0.3, 0.2, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1)
#: The test for kinks leaves out this many of the smoothest levels, under which a bend
#: would pass for a kink.
JUMP_KINK_FIRST_LEVEL = 4

# Corrections to the deviance of a break

#: Added in the test for steps, by smoothing level; the last holds for all further
#: levels. Averaging over models is too cautious on a line and too eager on a curve.
JUMP_STEP_OFFSETS = (2.6, 2.6, 1.8, 1.0, -0.5)
#: In a series shorter than this, the positive offsets shrink in proportion to its
#: length, as it cannot tell a line from a curve.
JUMP_FULL_OFFSET_LENGTH = 150
#: Two autoregressive coefficients, and the share of a positive offset that is given
#: at each. No persistent model competes with noise that alternates.
JUMP_ALTERNATING_SHARE = ((-0.4, 0.0), (0.3, 1.0))
#: Between these autoregressive coefficients, noise goes from not persistent to fully so.
JUMP_PERSISTENT_RANGE = (0.55, 0.8)
#: The offset in the test for steps under fully persistent noise.
JUMP_PERSISTENT_OFFSET = -2.0
#: The offset in the test for kinks, under every model.
JUMP_KINK_OFFSET = -1.5
#: A Bartlett correction: the deviance is scaled as if there were this many fewer
#: degrees of freedom.
JUMP_LOST_DOF = 2.0

# Search for breaks

#: The fewest values between two breaks of one kind, or between a break and an end.
JUMP_MIN_SEGMENT = 3
#: The search allows one break for so many values, and at most so many breaks.
JUMP_MAX_BREAKS = (10, 30)
#: The most breaks in the first search, which outliers can flood with false ones.
JUMP_FIRST_SEARCH_BREAKS = 10
#: Breaks that are significant at this level stay in the fit, whatever the test's level.
JUMP_KEEP_LEVEL = 0.05
#: The search goes on until the latest breaks fall short by this much deviance in all,
#: since several breaks may mask each other.
JUMP_LOOKAHEAD = 11.0
#: The further deviance needed by breaks that are significant only together, as they
#: were picked from far more choices.
JUMP_JOINT_PENALTY = 6.0
#: A break of the other kind is tried if the best of the wanted kind falls short by
#: less deviance than this.
JUMP_OTHER_KIND_SHORTFALL = 3.7
#: The further deviance that a kink needs in the test for steps, so that it does not
#: stand in for a bend.
JUMP_KINK_PENALTY = 25.0
#: The numbers of values over which a step may be spread.
JUMP_RAMP_WIDTHS = (3, 8)
#: A spread step covers at most one in so many values.
JUMP_RAMP_DIVISOR = 20
#: A width, the deviance penalty of a spread step that is narrower, and that of any
#: other. A sharp step nearly does the job of a narrow one.
JUMP_RAMP_PENALTY = (5, 9.0, 4.5)

# Weights for heteroscedastic or heavy-tailed noise

#: Sharp breaks with less deviance than this to spare are left in the innovations, since
#: a few outliers could have made them.
JUMP_CLEAR_SURPLUS = 25.0
#: Innovations are clipped at this many robust standard deviations before their
#: variance is smoothed over time.
JUMP_VARIANCE_CLIP = 5.0
#: The degrees of freedom of the Student laws for the innovations, and their prior weights.
JUMP_STUDENT_PRIOR = {2: 0.02, 3: 0.05, 5: 0.1, 8: 0.1, 15: 0.1, 1000: 0.63}
#: The number of iterations for the squared scale of each law, and its least value as a
#: share of the 90% quantile of the squares, which guards against ties.
JUMP_STUDENT_FIT = (6, 0.1)
#: The usual variance is the mean of the squares, capped at the second number times the
#: squared scale of the law whose degrees of freedom are the first.
JUMP_USUAL_VARIANCE = (5, 16.0)
#: A squared innovation is an outlier beyond this many times the usual variance.
JUMP_OUTLIER_SQUARE = 6.0
#: An outlier whose variance would grow by at most this factor is left alone.
JUMP_MIN_OUTLIER_FACTOR = 1.25
#: The heavier tail is fitted alone if the skewness exceeds the first number and so many
#: standard errors as the second, and if that side has as many values as the third.
JUMP_SKEWED_TAIL = (0.4, 3.0, 10)
#: The value after an outlier gets at least the outlier's variance factor to this power.
JUMP_OUTLIER_CARRY = 0.5

# Excess of slow noise in a long series

#: So many of the slowest cosines of the innovations belong to the trend.
JUMP_EXCESS_SKIPPED = 8
#: The bands of cosines that follow them: one cosine for so many values, and at most so
#: many cosines.
JUMP_EXCESS_BANDS = {8: 160, 25: 40}
#: A band needs at least this many cosines.
JUMP_EXCESS_MIN_COSINES = 40
#: So many standard errors of a band's mean power are put down to chance.
JUMP_EXCESS_CHANCE = 0.5

# Interval of the size of a break

#: Its Student quantile has this share of the residual degrees of freedom, and at least
#: so many.
JUMP_SIZE_DOF = (0.5, 3.0)

# Piecewise-linear trend

#: Lengths of a series, and what is added to the deviance of a break at each. Averaging
#: over the noise models is too eager in a short series and too cautious in a long one.
PIECEWISE_OFFSETS = ((30, 100, 250), (-0.4, 0.4, 0.8))
#: The further deviance needed by each break after the first, as the others move too.
PIECEWISE_FURTHER_PENALTY = 1.5
#: The further deviance needed by breaks that are significant only together.
PIECEWISE_JOINT_PENALTY = 3.0
#: The search allows one break for so many values, and at most so many breaks.
PIECEWISE_MAX_BREAKS = (7, 8)
#: The search goes on while the likeliest noise has at least this autoregressive
#: coefficient, since breaks that are still missing pass for persistent noise.
PIECEWISE_PERSISTENT_DECAY = 0.85
#: The interval of a date holds the times whose deviance is within this many times the
#: chi-squared quantile of the best.
PIECEWISE_DATE_FACTOR = 1.15
#: The factor on the slopes' standard errors if there are breaks. Those treat a shift of
#: a date as small, which it need not be.
PIECEWISE_ERROR_FACTOR = 1.15
#: The Student quantile of a slope has this share of the residual degrees of freedom,
#: and at least so many.
PIECEWISE_SLOPE_DOF = (0.25, 3.0)
#: Under long memory, the prior weights of AR(1) noise, of AR(1) plus white noise, and of
#: AR(1) noise whose correlation time is at least the span.
PIECEWISE_LONG_MEMORY_WEIGHTS = (0.05, 0.35, 0.6)
#: A random walk may have made the breaks if they beat it by less deviance than the first
#: number, plus the second for each break.
PIECEWISE_UNIT_ROOT_DEVIANCE = (8.0, 10.0)
#: By how much a polynomial's Akaike criterion must be below that of the broken line for
#: the summary to say that a curve fits about as well, and that it fits better.
PIECEWISE_CURVE_ADVANTAGE = (-2.0, 2.0)

# Band of the rate

#: Under the adaptive noise model, its automatic bandwidth over that of the trend.
RATE_BANDWIDTH_FACTOR = 0.45

# Clustering with pooled evidence

#: The noise is measured within small groups of series that are alike in so many cosines.
CLUSTER_TREND_COSINES = 12
#: However large a panel is, it counts in the posterior for so many values, or so many for
#: each time if that is more.
CLUSTER_NOISE_VALUES = (1500, 15)
#: The prior odds of three further families: twice the longest correlation time, long memory,
#: and a random walk.
CLUSTER_SLOW_NOISE = (0.02, 0.005, 0.02)
#: The log prior odds that all series are equally persistent, and that any one is no exception.
CLUSTER_EQUAL_PERSISTENCE = (1.0, 2.0)
#: A component may be a shared shock if its steps have this share of the largest variance of
#: independent series. The prior standard deviation of its tilt is the second number.
CLUSTER_SHOCK = (0.75, 0.45)
#: The least weight of a cosine in a distance, where the greatest is one.
CLUSTER_LEAST_WEIGHT = 0.1
