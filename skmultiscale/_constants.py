"""The numbers that rest on simulation. Scripts set those of the first two sections.

The manual's table is made from the headings, comments and values below. Code reads them
when it runs, through the module, so that the scripts can vary them.
"""

# Set by benchmarks/tune.py

#: The prior weight of each group of models. These are no census of real noise: they hold
#: the false-positive rate under every group at once.
PRIOR = {
    "AR(1), negative": 0.155,
    "AR(1), mild": 0.06,
    "AR(1), strong": 0.06,
    "red + white": 0.006,
    "red + red": 0.03,
    "AR(2), cyclic": 0.44,
    "AR(2), alternating": 0.17,
    "AR(2) + white": 0.03,
    "ARMA(1, 1), negative": 0.12,
    "ARMA(1, 1), positive": 0.008,
    "ARMA(3, 2)": 0.12,
}
#: Cosine coefficient k has the weight 1 / (1 + (k / this) ** 2) in the likelihood.
LOW_FREQUENCIES = 140
#: The penalty, as a deviance, for each cosine.
COSINE_PENALTY = 5.8
#: The penalty for using any steps, ramps, kinks or bumps; and for each, beyond the search for it.
SHAPE_PENALTY = (4.0, 4.0)

# Set by benchmarks/tune_maps.py

#: With n values and a lag-one autocorrelation r, a p-value of 1e-4 is reached too often by
#: the factor exp((first + second * r^3) * 2 / (n / third + third / n)).
SHORT_RECORD_TAIL = (0.0, 6.14, 46.39)

# Noise models of the default

#: Chosen. They draw the line between noise and trend, which no data can do. The priors for
#: irregular times and for regressions keep the false-positive rate near 5% in the cells of
#: ``benchmarks/_cells.py``; a search for breaks is too slow to tune by script.

#: A weak slow component may have a correlation time of this share of the record.
TIMESCALE_SHARE = 0.025
#: It may always have one of this many spacings.
MIN_TIMESCALE = 3
#: An AR(1) may have a correlation time of this share of the record.
SLOW_SHARE = 0.125
#: It may always have one of this many spacings.
AR1_TIMESCALE = 45
#: Every model's power at frequency zero is at least about this times variance / record length.
LEAKAGE_FLOOR = 4
#: The weight of the sums that are slower than the default limit, if a longer one is given.
SLOWER_PRIOR = 0.6
#: On irregular times, these weights replace or add to those of ``PRIOR``.
IRREGULAR_PRIOR = {"white": 0.14, "brief red + white": 0.04, "red + white": 0.014}
#: The weights for the models of a regression on breaks, seasons or covariates.
REGRESSION_PRIOR = {
    "AR(1), negative": 0.15,
    "AR(1), mild": 0.3,
    "AR(1), strong": 0.1,
    "red + white": 0.25,
    "slow red + white": 0.4,
    "red + red": 0.1,
    "AR(2), cyclic": 0.05,
    "AR(2), alternating": 0.16,
    "AR(2) + white": 0.05,
    "ARMA(1, 1), negative": 0.03,
    "ARMA(1, 1), positive": 0.015,
    "ARMA(3, 2)": 0.15,
}

# Short memory, long memory and a reference

#: Chosen. They define these assumptions. The weights keep the false-positive rate at 5% or
#: less under the noise that each names.

