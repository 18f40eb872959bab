from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ktexact.kernel.compiled import load_compiler
from ktexact.kernel.lanes import WIDTH
from ktexact.kernel.radix import HALF, RADIX, to_integers
from ktexact.kernel.wide import accumulate


@load_compiler().njit
def compiled_accumulate(*arguments):
    accumulate(*arguments)


@given(st.integers(2, 24), st.booleans(), st.booleans(), st.integers(0, 2**32))
def test_a_product_is_within_its_limb_count(count, wide, extreme, seed):
    rng = np.random.default_rng(seed)
    a, b, out = (rng.integers(-size, size, (count, WIDTH)) for size in (HALF, RADIX, HALF))
    if extreme:
        a, b = HALF - abs(a) % 3, RADIX - abs(b) % 3
    a[-1], b[-1] = (a[-1] >> 27, b[-1] >> 28) if wide else (8 * a[-1], b[-1])
    point = count - wide
    result = out.astype(float)
    compiled_accumulate(result, 0, a.astype(float), 0, b.astype(float), 0, count, point)
    assert (result == np.rint(result)).all() and np.abs(result[:-1]).max() <= HALF
    gains = to_integers(result.astype(np.int64)) - to_integers(out)
    for gain, x, y in zip(gains, to_integers(a), to_integers(b), strict=True):
        assert abs(gain - Fraction(x * y, RADIX**point)) <= count
