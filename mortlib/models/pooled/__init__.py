"""One population's forecast, with what the others teach."""

from mortlib.models.pooled.fit import PooledFit
from mortlib.models.pooled.fits import PooledFits
from mortlib.models.pooled.model import Pooled

__all__ = ["Pooled", "PooledFit", "PooledFits"]
