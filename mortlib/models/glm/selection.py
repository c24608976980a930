"""Choosing the orders of the polynomials by deviance."""

from dataclasses import replace
from itertools import product

import pandas as pd

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib.data import MortalityData
from mortlib.models.glm.model import RHH


def deviance_by_order(
    data: MortalityData,
    model: RHH | None = None,
    *,
    max_age_order: int = 6,
    max_time_order: int = 3,
) -> pd.DataFrame:
    """The deviance of ``model`` without interactions, for each order in age (rows) and in time.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 89))
    >>> deviance_by_order(data, max_age_order=3, max_time_order=2).shape
    (3, 2)
    """
    models = _main_effects(data, model, max_age_order, max_time_order)
    deviances = {(one.age_order, one.time_order): one.fit(data).deviance for one in models}
    return pd.Series(deviances).rename_axis(["age order", "time order"]).unstack()


def select_orders(
    data: MortalityData,
    model: RHH | None = None,
    *,
    max_age_order: int = 6,
    max_time_order: int = 3,
) -> RHH:
    """``model`` with the orders, and then the interactions, whose fall in deviance repays BIC.

    The interactions tried are all pairs up to a power of time and an order in age. A high power of
    time fits the past and ruins the projection, so set ``max_time_order=1`` for pricing.

    >>> import mortlib as ml
    >>> select_orders(ml.load("denmark", sex="male", ages=(60, 89)), max_time_order=1).time_order
    1
    """
    main = _best(_main_effects(data, model, max_age_order, max_time_order), data)
    powers, orders = range(1, main.time_order + 1), range(1, main.age_order + 1)
    blocks = [
        replace(main, interactions=tuple(product(powers[:power], orders[:order])))
        for power, order in product(powers, orders)
    ]
    return _best([main, *blocks], data)


def _main_effects(
    data: MortalityData, model: RHH | None, max_age_order: int, max_time_order: int
) -> list[RHH]:
    model = RHH() if model is None else model
    if not isinstance(data, MortalityData) or not isinstance(model, RHH):
        raise MortlibError('Give loaded data and then a model, such as RHH(link="logit").')
    # A few age groups cannot carry a high order.
    orders = min(check_count("max_age_order", max_age_order), max(len(data.ages) - 1, 1))
    return [
        replace(model, age_order=order + 1, time_order=power + 1, interactions=())
        for order in range(orders)
        for power in range(check_count("max_time_order", max_time_order))
    ]


def _best(models: list[RHH], data: MortalityData) -> RHH:
    bics = {model: fit.bic for model in models if (fit := model.fit(data)).sound}
    if not bics:
        raise MortlibError(f"No order gives a sound fit to {data.label}. Select more data.")
    return min(bics, key=bics.__getitem__)
