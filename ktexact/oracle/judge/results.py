"""Another code's array, read exactly."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ktexact.conventions.rationals import Doubles, Rationals, complex_rationals
from ktexact.exact.arrays import Objects, as_numpy
from ktexact.oracle.judge.float_types import LONG_DOUBLE, FloatType
from ktexact.special.ball_array import as_ball_array, balls_of, holds_balls
from ktexact.special.ball_pairs import Pairs, each

Parts = tuple[Rationals, Rationals]  # real and imaginary


class Stored(NamedTuple):
    """A result from a file, with the type that it had there."""

    real: Rationals
    imag: Rationals
    dtype: np.dtype[Any]


def in_pairs(raw: Parts) -> Pairs | None:
    """The numbers as flat doubles with no radius, if they came as floats. What is not finite counts as 0."""
    if not all(isinstance(x, Doubles) or x.numerators.dtype != object for x in raw):
        return None
    real, imag = (x.values if isinstance(x, Doubles) else np.ldexp(x.numerators, x.exponents) for x in raw)
    values = real.ravel()
    if imag.any():
        values = values.astype(complex)
        values.imag = imag.ravel()
    if not np.isfinite(values).all():
        values = np.nan_to_num(values, posinf=0, neginf=0)
    zeros = np.broadcast_to(0.0, values.shape)
    return Pairs(values, zeros, zeros)


def exact_parts(result: Any) -> Parts:
    """Read a result's numbers exactly. Balls stand for their midpoints."""
    if isinstance(result, tuple) and result and isinstance(result[0], Rationals):
        return result[0], result[1]
    if holds_balls(result):
        balls = np.atleast_1d(balls_of(as_ball_array(result, "the result")))
        return _midpoints(balls, "real"), _midpoints(balls, "imag")
    result = _stacked(result)
    is_number = not np.ndim(result if hasattr(result, "ndim") else np.asarray(result, object))
    if is_number and not np.ma.is_masked(result):
        result = as_numpy(result).reshape(1) if hasattr(result, "__array__") else [result]
    return complex_rationals(result, "the result", as_doubles=True)


def _midpoints(balls: Objects, part: str) -> Rationals:
    finite = each(lambda x: x.is_finite(), balls).astype(bool)
    pairs = [getattr(x, part).mid().man_exp() if x.is_finite() else (0, 0) for x in balls.flat]
    mantissas, exponents = (np.array([int(pair[k]) for pair in pairs], object) for k in (0, 1))
    return Rationals(mantissas, None, exponents.astype(np.int64), finite.ravel()).reshape(balls.shape)


def _stacked(result: Any) -> Any:
    """A sequence of like arrays, such as healpy's (Q, U), as one array. Anything else is left as it is."""
    if not (isinstance(result, list | tuple) and result):
        return result
    if not all(hasattr(x, "__array__") and not np.ma.is_masked(x) for x in result):
        return [x[()] if isinstance(x, np.ndarray) and not np.ma.is_masked(x) else x for x in result]
    arrays = list(map(as_numpy, result))
    return np.stack(arrays) if len({(x.shape, x.dtype) for x in arrays}) == 1 else arrays


def wide_enough(kind: FloatType, raw: Parts) -> FloatType:
    """Numbers of no known type count as long doubles if one of them is too small for a double."""
    is_tiny = any(not isinstance(x, Doubles) and (x.sizes()[x.nonzero] < -1074).any() for x in raw)
    return replace(LONG_DOUBLE, is_known=kind.is_known) if is_tiny else kind
