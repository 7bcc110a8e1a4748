"""Make the arrays of an immutable value read-only, whether it was just built or unpickled."""

from typing import Any

import numpy as np


def _frozen(value: Any) -> Any:
    """An array, or a tuple of them, read-only. Anything else is returned as it is.

    Dask unpickles arrays in place, at any byte of a message, but kernels need them aligned.
    """
    if isinstance(value, np.ndarray):
        value = np.require(value, requirements="A")
        value.flags.writeable = False
    elif isinstance(value, tuple) and value and isinstance(value[0], np.ndarray):
        value = tuple(map(_frozen, value))
    return value


def freeze_arrays(instance: object) -> None:
    vars(instance).update({name: _frozen(value) for name, value in vars(instance).items()})
