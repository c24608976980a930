from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.models.period.naive import NaiveFit


@dataclass(frozen=True)
class QuickNaive:
    """The naive model, whose refit to a further year repeats that year, with a batch to say so."""

    unsettled: slice
    calls: list

    def fit(self, data):
        return QuickFit(**vars(ml.Naive().fit(data)) | {"model": self})


class QuickFit(NaiveFit):
    def _revise(self, options):
        def revise(observed):
            self.model.calls.append(list(observed))
            paths = {k: np.repeat(v[..., None], options.horizon, -1) for k, v in observed.items()}
            for path in paths.values():
                path[self.model.unsettled] = np.nan
            return paths

        return revise


@pytest.mark.parametrize("unsettled", [slice(0), slice(3, None, 7)])
def test_a_familys_own_batch_gives_what_single_refits_give(unsettled):
    data = ml.load("denmark", sex="male", ages=(60, 89))
    fund = ml.Portfolio(pd.DataFrame({"age": [70], "sex": ["male"], "amount": [1]}))
    model, options = QuickNaive(unsettled, []), {"n_paths": 40, "level": 0.9, "seed": 1}
    quick, slow = (ml.one_year_var(one, data, fund, 0.02, **options) for one in (model, ml.Naive()))
    assert model.calls == [[("Denmark", "male")]]
    assert quick.capital == pytest.approx(slow.capital, rel=1e-12)
    assert quick.failed_refits == 0
