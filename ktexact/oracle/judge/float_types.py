"""The floating-point type of a result, which its default limit follows."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np

from ktexact.conventions.rationals import Rationals
from ktexact.exact.balls import power_of_two
from ktexact.exact.errors import InputError
from ktexact.oracle.judge.rows import nearest_float
from ktexact.special.ball_array import holds_balls


@dataclass(frozen=True)
class FloatType:
    """A binary type: the bits of its significand, and the exponent of its smallest normal number."""

    name: str
    bits: int
    min_exponent: int
    is_known: bool = True  # and not just assumed, as for text

    @property
    def rounding(self) -> float:
        """The largest relative error of one rounding."""
        return 2.0**-self.bits

    @property
    def smallest_normal(self) -> Fraction:
        return power_of_two(self.min_exponent)


DOUBLE, SINGLE = FloatType("float64", 53, -1022), FloatType("float32", 24, -126)
UNTYPED = replace(DOUBLE, is_known=False)  # of text, fractions and other exact numbers
LONG_DOUBLE = FloatType("long double", 64, -16382)  # quadruple precision has the same range
_NAMED = {
    **dict.fromkeys(("double", "float64", "complex128"), DOUBLE),
    **dict.fromkeys(("single", "float32", "complex64"), SINGLE),
    **dict.fromkeys(("half", "float16", "complex32"), FloatType("float16", 11, -14)),
    **dict.fromkeys(("float96", "float128", "complex192", "complex256"), LONG_DOUBLE),
    "bfloat16": FloatType("bfloat16", 8, -126),
}
_SAMPLE = 40  # values of an array that are tried as float32 numbers
_TINY = re.compile(r"float\d_e(\d)m(\d)\w*")  # such as float8_e4m3fn


def type_of(result: Any, precision: str | None = None) -> FloatType:
    """The type that `precision` names, or else the coarsest among a result's numbers.

    Text and exact numbers count as doubles.
    """
    if precision is not None:
        if precision not in _NAMED:
            raise InputError(f"precision must be double, single, half or bfloat16, not {precision!r:.40}")
        return _NAMED[precision]
    return min(_types(result), key=lambda found: found.bits, default=UNTYPED)


def _types(result: Any) -> Iterator[FloatType]:
    is_untyped_array = hasattr(result, "__array__") and not hasattr(result, "dtype")
    if isinstance(result, array | memoryview) or (is_untyped_array and not holds_balls(result)):
        result = np.asarray(result)
    dtype = getattr(result, "dtype", None)
    name = (getattr(dtype, "name", None) or str(dtype).rpartition(".")[2]).lower()
    if name in _NAMED:
        yield _NAMED[name]
    elif tiny := _TINY.fullmatch(name):
        yield FloatType(name, int(tiny[2]) + 1, 2 - 2 ** (int(tiny[1]) - 1))
    elif name == "object" or isinstance(result, list | tuple):
        for item in np.ravel(result) if name == "object" else result:
            yield from (DOUBLE,) if type(item) in (float, complex) else _types(item)
    elif type(result) in (float, complex):
        yield DOUBLE


def looks_single(arrays: Iterable[Rationals]) -> bool:
    """Whether sampled values are all float32 numbers, perhaps printed, and not all as short as 1/2.

    Random damage of the size of their rounding must not be taken for that.
    """
    values = []
    for whole in arrays:
        array = whole.reshape((-1,))[:: 1 + prod(whole.shape) // 100_000]
        places = np.flatnonzero(array.nonzero)
        for place in places[:: max(1, len(places) // _SAMPLE)]:
            values.append(nearest_float(array.fraction(place)))
            if not _is_single(values[-1]):
                return False
    return any(float(f"{value:.4g}") != value for value in values)


def _is_single(value: float) -> bool:
    with np.errstate(over="ignore", under="ignore"):
        single = float(np.float32(value))
    return any(float(f"{single:.{digits}g}") == value for digits in range(17, 0, -1))
