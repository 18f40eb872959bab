"""The entropy's bounds against the terms of proofs/entropy.md, which real errors do not reach."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb
from mpmath import log, mpf

from ktexact.core import entropy, entropy_sum
from ktexact.core.midpoints import Midpoints
from ktexact.core.parts import Part
from ktexact.exact.balls import lower, radius, upper
from ktexact.exact.errors import NoBoundError
from ktexact.kernel.radix import from_integers
from tests.core.made import ALL_PARTS, encloses, table
from tests.core.small import exactly, midpoints_of, scattered

FINE = Fraction(1, 2**82)


def real(value):
    return mpf(value.numerator) / value.denominator


def just_above(bound, value):
    return exactly(value) <= bound <= exactly(value) * (1 + Fraction(1, 2**50))


@mpmath.workprec(200)
def test_each_closed_form_is_rounded_up():
    for k in range(2, 14):
        delta, energy, sigma = Fraction(1, k), Fraction(7 * k, 3), Fraction(k**9)
        d, m = real(delta), real(energy)
        s = d**2 + d**4
        assert just_above(entropy.largest_entropy(energy), 1 + log(m))
        continuity = d * (1 + log(m / d)) - d * log(d) - (1 - d) * log(1 - d)
        assert just_above(entropy.entropy_change(delta, energy), continuity)
        first_order = 2 * real(sigma) * mpmath.sqrt(s) + s * (2 + log(2 * m / s**2))
        assert just_above(entropy.first_order_change(delta, energy, sigma), first_order)
    assert entropy.entropy_change(0, energy) == entropy.first_order_change(0, energy, sigma) == 0


@mpmath.workprec(200)
def test_the_binary_entropy_is_rounded_up_by_itself(monkeypatch):
    monkeypatch.setattr(entropy, "largest_entropy", lambda _: 0)
    d = mpf(1) / 3
    assert just_above(entropy.entropy_change(Fraction(1, 3), 2), -d * log(d) - (1 - d) * log(1 - d))


@mpmath.workprec(200)
def test_the_distance_and_the_mean_energy_cover_both_laws(monkeypatch):
    """The energy that is given may be below that of the midpoints, whose degree 9 is within the radius."""
    seen, change = [], entropy.entropy_change
    monkeypatch.setattr(entropy, "entropy_change", lambda *given: seen.append(given) or change(*given))
    for size in range(20, 32):
        energy, norm = (2 if size % 2 else 9) * size**2, mpmath.hypot(size, 4)
        entropy.entropy(midpoints_of({(1, 0): size, (9, 0): 4}), Fraction(4), Fraction(energy))
        assert just_above(seen[-1][0], 4 / norm)
        assert just_above(seen[-1][1], max(energy / (norm - 4) ** 2, (2 * size**2 + 90 * 16) / norm**2))


def test_the_whole_ball_of_the_sum_is_kept(monkeypatch):
    monkeypatch.setattr(entropy, "midpoint_entropy", lambda *_: (arb(1, 0.25), Fraction(1)))
    ball = entropy.entropy(midpoints_of({(1, 0): 1, (2, 0): 1}), Fraction(0), Fraction(8))
    assert 0.749 <= lower(ball) <= 0.75 and 1.25 <= upper(ball) <= 1.251


def term_error(octaves):
    return (Fraction("4.3") * abs(octaves) + Fraction("9.2") + Fraction("7.1")) / 2**53


@pytest.mark.parametrize("octaves", [0, -1, 3, -900])
def test_a_terms_error_covers_the_square_and_the_logarithm(octaves):
    assert 1 <= entropy_sum.double_term_error(octaves) / (2**87 * term_error(octaves)) <= 2


def test_every_bucket_is_charged_for_its_own_octaves():
    """Each of six buckets holds a sixth of the power, 6 * 4^5. Their logarithms are exact."""
    sizes = [2 ** (5 - k) for k in range(6) for _ in range(4**k)]
    cells = [(l, m) for l in range(1, 60) for m in range(1, l + 1)]
    ball, _ = entropy_sum.midpoint_entropy(
        midpoints_of(dict(zip(cells, sizes, strict=False))), Fraction(1, 10**9)
    )
    charged = sum(term_error(2 + 2 * k) for k in range(6)) / 6
    assert charged <= radius(ball) <= 2 * charged
    assert encloses(ball, np.log(6) + 5 * np.log(2), 1e-13, 1e-14)


@mpmath.workprec(200)
def entropy_of(midpoints):
    squares = [real(re * re + im * im) for re, im in table(midpoints).values()]
    return exactly(log(sum(squares)) - sum(q * log(q) for q in squares) / sum(squares))


@pytest.mark.parametrize("parts", [ALL_PARTS, [Part(False, 1, 0), Part(False, -1, 1)]], ids=["both", "real"])
@pytest.mark.parametrize(("threads", "digits"), [(1, 9), (3, 9), (1, 30)])
def test_chunks_and_shares_list_each_term_once(monkeypatch, parts, threads, digits):
    monkeypatch.setattr(entropy_sum, "_CHUNK", 9)
    monkeypatch.setattr(entropy_sum, "_THREAD_TERMS", 1)
    midpoints, accuracy = scattered(9, parts), Fraction(1, 10**digits)
    ball, _ = entropy_sum.midpoint_entropy(midpoints, accuracy, threads)
    assert encloses(ball, entropy_of(midpoints), accuracy, 1e-50)


def test_sheets_of_one_limb_and_of_twenty_share_a_scale():
    sheets = {Part(False, -1, 0): from_integers([0, 2**950]), Part(False, -1, 1): from_integers([1])}
    ball, _ = entropy_sum.midpoint_entropy(Midpoints(1, 0, sheets), Fraction(1, 10**9))
    assert encloses(ball, 0, 1e-14, 1e-300)


@pytest.mark.parametrize("apart", [0, 20])
def test_the_deviation_covers_the_buckets_and_their_width(apart):
    """Two buckets have the same mass."""
    sums = np.zeros((2048, 4), np.int64)
    sums[1000, 0] += 2**26 << apart
    sums[1000 + apart, 0] += 2**26
    deviation = np.log(2) * (apart + 1) / 2
    assert deviation <= entropy_sum._deviation(*entropy_sum._by_bucket(sums)[:2]) <= 1.02 * deviation


def test_a_radius_as_large_as_the_norm_is_refused():
    with pytest.raises(NoBoundError, match="as large as"):
        entropy.entropy(midpoints_of({(1, 0): 2}), Fraction(2), Fraction(8))


@mpmath.workprec(200)
def test_tallies_are_exact_and_the_series_is_long_enough():
    """Its tail is largest just below 3/2. Over many terms roundings cancel; the cut and the tail stay."""
    squares, sums = 1.5 - np.arange(1, 65) / 1e6, np.zeros((2048, 4), np.int64)
    entropy_sum.tally(squares, np.ones(64, np.int64), sums)
    high, low, product_high, product_low = sums[1023].tolist()
    assert (high << 27) + low == sum(map(Fraction, squares)) * 2**53
    miss = (product_high << 27) + product_low - sum(f * log(f) for f in map(mpf, squares)) * 2**53
    assert abs(miss) <= 64 * (0.2 + 1)


@mpmath.workprec(200)
@pytest.mark.parametrize("size", [10, 40])
def test_each_large_term_is_in_one_tier(size):
    """A degree has one term, at the foot of its bucket. The last is tallied; two are fine terms."""
    roots = [int(2**size * (0.76 * 2**octaves) ** 0.5) for octaves in (3, 2, 1, 0, -1)]
    midpoints = midpoints_of({(l, 0): root for l, root in enumerate(roots, 1)})
    bucket, squares = 1023 + 2 * (size - 24), [mpf(root) ** 2 / 4**24 for root in roots[:-1]]
    total = entropy_sum._large_terms(midpoints, 24 - midpoints.exponent, (bucket, bucket + 2), -40, 200)
    expected = exactly(sum(q * log(q * 2**40) for q in squares))
    expected -= exactly(
        sum(float(q) * log(2) * (bucket + k - 1023 + 40) for q, k in zip(squares[2:], (1, 0), strict=True))
    )
    assert encloses(total, expected, expected / 10**50, FINE * exactly(sum(squares[2:])))


@mpmath.workprec(200)
@pytest.mark.parametrize("size", [2**3, 2**40])
@pytest.mark.parametrize(("digits", "fine"), [(24, True), (26, False)])
def test_fine_terms_are_charged_and_terms_with_no_low_bits_are_kept(monkeypatch, size, digits, fine):
    """The law is 4/5 and 1/5, and the tallies are too coarse for either."""
    monkeypatch.setattr(entropy_sum, "_MANY_TERMS", 0)
    accuracy = Fraction(1, 10**digits)
    ball, _ = entropy_sum.midpoint_entropy(midpoints_of({(1, 0): 2 * size, (2, 0): size}), accuracy)
    assert encloses(ball, exactly(log(5) - log(4) * 4 / 5), accuracy)
    assert (radius(ball) >= FINE) == fine


def test_an_imaginary_function_has_the_sizes_of_its_own_terms():
    midpoints = scattered(3, [Part(True, 1, 0), Part(True, -1, 1)])
    ball, _ = entropy_sum.midpoint_entropy(midpoints, Fraction(1, 10**9))
    assert encloses(ball, entropy_of(midpoints), 1e-9, 1e-50)


def test_the_last_bit_of_a_mass_is_tallied():
    sums = np.zeros((2048, 4), np.int64)
    entropy_sum.tally(np.array([1 - 2.0**-53]), np.ones(1, np.int64), sums)
    assert (int(sums[1023, 0]) << 27) + int(sums[1023, 1]) == 2**53 - 1
