from itertools import islice

import numpy as np

import mortlib as ml
from mortlib.studies.renshaw_haberman.passes import one_at_a_time


def test_one_kind_of_parameter_at_a_time_creeps_up_to_the_newton_fit():
    fit = ml.RenshawHaberman().fit(ml.load("denmark", "female", ages=(60, 89), years=(1974, 2004)))
    logliks = np.array([estimate.loglik for estimate in islice(one_at_a_time(fit), 3000)])
    assert not fit.constrained and np.all(np.diff(logliks) > -1e-6)
    assert 0 < fit.loglik - logliks[-1] < 0.1 * (fit.loglik - logliks[20])
