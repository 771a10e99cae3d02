"""Calling a user's function, with errors that say where it failed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from robocontrol_ros.arrays import Vector
from robocontrol_ros.errors import InputError


def call(function: Callable[..., Any], name: str, step: int | None, *inputs: Vector) -> Any:
    """`step` is None at the end of the horizon."""
    try:
        return function(*inputs)
    except Exception as error:
        raise _fault(name, f'raised {type(error).__name__}: {error}', step, inputs) from error


def checked(result: Any, name: str, shape: tuple[int, ...], step: int | None, *inputs: Vector) -> Vector:
    """What the function returned, as an array. Infinity only rejects a trial step; NaN is an error."""
    try:
        values = np.array(result, dtype=float)
    except (TypeError, ValueError):
        raise _fault(name, f'returned {result!r:.60}, which is not numbers', step, inputs) from None
    if values.shape != shape and (shape or values.size != 1):
        raise _fault(name, f'returned shape {values.shape}, not {shape}', step, inputs)
    if np.isnan(values).any():
        raise _fault(name, 'returned NaN, or nothing', step, inputs)
    return values.reshape(shape)


def _fault(name: str, fault: str, step: int | None, inputs: tuple[Vector, ...]) -> InputError:
    where = 'at the end' if step is None else f'at step {step}'
    return InputError(f'{name} {fault}, {where}, for {" and ".join(str(x.tolist()) for x in inputs)}')
