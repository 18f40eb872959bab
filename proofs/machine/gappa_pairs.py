"""Goals for Gappa about pairs of doubles: their three operations, and how a constant becomes one.

Assumed: a two-sum returns the rounded sum of two doubles and its exact error, and nothing underflows. Then a
power of two scales every result exactly, so it is enough to take operands of a size from 1 to 2.
"""

import ast
from collections.abc import Iterator
from itertools import pairwise
from typing import Any
from unittest.mock import Mock

import numpy as np

from proofs.machine.arrays import array, numpy
from proofs.machine.gappa import Double, Problem, Real, literal, units
from proofs.machine.gappa_limbs import limb_sum, wide_number
from proofs.machine.goals import goal
from proofs.machine.source import Code, Fault, value

_PAIRS, _TABLES = "columns.md#pairs", "columns.md#row-tables"
_SIZES = (1, 1.125, 1.25, 1.5, 2)


class _Pairs(Problem):
    """It lists the error of each rounding that no later operation takes back."""

    def __init__(self) -> None:
        super().__init__(underflow=False)
        self.lost: dict[str, str] = {}

    def rounded(self, formula: str) -> Double:
        result = super().rounded(formula)
        self.lost[result.name] = f"({result} - {result.unrounded})"
        return result

    def two_sum(self, a: Double, b: Double) -> tuple[Double, Double]:
        total = a + b
        return total, Double(self, self.define(f"-{self.lost.pop(total.name)}").name)

    def fms(self, a: Double, b: Double, c: Double) -> Double:
        """Its own rounding is charged, although it is exact where c is the rounded a b."""
        result = self.rounded(f"{a} * {b} - {c}")
        self.hint(f"{result.unrounded} -> -{self.lost.pop(c.name)}")
        return result

    def pair(self, name: str) -> tuple[Double, Double]:
        self.assume(f"|{name}_ratio| <= 1b-53")
        return Double(self, name), Double(self, self.define(f"{name} * {name}_ratio").name)

    def error(self, pair: Any, exact: str, left_out: str) -> Real:
        """That of a result, which is claimed to be a rounded number and its error, and so a pair."""
        high, low = pair
        self.claim(f"{low} - (-({high} - {high.unrounded})) in [0, 0]")
        error = self.define(f"{high} + {low} - ({exact})")
        self.hint(f"{error} -> {' + '.join(self.lost.values())} - {left_out}")
        return error


def _operation(code: Code, name: str, operands: str, terms: tuple[str, ...]) -> Iterator[Problem]:
    """The sizes of the `terms`, in first members, add up to between `least` and `most`.

    In whole pairs they add up to at least (1 - u)^2 times that, and 15.9 < 16 (1 - u)^2.
    """
    for least, most in pairwise(_SIZES):
        p = _Pairs()
        pairs = {operand: p.pair(operand) for operand in operands}
        exact = "".join(f"({x} + {pairs[x][1]})" if x in pairs else x for x in " + ".join(terms))
        p.assume(*(f"|{term}| <= {most}" for term in terms))
        left_out = "0"
        if "a * b" in terms:
            a, b = pairs["a"][1], pairs["b"][1]
            left_out = f"{a} * {b}"
            p.hint(f"a * {b} -> a * b * b_ratio", f"{a} * b -> a * b * a_ratio")
            p.hint(f"{left_out} -> a * b * a_ratio * b_ratio")
        last = Mock(side_effect=p.two_sum)
        operate = code.function(f"pairs.{name}", two_sum=p.two_sum, fast_two_sum=last, fma=p.fma, fms=p.fms)
        error = p.error(operate(*pairs.values(), True), exact, left_out)
        p.claim(f"|{error} / {least}| <= {units('15.9', 2)}")
        p.claim(*(f"|{call.args[1]} / {most}| <= {units('6.1')}" for call in last.call_args_list))
        yield p
    yield _in_doubles(code, name, operands, terms)


def _in_doubles(code: Code, name: str, operands: str, terms: tuple[str, ...]) -> Problem:
    p = Problem(underflow=False)
    operate = code.function(f"pairs.{name}", fma=p.fma)
    result, _ = operate(*((Double(p, operand), None) for operand in operands), False)
    p.claim(f"|{result} -/ ({' + '.join(terms)})| <= 1b-53")
    return p


