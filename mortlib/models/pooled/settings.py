"""Every constant of the pooled model that is not estimated anew in each year.

They were chosen on HMD's populations by forecasts that end by 1999, for the least CRPS of the
standardized rate at 55-89 and of five-year age groups, from 1 to 30 years ahead, and then rounded.
To change one for the sake of a later year would void the recorded trials.

A profile is ``(ages, values)``: a broken line, level beyond its ends.
"""

#: A fit reads no more than the last so many years.
WINDOW = 50

# The pool's pace of improvement.
RECENT_HALF_LIFE, USUAL_HALF_LIFE = 2.0, 25.0
#: The share of the gap between the recent pace and the usual one that is left a year later.
RECENT_PACE_KEPT = 0.96
#: The weight of the other sex in the recent pace. In the usual pace the sexes weigh the same.
OTHER_SEX = 0.35
#: The yearly step of the error in the pool's pace.
POOL_PACE_STEP = 0.0006

# A population's own pace, less the pool's.
OWN_PACE, OWN_PACE_KEPT, OWN_PACE_SHARED = 0.0055, 0.91, 0.85
PACE_BY_AGE = ((5, 25, 50, 70, 95), (2.3, 2.0, 1.3, 1.0, 0.9))
#: The share of its gap from the pool's level that an age closes in a year.
CATCHING_UP = ((75, 95), (0.0, 0.05))

# The pace that a generation carries with it.
COHORT_PACE, COHORT_MEMORY, COHORT_PACE_KEPT = 0.018, 20.0, 0.99
COHORT_BY_AGE = ((25, 50, 70, 95, 110), (0.0, 1.0, 1.0, 0.6, 0.0))

# Steps that last and swings that pass, as multiples of a population's own measured volatility.
LASTING_BY_AGE = ((5, 25, 50, 70, 95), (0.55, 0.7, 2.2, 0.8, 1.3))
LASTING_LOCAL = 0.52
PASSING_BY_AGE, PASSING_SHARED = ((5, 25, 50, 70, 95), (0.55, 0.75, 0.75, 0.55, 1.0)), 0.85
#: The scatter of single ages, beyond the chance of who dies.
SCATTER = 0.015
#: The weight of last year's evidence on volatility, and the prior spread of its logarithm.
VOLATILITY_MEMORY, VOLATILITY_SPREAD = 0.9, 0.6

#: The coefficient of variation of a shock's size about that of its precedent. The quantile score
#: of 1901-1999 would take less, but then no shock could be worse than the worst so far.
SHOCK_SPREAD = 0.25
