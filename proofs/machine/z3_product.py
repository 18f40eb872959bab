"""The goal for z3 about `accumulate`: each of its sums is exact, and what it leaves out is small.

A product of two limbs becomes a free variable with the product of their bounds, so the problem is linear.
One operation is allowed to round: adding 1.5 * 2^100, as Gappa's goal `split` describes it.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from proofs.machine.arrays import array, one_lane
from proofs.machine.goals import goal
from proofs.machine.smt import Problem, Term
from proofs.machine.source import Code, Fault

B = 2**48
_ROUNDER = 3 * 2**99


class _Trace(Problem):
    """`links` tie each column's sum to its two parts. Sizes are proved without them, which is far quicker."""

    def __init__(self) -> None:
        super().__init__()
        self.links: list[Term] = []

    def bounded(self, name: str, bound: int) -> Term:
        number = self.real(f"{name}_{len(self.variables)}")
        self.assume(number.within(bound))
        return number


class _Multiple:
    """A number that is a whole multiple of `unit`, a power of two, by the way in which it was made."""

    def __init__(self, p: _Trace, value: Term, unit: Fraction | int, is_product: bool = False) -> None:
        self.p, self.value, self.unit, self._is_product = p, value, unit, is_product

    def __neg__(self) -> "_Multiple":
        return _Multiple(self.p, -self.value, self.unit)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __add__(self, other: Any) -> Any:
        """The sum in doubles. It is claimed to be exact, unless it splits."""
        if isinstance(other, _Multiple):
            value, unit = self.value + other.value, min(self.unit, other.unit)
        elif other == 0:
            value, unit = self.value, self.unit
        else:
            self.p.claim(other == _ROUNDER, self.unit >= 1)
            return _Offset(_Multiple(self.p, self._nearest(), B))
        self.p.claim(value.within(2**53 * unit))
        return _Multiple(self.p, value, unit)

    __radd__ = __add__

    def _nearest(self) -> Term:
        rest = self.p.bounded("rest", B // 2)
        self.p.claim(self.value.within(2**99 if self._is_product else 2**53))
        if self._is_product:
            return self.p.term("-", self.value, rest)
        carry = self.p.bounded("carry", 2**53 + B // 2)
        self.p.links.append(self.value == carry + rest)
        self.value = carry + rest
        return carry


class _Offset:
    """1.5 * 2^100 plus a multiple of B. All that can be done with it is to take the constant off again."""

    def __init__(self, nearest: _Multiple) -> None:
        self._nearest = nearest

    def __sub__(self, other: float) -> _Multiple:
        self._nearest.p.claim(other == _ROUNDER)
        return self._nearest


def product_problems(code: Code, count: int, point: int) -> Iterator[Problem]:
    """First the sizes, then the error."""
    p = _Trace()
    top = count - 1
    products = {
        (i, j): p.bounded(f"a{i}b{j}", (4 * B if i == top else B // 2) * (B + 2))
        for i in range(count)
        for j in range(count)
    }
    places = {f"a{i}b{j}": (i, j) for i, j in products}
    before = [p.bounded(f"out{k}", B + 2) for k in range(count)]

    def fma(a: Any, b: Any, c: Any) -> Any:
        if isinstance(a, str):
            i, j = places[a + b]
            result = _Multiple(p, products[i, j], 1, is_product=True) + c
            if point < count and i == j == top and isinstance(result, _Offset):
                p.links.append((result - _ROUNDER).value == 0)  # since this product is below B/2
            return result
        p.claim(Fraction(b).numerator == 1)  # a power of two
        return _Multiple(p, a.value * b, a.unit * Fraction(b)) + c

    out = array([[_Multiple(p, limb, 1)] for limb in before])
    a, b = ({(j, at): f"{name}{j}" for j in range(count)} for name, at in (("a", 1), ("b", 2)))
    code.function("accumulate", **one_lane(fma))(out, 0, a, 1, b, 2, count, point)
    p.claim(*(limb.unit >= 1 for limb in out[:, 0]))
    p.claim(*(limb.value.within(B // 2) for limb in out[:top, 0]))
    yield p

    error = Problem()
    error.variables, error.assumptions = p.variables, p.assumptions + p.links
    gain = [(out[k, 0].value - before[k]) * B**k for k in range(count)]
    exact = [product * Fraction(B) ** (i + j - point) for (i, j), product in products.items()]
    error.claim((p.term("+", *gain) - p.term("+", *exact)).within(count))
    yield error


@goal(
    "limbs.md#product",
    Fault("accumulate", "high = high + carry", "high = high - carry"),
    Fault("accumulate", "range(point)", "range(1, point)"),
    Fault("accumulate", "k < count - 1", "k < count - 2"),
    Fault("accumulate", "total + fms(left, right, rounded)", "total + fma(left, right, 0.0) - rounded"),
)
def columns(code: Code) -> Iterator[Problem]:
    for count in range(2, 25):
        for point in (count, count - 1):
            yield from product_problems(code, count, point)
