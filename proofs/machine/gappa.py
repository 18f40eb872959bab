"""Symbols that record arithmetic in doubles as a script for Gappa.

Hypotheses and claims are written in Gappa's language, with symbols put in by f-strings: `x -/ y` is the
relative error of x, `1b-53` is 2^-53, `@FIX(x, k)` says that x is a multiple of 2^k, and `@FLT(x, 53)`
that it has at most 53 bits. The exponent has no upper limit, so overflow is not modelled.
"""

import math
import re
import shutil
import subprocess
from collections.abc import Callable
from copy import copy
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from proofs.machine.goals import CheckerError

_OPTIONS = ("-Eprecision=200", "-Echange-threshold=0", "-Eno-auto-dichotomy", "-Wno-unbound-variable")
_FAILURES = ("some properties were not satisfied", "no contradiction was found", "not trivially equal")
_NAME = re.compile(r"\bt\d+\b")


def text(number: Any) -> str:
    return str(number) if isinstance(number, Real) else f"({literal(number)})"


def literal(number: float) -> str:
    """The exact value of an integer or a double."""
    top, bottom = Fraction(number).as_integer_ratio()
    zeros = max((top & -top).bit_length() - 1, 0)  # Gappa matches literals by their spelling
    return f"{top >> zeros}b{zeros + 1 - bottom.bit_length()}"


def units(count: str, power: int = 1) -> str:
    """So many times this power of u = 2^-53, for a decimal count, as an exact literal."""
    digits, bits = Decimal(count).as_tuple(), 53 * power
    return f"{int(''.join(map(str, digits.digits))) * 5**bits}e{int(digits.exponent) - bits}"


def _operator(symbol: str, swapped: bool = False) -> Callable[[Any, Any], Any]:
    def operate(a: Any, b: Any) -> Any:
        if not isinstance(b, Real | int | float):
            return NotImplemented
        if (symbol, b) in (("*", 1), ("+", 0)):  # exact, and Gappa would stumble over them
            return a
        return a.result(f"{text(b)} {symbol} {a}" if swapped else f"{a} {symbol} {text(b)}")

    return operate


class Real:
    """An exact number, as Python's integers are."""

    unrounded: "Real"  # what the operation that made it gave before it rounded, if it did

    def __init__(self, problem: "Problem", name: str) -> None:
        self.problem, self.name = problem, name

    def __str__(self) -> str:
        return self.name

    def __bool__(self) -> bool:
        raise CheckerError("the code branches on a symbol: trace the statements between its branches")

    def result(self, formula: str) -> "Real":
        return self.problem.define(formula)

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)

    def __lshift__(self, bits: int) -> Any:
        return self * (1 << bits)

    def __floordiv__(self, divisor: Any) -> "Real":
        quotient = self / divisor
        result = self.problem.define(f"int<dn>({quotient})")
        result.unrounded = quotient
        return result

    def __neg__(self) -> "Real":
        return type(self)(self.problem, f"(-{self})")


class Double(Real):
    """Each operation rounds to nearest."""

    def result(self, formula: str) -> "Double":
        return self.problem.rounded(formula)

    def __truediv__(self, divisor: Any) -> Any:
        """Gappa sees that a product with a power of two is exact, but not that a quotient is."""
        if isinstance(divisor, int | float) and math.frexp(divisor)[0] == 0.5 and divisor == float(divisor):
            return self * (1 / divisor)
        return super().__truediv__(divisor)

    def __pow__(self, power: int) -> Any:
        if power != 2:
            raise CheckerError("of powers only the square is modelled, as one product")
        return self * self


class Problem:
    """It holds if Gappa derives every claim from the hypotheses, and cannot derive 1 <= 0 from them."""

    def __init__(self, *, underflow: bool = True) -> None:
        """Without `underflow`, the exponent has no lower limit either."""
        self._format = "ieee_64" if underflow else "53"
        self._names: dict[str, str] = {}
        self._hypotheses: list[str] = []
        self._claims: list[str] = []
        self._hints: list[str] = []

    def define(self, formula: str) -> Real:
        return Real(self, self._names.setdefault(formula, f"t{len(self._names)}"))

    def rounded(self, formula: str) -> Double:
        unrounded = self.define(formula)
        result = Double(self, self.define(f"rnd({unrounded})").name)
        result.unrounded = unrounded
        return result

    def double(self, name: str, bound: str = "1b1000") -> Double:
        """Any double of at most this size."""
        self.assume(f"|{name}| <= {bound}", f"@FLT({name}, 53)", f"@FIX({name}, -1074)")
        return Double(self, name)

    def integer(self, name: str, bound: int) -> Double:
        """A whole number of at most this size, held in a double or converted to one."""
        if bound > 2**53:
            raise CheckerError(f"{name} need not be a double")
        self.assume(f"|{name}| <= {bound}", f"@FIX({name}, 0)")
        return Double(self, name)

    def fma(self, a: Any, b: Any, c: Any) -> Double:
        return self.rounded(f"{text(a)} * {text(b)} + {text(c)}")

    def rint(self, number: Double) -> Double:
        return Double(self, self.define(f"int<ne>({number})").name)

    def truncated(self, number: Double) -> Real:
        return self.define(f"int<zr>({number})")

    def assume(self, *facts: str) -> None:
        self._hypotheses += facts

    def claim(self, *facts: str) -> None:
        self._claims += facts

    def hint(self, *hints: str) -> None:
        """A rewriting rule, which Gappa checks as an identity, or a split into cases."""
        self._hints += hints

    def apart(self) -> "Problem":
        """The same symbols and hypotheses, for other claims. Gappa is slow with many claims at once."""
        other = copy(self)
        other._hypotheses, other._claims, other._hints = list(self._hypotheses), [], []
        return other

    def script(self) -> str:
        return self._script(self._claims, self._hints)

    def _script(self, claims: list[str], hints: list[str]) -> str:
        """With only the definitions that it needs."""
        given, wanted = ("\n  /\\ ".join(facts) for facts in (self._hypotheses or ["0 <= 1"], claims))
        lines = [f"{{ {given}\n-> {wanted} }}", *(f"{hint};" for hint in hints)]
        needed = set(_NAME.findall(" ".join(lines)))
        for formula, name in reversed(self._names.items()):
            if name in needed:
                lines.insert(0, f"{name} = {formula};")
                needed.update(_NAME.findall(formula))
        return "\n".join([f"@rnd = float<{self._format}, ne>;", *lines])

    def holds(self) -> bool:
        if not self._claims or _derives(self._script(["1 <= 0"], [])):
            raise CheckerError("the problem is vacuous")
        return _derives(self.script())


@cache
def _derives(script: str) -> bool:
    """Gappa only warns of a hint that is no identity, and goes on to use it. Here that is a failure."""
    if not shutil.which("gappa"):
        raise CheckerError("Gappa is not installed. On Debian or Ubuntu, run: apt-get install gappa")
    result = subprocess.run(["gappa", *_OPTIONS], input=script, capture_output=True, text=True)
    said = result.stdout + result.stderr
    if any(failure in said for failure in _FAILURES):
        return False
    if result.returncode or said:
        raise CheckerError(f"Gappa said:\n{said}\nof the script:\n{script}")
    return True
