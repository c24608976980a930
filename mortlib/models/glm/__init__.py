"""The GLM of Renshaw, Haberman and Hatzopoulos, with Ornstein-Uhlenbeck perturbations."""

from mortlib.models.glm.fit import RHHFit
from mortlib.models.glm.model import RHH
from mortlib.models.glm.options import Thesis
from mortlib.models.glm.processes import covariate
from mortlib.models.glm.profile import Profile
from mortlib.models.glm.ratio_test import RatioTest, ratio_test
from mortlib.models.glm.selection import deviance_by_order, select_orders

__all__ = [
    "RHH",
    "Profile",
    "RHHFit",
    "RatioTest",
    "Thesis",
    "covariate",
    "deviance_by_order",
    "ratio_test",
    "select_orders",
]
