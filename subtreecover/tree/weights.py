"""Check the caller's weights, and scale them to the whole units that the kernels work in.

Whole numbers are exact. Any other weight is read as the nearest double, and stands for that double's shortest decimal.
"""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtreecover import limits
from subtreecover.errors import InputError, LimitError
from subtreecover.frozen import freeze_arrays

Weights = NDArray[np.int64] | NDArray[np.float64]

# Totals of units stay below these, which leaves the solvers room to multiply them.
_EXACT_TOTAL = 2**56
_ROUNDED_TOTAL_BITS = 50
# The greatest power of ten that a double holds exactly is 10^22; the least positive double is 2^-1074.
_MAX_PLACES = 22
_LEAST_EXPONENT = -1074


@dataclass(frozen=True, eq=False)
class ScaledWeights:
    """Weights as whole multiples of `unit`.

    Where they are not `exact`, `units <= weight / unit < units + 2`, so a lower bound in units stays valid.
    """

    units: NDArray[np.int64]
    unit: Fraction
    exact: bool

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return ScaledWeights, (self.units, self.unit, self.exact)

    def to_caller(self, units: int) -> int | float:
        """An int for whole weights, the nearest float for exact decimals, and otherwise a float that is no greater."""
        if self.exact and self.unit == 1:
            return int(units)
        value = int(units) * self.unit
        nearest = float(value)
        return nearest if self.exact or nearest <= value else math.nextafter(nearest, 0)

    def to_units(self, value: float | Decimal | Fraction) -> int:
        """The most units that weigh at most `value`, which must be finite. A float stands for its shortest decimal."""
        if isinstance(value, float | np.floating):
            value = Fraction(str(value))
        return (Fraction(int(value)) if isinstance(value, numbers.Integral) else Fraction(value)) // self.unit


def checked_weights(values: Sequence[Any] | NDArray[Any], place: Callable[[int], str]) -> Weights:
    """`values` as a new array, of int64 if all are whole. `place(i)` names entry i in an error."""
    if np.ma.is_masked(values):
        raise InputError(f"{place(int(np.ma.getmaskarray(np.asanyarray(values)).argmax()))}: the weight is missing")
    try:
        array = np.asarray(values)
    except ValueError:  # ragged
        return _checked_objects(values, place)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        return _checked_objects(values, place)
    if not len(array):
        return np.zeros(0, np.int64)
    least, greatest = array.min(), array.max()
    if not (least >= 0 and np.isfinite(greatest) and int(greatest) <= limits.MAX_TOTAL_WEIGHT):
        return _checked_objects(values, place)
    if array.dtype.kind != "f":
        return array.astype(np.int64)
    if float(greatest) >= 2**53 and not isinstance(values, np.ndarray):  # NumPy may have rounded an int among floats
        return _checked_objects(values, place)
    if (np.floor(array) == array).all():
        return array.astype(np.int64)
    if array.itemsize < 8 and (found := _as_decimals(array)):  # the float32 0.1 means 0.1
        return found[0] / 10.0 ** found[1]
    return array.astype(np.float64)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)


def _checked_objects(values: Sequence[Any] | NDArray[Any], place: Callable[[int], str]) -> Weights:
    """The slow way, which finds the entry at fault and keeps large whole numbers exact."""
    checked = []
    for index, value in enumerate(values.tolist() if isinstance(values, np.ndarray) else values):
        if value is None or type(value).__name__ == "NAType":
            raise InputError(f"{place(index)}: the weight is missing")
        if not _is_number(value):
            raise InputError(f"{place(index)}: the weight {value!r:.60} is not a number")
        if value.is_nan() if isinstance(value, Decimal) else value != value:
            raise InputError(f"{place(index)}: the weight is missing (NaN)")
        if value in (math.inf, -math.inf):
            raise InputError(f"{place(index)}: the weight {value} is not finite")
        if value < 0:
            raise InputError(f"{place(index)}: the weight is negative" + (f" ({value})" if value > -1e30 else ""))
        if value >= limits.MAX_TOTAL_WEIGHT + 1:
            raise LimitError(f"{place(index)}: the weight is past the limit of {limits.MAX_TOTAL_WEIGHT} in all")
        checked.append(value)
    whole = all(value == int(value) for value in checked)
    return np.array([int(value) for value in checked], np.int64) if whole else np.array(checked, np.float64)


def scale(weights: Weights) -> ScaledWeights:
    """Scale checked weights: exactly if they are whole, or decimals that fit; otherwise rounded down."""
    if weights.dtype.kind == "i":
        units = weights.astype(np.int64, copy=False)
        _check_total((int((units >> 32).sum()) << 32) + int((units & 0xFFFFFFFF).sum()))
        return ScaledWeights(units, Fraction(1), exact=True)
    total = float(weights.sum())
    _check_total(int(total))
    if (found := _as_decimals(weights)) and total * 10 ** found[1] < _EXACT_TOTAL:
        return ScaledWeights(found[0].astype(np.int64), Fraction(1, 10 ** found[1]), exact=True)
    exponent = max(math.frexp(total)[1] - _ROUNDED_TOTAL_BITS, _LEAST_EXPONENT)
    # The next double down is below every decimal that the weight may stand for.
    units = np.ldexp(np.nextafter(weights, 0), -exponent).astype(np.int64)
    return ScaledWeights(units, Fraction(2) ** exponent, exact=False)


def _check_total(total: int) -> None:
    if total > limits.MAX_TOTAL_WEIGHT:
        raise LimitError(f"the weights add up to {total}, past the limit of {limits.MAX_TOTAL_WEIGHT}")


def _as_decimals(weights: NDArray[Any]) -> tuple[NDArray[np.float64], int] | None:
    """The weights times 10^places, and the fewest places that make them whole within their type's precision."""
    most_digits = 10.0 ** np.finfo(weights.dtype).precision
    greatest = float(weights.max())

    def digits_of(values: NDArray[Any], places: int) -> NDArray[np.float64] | None:
        digits = np.rint(values.astype(np.float64) * 10.0**places)
        return digits if ((digits / 10.0**places).astype(values.dtype) == values).all() else None

    for places in range(_MAX_PLACES + 1):
        if greatest * 10.0**places >= most_digits:
            break
        # A sample turns most wrong guesses away cheaply.
        if digits_of(weights[:: len(weights) // 1000 + 1], places) is not None:
            digits = digits_of(weights, places)
            if digits is not None:
                return digits, places
    return None
