"""Goals for z3 that tie the two-sums to the theorems of Knuth and Dekker, which for doubles are trusted."""

from collections.abc import Iterator
from typing import Any

from proofs.machine.goals import goal
from proofs.machine.smt import Problem, Term
from proofs.machine.source import Code, Fault

_FORMAT = "3 3"  # bits of the exponent and of the significand
_WIDE = "4 9"  # holds any sum of two such numbers: a multiple of 2^-4 below 2^5


class _Float(Term):
    def apply(self, symbol: str, *operands: Any) -> "_Float":
        name = {"+": "fp.add", "-": "fp.sub"}[symbol]
        return _Float(self.problem, self.problem.term(f"{name} RNE", *operands).text)

    def widened(self) -> "_Float":
        return _Float(self.problem, f"((_ to_fp {_WIDE}) RNE {self.text})")


def _exact_sum(code: Code, name: str) -> tuple[Problem, _Float, _Float]:
    p = Problem()
    p.variables |= dict.fromkeys("ab", f"(_ FloatingPoint {_FORMAT})")
    a, b = _Float(p, "a"), _Float(p, "b")
    high, low = code.function(name)(a, b)
    p.assume(p.term("not", p.any(p.term("fp.isNaN", low), p.term("fp.isInfinite", low))))
    p.claim(high == a + b, p.term("fp.eq", high.widened() + low.widened(), a.widened() + b.widened()))
    return p, a.widened(), b.widened()


@goal("columns.md#pairs", Fault("two_sum", "(a - (total - from_b)) + (b - from_b)", "b - from_b"))
def small_two_sum(code: Code) -> Iterator[Problem]:
    yield _exact_sum(code, "two_sum")[0]


@goal("columns.md#pairs", Fault("fast_two_sum", "b - (total - a)", "a - (total - b)"))
def small_fast_two_sum(code: Code) -> Iterator[Problem]:
    """For each last place q of the format: b is below 8 q, and a / q is whole."""
    for place in range(-4, 2):
        p, a, b = _exact_sum(code, "fast_two_sum")
        unit, limit = (f"((_ to_fp {_WIDE}) RNE {2.0**power})" for power in (place, place + 3))
        ratio = p.term("fp.div RNE", a, _Float(p, unit))
        p.assume(p.term("fp.lt", p.term("fp.abs", b), _Float(p, limit)))
        p.assume(p.term("fp.eq", ratio, p.term("fp.roundToIntegral RNE", ratio)))
        yield p
