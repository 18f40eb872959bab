"""Wigner's 3j symbols and Clebsch-Gordan coefficients."""

from dataclasses import replace
from fractions import Fraction
from math import lgamma, log
from typing import Annotated, Any, NamedTuple

import numpy as np
from flint import arb

from ktexact.exact.arrays import Indices, Objects
from ktexact.exact.errors import InputError
from ktexact.formats.results.placing import Layout
from ktexact.oracle.judge import usual
from ktexact.oracle.judge.array_problem import ArrayProblem, Wrong
from ktexact.oracle.judge.axes import Axis
from ktexact.oracle.judge.declaration import Kind, Parameters, declared
from ktexact.oracle.judge.default_limit import Scale
from ktexact.oracle.judge.entrywise import ArrayAnswer
from ktexact.oracle.judge.mistakes import Mistake, negating, scaling, solving, swapping
from ktexact.oracle.judge.problem import Name, P
from ktexact.oracle.operations.arguments import batch
from ktexact.oracle.operations.row import Operation
from ktexact.special.arguments import check_degrees, doubled
from ktexact.special.ball_array import BallArray
from ktexact.special.ball_pairs import each
from ktexact.special.coupling import clebsch_gordan, wigner_3j
from ktexact.special.goal import Goal
from ktexact.support.machine import Progress

_NAMES = ("j1", "j2", "j3", "m1", "m2", "m3")
Halves = Annotated[Any, batch("N", "Integers or half-integers, such as 3 or 7/2.", doubled, None)]


