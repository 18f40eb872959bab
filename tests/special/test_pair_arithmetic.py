import itertools
import math
import operator
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb

from ktexact.exact.balls import precision
from ktexact.special import pair_arithmetic as pairs
from ktexact.special.ball_pairs import Pairs, exactly, normalised, to_balls
from ktexact.special.pair_arithmetic import Phases, phases_of, sine_tables
from ktexact.special.real_balls import signed

U2 = 2.0**-106


def random_pairs(seed, count=400, size=1.0, radius=0.0):
    high, low = np.random.default_rng(seed).normal(size=(2, count)) * size
    return Pairs(*normalised(high, low * 2.0**-53), radius * abs(high))


def corners(a):
    """The exact ends of each ball."""
    rows = zip(*(x.tolist() for x in a.map(np.asarray).arrays), strict=True)
    return [
        [Fraction(high) + Fraction(low) + side * Fraction(radius) for side in (-1, 1)]
        for high, low, radius in rows
    ]


def worst_share(result, true_values):
    """The largest part of its radius that a true value uses."""
    shares = [
        abs(2 * true - low - high) / (high - low)
        if high > low
        else math.inf * (true != low)
        if true != low
        else 0
        for (low, high), values in zip(corners(result), true_values, strict=True)
        for true in values
    ]
    return max(shares)


@pytest.mark.parametrize(
    ("size", "radius", "least"), [(1, 0, 0.2), (1, 1e-9, 0.99), (1e-160, 0, 0), (1e150, 0, 0.2)]
)
@pytest.mark.parametrize(
    "operation",
    [operator.add, operator.sub, operator.mul, operator.truediv],
)
def test_an_operation_encloses_its_corners_closely(operation, size, radius, least):
    a, b = random_pairs(1, size=size, radius=radius), random_pairs(2, size=size, radius=radius)
    ends = zip(corners(a), corners(b), strict=True)
    share = worst_share(
        operation(a, b), [list(itertools.starmap(operation, itertools.product(*x))) for x in ends]
    )
    assert least * (0.5 if operation is operator.truediv else 1) <= share <= 1


def test_a_product_of_wide_balls_has_the_product_of_the_radii():
    wide = Pairs(np.ones(1), np.zeros(1), 3.0)
    assert 15 <= (wide * wide).radius.item() < 15.001


@pytest.mark.parametrize("radius", [0, 1e-9])
def test_a_root_encloses_its_ends_closely(radius):
    a = random_pairs(3, radius=radius)
    a = signed(a, np.sign(a.high))
    root = a.sqrt()
    for (low, high), (least, most) in zip(corners(root), corners(a), strict=True):
        assert low * low <= least and most <= high * high
    assert (root.radius < (8 * U2 + 0.501 * radius) * root.high).all()


def test_nothing_is_claimed_where_there_is_no_value():
    about_zero, one = Pairs(np.array([1.0]), np.zeros(1), 2.0), exactly([1.0])
    for result in (
        one / about_zero,
        one / exactly([0.0]),
        about_zero.sqrt(),
        exactly([-1.0]).sqrt(),
        exactly([1e200]) * exactly([1e200]),
        exactly([1e308]) + exactly([1e308]),
    ):
        assert not result.radius.item() < math.inf


def test_complex_pairs_are_refused_and_none_is_taken_apart():
    complex_pairs = Pairs(np.array([1j]), np.zeros(1, complex), 0.0)
    for misuse in (lambda x: x * x, lambda x: exactly([1.0]) + x, lambda x: np.ones(1) * x.real, list):
        with pytest.raises(TypeError):
            misuse(complex_pairs)


def test_exact_zeros_stay_exact():
    zero, x = exactly([0.0]), random_pairs(4, 1, radius=1e-30)
    for result in (x * zero, zero / x, zero.sqrt(), zero + zero):
        assert pairs.is_zero(result).all()


def test_powers_are_enclosed_narrowly():
    z = Phases(exactly([0.6, 0, 1]), exactly([0.8, 1, 1e-100]))
    for last in (0, 1, 2, 3, 100):
        real, imag = pairs.powers(z, last)
        assert real.shape == (last + 1, 3) and max(real.radius.max(), imag.radius.max()) < 1e-28
        with precision(4000):
            for (k, i), x in np.ndenumerate(to_balls(real)):
                true = acb(z.real.high[i], z.imag.high[i]) ** k
                assert x.contains(true.real) and to_balls(imag[k, i])[()].contains(true.imag)
    assert pairs.is_zero(imag[2, 1]) and imag.radius[100, 2] < 1e-126


def test_sines_and_cosines_are_enclosed_to_a_relative_accuracy():
    steps = (np.arange(-3, 1100, 7) + 0.5) * math.pi / 512  # where the series has its longest argument
    zeros = [k * math.pi / 2 for k in (1, 2, 3, -4, 1001, 10**9 + 1)]
    angles = np.array(
        [*steps, *zeros, 0, 1e-200, 1e-9, 355, 1e13, *np.random.default_rng(0).uniform(-7, 7, 200)]
    )
    cosines, sines = phases_of(exactly(angles), sine_tables())
    with precision(2000):
        for x, sine, cosine in zip(angles.tolist(), to_balls(sines), to_balls(cosines), strict=True):
            assert sine.contains(arb(x).sin()) and cosine.contains(arb(x).cos())
    for high, _, radius in (sines.arrays, cosines.arrays):
        assert (radius[high != 0] / abs(high[high != 0])).max() / U2 < 128


@pytest.mark.parametrize(
    ("high", "low", "radius", "width"),
    [(1e5, 1e-12, 0, 1e-30), (1, 0, 1e-9, 1.01e-9), (2.0**44, 0, 0, math.inf), (1e22, 0, 0, math.inf)],
)
def test_the_sine_of_any_ball_is_enclosed(high, low, radius, width):
    """A huge angle is not reduced, so that only the series' remainder covers it."""
    cosine, sine = phases_of(Pairs(np.array([high]), np.array([low]), radius), sine_tables())
    assert sine.radius.item() < width
    with precision(300):
        for x in (arb(high) + low + side * radius for side in (-1, 1)):
            assert to_balls(sine)[0].contains(x.sin()) and to_balls(cosine)[0].contains(x.cos())
