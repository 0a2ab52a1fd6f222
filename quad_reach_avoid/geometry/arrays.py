"""The array type used throughout."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]


def frozen(values: ArrayLike) -> Array:
    """Return a read-only copy as floats."""
    array = np.array(values, dtype=np.float64)
    array.setflags(write=False)
    return array


def freeze_fields(instance: object, *names: str) -> None:
    """Turn the named fields of a frozen dataclass into read-only arrays; None stays None."""
    for name in names:
        value = getattr(instance, name)
        if value is not None:
            object.__setattr__(instance, name, frozen(value))
