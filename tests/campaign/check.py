"""The two things that every case must show: the truth is inside, and the bound is as narrow as promised."""

from fractions import Fraction

import mpmath
import numpy as np
from flint import acb, arb
from mpmath import mpf

from ktexact.exact.balls import midpoint, radius

DIGITS = 300  # that mpmath works with in a case
SLACK = mpf(10) ** -240  # for mpmath's own error, times the size of a large value


class FalseEnclosure(AssertionError):
    pass


class TooWide(AssertionError):
    pass


def number(value):
    """In mpmath. Of a ball, its midpoint."""
    if isinstance(value, acb):
        return mpmath.mpc(number(value.real), number(value.imag))
    if isinstance(value, arb):
        value = midpoint(value)
    return (
        mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else mpmath.mpmathify(value)
    )


class Check:
    """Counts the comparisons of one case, and keeps the largest ratio of a true error to its bound."""

    def __init__(self):
        self.comparisons, self.worst, self.where = 0, 0.0, ""

    def bound(self, label, error, bound, width):
        self.narrow(label, bound, width)
        error, bound = number(error), number(bound)
        if not error <= bound:
            raise FalseEnclosure(
                f"{label}: the error is {mpmath.nstr(error)}, the bound {mpmath.nstr(bound)}"
            )
        self.comparisons += 1
        if error > 0 and error / bound > self.worst:
            self.worst, self.where = float(error / bound), label

    def narrow(self, label, bound, width):
        bound, width = number(bound), number(width)
        if not bound <= width:
            raise TooWide(f"{label}: the bound is {mpmath.nstr(bound)}, and may be {mpmath.nstr(width)}")

    def ball(self, label, ball, value, width, slack=None):
        """The value is good to within `slack`. `width` limits the distance from the midpoint to a corner."""
        slack = SLACK * max(1, abs(value)) if slack is None else number(slack)
        reaches = number(radius(ball.real)), number(radius(ball.imag))
        self.narrow(label, mpmath.hypot(*reaches), width)
        miss = number(ball) - value
        for part, reach in zip((miss.real, miss.imag), reaches, strict=True):
            self.bound(label, abs(part) - slack, reach, width)

    def balls(self, label, balls, values, width, slack=None):
        """A BallArray, or one of Arb's matrices, entry by entry."""
        balls, values = np.array(balls.tolist(), object), np.array(values, object)
        assert balls.shape == values.shape, f"{label}: the shape is {balls.shape}, and not {values.shape}"
        for ball, value in zip(balls.flat, values.flat, strict=True):
            self.ball(label, ball, value, width, slack)

    def overlap(self, label, ball, finer, width):
        """Against a much narrower ball that holds the truth."""
        self.ball(label, ball, number(finer), width, max(radius(finer.real), radius(finer.imag)))

    def interval(self, label, low, high, value, width):
        """`width` limits its whole length."""
        low, high = number(low), number(high)
        miss = abs(value - (low + high) / 2) - SLACK * max(1, abs(value))
        self.bound(label, miss, (high - low) / 2, number(width) / 2)
