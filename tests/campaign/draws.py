"""Random arguments that lean on the edges, each with its exact value."""

import math
from fractions import Fraction
from typing import NamedTuple

import mpmath
from flint import acb, arb
from mpmath import mpc, mpf

import ktexact as kt
from ktexact.conventions.table import NAMED
from tests.campaign.check import number
from tests.coefficient_files import COMBINATIONS

CONVENTIONS = [*NAMED, *COMBINATIONS]
# Multiples of pi, and what is added to them.
_EDGES = [
    *((turns, "0") for turns in ("0", "1", "1/2", "-1/2", "3/2", "2", "1/3")),
    ("0", "1e-30"),
    ("0", "-1e-9"),
    ("1", "-1e-25"),
    ("1", "1e-8"),
    ("1/2", "1e-19"),
]


class Real(NamedTuple):
    given: object
    value: mpf


def real(given):
    return Real(given, number(Fraction(given)))


def angle(random):
    if random.random() < 0.25:
        turns, rest = random.choice(_EDGES)
        return Real(f"({turns})*pi + ({rest})", real(turns).value * mpmath.pi + real(rest).value)
    plain = [random.uniform(-7, 7)] * 4 + [f"{random.randint(-70, 70)}/11"]
    return real(random.choice([*plain, 1e9 * random.random(), random.choice([math.pi, math.pi / 2])]))


def strength(random, most=3):
    """Of a twist."""
    if random.random() < 0.1:
        return Real(f"-sqrt(2)/4*{Fraction(most)}", -mpmath.sqrt(2) / 4 * most)
    plain = [random.uniform(-most, most), random.uniform(-most, most) / 3] * 2
    return real(random.choice([*plain, random.choice(["1e-20", 0])]))


def tolerance(random, most=200):
    """From 1/2 to 10^-most. Most are near where doubles give way to longer arithmetic."""
    digits = random.choice([random.randint(0, 11), random.randint(10, 16), random.randint(10, 30)])
    if random.random() < 0.1:
        digits = random.choice([most, random.randint(0, most), random.randint(0, most)])
    return Fraction(1, 10 ** min(digits, most)) if digits else Fraction(1, 2)


def size(random, least, most):
    """An integer, evenly on a logarithmic scale."""
    return int((least + 1) * ((most + 2) / (least + 1)) ** random.random()) - 1


def order(random, l):
    """One of -l, -l + 1, ... l, which may be half-integers."""
    return random.choice([0, int(2 * l), *[random.randint(0, int(2 * l))] * 4]) - l


def coefficient(random, style):
    """What is given, its exact text and its value. Under "balls" that value is on the edge of the ball."""
    scale = 10.0 ** random.randint(-100, 100) if style == "scales" else 1.0
    given = complex(random.gauss(0, scale), random.choice([0, random.gauss(0, scale)]))
    re, im = Fraction(given.real), Fraction(given.imag)
    if style == "balls":
        radius = 2.0 ** -random.randint(12, 45)
        given, re = acb(arb(given.real, radius), given.imag), re + random.choice([-1, 1]) * Fraction(radius)
    if style == "text":
        re, im = Fraction(random.randint(1, 99), 7), Fraction(random.randint(-9, 9), 10)
    text = f"{re} + I*({im})"
    return text if style == "text" else given, text, mpc(number(re), number(im))


class Input(NamedTuple):
    density: kt.Density
    exact: kt.Density  # one function that it stands for
    table: dict  # the coefficients of that function


def density(random, degrees=(1, 4), terms=6, styles=("plain", "plain", "text", "scales", "balls")):
    """Its first term has one of these degrees, and the others any up to the last."""
    style, drawn = random.choice(styles), {}
    for _ in range(random.randint(1, terms)):
        l = random.randint(0 if drawn else degrees[0], degrees[1])
        drawn[l, order(random, l)] = coefficient(random, style)
    given, exact, table = ({key: forms[i] for key, forms in drawn.items()} for i in range(3))
    made = kt.Density.from_coefficients(given)
    return Input(made, kt.Density.from_coefficients(exact) if style == "balls" else made, table)


def first(random):
    return random.choice(["twist", "turn"])


def quantum_top(random, spin):
    twist = random.choice([strength(random).given, 10 * random.random(), 1e6, f"{4 * spin}*pi"])
    return kt.KickedTop(twist, random.choice(["pi/2", angle(random).given]), spin, first=first(random))
