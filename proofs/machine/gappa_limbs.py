"""Goals for Gappa about limbs: the exact split of a product, and conversions to and from doubles."""

import ast
from collections.abc import Iterator
from itertools import product
from typing import Any

from proofs.machine.arrays import array, numpy, one_lane
from proofs.machine.gappa import Double, Problem, Real, literal
from proofs.machine.goals import goal
from proofs.machine.source import Code, Fault, run, value

B = 2**48


def _claim_split(p: Problem, whole: Any, nearest: Double, rest: Double) -> None:
    p.claim(f"@FIX({nearest}, 48)", f"|{nearest} - {whole}| <= 1b47")
    p.claim(f"{rest} - {rest.unrounded} in [0, 0]", f"{rest.unrounded} - ({whole} - {nearest}) in [0, 0]")
    p.hint(f"{rest.unrounded} -> -({nearest} - {whole})", f"{rest.unrounded} - ({whole} - {nearest}) -> 0")


def _hint_split(p: Problem, whole: Any, offset: Double, nearest: Double) -> None:
    p.hint(f"{nearest.unrounded} - {whole} -> {offset} - {offset.unrounded}")


@goal(
    "limbs.md#product",
    Fault("accumulate", "splat(_ROUNDER)", "splat(_ROUNDER / 2)"),
    Fault("accumulate", "fms(left, right, rounded)", "(left * right - rounded)"),
    Fault("accumulate", "(total + rounder) - rounder", "(total + 2 * rounder) - 2 * rounder"),
)
def split(code: Code) -> Iterator[Problem]:
    setup = [code.assignment("accumulate", "rounder")]

    p = Problem()
    a, b = p.integer("a", 4 * B), p.integer("b", B + 2)
    state = {"a": {(0, 0): a}, "b": {(0, 0): b}, "total": 0.0, "high": 0.0}
    state |= dict.fromkeys(("i", "k", "point", "a_at", "b_at"), 0)
    names = code.names("accumulate", **one_lane(p.fma))
    after = run(setup + code.block("accumulate", "rounded"), names | state)
    _claim_split(p, "a * b", after["high"], after["total"])
    _hint_split(p, "a * b", p.fma(a, b, after["rounder"]), after["rounded"])
    yield p

    p = Problem()
    p.assume("|total| <= 1b53", "@FIX(total, 0)")
    total = Double(p, "total")
    names = code.names("accumulate", **one_lane(p.fma))
    after = run(setup + code.block("accumulate", "carry"), names | {"total": total, "high": 0.0})
    _claim_split(p, total, after["carry"], after["total"])
    _hint_split(p, total, total + after["rounder"], after["carry"])
    yield p


@goal("limbs.md#to-double", Fault("to_floats", "out[i] * RADIX +", "out[i] * (RADIX + 1) +"))
def to_double_step(code: Code) -> Iterator[Problem]:
    body, names = code.block("to_floats", "out"), code.names("to_floats")
    for scale in (-480, 0, 400):
        p = Problem()
        before = p.double("before", "1b970")
        p.assume(f"@FIX(before, {scale})")
        out = [before]
        run(body, names | {"i": 0, "out": out, "plane": [p.integer("limb", B)], "scale": 2.0**scale})
        exact = Real(p, "before") * B + Real(p, "limb") * 2.0**scale
        p.claim(f"{out[0].unrounded} - {exact} in [0, 0]", f"|{out[0]} -/ {out[0].unrounded}| <= 1b-53")
        p.claim(f"(|{exact}| <= 1b{53 + scale} -> {out[0]} - {exact} in [0, 0])")
        yield p