class _Symbols(ArrayProblem):
    """Its parameters are twice each number. In a Clebsch-Gordan coefficient the third pair is j and m."""

    def _prepare(self, p: P) -> P:
        is_3j = isinstance(self, Wigner3j)
        j3, m3 = (p.j3, p.m3) if is_3j else (p.j, p.m)
        for j in (p.j1, p.j2, j3):
            check_degrees(j, "a degree", 2)
        top = Fraction(max(int(j.max(initial=0)) for j in (p.j1, p.j2, j3)), 2)
        self._subject = f"{'3j symbols' if is_3j else 'Clebsch-Gordan coefficients'} to j = {top}"
        self._degree, self._batched = int(top), dict.fromkeys(_NAMES, 0)
        return Parameters(j1=p.j1, j2=p.j2, j3=j3, m1=p.m1, m2=p.m2, m3=m3, is_3j=is_3j)

    def layout(self) -> Layout:
        """Describe the result's shape, and the arguments of each entry, for a reader of files."""
        p, names = self._parameters, {"j": "j3", "m": "m3"}
        return Layout(self.shape, {name: getattr(p, names.get(name, name)) / 2 for name in self._arguments})

    def _values(self, p: P, goal: Goal, progress: Progress | None) -> BallArray:
        j1, j2, j3, m1, m2, m3 = (getattr(p, name) / 2 for name in _NAMES)
        if p.is_3j:
            return wigner_3j(j1, j2, j3, m1, m2, m3, tolerance=goal, progress=progress)
        return clebsch_gordan(j1, m1, j2, m2, j3, m3, tolerance=goal, progress=progress)

    def _scale(self, answer: ArrayAnswer) -> Scale:
        """A sum of factorials cancels more and more with the degree."""
        p = self._parameters
        j = np.maximum(np.maximum(p.j1, p.j2), p.j3) / 2
        name = "1 / sqrt(2j + 1), for the largest j" if p.is_3j else "the norm of a row"
        return Scale(name, j, -np.log2(2 * j + 1) / 2 * p.is_3j, (2 * j) ** 4, shape=self.shape)

    def _axes(self, answer: ArrayAnswer) -> list[Axis]:
        p = self._parameters
        own = [Axis(x if p.is_3j else x.removesuffix("3"), getattr(p, x) / 2) for x in _NAMES]
        return [
            *(x for x in own if x.values.size > 1),
            *(Axis(f"the entries with {x.noun} < 0", x.values < 0) for x in own[3:]),
            Axis("the entries with an odd sum of the three j", (p.j1 + p.j2 + p.j3) % 4 == 2),
            Axis("the entries with half-integers", (p.j1 | p.j2) % 2 == 1),
            *super()._axes(answer),
        ]

    def _entry(self, index: tuple[int, ...]) -> Name:
        j1, j2, j3, m1, m2, m3 = (Fraction(int(self._member(name, index)), 2) for name in _NAMES)
        if self._parameters.is_3j:
            return f"({j1} {j2} {j3}; {m1} {m2} {m3})", (j1, j2, j3, m1, m2, m3)
        return f"<{j1} {m1}; {j2} {m2} | {j3} {m3}>", (j1, m1, j2, m2, j3, m3)

    def _mistakes(self, answer: ArrayAnswer) -> list[Mistake]:
        is_3j = self._parameters.is_3j
        other = (
            "a Clebsch-Gordan coefficient for the 3j symbol" if is_3j else "a 3j symbol for the coefficient"
        )
        root = "a factor sqrt(2 j3 + 1)" if is_3j else "no factor sqrt(2j + 1)"

        def roots(p: P) -> Objects:
            return each(lambda n: (arb.sqrt if is_3j else arb.rsqrt)(arb(int(n) + 1)), p.j3)

        def signs(p: P) -> Any:
            return 1 - (p.j1 - p.j2 - p.m3 * (2 * is_3j - 1)) // 2 % 2 * 2

        return [
            solving(other, "kind", lambda p: {"is_3j": not p.is_3j, "m3": np.asarray(-p.m3)}),
            negating("sign of the third order", "third", "m3"),
            swapping("the first two columns swapped, or every order negated", "swapped", j1="j2", m1="m2"),
            solving("the arguments taken to be doubled, as in GSL", "doubled", _halved),
            scaling(root, "scale", roots),
            scaling(f"the phase (-1)^(j1 - j2 {'- m3' if is_3j else '+ m'}) left out", "phase", signs),
            usual.OVERALL_SIGN,
        ]

    def _causes(self, wrong: Wrong) -> list[str]:
        rows = np.array([wrong.among(getattr(self._parameters, name)) for name in _NAMES]).T / 2
        lost = ~np.isfinite(wrong.values) | (wrong.values == 0)
        if lost.all() and (rows[:, :3].sum(axis=1) > (12 if wrong.single else 55)).all():
            what = "underflow" if np.isfinite(wrong.values).all() else "overflow"
            return [
                f"likely {what}: the wrong values are zero or not finite, at degrees where products of "
                "factorials leave the range of floats"
            ]
        if not np.isfinite(wrong.errors).all():
            return []
        worst = np.argsort(wrong.errors)[::-1][:: 1 + len(rows) // 200]
        sums = [_racah_terms(*rows[k, :5]) for k in worst]
        unit = 2.0**-23 if wrong.single else 2.0**-52
        reach = [largest + log(unit * blur) for largest, blur in sums]
        digits = sums[0].largest / log(10)
        if digits > 0 and (np.log(np.maximum(wrong.errors[worst], 1e-300)) < reach).all():
            return [f"likely cancellation: the sum of factorials has terms of about 1e{digits:.0f} here"]
        return []


@declared
class Wigner3j(_Symbols):
    """3j symbols, as `ktexact.wigner_3j` gives them. The arguments broadcast."""

    j1: Halves
    j2: Halves
    j3: Halves
    m1: Halves
    m2: Halves
    m3: Halves


@declared
class ClebschGordan(_Symbols):
    """Coefficients <j1 m1; j2 m2 | j m>, as `ktexact.clebsch_gordan` gives them. The arguments broadcast."""

    j1: Halves
    m1: Halves
    j2: Halves
    m2: Halves
    j: Halves
    m: Halves


def _halved(p: P) -> dict[str, Indices]:
    if any((getattr(p, name) % 2).any() for name in _NAMES):
        raise InputError("half-integers cannot have been taken for doubled arguments")
    return {name: np.asarray(getattr(p, name) // 2) for name in _NAMES}


class _Terms(NamedTuple):
    largest: float  # its logarithm
    blur: float  # how many units in its last place a code may lose, by way of logarithms of factorials


def _racah_terms(j1: float, j2: float, j3: float, m1: float, m2: float) -> _Terms:
    """An estimate, for the sum that proofs/couplings.md#racah does in integers."""
    a, b, c, p, q = j1 + j2 - j3, j1 - j2 + j3, j2 + j3 - j1, j1 - m1, j2 + m2
    outside = [a, b, c, p, j1 + m1, q, j2 - m2, j3 - m1 - m2, j3 + m1 + m2]
    if min(outside) < 0 or any(n % 1 for n in outside):
        return _Terms(-np.inf, 1)
    whole = lgamma(a + b + c + 2)
    front = (sum(lgamma(n + 1) for n in outside) - whole + log(2 * j3 + 1)) / 2
    steps = range(int(max(0, p - b, q - c)), int(min(a, p, q)) + 1)
    least = min(sum(lgamma(n + 1) for n in (k, a - k, p - k, q - k, b - p + k, c - q + k)) for k in steps)
    return _Terms(front - least, 16 + 8 * whole)


def _pair(c: Any) -> tuple[Any, Any]:
    """j1 and j2. The field j is the larger, and gap is j2 - j1."""
    return c.j - max(c.gap, 0), c.j + min(c.gap, 0)


def _row_of_symbols(c: Any, third: str, order: str, sign: int) -> dict[str, Any]:
    """A case is the symbols of two degrees, for every third degree, whose order is sign * (m1 + m2)."""
    j1, j2 = _pair(c)
    degrees = abs(c.gap) + np.arange(2 * min(j1, j2) + 1)
    return {"j1": j1, "j2": j2, third: degrees, order: sign * (c.m1 + c.m2)}


def _seconds(c: Any) -> float:
    """Estimate the cost of a case, from the number of its symbols and the length of their sums."""
    terms = min(j - abs(m) for j, m in zip(_pair(c), (c.m1, c.m2), strict=True))
    return float(2 * min(_pair(c)) * (3e-5 + 7e-10 * terms * c.j))


_THREE_J = Operation(
    "wigner_3j",
    Wigner3j,
    "Wigner 3j symbols",
    asks="j gap m1 m2",
    implies=lambda c: _row_of_symbols(c, "j3", "m3", -1),
    own_fields={"j": Kind.SPIN, "gap": Kind.OFFSET, "m1": Kind.PROJECTION, "m2": Kind.PROJECTION},
    example="w.txt --j1 2 --j2 3 --j3 1,2,3,4,5 --m1 1 --m2 -1 --m3 0",
    request=lambda c: (x if x % 1 else int(x) for x in (*_pair(c), c.m1, c.m2)),
    signature="j1 j2 m1 m2",
    smallest=lambda c: max(abs(c.m1) + max(c.gap, 0), abs(c.m2) - min(c.gap, 0)),
    degree=lambda c: max(c.j, sum(_pair(c))),
    valid=lambda c: not any((j + m) % 1 for j, m in zip(_pair(c), (c.m1, c.m2), strict=True)),
    lmax=2200,
    seconds=_seconds,
    measure="the largest absolute error over every third degree, for two degrees and their orders",
    axes=("third degree", ""),
    origin=lambda c: (abs(c.gap), 0),
)
ROWS = (
    _THREE_J,
    replace(
        _THREE_J,
        name="clebsch_gordan",
        problem=ClebschGordan,
        title="Clebsch-Gordan coefficients",
        implies=lambda c: _row_of_symbols(c, "j", "m", 1),
        example="c.txt --j1 1/2 --m1 1/2 --j2 1/2 --m2 -1/2 --j 0,1 --m 0",
    ),
)