@goal(
    _PAIRS,
    Fault("pairs.add", "(a[1] + b[1]) + low", "a[1] + b[1]"),
    Fault("pairs.add", "fast_two_sum(high, (a[1] + b[1]) + low)", "high, (a[1] + b[1]) + low"),
    Fault("pairs.add", "high, low = two_sum", "high, low = fast_two_sum"),
    Fault("pairs.add", "a[0] + b[0], a[1]", "(a[0] + b[0] + b[0]) - b[0], a[1]"),
)
def pair_add(code: Code) -> Iterator[Problem]:
    return _operation(code, "add", "ab", ("a", "b"))


@goal(
    _PAIRS,
    Fault("pairs.multiply", "fms(a[0], b[0], high)", "a[0] * b[0] - high"),
    Fault("pairs.multiply", "fma(a[1], b[0],", "fma(a[1], b[1],"),
)
def pair_multiply(code: Code) -> Iterator[Problem]:
    return _operation(code, "multiply", "ab", ("a * b",))


@goal(
    _PAIRS,
    Fault("pairs.multiply_add", "(rest + c[1]) + low", "rest + low"),
    Fault("pairs.multiply_add", "(rest + c[1]) + low", "(rest + c[1] + high) - high + low"),
    Fault("pairs.multiply_add", "fma(a[0], b[0], c[0])", "a[0] * b[0] + c[0]"),
)
def pair_multiply_add(code: Code) -> Iterator[Problem]:
    return _operation(code, "multiply_add", "abg", ("a * b", "g"))


@goal(
    _TABLES,
    Fault("inverse_ladder", "low + limbs[0] / float(RADIX**3)", "low"),
    Fault("inverse_ladder", "limbs[1] / float(RADIX**2)", "limbs[1] / (3.0 * RADIX**2) * 3.0"),
)
def table_ladder(code: Code) -> Iterator[Problem]:
    """1 / r(k) is from 2^-12 to 8/7, so the sum of its top three limbs is in one of these binades."""
    for binade in range(-13, 1):
        p = _Pairs()
        limbs = wide_number(p, 4, 2)
        tables = array([limbs] * 4).reshape(4, 4, 1)
        stand_ins = {"two_sum": np.frompyfunc(p.two_sum, 2, 2), "uncompiled": lambda function: function}
        stand_ins |= {"np": numpy(array=array), "root_tables": lambda *_, tables=tables: tables}
        pair = code.function("inverse_ladder", **stand_ins)(0)[:, 0]
        head = p.define(limb_sum(limbs[1:], -2))
        exact = p.define(f"{head} + x0 * 1b-144 + miss * 1b-144")
        p.assume(f"{head} in [1b{binade}, 1b{binade + 1}]", "|miss| <= 1.01")
        second, third = limbs[2] / 2**48, limbs[1] / 2**96
        top = limbs[3] + second
        p.hint(f"{top} + {third} -> {head} + {' + '.join(p.lost[x.name] for x in (second, top, third))}")
        p.claim(f"|{p.error(pair, str(exact), 'miss * 1b-144')} / {exact}| <= {units('1.1', 2)}")
        yield p


@goal(_TABLES, Fault("_trigonometry", "middle - Fraction(float(middle))", "Fraction(float(middle)) - middle"))
def table_angle(code: Code) -> Iterator[Problem]:
    p = Problem(underflow=False)

    def nearest(number: Real) -> Double:
        result = Double(p, p.define(f"rnd({number})").name)
        result.unrounded = number
        return result

    names = code.names("_trigonometry", float=nearest, Fraction=lambda x: Real(p, x.name))
    (members,) = code.node("_trigonometry", ast.Call, "members.append").args
    high, low = value(members, names | {"middle": Real(p, "middle")})
    p.assume("middle in [1, 2]", f"|miss| <= {literal(names['_PAIR_ACCURACY'])}")
    exact = p.define("middle * (1 + miss)")
    error = p.define(f"{high} + {low} - {exact}")
    p.hint(f"{error} -> ({low} - {low.unrounded}) - middle * miss", f"{low.unrounded} -> -({high} - middle)")
    p.claim(f"|{error} / {exact}| <= {units('1.1', 2)}", f"|{low} / {high}| <= 1b-53")
    yield p
