"""Goals for Gappa about one term of the entropy: its square, and f log f by Horner's rule."""

import ast
from collections.abc import Iterator

from proofs.machine.gappa import Double, Problem, Real, units
from proofs.machine.goals import goal
from proofs.machine.source import Code, Fault, run, value


@goal(
    "entropy.md#double-terms",
    Fault("tally", "range(10, -1, -1)", "range(8, -1, -1)"),
    Fault("tally", "1.0 / (2 * k + 1)", "1.0 / (2 * k + 1) + 2.0**-50"),
    Fault("tally", "int(products[i] * 2.0**_FRACTION)", "2 * int(products[i] * 2.0**52)"),
)
def horner(code: Code) -> Iterator[Problem]:
    """The series of log f is summed exactly up to z^21; `tail` bounds the rest by a geometric series."""
    p = Problem(underflow=False)
    f = p.double("f")
    p.assume("f in [0.75, 1.5]")
    state = {"i": 0, "fractions": [f], "products": [None], "weights": [1], "buckets": [0], "int": p.truncated}
    cuts = [s for s in code.block("tally", "mass") if isinstance(s, ast.Assign)]
    after = run(code.block("tally", "z") + cuts, code.names("tally") | state)

    z = p.define("(f - 1) / (f + 1)")
    series = p.define("1 / 21")
    for k in range(9, -1, -1):
        series = p.define(f"{series} * ({z} * {z}) + 1 / {2 * k + 1}")
    exact = 2 * z * series * Real(p, "f")
    tail = p.define(f"2 * f * {' * '.join([str(z)] * 23)} / (23 * (1 - {z} * {z}))")
    p.hint(f"{z} -> 1 - 2 / (f + 1) {{ f + 1 <> 0 }}")
    p.claim(f"|{after['products'][0]} -/ {exact}| <= {units('6.6')}", f"|{exact}| <= 0.61")
    p.claim(f"|{tail}| <= {units('0.2')}")
    p.claim(f"|{after['product']} - {after['products'][0]} * 1b53| <= 1")
    p.claim(f"{after['mass']} - f * 1b53 in [0, 0]")
    p.claim(f"|{after['mass']}| <= {2**54 - 1}", f"|{after['product']}| <= {2**54 - 1}")
    yield p


@goal(
    "entropy.md#double-terms",
    Fault("entropy_sum._terms", "(im, 2.0**-shift) ** 2", "(im, 2.0**-shift) ** 2 / 3 * 3"),
)
def square(code: Code) -> Iterator[Problem]:
    p = Problem(underflow=False)
    for part in ("re", "im"):
        p.assume(f"|{part}_double -/ {part}| <= {units('2.01')}", f"|{part}| <= 1b500")
    terms = code.node("entropy_sum._terms", ast.Tuple, "to_floats")
    names = {"to_floats": lambda part, _: Double(p, f"{part}_double"), "re": "re", "im": "im", "shift": 0}
    result = value(terms.elts[-1], names)
    p.assume("re * re + im * im >= 1b-1000")
    p.claim(f"|{result} -/ (re * re + im * im)| <= {units('6.09')}")
    yield p
