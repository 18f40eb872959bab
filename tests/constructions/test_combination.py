import copy
import pickle
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from flint import acb, arb

import ktexact as kt
from ktexact.constructions.combination import combination
from ktexact.inputs.exact_input import values_of
from ktexact.states.density import state_of
from tests.core.made import blurred, encloses, squared_distance

D = kt.Density.from_expression


def looped(change, times):
    return reduce(lambda density, _: change(density), range(times), D("x"))


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("made", "expression"),
    [
        (lambda: D("x") + D("y*z + 1"), "x + y*z + 1"),
        (lambda: 1 - D("x") / 3 - 2 * D("I*z^3"), "1 - x/3 - 2*I*z^3"),
        (lambda: D("2 + x + I*Y(3,2)") * "sqrt(2) - I/7", "(2 + x + I*Y(3,2)) * (sqrt(2) - I/7)"),
        (lambda: np.float64(0.5) * sum([D("x*y")] * 12), "6*x*y"),
        (lambda: -D("x") * 1j, "-I*x"),
        (lambda: D("x") * 0 + 2, "2"),
        (lambda: looped(lambda f: -f, 1101), "-x"),
        (lambda: copy.deepcopy(looped(lambda f: (f + f) / 2, 150)), "x"),
        (lambda: pickle.loads(pickle.dumps(looped(lambda f: (f + f.symmetry_parts()["odd"]) / 2, 40))), "x"),
    ],
)
def test_arithmetic_agrees_with_the_expression_at_any_tolerance(made, expression):
    ours, theirs = (kt.rotate(d, 1, 0, 0, tolerance="1e-90") for d in (made(), D(expression)))
    assert (ours.is_real, ours.symmetry, ours.lmax) == (theirs.is_real, theirs.symmetry, theirs.lmax)
    for l in range(5):
        for m in range(-l, l + 1):
            assert ours.coefficient(l, m).overlaps(theirs.coefficient(l, m))
    assert ours.radius < 1e-86 or ours.is_constant


@pytest.mark.parametrize(
    ("made", "norm"),
    [
        (lambda: D("x") + "1e60", "1"),
        (lambda: D("x") + "1e-60" * D("y") - D("x"), "1e-60"),
        (lambda: kt.Density.blob(1, 2, "1e-60"), "1e-61"),
    ],
)
def test_a_call_meets_its_tolerance_where_the_terms_are_far_larger(made, norm):
    """`norm` is below that of the degrees from 1 on."""
    assert kt.twist(made(), 1, tolerance="1e-10").radius < arb(norm) * arb("3e-10")


def test_a_combination_covers_every_value_inside_its_balls():
    """The far corner is (3 + 1)(2 + 1/2) + (1 + 1/4), and 3 (5 + 1) + 5 + 1 for the constant."""
    first = kt.Density.from_coefficients({(0, 0): arb(5, 1), (2, 0): arb(2, 0.5)})
    total = first * arb(3, 1) + blurred({(2, 0): 1}, Fraction(1, 4))
    assert encloses(total.coefficient(2, 0).real, Fraction(45, 4), 4.2501)
    assert encloses(total.coefficient(0, 0).real, 24, 9.001)
    assert 6 * Fraction(10) ** 2 <= state_of(first * arb(3, 1)).energy <= 600.1
    assert total.is_real and not (first * acb(1, arb(0, 1e-30))).is_real


def test_rounding_to_a_coarser_grid_is_charged():
    state = state_of(kt.Density.from_coefficients({(3, m): 1 + (1 + 1j) / 1024 for m in (1, 2, 3)}))
    for bits in range(4, 14):
        coarse = combination([values_of(1, "one")], [state], bits)
        assert squared_distance(coarse.midpoints, state.midpoints) <= coarse.error**2 <= 4.0 ** (1 - bits)


def test_evolved_densities_add_like_their_starts():
    top, (f, g) = kt.KickedTop(), (D("x"), D("y*z"))
    total = kt.evolve(f, top, 2, tolerance="1e-12") - kt.evolve(g, top, 2, tolerance="1e-12") / 3
    assert total.entropy().overlaps(kt.evolve(f - g / 3, top, 2).entropy()) and total.entropy().rad() < 1e-9
    assert not total.coefficient(500, 1).is_zero()


@pytest.mark.parametrize(
    "call", [lambda d: d * d, lambda d: d**2, lambda d: d / 0, lambda d: d / arb(0, 1), lambda d: d + None]
)
def test_refusals(call):
    with pytest.raises(kt.KtexactError):
        call(D("x"))
