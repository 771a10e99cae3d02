"""Array types, and the checks that turn a caller's input into them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robocontrol_ros.errors import InputError

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]


def as_numbers(values: ArrayLike, name: str, *shapes: tuple[int, ...]) -> NDArray[np.float64]:
    """A fresh, contiguous array of doubles, with one of the shapes if any are given."""
    try:
        if np.iscomplexobj(values):
            raise TypeError('it is complex')
        array = np.array(values, dtype=float, order='C')
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f'{name} must be an array of real numbers: {error}') from None
    if shapes and array.shape not in shapes:
        raise InputError(f'{name} must have shape {" or ".join(map(str, shapes))}, not {array.shape}')
    return array


def as_array(values: ArrayLike, name: str, *shapes: tuple[int, ...], infinite: bool = False) -> NDArray[np.float64]:
    """`as_numbers`, with no NaN; and with no infinity, unless that is allowed."""
    array = as_numbers(values, name, *shapes)
    if np.isnan(array).any() if infinite else not np.isfinite(array).all():
        raise InputError(f'{name} must be finite, but has NaN or infinity in it')
    return array


def as_positive(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f'{name} must be a positive, finite number, not {value!r}')
    return number
