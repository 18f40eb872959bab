"""The entropy of exact midpoints: a sum of up to 10^9 terms q log q, with q = |C_lm|^2.

Every term is first evaluated in doubles, with a proven error, and tallied by its binary exponent.
Larger exponents then go to fine terms, and the largest to Arb, until the error is small enough.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise

import numpy as np
from flint import arb

from ktexact.core.entropy_fine import FINE_BITS, FINE_ERROR, fine_sum, fine_terms, square_rests
from ktexact.core.midpoints import Midpoints, start
from ktexact.exact import balls
from ktexact.exact.arrays import Floats
from ktexact.exact.mode import check_mode
from ktexact.kernel import radix
from ktexact.kernel.compiled import portable
from ktexact.kernel.limbs import centre, to_floats
from ktexact.kernel.radix import Limbs

_CHUNK = 1 << 16  # terms at a time, to stay in cache
_THREAD_TERMS = 1 << 18  # that are worth a thread
_MANY_TERMS = 32  # for which fine terms are faster than Arb
_BIAS = 1023  # of a double's exponent
_FRACTION = 53  # tallies count units of 2^-53
_LOW = 27  # and are split here, so that no sum overflows


@portable
def buckets_of(squares: Floats) -> Limbs:
    """Give e + 1023 for the e with 3/4 <= square / 2^e < 3/2, and 0 for zero."""
    return (squares.view(np.int64) + (1 << 51)) >> 52


@portable
def tally(squares: Floats, weights: Limbs, sums: Limbs) -> None:
    """For each square f 2^e, add f and f log f, weighted, to row e + 1023 of `sums`.

    Proof: proofs/entropy.md#double-terms.
    """
    buckets = buckets_of(squares)
    fractions = (squares.view(np.int64) - ((buckets - _BIAS) << 52)).view(np.float64)
    products = np.empty(len(squares))
    for i in range(len(squares)):
        z = (fractions[i] - 1.0) / (fractions[i] + 1.0)
        series = 0.0
        for k in range(10, -1, -1):
            series = series * (z * z) + 1.0 / (2 * k + 1)
        products[i] = 2.0 * z * series * fractions[i]
    for i in range(len(squares)):
        mass = int(fractions[i] * 2.0**_FRACTION) * weights[i]
        product = int(products[i] * 2.0**_FRACTION) * weights[i]
        row = np.uint64(buckets[i])
        sums[row, 0] += mass >> _LOW
        sums[row, 1] += mass & ((1 << _LOW) - 1)
        sums[row, 2] += product >> _LOW
        sums[row, 3] += product & ((1 << _LOW) - 1)


def double_term_error(octaves: int) -> int:
    """Bound the error in q log(q / S) over q, in units of 2^-87, for a tallied term whose 2^e is S 2^octaves.

    Proof: proofs/entropy.md#double-terms.
    """
    return 8 * (abs(octaves) + 4) << FINE_BITS - 53


def _terms(slab: Midpoints, shift: int, lmax: int) -> Iterator[tuple[Limbs, Limbs, Limbs, Limbs, Floats]]:
    """Chunks of whole degrees: where each begins, and re, im, weights and (re^2 + im^2) / 4^shift.

    Weighted, they list each |C_lm| of the slab up to lmax once.
    """
    two_sided = len({part.imaginary for part in slab.sheets}) == 2
    step, lmax = max(1, 2 * _CHUNK // max(slab.lmax, 1)), min(lmax, slab.lmax)
    for parity in {part.parity for part in slab.sheets}:
        for first in range(slab.degrees.start, lmax + 1, step):
            last = min(first + step - 1, lmax)
            starts = start(np.arange(first, last + 2, dtype=np.int64), parity) - start(first, parity)
            for side in (1, -1) if two_sided else (1,):
                weights = np.full(starts[-1], 1 if two_sided else 2, np.int64)
                if parity == 0:
                    weights[starts[:-1]] = 1 if side > 0 else 0
                re, im = slab.unfolded(parity, first, last, side)
                yield (
                    starts,
                    re,
                    im,
                    weights,
                    to_floats(re, 2.0**-shift) ** 2 + to_floats(im, 2.0**-shift) ** 2,
                )


def _tallied(shift: int, slab: Midpoints) -> Limbs:
    sums = np.zeros((2 * _BIAS + 2, 4), np.int64)
    for *_, weights, squares in _terms(slab, shift, slab.lmax):
        tally(squares, weights, sums)
    return sums


def midpoint_entropy(midpoints: Midpoints, accuracy: Fraction, threads: int = 1) -> tuple[arb, Fraction]:
    """Enclose the entropy of nonzero midpoints, to about `accuracy`, and bound the deviation of log q.

    Proof: proofs/entropy.md#the-sum.
    """
    check_mode()
    shift = centre(max(midpoints.limbs.values()))
    threads = min(threads, start(midpoints.lmax, 0) // _THREAD_TERMS)
    sums = reduce(np.add, midpoints.each(partial(_tallied, shift), threads))

    # In the units of the squares, the sum of q log(q / S) is mass_octaves * log 2 + products +- error.
    # These count units of 2^unit, and the error units that are 2^87 times smaller.
    power, (buckets, masses, tallied) = sum(midpoints.powers()), _by_bucket(sums)
    scale, unit = power.bit_length() - 1 - 2 * shift, buckets[0] - _BIAS - _FRACTION  # S = 2^scale
    allowed = int(accuracy * power * balls.power_of_two(FINE_BITS - unit - 2 * shift))
    mass_octaves = products = error = 0
    many = start(midpoints.lmax, 0) >= _MANY_TERMS
    tallied_below = fine_below = buckets[0]
    for bucket, mass, product in zip(buckets, masses, tallied, strict=True):
        octaves = bucket - _BIAS - scale
        more = mass * double_term_error(octaves)
        if tallied_below == fine_below and error + more <= allowed - many * (allowed >> 3):
            products, tallied_below = products + product, bucket + 1
        elif not many or error + (more := mass * FINE_ERROR) > allowed:
            break
        mass_octaves, error, fine_below = mass_octaves + mass * octaves, error + more, bucket + 1

    bits, large = max(-balls.floor_log2(accuracy), 0) + 48, arb(0)
    if tallied_below <= buckets[-1]:
        large = _large_terms(midpoints, shift, (tallied_below, fine_below), scale, bits)
    with balls.precision(bits):
        total = mass_octaves * arb.const_log2() + arb(products, balls.dyadic(error, -FINE_BITS))
        total = total * balls.dyadic(1, unit) + large
        entropy = balls.dyadic(power, -2 * shift - scale).log() - total / balls.dyadic(power, -2 * shift)
    return entropy, _deviation(buckets, masses)


def _by_bucket(sums: Limbs) -> tuple[list[int], list[int], list[int]]:
    """The buckets that have a mass, and their tallies of f and of f log f, in the units of the lowest."""
    buckets = np.flatnonzero(sums[1:, 0]) + 1  # bucket 0 has the zeros
    rows = sums[buckets].astype(object) << (buckets - buckets[0]).astype(object)[:, None]
    masses, products = ((rows[:, ::2] << _LOW) + rows[:, 1::2]).T.tolist()
    return buckets.tolist(), masses, products


def _deviation(buckets: list[int], masses: list[int]) -> Fraction:
    """Bound the standard deviation of log q by that of the buckets. Proof: proofs/entropy.md#deviation."""
    total, first, second = (sum(m * b**k for m, b in zip(masses, buckets, strict=True)) for k in range(3))
    octaves = balls.sqrt_up(Fraction(total * second - first**2, total**2))
    return Fraction(7, 10) * octaves + Fraction(35, 100)


