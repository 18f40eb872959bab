"""The turn about z on the fast engine, which multiplies each D_lm by exp(-i m angle)."""

from fractions import Fraction

import numpy as np

from ktexact.core.angles import angle_error, reduced
from ktexact.core.ledger import stored_limbs
from ktexact.core.midpoints import Midpoints, blank_sheet, start
from ktexact.core.parts import images_about_z
from ktexact.exact import balls
from ktexact.exact.arrays import Floats
from ktexact.exact.errors import NoBoundError
from ktexact.exact.mode import check_mode
from ktexact.exact.numbers import PI, Exact
from ktexact.kernel.compiled import compiled
from ktexact.kernel.limbs import shifted
from ktexact.kernel.radix import BITS, Limbs, from_integers, limbs_for, trimmed
from ktexact.kernel.wide import add_product, padded, spread

_GUARD_BITS = 8


def phase_error(entries: int) -> Fraction:
    """Bound the rounding, in units of the output's grid. Proof: proofs/fast-engine.md#phase."""
    return balls.sqrt_up(Fraction(2 * entries))


def _phases(angle: Fraction, lmax: int, count: int) -> tuple[Floats, Floats]:
    """cos(m angle) and sin(m angle) for m = 0..lmax, as wide numbers within one unit of their last limb."""
    point = BITS * (count - 1)
    with balls.precision(point + 64):
        exact_angle, unit = balls.ball(angle), balls.dyadic(1, point)
        values = [value * unit for m in range(lmax + 1) for value in (m * exact_angle).sin_cos()]
    if not all(balls.radius(value) <= Fraction(1, 2) for value in values):
        raise NoBoundError("Arb's precision was changed by another thread during a call")
    limbs = from_integers([round(balls.midpoint(value)) for value in values], count).astype(np.float64)
    return limbs[:, 1::2], limbs[:, ::2]


@compiled
def _mix(a: Limbs, b: Limbs, first: Floats, second: Floats, shift: int, count: int) -> Limbs:
    """a * first + b * second, column by column: shifted into wide numbers, and out to `count` limbs."""
    size = a.shape[1]
    total = np.zeros((len(first), padded(size)))
    factor = np.zeros(total.shape)
    for entries, table in ((a, first), (b, second)):
        factor[:, :size] = table[:, :size]
        add_product(total, factor, spread(shifted(entries, shift, len(first)), padded(size)))
    return shifted(total[:, :size].astype(np.int64), -_GUARD_BITS, count)


def turn_about_z(midpoints: Midpoints, angle: Exact, budget: Fraction) -> tuple[Midpoints, Fraction]:
    """Proof: proofs/fast-engine.md#phase."""
    if angle.is_zero():
        return midpoints, Fraction(0)
    check_mode()
    lmax, norm = midpoints.lmax, midpoints.norm
    rest, _, rest_error = reduced(angle, 2 * PI, budget / (1024 * lmax * norm))
    parts = sorted({image for part in midpoints.sheets for image in images_about_z(part, angle)})
    rounding = phase_error(sum(start(lmax + 1, part.parity) for part in parts))
    exponent = balls.floor_log2(min(budget, norm) / (2 * rounding))
    bits = balls.floor_log2(norm) + 2 - exponent  # entries are below 2^(bits - 1) units
    shift, count = midpoints.exponent - exponent + _GUARD_BITS, stored_limbs(bits)
    cosines, sines = _phases(rest, lmax, limbs_for(bits + _GUARD_BITS) + 1)

    sheets = {}
    for part in parts:
        sheet = blank_sheet(count, lmax, part.parity)
        cosine = np.ascontiguousarray(cosines[:, part.parity :: 2])
        sine = np.ascontiguousarray(part.sign * sines[:, part.parity :: 2])
        for l in range(1, lmax + 1):
            own, other = (midpoints.entries(p, l, l).copy() for p in (part, part._replace(sign=-part.sign)))
            if own.any() or other.any():
                mixed = _mix(own, other, cosine, sine, shift, count)
                sheet[:, start(l, part.parity) : start(l + 1, part.parity)] = mixed
        sheets[part] = trimmed(sheet)
    error = rounding * balls.power_of_two(exponent) + angle_error(rest_error, lmax, norm)
    return Midpoints(lmax, exponent, sheets), error
