"""The mistakes that several operations share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import arb

from ktexact.conventions.table import NORMALIZATIONS, Convention
from ktexact.exact.arrays import Indices
from ktexact.exact.errors import LimitError
from ktexact.exact.numbers import PI, Exact
from ktexact.oracle.judge.declaration import EULER
from ktexact.oracle.judge.mistakes import (
    Mistake,
    altering,
    doubles,
    mapping,
    misreading,
    negating,
    scaling,
    swapping,
    zeroing,
)
from ktexact.special.accuracy import objects

LAST_UNNORMALIZED_DEGREE = 150  # past it, unnormalised harmonics overflow a double
ROUNDING = "rounding"  # a family


def rounded(fields: Sequence[str], noun: str = "angle") -> list[Mistake]:
    """List the roundings of these parameters to a double and to a float32."""

    def nearest(kind: type[np.floating[Any]], value: Any) -> Any:
        with np.errstate(over="ignore", under="ignore"):
            numbers = doubles(value).astype(kind).astype(float)
        if not np.isfinite(numbers).all():
            raise LimitError("the angle is too large for this floating-point type")
        return Exact.of(Fraction(float(numbers))) if isinstance(value, Exact) else numbers

    double = altering(f"the {noun} rounded to a double", ROUNDING, partial(nearest, np.float64), *fields)
    name = f"single precision: the {noun} rounded to a float32"
    return [replace(double, harmless=True), altering(name, ROUNDING, partial(nearest, np.float32), *fields)]


def units(*fields: str) -> list[Mistake]:
    degree, radian = PI / 180, 180 / PI
    name = "degrees for radians: the angle "
    return [
        mapping(name + "taken to be in degrees", "unit", fields, lambda x: x * degree),
        mapping(name + "given in degrees to code that takes radians", "unit", fields, lambda x: x * radian),
    ]


def other_normalizations(
    stated: str, degree: int | Fraction, candidates: Iterable[str] = NORMALIZATIONS
) -> dict[str, str]:
    """Give the normalisations that a code may have used at this degree, each with words for that mistake."""
    usable = (x for x in candidates if x != "unnorm" or degree <= LAST_UNNORMALIZED_DEGREE)
    return {x: f"normalisation {x} instead of {stated}" for x in usable if x != stated}


def normalizations(
    stated: str, degree: int | Fraction, candidates: Iterable[str] = NORMALIZATIONS
) -> list[Mistake]:
    others = other_normalizations(stated, degree, candidates)
    return [misreading(f"{words} (the result)", "scale", normalization=x) for x, words in others.items()]


def root_two(convention: Convention, orders: Callable[[Any], Indices]) -> Mistake:
    """A real harmonic has a factor sqrt 2 where m is not 0, and a complex one has none."""
    real = convention.kind == "real"

    def factors(p: Any) -> Any:
        return objects([arb(1), (arb.rsqrt if real else arb.sqrt)(arb(2))])[(orders(p) != 0) * 1]

    return scaling(WITHOUT_ROOT_TWO if real else "the sqrt 2 of a real basis", "root two", factors)


def basis_mistakes(convention: Convention, degree: int, orders: Callable[[Any], Indices]) -> list[Mistake]:
    """For the values of harmonics. `orders` gives each entry's order, from the parameters."""
    return [
        root_two(convention, orders) if convention.kind == "real" else CONJUGATED,
        PHASE,
        *normalizations(convention.normalization, degree),
        OVERALL_SIGN,
    ]


def unmoved(mistake: Mistake) -> list[Mistake]:
    """Add to the mistake of doing nothing its twin. Where these fit, any other does so by chance."""
    name = "the input changed in place, and then passed to the assertion: the result equals it"
    return [replace(mistake, decisive=True), replace(mistake, name=name, decisive=True, harmless=True)]


AS_REAL = "a complex field treated as real: the orders m < 0 mirrored from m > 0"
REAL_PART = "a complex field treated as real: its real part"
SOUTH_TO_NORTH = "the rings from south to north: theta measured from the other pole"
WITHOUT_ROOT_TWO = "a real basis without its sqrt 2"
SINGLE_PRECISION = Mistake(
    "single precision: the values have only the digits of a float32", ROUNDING, lambda v: v
)
CONJUGATED = misreading("conjugated (the result)", "conjugated", conjugated=True)
PHASE = misreading("Condon-Shortley phase (the result)", "phase", phase=True)
REVERSED = misreading("m reversed (the result)", "reversed", reversed=True)
OVERALL_SIGN = scaling("an overall sign", "overall", lambda _: -1)
EULER_SWAPPED = swapping("Euler angles swapped: alpha for gamma", "swapped", alpha="gamma")
EULER_PASSIVE = negating("passive: the inverse rotation", "passive", *EULER).then(EULER_SWAPPED)
EULER_LEFT_OUT = [zeroing(f"one phase of D left out: that of {x}", "left out", x) for x in ("alpha", "gamma")]
SPIN_NEGATED = negating("sign of the spin weight", "spin", "spin_weight")
