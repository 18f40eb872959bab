"""True values from textbook definitions, at mpmath's precision. A table holds C_lm by (l, m)."""

from fractions import Fraction
from functools import cache
from math import comb, perm, prod

import mpmath
import numpy as np
from flint import fmpq_poly
from mpmath import mpc, mpf

from ktexact.conventions.table import convention_named
from tests.campaign.check import number
from tests.coefficient_files import standard_of
from tests.special import values


def orders(j):
    return [k - j for k in range(int(2 * j) + 1)]


def wigner_d(j, m1, m2, beta):
    with mpmath.extradps(int(j)):  # the sum cancels
        return values.wigner_d(j, m1, m2, beta)


def wigner_D(j, m1, m2, alpha, beta, gamma):
    return mpmath.expj(-number(m1) * alpha - number(m2) * gamma) * wigner_d(j, m1, m2, beta)


def harmonic(l, m, theta, phi, spin=0):
    with mpmath.extradps(l):
        return values.harmonic(l, m, theta, phi, spin)


def euler_angles(w, x, y, z):
    """Those of a quaternion, with its sign."""
    mean, half = mpmath.atan2(z, w), mpmath.atan2(-x, y)
    return mean + half, 2 * mpmath.atan2(mpmath.hypot(x, y), mpmath.hypot(w, z)), mean - half


def rotated(table, *angles):
    image = {}
    for (l, n), value in table.items():
        for m in orders(l):
            image[l, m] = image.get((l, m), 0) + wigner_D(l, m, n, *angles) * value
    return image


def norm(table):
    return mpmath.sqrt(mpmath.fsum(table.values(), absolute=True, squared=True))


def varying(table):
    return {key: value for key, value in table.items() if key[0]}


def inner(first, second):
    return mpmath.fsum(mpmath.conj(value) * second.get(key, 0) for key, value in first.items())


def entropy(table):
    powers = [abs(value) ** 2 for value in varying(table).values() if value]
    total = mpmath.fsum(powers)
    return -mpmath.fsum(power / total * mpmath.log(power / total) for power in powers)


@cache
def _derivative(l, m):
    """The m-th of Legendre's polynomial."""
    polynomial = fmpq_poly.legendre_p(l)
    for _ in range(m):
        polynomial = polynomial.derivative()
    return polynomial


def _weight(l, m):
    return mpmath.sqrt(mpf(2 * l + 1) / (2 * perm(l + m, 2 * m)))


def _rational(value):
    return mpf(int(value.p)) / int(value.q)


def twist_element(m, j, l, twist):
    """A polynomial times exp(-i m twist z), integrated by parts."""
    time, m = m * twist, abs(m)
    if not time:
        return mpf(j == l)
    polynomial, total = fmpq_poly([1, 0, -1]) ** m * _derivative(j, m) * _derivative(l, m), 0
    with mpmath.extraprec((j + l + 1) * (max(-mpmath.mag(time), 0) + 8)):
        factor = step = mpc(0, 1 / time)
        phase = mpmath.expj(-time)
        ends = 2j * phase.imag, 2 * phase.real  # for an even polynomial, and for an odd one
        while polynomial:
            total += factor * _rational(polynomial(1)) * ends[polynomial.degree() % 2]
            polynomial, factor = polynomial.derivative(), -factor * step
    return total * _weight(j, m) * _weight(l, m)


def _moment(*powers):
    """The mean of x^a y^b z^c over the sphere."""
    if any(power % 2 for power in powers):
        return 0
    return mpf(prod(prod(range(1, power, 2)) for power in powers)) / prod(range(1, sum(powers) + 2, 2))


@cache
def monomial(a, b, c):
    """The table of x^a y^b z^c."""
    table = {}
    for l in range((a + b + c) % 2, a + b + c + 1, 2):
        for m in range(l + 1):
            mean = mpmath.fsum(
                comb(m, k) * mpc(0, -1) ** k * _rational(factor) * _moment(a + m - k, b + k, c + power)
                for k in range(m + 1)
                for power, factor in enumerate(_derivative(l, m).coeffs())
            )
            table[l, m] = (-1) ** m * mean * _weight(l, m) * mpmath.sqrt(8 * mpmath.pi)
            table[l, -m] = (-1) ** m * mpmath.conj(table[l, m])
    return table


def combined(*terms):
    """Of pairs of a factor and a table."""
    total = {}
    for factor, table in terms:
        for key, value in table.items():
            total[key] = total.get(key, 0) + factor * value
    return total


def from_sympy(value):
    return mpc(*(mpf(part) for part in value.evalf(mpmath.mp.dps, maxn=5000).as_real_imag()))


@cache
def symbol(name, *arguments):
    """SymPy's `wigner_3j`, or its `clebsch_gordan`, which takes the three degrees first."""
    from sympy import Rational, sympify
    from sympy.physics import wigner

    return from_sympy(sympify(getattr(wigner, name)(*map(Rational, arguments)))).real


@cache
def multipole(j, l, m):
    """The entries of the orthonormal T_lm that can be other than zero, by row and column."""
    scale = mpmath.sqrt(mpf(2 * l + 1) / int(2 * j + 1))
    return {
        (k + m, k): scale * symbol("clebsch_gordan", j, l, j, n, m, n + m)
        for k, n in enumerate(orders(j))
        if abs(n + m) <= j
    }


def multipoles(j, matrix):
    """Of an operator, which is a dictionary by row and column."""
    return {(l, m): inner(multipole(j, l, m), matrix) for l in range(int(2 * j) + 1) for m in orders(l)}


def numbers(matrix):
    """The midpoints of one of Arb's matrices, whose radii must be far below the slack."""
    assert all(x.rad() < 1e-250 for x in matrix.entries()), "the reference is too coarse"
    return np.array([[number(x) for x in row] for row in matrix.tolist()], object)


def basis(name, j):
    """For each of a convention's harmonics of one degree, its standard coefficients by order.

    They are in the convention's own axes, and over the factor of order 0.
    """
    convention = convention_named(name)
    if name == "standard":
        return [{m: mpf(1)} for m in orders(j)]
    one, zero, columns = Fraction(1), Fraction(0), []
    for m in orders(j):
        is_sine = convention.kind == "real" and m < 0
        table = standard_of({(j, -m): (zero, one)} if is_sine else {(j, m): (one, zero)}, convention)
        columns.append({n: value for (_, n), value in table.items() if convention.kind == "real" or n == m})
    return [{n: value / columns[j][0] for n, value in column.items()} for column in columns]
