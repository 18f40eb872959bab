"""A goal for z3 that ties `two_sum` to Knuth's theorem. For doubles the theorem itself is trusted."""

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


@goal("columns.md#pairs", Fault("two_sum", "(a - (total - from_b)) + (b - from_b)", "b - from_b"))
def small_two_sum(code: Code) -> Iterator[Problem]:
    p = Problem()
    p.variables |= dict.fromkeys("ab", f"(_ FloatingPoint {_FORMAT})")
    a, b = _Float(p, "a"), _Float(p, "b")
    high, low = code.function("two_sum")(a, b)
    p.assume(p.term("not", p.any(p.term("fp.isNaN", low), p.term("fp.isInfinite", low))))
    p.claim(high == a + b, p.term("fp.eq", high.widened() + low.widened(), a.widened() + b.widened()))
    yield p
