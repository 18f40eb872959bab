"""Goals for z3 that the kernel's two `rounding_error` functions are at least the sums of their tables."""

from collections.abc import Iterator
from fractions import Fraction
from types import SimpleNamespace

from proofs.machine.goals import goal
from proofs.machine.smt import Problem, Term
from proofs.machine.source import Code, Fault


def _sizes(p: Problem, *names: str) -> list[Term]:
    sizes = [p.real(name) for name in names]
    p.assume(*(size >= 0 for size in sizes))
    return sizes


def _math(p: Problem, square: Term, root: Term) -> SimpleNamespace:
    def sqrt(number: Term) -> Term:
        p.claim(number == square)
        return root

    return SimpleNamespace(sqrt=sqrt)


@goal(
    "kernel.md#double-rounding",
    Fault("double.rounding_error", "6.25", "6.0"),
    Fault("double.rounding_error", "8 * coefficients + 8", "8 * coefficients + 3"),
)
def double_total(code: Code) -> Iterator[Problem]:
    """In exact arithmetic. `root` is sqrt(lines * squares), which bounds the sum of the lines' norms."""
    p = Problem()
    lines, squares, coefficients, norm, root = _sizes(p, "lines", "squares", "coefficients", "norm", "root")
    bound = code.function("double.rounding_error", math=_math(p, lines * squares, root))
    u = Fraction(1, 2**53)
    rows = u * (Fraction("6.03") * root + Fraction("6.05") * coefficients * norm)
    result = u * Fraction("3.02") * (Fraction("1.01") * norm + rows)
    p.claim(rows + result <= bound(lines, squares, coefficients, norm))
    yield p


@goal("kernel.md#fixed-rounding", Fault("fixed.rounding_error", "2 * limbs + 2", "2 * limbs + 1"))
def fixed_total(code: Code) -> Iterator[Problem]:
    """In exact arithmetic. `root` is sqrt(metric), and the last product counts as one more line."""
    for limbs in range(2, 19):
        p = Problem()
        lines, metric, root = _sizes(p, "lines", "metric", "root")
        bound = code.function("fixed.rounding_error", math=_math(p, metric, root))
        rows = 2 * limbs + Fraction("0.51") + Fraction("0.13") + Fraction("1.01")
        p.claim((lines + 1) * rows * root <= bound(lines, limbs, metric))
        yield p