@goal(
    "limbs.md#from-double",
    Fault("limbs.from_floats", "np.rint(rest[i] * (1.0 / unit))", "np.rint(rest[i] * (1.0 / unit) - 0.25)"),
    Fault("limbs.from_floats", "HALF * unit", "RADIX * unit"),
    Fault("limbs.from_floats", "rest[i] -= limb * unit", "rest[i] += limb * unit"),
)
def from_double_step(code: Code) -> Iterator[Problem]:
    setup = [s for s in code.block("limbs.from_floats", "unit") if ast.unparse(s).startswith("unit =")]
    body = code.block("limbs.from_floats", "limb")
    (limit,) = code.node("limbs.from_floats", ast.Compare, "abs(rest[i]) <=").comparators
    for place, small in product(range(22), (False, True)):
        p, exponent = Problem(), 48 * place
        names = code.names("limbs.from_floats", np=numpy(rint=p.rint, int64=lambda whole: whole))
        names = run(setup, names | {"j": place})
        rest = [p.double("rest", literal(min(value(limit, names), 2**1024)))]
        p.assume(f"|rest| {'<=' if small else '>='} 1b{exponent - 2}")
        out: dict[Any, Any] = {}
        run(body, names | {"i": 0, "rest": rest, "out": out})
        limb = out[place, 0]
        exact = Real(p, "rest") - Real(p, str(limb)) * 2**exponent
        p.claim(f"@FIX({limb}, 0)", f"|{limb}| <= 1b47")
        p.claim(f"|{exact}| <= 1b{exponent - 1}")
        if small:  # the subtraction leaves a double as it is
            p.claim(f"{limb} in [0, 0]", f"{rest[0].unrounded} - {exact} in [0, 0]")
        else:
            p.claim(f"{rest[0]} - {exact} in [0, 0]")
            p.hint(f"{exact} -> -({limb} - {Real(p, 'rest') * 2.0**-exponent}) * 1b{exponent}")
        yield p


def wide_number(p: Problem, count: int, size: int) -> list[Double]:
    """The balanced limbs of a wide number, whose top limb is at most `size`."""
    return [p.integer(f"x{j}", size if j == count - 1 else B // 2) for j in range(count)]


def limb_sum(limbs: Any, first: int) -> str:
    """Their value, if the first has the unit B^first."""
    return "(" + " + ".join(f"{limb} * 1b{48 * (first + j)}" for j, limb in enumerate(limbs)) + ")"


def narrowing(code: Code, p: Problem, count: int) -> tuple[list[Any], Real, Real]:
    """A narrowed number's `count` limbs, then its value and the wide one, in units of its last limb."""
    wide = wide_number(p, count + 2, 16)
    narrow = list(code.function("narrowed")(array(wide).reshape(-1, 1))[:, 0])
    after, before = p.define(limb_sum(narrow, 0)), p.define(limb_sum(wide, -1))
    merged = f"({narrow[-1]} - ({wide[-2]} + {wide[-1]} * 1b48))"
    rest = limb_sum([f"({new} - {old})" for new, old in zip(narrow[:-1], wide[1:], strict=False)], 0)
    p.hint(f"{after} - {before} -> {merged} * 1b{48 * (count - 1)} + {rest} - {wide[0]} * 1b-48")
    return narrow, after, before


@goal("limbs.md#narrowed", Fault("narrowed", "wide[-1, i] * RADIX", "wide[-1, i] * (RADIX + 1)"))
def narrow(code: Code) -> Iterator[Problem]:
    for count in range(2, 19):
        p = Problem()
        limbs, after, before = narrowing(code, p, count)
        p.claim(f"|{after} - {before}| <= 0.5", f"@FIX({limbs[-1]}, 0)")
        yield p


@goal(
    "limbs.md#wide-to-double",
    Fault("to_doubles", "wide[1, i] * (1.0 / RADIX))", "wide[1, i] * (1.0 / RADIX) + 64.0 - 64.0)"),
    Fault("to_doubles", "1.0 / RADIX / RADIX", "0.0"),
)
def wide_to_double(code: Code) -> Iterator[Problem]:
    p = Problem()
    wide = wide_number(p, 3, 16)
    result = code.function("to_doubles", np=numpy())(array(wide).reshape(-1, 1))[0, 0]
    p.claim(f"{result.unrounded} - (x2 + x1 * 1b-48 + x0 * 1b-96) in [0, 0]")
    yield p
