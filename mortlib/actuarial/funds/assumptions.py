"""What a result rests on, as plain values that JSON can hold."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.types import Seed
from mortlib.actuarial.engine.lifelines import Mortality
from mortlib.actuarial.engine.yields import Discount, YieldCurve
from mortlib.forecast import Forecast


def repeatable(seed: Seed) -> Any:
    """The seed as it was given or, in place of none, a fresh one that can be recorded."""
    return int(np.random.default_rng().integers(2**32)) if seed is None else seed


def plain(value: Any) -> Any:
    """Numbers, text, lists and mappings. Anything else is described in words."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, YieldCurve):
        return plain({name: getattr(value, name) for name in ("maturities", "yields", "smoothing")})
    if isinstance(value, Mapping):
        return {
            f"{key:g}" if isinstance(key, float) else str(key): plain(one)
            for key, one in value.items()
        }
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(one) for one in value]
    if is_dataclass(value):
        return {one.name: plain(getattr(value, one.name)) for one in fields(value)}
    return f"a {type(value).__name__}"


def read_rates(saved: Any) -> Discount:
    """The inverse of :func:`plain`, for a rate or a curve."""
    return YieldCurve(**saved) if isinstance(saved, Mapping) else float(saved)


def describe(source: Mortality) -> dict[str, Any]:
    """A table, a forecast or data, with a digest of its rates."""
    about: dict[str, Any] = {"label": source.label}
    about |= {"ages": source.ages[[0, -1]], "years": source.years[[0, -1]]}
    if isinstance(source, Forecast):
        about |= {"paths": source.n_paths, "notes": [*source.notes, *source.flags]}
        if source.n_paths > 1:
            about["random_stream"] = str(source._entropy)
        return plain(about | {"sha256": _digest(source._median)})
    counts = [] if source.exposures is None else [source.exposures.to_numpy()]
    return plain(about | {"sha256": _digest(source.rates.to_numpy(), *counts)})


def describe_file(path: str | Path) -> dict[str, str]:
    """Its name, and the digest that ``sha256sum`` gives."""
    with Path(path).expanduser().open("rb") as file:
        return {"file": Path(path).name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def describe_members(members: pd.DataFrame) -> dict[str, Any]:
    rows = pd.util.hash_pandas_object(members, index=False).to_numpy()
    return {"file": None, "sha256": hashlib.sha256(rows.astype("<u8").tobytes()).hexdigest()}


def _digest(*arrays: np.ndarray) -> str:
    # Single precision, so that the last bits of another processor seldom change it.
    cells = [np.nan_to_num(array, nan=-1).astype("<f4").tobytes() for array in arrays]
    return hashlib.sha256(b"".join(cells)).hexdigest()
