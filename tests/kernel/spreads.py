"""The spreads of proofs/recurrence.md by matrices in Arb, with no rounding and no scaling."""

from functools import cache

import pytest
from flint import arb, arb_mat

from ktexact.exact.balls import precision
from tests.kernel.chains import U2, normalised_d

ROUNDED_UP = 1 + 2.0**-16
BITS = 900


def closely(expected, within=1e-9):
    """With no absolute allowance, which would pass any radius."""
    return pytest.approx(expected, rel=within, abs=0)


def eps(slack):
    return 1.415 * (31.1 * U2 + slack)


def seed_share(a, b, slack):
    return 1.001 * (a + b + 1) * (slack + 41 * U2)


def spreads(first, steps):
    """Each term x_n with its spread p_n, for steps (f, g) that give x_(n+1) = f x_n + g x_(n-1)."""
    here, before, ellipse = arb(first), arb(0), arb_mat([[first * first, 0], [0, 0]])
    found = [(here, ellipse[0, 0])]
    for f, g in steps:
        step, terms = arb_mat([[f, g], [1, 0]]), (f * here, g * before)
        ellipse = step * ellipse * step.transpose() + arb_mat([[sum(x * x for x in terms), 0], [0, 0]])
        here, before = sum(terms), here
        found.append((here, ellipse[0, 0]))
    return found


@cache
def chain(a, b, theta, whole, degrees):
    """For each of so many degrees, the number n of its term, x_n and p_n. The first term is positive."""

    def alpha(n):
        k = n // 2
        if whole:
            return (arb(n * (n + a + b)) / abs((2 * n + a + b) ** 2 - 1)).sqrt()
        return (
            arb((k + a + 1) * (k + a + b + 1) if n % 2 else k * (k + b)) / max(n + a + b, 1) / (n + a + b + 1)
        ).sqrt()

    stride = 1 if whole else 2
    with precision(BITS):
        t = arb(theta).cos() if whole else (arb(theta) / 2).sin()
        steps = [
            ((1 if whole else (-1) ** n) * t / alpha(n + 1), (-1 if whole else 1) * alpha(n) / alpha(n + 1))
            for n in range(stride * (degrees - 1))
        ]
        terms = spreads(abs(normalised_d(a + b, a + b, b - a, theta)).mid(), steps)
    return [(n, *terms[n]) for n in range(0, len(terms), stride)]
