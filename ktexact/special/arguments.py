"""Arguments that may be arrays, from any library, as exact numbers."""

from collections.abc import Callable
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from ktexact.exact.arrays import Indices, Mask, Objects, as_numpy, check_exact
from ktexact.exact.balls import precision
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.limits import MAX_DEGREE
from ktexact.exact.numbers import UNIT, Exact
from ktexact.inputs.floats import decoded
from ktexact.inputs.parse import exact_real, half_integer_of, integer_of
from ktexact.special.accuracy import objects
from ktexact.special.goal import check_size

_FLOATS = (float, np.float64, np.float32, np.float16)
_WHOLE_DOUBLES = 1 << 53  # every integer up to this is a double


class Reals(NamedTuple):
    """An array as its distinct values, and for each entry the place of its own among them."""

    values: list[Exact]
    places: Indices

    def array(self) -> Objects:
        """Give each entry its value, in the shape of the array."""
        return objects(self.values)[self.places.ravel()].reshape(self.places.shape)


def exact_reals(given: Any, name: str) -> Reals:
    """Read a real number or an array of them. A float is its binary value, and text an exact expression."""
    array = nested_array(given, name)
    check_size(name, array.size, 0)
    if array.dtype.kind == "f" and array.itemsize <= 8:
        bits, places = np.unique(array.view(array.dtype.str.replace("f", "i")), return_inverse=True)
        mantissas, exponents, finite = decoded(bits.astype(np.int64), array.itemsize)
        if not finite.all():
            raise InputError(f"{name} must be finite, and holds a NaN or an infinity")
        pairs = zip(mantissas.tolist(), exponents.tolist(), strict=True)
        values = [Exact.of(fmpq(m << max(e, 0), 1 << max(-e, 0))) for m, e in pairs]
        return Reals(values, places.reshape(array.shape))
    seen: dict[Exact, int] = {}
    indices = [seen.setdefault(exact_real(x, name), len(seen)) for x in array.flat]
    return Reals(list(seen), np.array(indices, np.int64).reshape(array.shape))


def reals(given: Any, name: str) -> NDArray[Any]:
    """Check an array of real numbers. Give a new one, of doubles if all are floats or small integers.

    Otherwise it holds `Exact` objects.
    """
    array = nested_array(given, name)
    if not _fits_doubles(array):
        return exact_reals(array, name).array()
    with np.errstate(invalid="ignore"):
        doubles = np.asarray(array.astype(np.float64) + 0.0)  # which leaves no negative zero
    if not np.isfinite(doubles).all():
        raise InputError(f"{name} must be finite, and holds a NaN or an infinity")
    return doubles


def _fits_doubles(array: NDArray[Any]) -> bool:
    if array.dtype == object:
        return all(
            type(x) in _FLOATS or (type(x) is int and abs(x) <= _WHOLE_DOUBLES)
            for x in array.ravel().tolist()
        )
    if array.dtype.kind in "iu":
        return _largest_size(array) <= _WHOLE_DOUBLES
    return array.dtype.type in _FLOATS


def _largest_size(integers: NDArray[Any]) -> int:
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def as_exact(array: NDArray[Any]) -> Objects:
    """Turn either kind of array that `reals` gives into one of `Exact` objects."""
    return np.asarray(array) if array.dtype == object else exact_reals(array, "a number").array()


def shaped_reals(given: Any, name: str, last: tuple[int, ...]) -> NDArray[Any]:
    """Read `reals` whose last axes must have these lengths."""
    array = reals(given, name)
    if array.shape[-len(last) :] != last:
        raise InputError(f"{name} must have the shape (..., {', '.join(map(str, last))}), not {array.shape}")
    return array


def euler_angles(given: Any) -> NDArray[Any]:
    """Read `reals` of the shape (..., 3).

    A tuple of three arrays is (alpha, beta, gamma), unless they are NumPy's and could as well be three
    rotations. Three tensors are what e3nn's `rand_angles` gives.
    """
    if not (isinstance(given, tuple) and len(given) == 3 and any(getattr(x, "ndim", 0) for x in given)):
        return shaped_reals(given, "angles", (3,))
    parts = {name: reals(x, name) for name, x in zip(("alpha", "beta", "gamma"), given, strict=True)}
    is_numpy = any(isinstance(x, np.ndarray | list | tuple) for x in given)
    if is_numpy and all(part.shape[-1:] == (3,) for part in parts.values()):
        raise InputError(
            "three arrays of three angles can be read two ways. Stack them to the shape (..., 3)."
        )
    if any(part.dtype == object for part in parts.values()):
        parts = {name: as_exact(part) for name, part in parts.items()}
    shape, columns = broadcast(parts, 0)
    return np.stack(columns, axis=-1).reshape(*shape, 3)


