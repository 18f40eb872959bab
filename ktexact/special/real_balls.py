"""Arrays of balls in either form, `Pairs` or Arb's objects, for code that is written once for both.

Both forms are indexed alike, and real ones have `+ - * /`. A result has the form of its operands. Arb's run
at the caller's working precision, and pairs need Numba.
"""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np
from flint import acb, arb

from ktexact.conventions.rationals import Doubles, Rationals
from ktexact.exact.arrays import Indices, Objects
from ktexact.exact.balls import dyadic
from ktexact.special.accuracy import objects
from ktexact.special.ball_pairs import Pairs, each, exactly, joined, normalised, to_pairs, zeros
from ktexact.special.pair_tables import TABLE_ERROR, scaled_pairs

Balls = Pairs | Objects
Form = TypeVar("Form", bound=Balls)  # for a function that keeps the form


def rearranged(a: Form, rearrange: Callable[[Any], Any]) -> Form:
    """Reshape or transpose the array."""
    return cast(Form, a.map(rearrange) if isinstance(a, Pairs) else rearrange(a))


def like(model: Balls, balls: Objects) -> Balls:
    """Give Arb's balls the form of another array."""
    return to_pairs(balls) if isinstance(model, Pairs) else balls


def tabulated(function: Callable[[int, int], arb], l: Indices, m: Indices, model: Balls) -> Balls:
    """Enclose a function of degrees and orders m >= 0 in the form of the `model`, each distinct one once."""
    keys, places = np.unique(l << 32 | m, return_inverse=True)
    return like(model, objects(function(*divmod(key, 1 << 32)) for key in keys.tolist()))[places]


def signed(a: Form, signs: Any) -> Form:
    """Multiply by 1 or -1, or by 0 where the true value is known to be zero."""
    if not isinstance(a, Pairs):
        return cast(Form, a * np.asarray(signs).astype(object))
    return cast(Form, Pairs(a.high * signs, a.low * signs, np.where(signs, a.radius, 0.0)))


def midpoints(a: Balls) -> Balls:
    """Give the exact numbers at the middle of the balls."""
    return a.with_radius(0.0).map(np.asarray) if isinstance(a, Pairs) else each(arb.mid, a)


def as_complex(real: Form, imag: Form) -> Form:
    """Join two parts. In pairs, the radius then bounds a modulus."""
    if not (isinstance(real, Pairs) and isinstance(imag, Pairs)):
        return cast(Form, each(acb, real, imag))
    from ktexact.special.pair_arithmetic import Phases, put_complex

    put_complex(out := zeros(real.shape, True), ..., Phases(real, imag))
    return cast(Form, out)


def parts_of(values: Form, is_complex: bool = True) -> Form:
    """Put the real part, and any imaginary part, on a new first axis. Each gets the whole radius.

    Proof: proofs/derivatives.md#rules.
    """
    if not is_complex:
        return cast(Form, values[None])
    if isinstance(values, Pairs):
        return cast(Form, joined([values.real, values.imag], np.stack))
    return cast(Form, np.stack([each(attrgetter(part), values) for part in ("real", "imag")]))


def exact_balls(values: Rationals) -> list[arb]:
    """Enclose a row of exact numbers at the working precision."""
    balls = list(map(dyadic, values.numerators.tolist(), values.exponents.tolist()))
    if values.denominators is None:
        return balls
    return [x / denominator for x, denominator in zip(balls, values.denominators.tolist(), strict=True)]


def exact_pairs(values: Rationals) -> Pairs:
    """Enclose exact numbers in pairs. One that is too large is infinite. Proof: proofs/maps.md#adjoint."""
    if isinstance(values, Doubles):
        return exactly(values.values).map(np.asarray)
    high, low, exponents = scaled_pairs(values)
    with np.errstate(all="ignore"):
        high, low = np.ldexp([high, low], np.clip(exponents, -5000, 5000).astype(int))
        return Pairs(*normalised(high, low), 2 * TABLE_ERROR * np.abs(high) + 2.0**-1072)


def exact_rows(rows: Sequence[Rationals], in_pairs: bool) -> Balls:
    """Enclose rows of exact numbers, in pairs or at the working precision."""
    if in_pairs:
        return joined(map(exact_pairs, rows), np.stack)
    return np.stack([objects(exact_balls(row)) for row in rows])
