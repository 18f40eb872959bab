"""Compare an array of pairs with Arb's far narrower balls."""

from fractions import Fraction

from ktexact.exact.balls import precision
from ktexact.special.ball_array import balls_of, pairs_of
from ktexact.special.ball_pairs import to_balls
from ktexact.special.goal import Goal

FINE = Goal(Fraction(1, 10**330), Fraction(1, 10**60))
RELATIVE = Goal(Fraction(1, 10**22), Fraction(1, 10**22))


def assert_encloses(ours, theirs, width):
    """Each radius is at most `width`, relatively for values above 1."""
    pairs = pairs_of(ours)
    assert pairs and not pairs_of(theirs) and ours.shape == theirs.shape
    with precision(2400):
        middles = to_balls(pairs.with_radius(0.0))
        for middle, radius, true in zip(middles.flat, pairs.radius.flat, balls_of(theirs).flat, strict=True):
            assert (middle - true).abs_lower() <= radius <= width * max(1, float(abs(middle)))