def _large_terms(midpoints: Midpoints, shift: int, tiers: tuple[int, int], scale: int, bits: int) -> arb:
    """The sum of q log(q / 2^scale) from bucket tiers[0] up: by fine terms, and from tiers[1] in Arb.

    The fine terms leave out their share of `mass_octaves`, and their error.
    """
    # A degree of less power than this has no such term.
    least = int(balls.power_of_two(tiers[0] - _BIAS - 1 + 2 * shift))
    last = max(l for l, power in enumerate(midpoints.powers()) if power >= least)
    fine, middle, radius = 0, Fraction(0), Fraction(0)
    for own in midpoints.each(partial(_slab_terms, shift, tiers, scale, bits, last)):
        fine, middle, radius = fine + own[0], middle + own[1], radius + own[2]
    with balls.precision(bits):
        singles = balls.around(middle, radius) * balls.dyadic(1, scale)
        return balls.dyadic(fine, tiers[0] - _BIAS - FINE_BITS) + singles


def _slab_terms(
    shift: int, tiers: tuple[int, int], scale: int, bits: int, lmax: int, slab: Midpoints
) -> tuple[int, Fraction, Fraction]:
    """The sum of a slab's fine terms, and the midpoint and radius of its other large terms over 2^scale.

    Balls are added within a degree, and exactly from there on. So no bit depends on where slabs end.
    """
    fine, sums = 0, []
    for starts, re, im, weights, squares in _terms(slab, shift, lmax):
        buckets = buckets_of(squares)
        if len(chosen := np.flatnonzero((tiers[0] <= buckets) & (buckets < tiers[1]))):
            rests = square_rests(re[:, chosen], im[:, chosen], 2.0**-shift)
            exponents = buckets[chosen] - _BIAS
            with np.errstate(under="ignore"):
                f, m = np.ldexp([squares[chosen], rests], -exponents)
                terms = fine_terms(f, m, exponents - scale)
            fine += fine_sum(terms, weights[chosen], buckets[chosen] - tiers[0])
        if len(chosen := np.flatnonzero(buckets >= tiers[1])):
            exact = (radix.to_integers(re[:, chosen]) ** 2 + radix.to_integers(im[:, chosen]) ** 2).tolist()
            counts = weights[chosen].tolist()
            with balls.precision(bits):
                unit = balls.dyadic(1, -2 * shift - scale)
                singles = [ratio * ratio.log() for ratio in [unit * square for square in exact]]
                for begin, end in pairwise(np.unique(np.searchsorted(chosen, starts)).tolist()):
                    rest = sum(singles[begin + 1 : end], arb(0))  # only order 0 can have another weight
                    sums.append(singles[begin] * counts[begin] + rest * counts[end - 1])
    return fine, _exact_sum(s.mid() for s in sums), _exact_sum(s.rad() for s in sums)


def _exact_sum(points: Iterable[arb]) -> Fraction:
    pairs = [(int(mantissa), int(exponent)) for mantissa, exponent in (point.man_exp() for point in points)]
    least = min((exponent for _, exponent in pairs), default=0)
    return sum(mantissa << exponent - least for mantissa, exponent in pairs) * balls.power_of_two(least)
