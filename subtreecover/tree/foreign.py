"""Turn other libraries' arrays and scalars into numpy's, without importing those libraries."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtreecover.errors import Error, InputError


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Raise whatever another library raises, while its object `name` is read, as an `InputError`."""
    try:
        yield
    except (Error, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be read: {type(error).__name__}: {error}") from error


def is_tensor(value: object) -> bool:
    """Whether this is a tensor of PyTorch."""
    return hasattr(type(value), "is_nested") and hasattr(type(value), "detach")


def on_cpu(name: str, tensor: Any) -> Any:
    if tensor.device.type != "cpu":
        raise InputError(f"{name} is a tensor on the device {str(tensor.device)!r}; copy it to the CPU with .cpu()")
    return tensor.detach() if tensor.requires_grad else tensor


def as_array(name: str, values: Any) -> NDArray[Any]:
    """The array of anything that has one, copied only if it must be."""
    if isinstance(values, np.ndarray):
        return values
    with reading(name):
        array: NDArray[Any] = np.asanyarray(on_cpu(name, values).numpy() if is_tensor(values) else values)
    return array


def by_value(name: str, value: Any) -> Any:
    """A scalar of PyTorch or Arrow as numpy's or Python's, which compare by value. Anything else stays as it is."""
    if is_tensor(value) or isinstance(value, np.ndarray):
        array = as_array(name, value)
        return array if array.ndim else array[()]
    return value.as_py() if hasattr(type(value), "as_py") else value