#: Under short memory, the prior weight of each group of models. The others have none.
SHORT_PRIOR = {
    "AR(1), negative": 0.4,
    "AR(1), mild": 0.3,
    "AR(1), strong": 0.1,
    "red + white": 0.002,
    "ARMA(1, 1), negative": 0.025,
    "ARMA(1, 1), positive": 0.025,
}
#: The prior probability of a smooth random trend, under short memory.
SMOOTH_TREND_PRIOR = 0.2
#: Under short memory every candidate trend has this further penalty.
SHORT_PENALTY = 40.0
#: It has the default's findings too, so its own variances are raised by this factor.
SHORT_INFLATION = 1.1
#: The groups that long memory adds to those of the default, whose weights sum to about one.
LONG_PRIOR = {
    "power law": 15.0,
    "power law + white": 10.0,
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
#: Under long memory every candidate trend has this further penalty.
LONG_PENALTY = 20.0

# Likelihood of the noise models

#: Chosen. They keep a long record, or many series, from putting all weight on one imperfect
#: model.

#: A coefficient has at least the first weight, or enough for its band to count for so many
#: values. Otherwise a long record would say nothing of its own variance.
HIGH_FREQUENCY_WEIGHT = (0.05, 4)
#: Pooled series count as this many values at most, or all weight would fall on one model.
MAX_POOLED_VALUES = 1500

# Trend terms of the noise fit

#: Chosen. The search's limits save time, and are wide enough to lose few trends. The others
#: keep noise from passing for a trend.

#: Penalties grow by the factor 1 + (this / number of values) ** 2.
SHORT_SERIES = 15
#: The search keeps sets of shapes that fall short by this deviance, as it sees few noise models.
SEARCH_SLACK = 6.5
#: It stops at a shape that falls short by this deviance.
SEARCH_PATIENCE = 17.0
#: A first shape is looked for under the noise models within this deviance of the best.
SEARCH_NEAR = 25.0
#: The log odds of a candidate trend for each unit of its gain less its penalty.
CANDIDATE_LOG_ODDS = 0.31
#: A candidate whose gain falls short of its penalty by this deviance is dropped.
CANDIDATE_CUTOFF = 12
#: The difference between the log variances of two trends counts as uncertainty up to this.
#: Without a limit, some smooth records such as life expectancies lose their plain rise.
MAX_DISAGREEMENT = 2.5
#: In a panel of n series, which one wrong series would spoil, every candidate has the
#: further penalty of this plus 2 log n.
PANEL_PENALTY = 6.0
#: A series that looks less persistent than the panel's median moves towards it by the share
#: of this times that median times its own uncertainty.
PANEL_SHRINKAGE = 0.6

# Heteroscedastic noise

#: Chosen. They keep the rate near 5% under a changing variance. Stored fits are read with
#: the last three, so those must not change.

#: A changing variance is fitted if it lowers the leave-one-out deviance by this much.
VARIANCE_DEVIANCE = 6.0
#: The narrowest smoother of the variance, in values.
VARIANCE_MIN_BANDWIDTH = 4
#: The smoothed variance is shrunk towards a constant with the weight of this many values.
VARIANCE_SHRINKAGE = 2
#: A period of low variance lowers a window's variance by at most this share.
MAX_REDUCTION = 0.8
#: The smoother averages about this many values for each of its bandwidth.
VARIANCE_VALUES = 3.5
#: A window averages the smoothed variance over about this many times its reach.
VARIANCE_REACH = 1.5

# Degrees-of-freedom correction

#: Chosen. They bring the rate to about 5% for each kind of window. Stored fits are read
#: with them, so they must not change.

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

#: Chosen. Cycles are fitted without being asked for, so few may be found by chance. A
#: missed harmonic does more harm than a needless one.

#: The level of the test for a cycle, for one that was removed, and for a seasonal variance.
CYCLE_LEVEL = 0.004
#: Harmonics are fitted up to the best by a criterion with this penalty for each term.
HARMONIC_PENALTY = 3.0
#: The search for steps runs if a change of the local mean exceeds this many median ones.
STEP_SCREEN = 6.0
#: No season's noise counts as less than this share of the usual standard deviation.
#: A season that has less is left out of the noise fit.
MIN_SEASONAL_SCALE = 0.15

# Maps

#: Chosen. ``python -m benchmarks.tune_maps learning`` prints the table that the learning's
#: values were taken from: the most power at a sound rate.

#: A pooled field's prior takes this many steps for each independent series beyond the first,
#: and at most so many.
FIELD_STEPS = (0.5, 10.0)
#: The default prior keeps this weight in it, for the cells that are unlike the rest.
FIELD_DEFAULT_SHARE = 0.1
#: A neighbour is not pooled if it lacks this share of a cell's values in a row, and over so many.
FIELD_LONG_GAP = (0.1, 3)
#: After k steps of learning, that factor is raised to the power (1 + k) ** -this.
FIELD_TAIL_DECAY = 0.5

# Nulls

#: Chosen. The first gives the line most of alpha in a short record. The others simplify a
#: null, or widen it, only as far as its rate stays near 5%.

#: The default test adds first * (1 - T / second), if positive, to the penalty of every window
#: but that of the whole record.
SHORT_RECORD_PENALTY = (1.5, 80)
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

#: Chosen. Each warns on few sound records and on most faulty ones. No verdict depends on
#: them.

#: Cosines can mimic a random walk, so they must beat it by these log odds to rule it out.
UNIT_ROOT_MARGIN = 10
#: Steps, ramps, kinks and bumps rule it out with this net gain.
UNIT_ROOT_GAIN = 8
#: The false-alarm rate of the checks of the default's family, over that of the other checks.
MISFIT_LEVEL = 5
#: Noise has a slow cycle if its autocorrelation under long memory falls below minus this.
CYCLE_CORRELATION = 0.08
#: Long memory is looked for from this cosine on, as a smooth trend reaches the slower ones.
#: It is reported if its log odds exceed the second number.
POWER_LAW_CHECK = (16, 2.0)
#: A record is smooth if its differences have this lag-one autocorrelation.
SMOOTH_CORRELATION = 0.5
#: A reference has an evident trend if one of eight slopes has this p-value under long memory.
REFERENCE_TREND_LEVEL = 0.001
#: Beyond this skewness a narrow window's tail is clearly not normal.
SKEWNESS = 1.2
#: A statistic this far beyond its critical value is not due to skewness.
SKEWNESS_MARGIN = 3

# Warnings on repeated and circular values

#: Chosen. As for the other warnings.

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

# Trend of the jump test

#: Chosen. They span all trends from a line to one that bends some thirty times.

#: The trend has one cosine for so many values, and at most so many cosines.
JUMP_COSINES = (4, 30)
#: Cosine k is divided by k to this power, as in a thrice integrated random walk.
JUMP_COSINE_DECAY = 3
#: The weight of each power of time, which frees the trend from the cosines' flat ends.
JUMP_POWER_WEIGHTS = {2: 0.5, 3: 0.125, 4: 0.03125}
#: Each smoothing level after the plain line shrinks this component of the trend by
#: half, counted from zero.
JUMP_HALVED_COMPONENTS = (0, 1, 2, 3, 5, 7, 10, 14, 20, 28)
#: The test for kinks leaves out this many of the smoothest levels, under which a bend
#: would pass for a kink.
JUMP_KINK_FIRST_LEVEL = 4

# Corrections to the deviance of a break

#: Chosen. They even out the false-positive rate over the kinds of noise and trend.

#: Between these autoregressive coefficients, noise goes from not persistent to fully so.
JUMP_PERSISTENT_RANGE = (0.55, 0.8)
#: What is added to the deviance of a step under fully persistent noise.
JUMP_PERSISTENT_OFFSET = -2.0
#: From this smoothing level on, the second number is added to the deviance of a break,
#: since a trend that curves can pass for one. Of two offsets, only the lower applies.
JUMP_CURVE_OFFSET = (3, -1.5)
#: A Bartlett correction: the deviance is scaled as if there were this many fewer
#: degrees of freedom.
JUMP_LOST_DOF = 2.0
#: The same where the trend is straight between the breaks.
STRAIGHT_LOST_DOF = 4.0

# Search for breaks

#: Chosen. They bound the time of the search, and keep one kind of break from standing in
#: for another.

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
#: A search ends after one break, if that falls short by the first number in deviance and
#: nothing suggests that others mask it: the lag-one autocorrelation lies between the next two,
#: and no run of innovations has a mean beyond the last, in standard errors.
NO_SIGN_OF_BREAKS = (3.7, -0.2, 0.45, 3.6)
#: A break of the other kind is tried if the best of the wanted kind falls short by
#: less deviance than this.
JUMP_OTHER_KIND_SHORTFALL = 3.7
#: The numbers of values over which a step may be spread.
JUMP_RAMP_WIDTHS = (3, 8)
#: A spread step covers at most one in so many values.
JUMP_RAMP_DIVISOR = 20
#: A width, the deviance penalty of a spread step that is narrower, and that of any
#: other. A sharp step nearly does the job of a narrow one.
JUMP_RAMP_PENALTY = (5, 9.0, 4.5)

# Weights for heteroscedastic or heavy-tailed noise

#: Chosen. They leave normal noise alone, and keep outliers from passing for breaks.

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

#: Chosen. With fewer cosines, the excess would be mostly chance.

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

#: Chosen. It brings the coverage to about 95%.

#: Its Student quantile has this share of the residual degrees of freedom, and at least
#: so many.
JUMP_SIZE_DOF = (0.5, 3.0)

# Piecewise-linear trend

#: Chosen. They bring the rate of false breaks to about 5%, and the coverage of the
#: intervals to about 95%.

#: The further deviance needed by each break after the first, as the others move too.
PIECEWISE_FURTHER_PENALTY = 1.5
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
#: A random walk may have made the breaks if they beat it by less deviance than the first
#: number, plus the second for each break.
PIECEWISE_UNIT_ROOT_DEVIANCE = (7.0, 10.0)
#: By how much a polynomial's Akaike criterion must be below that of the broken line for
#: the summary to say that a curve fits about as well, and that it fits better.
PIECEWISE_CURVE_ADVANTAGE = (-2.0, 2.0)

# Band of the rate

#: Chosen. A rate needs more smoothing than a level. At the trend's own bandwidth its band is
#: too wide to show even the recent warming throughout.

#: Under the adaptive noise model, its automatic bandwidth over that of the trend.
RATE_BANDWIDTH_FACTOR = 2.0

# Clustering with pooled evidence

#: Chosen. The study of the clustering tries other values of each.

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
