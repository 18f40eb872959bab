"""Polynomials in Jx, Jy and Jz, held exactly, and their expectations.

In the basis e_k = |k> / sqrt(C(n, k)), with k = j + m and n = 2j, such an operator takes e_k to a sum of
f_q(k) e_(k+q), where each f_q is a polynomial.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np
from flint import acb, arb, fmpq, fmpq_poly

from ktexact.exact.arrays import Objects
from ktexact.exact.balls import around, ball, dyadic, floor_log2, midpoint, power_of_two, precision, upper
from ktexact.exact.errors import InputError, LimitError
from ktexact.exact.limits import MAX_BITS, MAX_DIGITS
from ktexact.exact.numbers import ONE, UNIT, Exact, I, Monomial
from ktexact.inputs.grammar import CONSTANT_NAMES, Name, blaming, evaluate
from ktexact.quantum.amplitudes import Amplitudes, useful_bits
from ktexact.quantum.fixed import Fixed, from_balls, places
from ktexact.special.accuracy import GUARD_BITS, objects

MAX_POWER = 64
MAX_TERMS = 600

_K = fmpq_poly([0, 1])
Key = tuple[int, Monomial]  # the shift q, and the constant that multiplies a rational polynomial


class SpinPolynomial:
    """A polynomial in Jx, Jy and Jz, whose factors keep their order. Proof: proofs/quantum.md#operators."""

    def __init__(self, terms: Iterable[tuple[Key, fmpq_poly]]) -> None:
        sums: dict[Key, fmpq_poly] = {}
        for key, f in terms:
            sums[key] = sums[key] + f if key in sums else f
        self.terms = {key: f for key, f in sums.items() if not f.is_zero()}
        if len(self.terms) > MAX_TERMS:
            raise LimitError(f"an operator is limited to {MAX_TERMS} terms when multiplied out")
        self.degree = max((f.degree() for f in self.terms.values()), default=0)
        if self.degree > MAX_POWER:
            raise LimitError(f"an operator is limited to degree {MAX_POWER}")
        for (_, monomial), f in self.terms.items():
            if monomial.size() + f.numer().height_bits() + f.denom().bit_length() > MAX_BITS:
                raise LimitError(f"a coefficient needs more than {MAX_DIGITS} digits")

    def __add__(self, other: "SpinPolynomial | Exact") -> "SpinPolynomial":
        return SpinPolynomial([*self.terms.items(), *_operator(other).terms.items()])

    __radd__ = __add__

    def __neg__(self) -> "SpinPolynomial":
        return SpinPolynomial((key, -f) for key, f in self.terms.items())

    def __mul__(self, other: "SpinPolynomial | Exact") -> "SpinPolynomial":
        terms = []
        for (r, right), g in _operator(other).terms.items():
            for (q, left), f in self.terms.items():
                monomial, whole = left.times(right)
                terms.append(((q + r, monomial), f(_K + r) * g * whole))
        return SpinPolynomial(terms)

    def __rmul__(self, other: Exact) -> "SpinPolynomial":
        return self * other

    def __pow__(self, exponent: Exact) -> "SpinPolynomial":
        count = exponent.rational()
        if count is None or count.denominator > 1 or count < 0:
            raise InputError("not a polynomial: an operator's exponent must be 0, 1, 2, ...")
        if count * max(self.degree, 1) > MAX_POWER:
            raise LimitError(f"an operator is limited to degree {MAX_POWER}")
        return prod([self] * int(count), start=_operator(ONE))

    def is_hermitian(self, n: int) -> bool:
        """At the spin n/2; true only if proven. Proof: proofs/quantum.md#operators."""
        for q, monomial in {(abs(q), monomial) for q, monomial in self.terms}:
            up, down = (self.terms.get((shift, monomial), 0 * _K) for shift in (q, -q))
            gap = up * _rising(_K + 1, q) + down(_K + q) * _rising(n - q + 1 - _K, q) * (
                1 if monomial.imaginary else -1
            )
            if not gap.is_zero() and any(gap(k) for k in range(n - q + 1)):
                return False
        return True


def _operator(value: SpinPolynomial | Exact) -> SpinPolynomial:
    if isinstance(value, Exact):
        return SpinPolynomial(((0, monomial), fmpq_poly([factor])) for monomial, factor in value.terms)
    return value


def _rising(x: fmpq_poly, count: int) -> fmpq_poly:
    return prod((x + i for i in range(count)), start=fmpq_poly([1]))


@lru_cache(maxsize=32)
def parsed(text: str, n: int) -> SpinPolynomial:
    """Read an operator's text, for the spin n/2. The name j stands for that spin."""
    up, down = (SpinPolynomial([((q, UNIT), f / 2)]) for q, f in ((1, n - _K), (-1, _K)))
    names = {
        "Jx": Name(0, lambda: up + down),
        "Jy": Name(0, lambda: (down + -up) * I),
        "Jz": Name(0, lambda: SpinPolynomial([((0, UNIT), _K - fmpq(n, 2))])),
        "j": Name(0, lambda: Exact.of(Fraction(n, 2))),
    }
    with blaming("operator", text):
        return _operator(evaluate(text, names | CONSTANT_NAMES))


