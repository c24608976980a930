"""Every constant of the pooled model that is not estimated anew in each year.

They were chosen on HMD's populations by forecasts that end by 1999, for the least error in the life
expectancy and the annuity at 65, in the standardized rate at 55-89 and in five-year age groups,
from 1 to 30 years ahead, and then rounded. The one exception is marked.
To change one for the sake of a later year would void the recorded trials.

A profile is ``(ages, values)``: a broken line, level beyond its ends.
"""

#: A fit reads no more than the last so many years.
WINDOW = 50
#: The forecast of the ages from this one on rests on those ages alone, if the data have ten of
#: them. Younger ages are joined on over so many years of age.
PENSION_AGE, JOINED_OVER = 65, 20

# The pool's improvement rates: of the last few years, and of the last few decades.
RECENT_HALF_LIFE, USUAL_HALF_LIFE = 3.0, 25.0
#: The weight of the other sex in the recent rate. In the usual rate the sexes weigh the same.
OTHER_SEX = 0.35
#: The long-term improvement rate is the mean of the pool's usual rates over these ages.
LONG_TERM_AGES = slice(20, 90)
#: The pool's past forecasts are scored at these ages, this many years ahead.
TRACKED_AGES, TRACKED_YEARS = slice(65, 85), 20
#: Their error in the log rate, for a pool with no record; it counts as so many forecasts.
UNTRACKED_ERROR, UNTRACKED_WEIGHT = 0.09, 5

# A population's own improvement rate, less the pool's. An error in the pool's decays as fast.
OWN_PACE, OWN_PACE_KEPT, OWN_PACE_SHARED = 0.008, 0.91, 0.6
PACE_BY_AGE = ((5, 25, 50, 70, 95), (2.3, 2.0, 1.3, 1.0, 0.9))

# The improvement rate that a generation carries with it.
COHORT_PACE, COHORT_MEMORY = 0.01, 10.0
COHORT_BY_AGE = ((25, 50, 70, 95, 110), (0.0, 1.0, 1.0, 0.6, 0.0))

#: Two populations are tied by how little their gap has moved over so many years, against the move
#: that one of them makes by itself. The pool's typical tie counts as so many years of evidence.
TIE_YEARS, TIE_MOVE, TIE_PRIOR_YEARS = 5, 0.07, 5

# Steps that last and swings that pass, as multiples of a population's own measured volatility.
LASTING_BY_AGE = ((5, 25, 50, 70, 95), (0.44, 0.56, 1.76, 0.64, 1.04))
LASTING_LOCAL = 0.42
PASSING_BY_AGE, PASSING_SHARED = ((5, 25, 50, 70, 95), (0.55, 0.75, 0.75, 0.55, 1.0)), 0.85
#: The scatter of single ages, beyond the chance of who dies.
SCATTER = 0.015
#: The weight of last year's evidence on volatility, and the prior spread of its logarithm.
VOLATILITY_MEMORY, VOLATILITY_SPREAD = 0.9, 0.6

#: The coefficient of variation of a shock's size about that of its precedent. The quantile score
#: of 1901-1999 would take less, but then no shock could be worse than the worst so far.
SHOCK_SPREAD = 0.25
#: The half-life of what a shock shows of its own persistence. This part was added after the
#: pandemic of 2020 had lasted for three years, and with that knowledge.
PERSISTENCE_HALF_LIFE = 1.0
