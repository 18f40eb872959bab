"""exp(t G) v in long integers, from the textbook couplings."""

from fractions import Fraction
from math import ceil, isqrt

import numpy as np
from flint import arb, fmpq
from hypothesis import strategies as st

from ktexact.core.fast_twist import twist_chain
from ktexact.exact.balls import precision
from ktexact.kernel.radix import BITS, to_integers
from ktexact.kernel.turns import turn_chain

POINT = 1000  # bits kept after the point, beyond those that the series loses


def turn(l, first):
    return turn_chain(l, first), lambda i: Fraction((l - first - i) * (l + first + i + 1), 4 * l * l)


def twist(m, spin=None):
    def squared_coupling(i):
        l = m + i
        classical = Fraction((l + 1) ** 2 - m * m, (2 * l + 1) * (2 * l + 3))
        return classical if spin is None else classical * (1 - Fraction(l + 1, 2 * spin + 1) ** 2)

    return twist_chain(m, spin), squared_coupling


chains = st.one_of(
    st.builds(turn, st.integers(1, 40), st.integers(0, 1)),
    st.builds(twist, st.integers(1, 30)),
    st.builds(lambda m, more: twist(m, Fraction(m + more, 2)), st.integers(1, 9), st.integers(0, 30)),
)


def _times(g, chain, vector, bits):
    product = np.zeros(len(vector), object)
    product[:-1] += g * vector[1:]
    product[0] *= 2 if chain.mirrored else 1
    product[1:] -= g * vector[:-1]
    return product >> bits


def chebyshev(chain, squared_coupling, time, vector, point=POINT):
    """As `exponential`, for long times: Chebyshev's polynomials forward, with Arb's Bessel functions."""
    spare = max(map(abs, vector)).bit_length() + 48
    bits, bessel = point + spare, []
    with precision(bits + 3 * ceil(abs(time))):
        argument = arb(fmpq(*time.as_integer_ratio()))
        while len(bessel) <= abs(time) + 2 or abs(bessel[-1]) > 1:
            bessel.append(int((argument.bessel_j(len(bessel)) * 2**bits).mid().floor().unique_fmpz()))
    size = min(chain.sites or 10**9, len(vector) + len(bessel))
    g = np.array([isqrt(int(squared_coupling(i) * 4**bits)) for i in range(size - 1)], object)
    before = np.array([x << point + 48 for x in vector] + [0] * (size - len(vector)), object)
    total, here = bessel[0] * before, _times(g, chain, before, bits)
    for value in bessel[1:]:
        total += 2 * value * here
        before, here = here, _times(g, chain, here, bits - 1) + before
    return total >> bits + 48


def exponential(chain, squared_coupling, time, vector, point=POINT):
    """Integers within a few units of 2^point exp(t G) v, by Taylor's series."""
    lost = 2 * ceil(abs(time)) + max(map(abs, vector)).bit_length() + 16
    bits = point + lost
    size = chain.sites or len(vector) + 3 * ceil(abs(time)) + point // 3
    g = np.array([isqrt(int(squared_coupling(i) * 4**bits)) for i in range(size - 1)], object)
    term = np.array([x << bits for x in vector] + [0] * (size - len(vector)), object)
    total, k = term, 0
    while np.abs(term).max() >> (lost - 8):
        k += 1
        term = _times(g, chain, term, bits) * time.numerator // (time.denominator * k)
        total = total + term
    return total >> lost


def true_error(block, squared_coupling, result):
    """The norm of the result's error, in the units of its grid."""
    vector, point = to_integers(block.vector).tolist(), max(block.shift, 0) + 64
    truth = None
    for mask in set(block.sources):
        kept = [x * (mask >> i % 2 & 1) for i, x in enumerate(vector)]
        route = chebyshev if abs(block.time) > 50 and (block.chain.sites or 99) > 50 else exponential
        image = route(block.chain, squared_coupling, block.time, kept, point)
        truth = np.zeros(len(image), object) if truth is None else truth
        for parity in (0, 1):
            if block.sources[parity] == mask:
                truth[parity::2] = image[parity::2]
    got = np.append(np.zeros(result.first, object), to_integers(result.vector))
    errors = np.append(truth, np.zeros(max(len(got) - len(truth), 0), object))
    errors[: len(got)] -= got << (point - block.shift)
    squares = 2 * (errors * errors).sum() - (errors[0] ** 2 if block.chain.mirrored else 0)
    return Fraction(isqrt(squares // 2), 1 << (point - block.shift))


def wide_values(limbs):
    """Wide numbers as fractions."""
    return [Fraction(x, 1 << BITS * (len(limbs) - 1)) for x in to_integers(limbs.astype(np.int64))]
