"""Whatever holds numbers, as float64 arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[np.float64]


def numbers(value: Any, name: str) -> Array:
    """A float64 copy, with NaN for what is masked or missing."""
    try:
        if hasattr(value, "isna") and np.asarray(value.isna()).any():
            value = value.astype(object).where(value.notna(), np.nan)
        if hasattr(value, "toarray"):
            value = value.toarray()
        values = np.asarray(value)
        if values.dtype.kind in "mM" or (values.dtype.kind == "c" and values.imag.any()):
            raise TypeError(f"its type is {values.dtype}")
        result = np.array(values.real, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers: {error}.") from None
    if np.ma.is_masked(value):
        result[np.ma.getmaskarray(value)] = np.nan
    return result


def matrix(value: Any, name: str) -> Array:
    """A number is 1 × 1, and a 1-D array is a row."""
    values = np.atleast_2d(numbers(value, name))
    if values.ndim > 2 or values.size == 0:
        raise InputError(f"{name} has the shape {values.shape}. Give a number, a 1-D array or a matrix.")
    return values


def vector(value: Any, name: str) -> Array:
    values = matrix(value, name)
    if 1 not in values.shape:
        raise InputError(f"{name} has the shape {values.shape}. Give a 1-D array.")
    return values.ravel()
