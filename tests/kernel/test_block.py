import math
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ktexact as kt
from ktexact.kernel import block as kernel
from ktexact.kernel import clenshaw
from ktexact.kernel.clenshaw import Block, Layer
from ktexact.kernel.fixed import MAX_LIMBS
from ktexact.kernel.radix import BITS, HALF, from_integers
from ktexact.kernel.series import series
from ktexact.kernel.turns import turn_chain
from tests.kernel import rational

times = st.fractions(-40, 40, max_denominator=1000)
sources = st.sampled_from([(3, 3), (1, 0), (2, 0), (0, 1), (0, 2), (1, 2), (2, 1)])
entries = st.one_of(st.integers(-(2**100), 2**100), st.sampled_from([0, 1, -1, HALF, -HALF, HALF << BITS]))


def draw_vector(data, chain):
    size = data.draw(st.integers(1, min(chain.sites or 30, 30)))
    return data.draw(st.lists(entries, min_size=size, max_size=size).filter(any))


def norm_of(vector, shift):
    return math.ldexp(math.sqrt(sum(x * x for x in vector)), shift) * (1 + 1e-9)


def at_limbs(block, norm, limbs):
    layer = Layer(block, (0, block.vector.shape[1]), norm, 0.0)
    if limbs == 1:
        return clenshaw.in_doubles(layer)
    return clenshaw.in_fixed_point(layer, limbs, 2) or clenshaw.in_fixed_point(layer, limbs, 8)


@pytest.mark.parametrize("limbs", range(1, MAX_LIMBS + 1))
@settings(max_examples=settings().max_examples // 4)
@given(data=st.data(), chain=rational.chains, time=times, masks=sources)
def test_the_error_is_within_the_bound_at_each_limb_count(limbs, data, chain, time, masks):
    vector = draw_vector(data, chain[0])
    shift = BITS * limbs + 24 - max(map(abs, vector)).bit_length()  # so fine that the grid hides nothing
    block = Block(chain[0], time, from_integers(vector), shift, 0.0, masks)
    norm = norm_of(vector, shift)
    result = at_limbs(block, norm, limbs)
    assert rational.true_error(block, chain[1], result) <= result.error
    assert result.error <= math.ldexp(norm, -BITS * limbs + (9 if limbs == 1 else 27))


@given(st.data(), rational.chains, times, sources, st.integers(-120, 400), st.integers(7, 60))
def test_any_block_meets_its_budget(data, chain, time, masks, shift, budget_bits):
    vector = draw_vector(data, chain[0])
    block = Block(chain[0], time, from_integers(vector), shift, 2.0**budget_bits, masks)
    result = kernel.exponential(block)
    assert rational.true_error(block, chain[1], result) <= result.error <= block.budget


@pytest.mark.parametrize("limbs", [1, 2, 4])
def test_rounding_alone_is_covered(limbs):
    """A long series, on a fine grid: the error is rounding, and more than the series could cause."""
    chain, couplings = rational.turn(30, 0)
    vector = [(-1) ** (i // 2) * 1000 + i for i in range(31)]
    shift = BITS * limbs + 20
    block = Block(chain, Fraction(2001, 2), from_integers(vector), shift, 0.0)
    result = at_limbs(block, norm_of(vector, shift), limbs)
    error = rational.true_error(block, couplings, result)
    assert clenshaw.series_error(limbs, 0.0, norm_of(vector, shift)) < error <= result.error <= 5000 * error


@pytest.mark.parametrize("span", [1, 5, 20])
def test_the_series_alone_is_covered(span):
    """At K = i, summed exactly. The rounding of the terms to doubles fits in the same bound here."""
    terms = series(span, 1)
    with mpmath.workprec(200):
        c = [mpmath.mpf(x) for x in terms.coefficients[0]]
        miss = abs(sum(x * mpmath.j**k for k, x in enumerate(c)) - c[0] / 2 - mpmath.expj(span))
    assert miss <= clenshaw.series_error(1, 0.0, 1.0) <= 1000 * miss


def test_an_extreme_eigenvector_gets_more_headroom():
    """On l = 1 with a mirror, G has the eigenvalues +-i, where the lines of the series are largest."""
    chain, couplings = rational.turn(1, 0)
    block = Block(chain, Fraction(1024), from_integers([0, 2**20 - 2**10]), 120, 2.0**12)
    assert clenshaw.in_fixed_point(Layer(block, (0, 2), 2.0**140 - 2.0**129, 0.0), 4, 2) is None
    result = kernel.exponential(block)
    assert rational.true_error(block, couplings, result) <= result.error <= block.budget


def test_a_block_that_doubles_miss_is_redone_with_limbs():
    chain, couplings = rational.turn(1, 0)
    block = Block(chain, Fraction(1024), from_integers([0, 2**20]), 40, 2.0**22)
    result = kernel.exponential(block)
    assert kernel._doubles_rate(1024) * 2.0**60 < block.budget and result.limbs == 2
    assert rational.true_error(block, couplings, result) <= result.error <= block.budget


def test_a_dropped_block_is_charged_its_whole_norm():
    vector = [2**53 + 1] * 4  # each rounds down as a double
    result = kernel.exponential(Block(rational.twist(1)[0], Fraction(3), from_integers(vector), 0, 2.0**57))
    assert result.vector.size == 0
    assert 2**54 + 2 <= result.error <= 1.001 * 2**54


@pytest.mark.parametrize("vector", [[10**9, 0, 0, 4000], [4000, 0, 0, 10**9]])
def test_a_dropped_end_is_charged(vector):
    chain, couplings = rational.twist(1)
    block = Block(chain, Fraction(0), from_integers(vector), 0, 17_000.0)
    result = kernel.exponential(block)
    assert 3900 < rational.true_error(block, couplings, result) <= result.error < 4100


@pytest.mark.parametrize(("time", "size"), [(0, 2**30), (1, 2**30), (1, 2**70)])
def test_the_grid_alone_is_covered(time, size):
    """Every entry lies half way between two integers, and hardly moves."""
    chain, couplings = rational.turn(100, 1)
    block = Block(chain, Fraction(time, 2**100), from_integers([size + 1] * 100), -1, 12.0)
    result = kernel.exponential(block)
    assert 4.99 <= rational.true_error(block, couplings, result) <= result.error <= 5.2


def test_what_the_kernel_cannot_do_is_refused():
    chain, vector = rational.turn(2, 0)[0], from_integers([1, 2, 3])
    with pytest.raises(kt.LimitError, match="terms"):
        kernel.exponential(Block(chain, Fraction(10**9), vector, 20, 100.0))
    with pytest.raises(kt.NoBoundError, match="bits"):
        kernel.exponential(Block(chain, Fraction(1), vector, 900, 100.0))
    with pytest.raises(ValueError, match="equal or disjoint"):
        kernel.exponential(Block(chain, Fraction(1), vector, 20, 100.0, (1, 3)))


@pytest.mark.parametrize(
    ("values", "limbs", "shift", "complaint"),
    [([1] * 4, 1, 40, "longer than its chain"), ([1], 23, 40, "underflow"), ([1], 20, -1100, "underflow")],
)
def test_a_block_outside_the_lemma_is_refused(values, limbs, shift, complaint):
    with pytest.raises(ValueError, match=complaint):
        kernel.exponential(Block(turn_chain(3, 1), Fraction(1), from_integers(values, limbs), shift, 100.0))