class Diagonals(NamedTuple):
    """An operator's matrix, as balls."""

    diagonals: dict[int, Objects]  # for each q the entries (k + q, k), from the least k on
    norm: Fraction  # bounds the operator's
    is_hermitian: bool

    def placed(self) -> Iterator[tuple[slice, slice, Objects]]:
        """List each diagonal's rows, its columns and its entries."""
        for q, entries in self.diagonals.items():
            row, column = max(q, 0), max(-q, 0)
            yield slice(row, row + len(entries)), slice(column, column + len(entries)), entries


@lru_cache(maxsize=16)
def matrix_of(text: str, n: int, bits: int) -> Diagonals:
    """Enclose the entries of an operator, at this precision. Proof: proofs/quantum.md#operators."""
    operator, diagonals = parsed(text, n), dict[int, Objects]()
    with precision(bits):
        for (q, monomial), f in operator.terms.items():
            if abs(q) <= n:
                factor, size = Exact([(monomial, fmpq(1))]).ball(), abs(q)
                above, below = _rising(_K + 1, size), _rising(n - size + 1 - _K, size)
                above, below, f = (above, below, f) if q >= 0 else (below, above, f(_K + size))
                entries = (factor * (arb(above(k) / below(k)).sqrt() * f(k)) for k in range(n - size + 1))
                diagonals[q] = objects(entries) + diagonals.get(q, 0)
        norm = sum((upper(max(x.abs_upper() for x in row)) for row in diagonals.values()), Fraction(0))
    return Diagonals(diagonals, norm, operator.is_hermitian(n))


def scaled_operator(text: str, n: int, count: int) -> tuple[Fixed, int]:
    """Give an operator as 2^exponent times a matrix of so many limbs, whose norm is at most 1.

    Proof: proofs/quantum.md#operators.
    """
    matrix = matrix_of(text, n, places(count) + 2 * GUARD_BITS)
    exponent = floor_log2(matrix.norm or Fraction(1)) + 1
    entries = [acb(0), *(x for diagonal in matrix.diagonals.values() for x in diagonal)]
    with precision(places(count) + GUARD_BITS):
        column = from_balls([x * dyadic(1, -exponent) for x in entries], count)
    limbs, start = np.zeros((*column.limbs.shape[:2], n + 1, n + 1)), 1
    for q, diagonal in matrix.diagonals.items():
        k = np.arange(len(diagonal))
        limbs[:, :, k + max(q, 0), k + max(-q, 0)] = column.limbs[:, :, start + k, 0]
        start += len(diagonal)
    return Fixed(limbs, column.error, matrix.norm / power_of_two(exponent)), exponent


def checked_operator(operator: object, name: str = "operator") -> str:
    """Give an operator's text back, and refuse anything else."""
    if not isinstance(operator, str):
        raise InputError(f'{name} must be text such as "Jz", not {type(operator).__name__}')
    return operator


def expectations(ket: Amplitudes, *texts: str) -> list[arb | acb]:
    """<A> in the ket scaled to norm 1, for each operator. Proof: proofs/quantum.md#expectation."""
    n, bits, error = ket.n, (useful_bits(ket) // 64 + 2) * 64, ket.direction_error()
    vector, values = ket.midpoints(), list[arb | acb]()
    conjugate = objects(x.conjugate(exact=True) for x in vector)
    for text in texts:
        matrix = matrix_of(text, n, bits)
        spread = around(Fraction(0), 2 * matrix.norm * error)
        with precision(bits):
            terms = (conjugate[rows] @ (x * vector[columns]) for rows, columns, x in matrix.placed())
            total = sum(terms, acb(0)) / ball(ket.power()) + acb(spread, spread)
        values.append(total.real if matrix.is_hermitian else total)
    return values


def image_size(ket: Amplitudes, text: str) -> float:
    """Estimate the norm of the operator's image of the unit ket, as a share of the operator's norm."""
    matrix, vector = matrix_of(text, ket.n, 64), ket.midpoints()
    image, unit = objects(acb(0) for _ in vector), ket.power() * matrix.norm**2 or Fraction(1)
    with precision(64):
        for rows, columns, entries in matrix.placed():
            image[rows] += entries * vector[columns]
        square = sum((abs(x.mid()) ** 2 for x in image), arb(0)) / ball(unit)
    return float(square.mid().sqrt())


def terms_size(ket: Amplitudes, text: str) -> Fraction:
    """Estimate the sum of the sizes of the terms of an expectation, which may cancel."""
    matrix, vector = matrix_of(text, ket.n, 64), ket.midpoints()
    with precision(64):
        terms = (vector[rows] * entries * vector[columns] for rows, columns, entries in matrix.placed())
        return midpoint(sum((abs(x.mid()) for row in terms for x in row), arb(0))) / ket.power()


def linear_entropy(ket: Amplitudes) -> arb:
    """Enclose 1 - Tr(rho^2) for one qubit of the ket. Proof: proofs/quantum.md#expectation."""
    x, y, z = (value.real for value in expectations(ket, "Jx/j", "Jy/j", "Jz/j"))
    with precision(useful_bits(ket) + GUARD_BITS):
        return (1 - x * x - y * y - z * z) / 2
