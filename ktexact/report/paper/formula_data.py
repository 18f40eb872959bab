"""The formulas of Table 1 and of the appendices, evaluated as printed and as corrected."""

from fractions import Fraction
from functools import reduce
from itertools import product
from math import factorial

from flint import acb, acb_poly, arb, arb_mat, fmpq, fmpq_poly

from ktexact.evolution.steps import evolve
from ktexact.exact.balls import precision
from ktexact.exact.decimals import ball_json
from ktexact.inputs.top import KickedTop
from ktexact.orbits.tangent import major_axis
from ktexact.report.paper.plan import TOLERANCE, TWIST, Plan
from ktexact.report.paper.records import BITS, Data
from ktexact.report.paper.verdicts import largest
from ktexact.special.twist import twist_element
from ktexact.special.wigner import wigner_d
from ktexact.states.density import Density
from ktexact.support.machine import Progress

PAPER_FACTORS = ("1", "x*y*z", "y", "x", "z")  # what Table 1 multiplies by functions of x^2, y^2 and z^2
TWIST_ENTRY = {"m": 2, "j": 7, "l": 4}
ROTATION_DEGREE = 5


def formula_data(plan: Plan, threads: int | None, progress: Progress) -> Data:
    return {"classes": _classes(threads), "axis": _axis(), "twist": _twist(), "rotation": _rotation()}


def _classes(threads: int | None) -> list[Data]:
    """Every polynomial is a sum of these eight monomials, each times a polynomial in x^2, y^2 and z^2."""
    records = []
    for factors in product(("", "z"), ("", "y"), ("", "x")):
        monomial = "*".join(filter(None, reversed(factors))) or "1"
        density = Density.from_expression(monomial)
        image = evolve(density, KickedTop(TWIST), 1, tolerance=TOLERANCE, threads=threads)
        records.append(
            {
                "monomial": monomial,
                "symmetry": density.symmetry,
                "symmetry_after_a_step": image.symmetry,
                "in_paper": monomial in PAPER_FACTORS,
            }
        )
    return records


def _axis() -> Data:
    """Appendix A for T the identity, where the ellipse is the unit circle."""
    identity = arb_mat([[1, 0], [0, 1]])
    with precision(BITS):
        sigma = sum((entry * entry for entry in identity.entries()), arb(0))
        printed = (sigma + (sigma * sigma - 1).sqrt()).sqrt()
        return {"printed": ball_json(printed), "corrected": ball_json(major_axis(identity))}


def _twist() -> Data:
    entry = twist_element(TWIST_ENTRY["m"], TWIST_ENTRY["j"], TWIST_ENTRY["l"], TWIST)
    with precision(BITS):
        finite = twist_by_parts(**TWIST_ENTRY, twist=Fraction(TWIST))
        return {**TWIST_ENTRY, "size": ball_json(abs(entry)), "difference": ball_json(abs(finite - entry))}


def twist_by_parts(m: int, j: int, l: int, twist: Fraction) -> acb:
    """U_jl of Appendix B as a finite sum, for m > 0: P_j^m P_l^m is a polynomial, so integrate by parts."""
    polynomial, scale = fmpq_poly([1, 0, -1]) ** m, fmpq(1)
    for degree in (j, l):
        polynomial *= reduce(lambda p, _: p.derivative(), range(m), fmpq_poly.legendre_p(degree))
        scale *= fmpq((2 * degree + 1) * factorial(degree - m), 2 * factorial(degree + m))
    rate = acb(0, -m) * fmpq(twist.numerator, twist.denominator)
    total, derivative = acb(0), acb_poly(polynomial.coeffs())
    for k in range(j + l + 1):
        total -= (derivative(1) * rate.exp() - derivative(-1) * (-rate).exp()) / (-rate) ** (k + 1)
        derivative = derivative.derivative()
    return total * arb(scale).sqrt()


def _rotation() -> Data:
    """The largest entry of J_x R - R J_z and of R - d(pi/2), with and without the sign of Appendix C."""
    j, true = ROTATION_DEGREE, wigner_d(ROTATION_DEGREE)
    orders = range(-j, j + 1)
    record: Data = {"degree": j}
    with precision(BITS):
        j_z = arb_mat([[m * (m == n) for n in orders] for m in orders])
        j_x = arb_mat(
            [[arb((j * (j + 1) - m * n) * (abs(m - n) == 1)).sqrt() / 2 for n in orders] for m in orders]
        )
        for name, sign in (("printed", -1), ("corrected", 1)):
            matrix = rotation_by_recurrence(j, sign)
            misses = {"residual": j_x * matrix - matrix * j_z, "distance": matrix - true}
            record[name] = {key: ball_json(largest(map(abs, x.entries()))) for key, x in misses.items()}
    return record


def rotation_by_recurrence(j: int, sign: int) -> arb_mat:
    """R of Appendix C, with the factor sign^(n - m)."""
    matrix = arb_mat(2 * j + 1, 2 * j + 1)
    for n in range(-j, j + 1):
        before, v = 0, 1
        for m in range(-j, j + 1):
            ratio = fmpq(factorial(j + m) * factorial(j - m), factorial(j + n) * factorial(j - n))
            matrix[j + m, j + n] = sign ** abs(n - m) * v * arb(ratio).sqrt() / 2**j
            before, v = v, (2 * n * v - (j - m + 1) * before) // (j + m + 1)
    return matrix