def zero_rows(rows: NDArray[Any]) -> Mask:
    """Tell which rows of `reals` may be all zero."""
    zero = np.vectorize(may_be_zero, [bool])(rows) if rows.dtype == object else rows == 0
    return np.asarray(np.logical_and.reduce(zero.T))


def position(place: Any, shape: tuple[int, ...]) -> str:
    """Say where a place of a flattened batch lies, as " at [1, 2]", or nothing if there is no batch."""
    return f" at {[int(i) for i in np.unravel_index(place, shape)]}" if shape else ""


def may_be_zero(x: Exact) -> bool:
    """Tell whether a constant is zero, or may be a zero in disguise such as sin(1)^2 + cos(1)^2 - 1."""
    if all(monomial == UNIT for monomial, _ in x.terms):
        return x.is_zero()
    with precision(64):
        return bool(x.real_ball().contains(0))


def whole_numbers(given: Any, name: str) -> Indices:
    """Read an integer or an array of them."""
    return _integers(given, name, 1, integer_of)


def doubled(given: Any, name: str) -> Indices:
    """Twice each of some integers and half-integers."""
    return _integers(given, name, 2, half_integer_of)


def check_degrees(degrees: Indices, name: str, unit: int = 1) -> None:
    """Refuse degrees that are negative or past the limit. `unit` is 2 if they are doubled."""
    if (degrees < 0).any():
        raise InputError(f"{name} must not be negative")
    if (degrees > unit * MAX_DEGREE).any():
        raise LimitError(f"{name} must be at most {MAX_DEGREE}")


def common_shape(arrays: dict[str, NDArray[Any]]) -> tuple[int, ...]:
    """Give the shape to which the named arguments broadcast."""
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"the shapes do not broadcast: {shapes}") from None


def broadcast(arrays: dict[str, Indices], bits: int) -> tuple[tuple[int, ...], list[Indices]]:
    """Give the common shape of the named arguments, and each of them spread over it and flattened."""
    shape = common_shape(arrays)
    check_size("the result", prod(shape), bits)
    return shape, [np.broadcast_to(array, shape).ravel() for array in arrays.values()]


def _integers(given: Any, name: str, unit: int, read: Callable[[Any, str], int | Fraction]) -> Indices:
    array = nested_array(given, name)
    if array.dtype.kind in "iu" and _largest_size(array) < 1 << 32:
        return np.asarray(np.multiply(array, unit, dtype=np.int64, casting="unsafe"))
    if array.dtype.type in _FLOATS:
        with np.errstate(all="ignore"):
            scaled = np.multiply(array, unit, dtype=np.float64)
            if ((abs(scaled) < 1 << 32) & (scaled == np.rint(scaled))).all():
                return np.asarray(scaled, np.int64)
    distinct, places = array.ravel(), np.arange(array.size)
    if array.dtype.kind in "iuf":
        distinct, places = np.unique(distinct, return_inverse=True)
    numbers = [
        unit * x if type(x) is int and abs(x) < 1 << 32 else int(unit * read(x, name))
        for x in distinct.tolist()
    ]
    return np.array(numbers, np.int64)[places].reshape(array.shape)


def nested_array(given: Any, name: str, unwrap: Callable[[Any], Any] = lambda item: item) -> NDArray[Any]:
    """Make one NumPy array of any library's array, or of nested lists, and round nothing.

    Lists go entry by entry, since NumPy would round a long integer that stands beside a float.
    `unwrap` sees each item first, and may replace it by its contents.
    """

    def plain(item: Any) -> Any:
        if type(item) in (float, int):
            return item
        item = unwrap(item)
        if isinstance(item, range):
            check_size(name, (item.stop - item.start) // item.step, 0)
        if isinstance(item, list | tuple | range):
            return [plain(inner) for inner in item]
        check_exact(item, name)
        if np.ma.is_masked(item):
            raise InputError(f"{name} has masked entries. Fill them, or leave them out.")
        return as_numpy(item)[()] if hasattr(item, "__array__") else item

    if isinstance(getattr(given, "shape", None), tuple):
        check_size(name, prod(given.shape), 0, value_bytes=16)
    items = plain(given)
    if isinstance(items, np.ndarray):
        return items
    try:
        array = np.array(items, dtype=object)
        if not any(isinstance(x, list | np.ndarray) for x in array.flat):
            return array
    except ValueError:
        pass
    raise InputError(f"{name} is not an array of numbers with rows of one length")
