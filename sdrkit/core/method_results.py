"""Checking what a method returns, since it may be a user's own.

This is apart from `methods`, which `sdrkit --help` loads and which therefore imports no NumPy.
"""

from typing import Any

import numpy as np

from sdrkit.core.errors import InputError
from sdrkit.core.methods import accepts, method_name
from sdrkit.core.types import ComplexArray


def checked_call(
    kind: str, method: Any, arguments: dict[str, Any], *shapes: tuple[int, ...]
) -> ComplexArray:
    """Call `method` with the values of `arguments`. It must return one of `shapes`, all finite."""
    name = f"the {kind} {method_name(method)}"
    try:
        values = np.asarray(method(*arguments.values()))
    except TypeError as error:
        if accepts(method, len(arguments)):
            raise
        raise InputError(
            f"{name} takes other arguments. It is called as f({', '.join(arguments)})."
        ) from error
    if values.shape not in shapes:
        wanted = " or ".join(map(str, shapes))
        raise InputError(f"{name} returned shape {values.shape}. It must return shape {wanted}.")
    if not np.isfinite(values).all():
        raise InputError(f"{name} returned NaN or infinity. It must return finite values.")
    return values
