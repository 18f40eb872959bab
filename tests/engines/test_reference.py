import os
import subprocess
import sys
from fractions import Fraction
from itertools import product

import pytest
from flint import acb

import ktexact as kt
from ktexact.core.parts import parts_after_rotation
from ktexact.engines.reference import GRID_BITS, ReferenceEngine, rounded
from ktexact.exact.balls import around, dyadic
from ktexact.inputs.parse import exact_real
from ktexact.states.density import state_of
from tests.core.made import ALL_PARTS
from tests.special.expected import assert_encloses, mp, real


@pytest.fixture(autouse=True)
def kernel_disabled(monkeypatch):
    def unreachable(*args, **kwargs):
        raise AssertionError("the kernel was reached")

    monkeypatch.setattr("ktexact.core.fast_twist.exponential", unreachable)
    monkeypatch.setattr("ktexact.core.fast_turn.turned", unreachable)


def coefficient(midpoints, l, m):
    re, im = midpoints.row(l)
    return mp.mpc(mp.ldexp(re[l + m], midpoints.exponent), mp.ldexp(im[l + m], midpoints.exponent))


def test_disabling_the_kernel_stops_the_fast_engine():
    with pytest.raises(AssertionError, match="kernel was reached"):
        kt.evolve(kt.Density.from_expression("x"), kt.KickedTop(), 1, tolerance="1e-10")


def test_one_step_of_the_papers_map():
    result = kt.evolve(
        kt.Density.from_expression("x"), kt.KickedTop(), 1, tolerance="1e-35", engine="reference"
    )
    assert_encloses(result.coefficient(1, 0), "-0.707482035685969552240275969620", "1e-34", slack="1e-30")
    expected = -1j * real("0.966403837971701861019126585300")
    assert_encloses(result.coefficient(2, 2), expected, "1e-34", slack="1e-30")


@pytest.mark.parametrize(("initial", "entropy"), [("x", "3.0413258576877"), ("y", "3.2019799789160")])
def test_two_steps_give_the_known_entropy(initial, entropy):
    density = kt.Density.from_expression(initial)
    result = kt.evolve(density, kt.KickedTop(), 2, tolerance="1e-14", engine="reference")
    assert_encloses(result.entropy(), entropy, "1e-11", slack="2e-12")


@pytest.mark.deep
def test_three_steps_give_the_known_entropy():
    result = kt.evolve(
        kt.Density.from_expression("x"), kt.KickedTop(), 3, tolerance="1e-12", engine="reference"
    )
    assert_encloses(result.entropy(), "3.9488131326315", "1e-9", slack="2e-12")


def test_a_rotation_moves_a_linear_function_with_the_points():
    """z becomes the component along the image of the north pole, whatever gamma is."""
    result = kt.rotate(
        kt.Density.from_expression("z"), "0.4", "1.1", "2", tolerance="1e-50", engine="reference"
    )
    for m in (-1, 0, 1):
        expected = 4 * mp.pi / 3 * mp.conj(mp.spherharm(1, m, real("1.1"), real("0.4")))
        assert_encloses(result.coefficient(1, m), expected, "1e-49")


@pytest.mark.parametrize("spin", [None, Fraction(50)])
def test_the_cut_tail_is_charged(spin):
    """So weak a twist gets no new degree. What it should have put at l = 2 is nearly the whole error."""
    midpoints, budget = state_of(kt.Density.from_expression("1000*Y(1,1)")).midpoints, Fraction(1, 10)
    result, error = ReferenceEngine().twist(midpoints, exact_real("1e-6", "twist"), spin, budget)
    assert result.lmax == 1
    assert 0.99e-3 / 5**0.5 <= error <= min(budget, Fraction("5e-3"))


def test_rounding_to_the_grid_is_charged():
    unit = Fraction(1, 2 ** (10 + GRID_BITS))
    x = around(Fraction(1, 2) + unit * Fraction(1023, 1024), unit * Fraction(99, 100))
    midpoints, error = rounded({(1, m): acb(x, x) for m in (-1, 0, 1)}, 3, 10, ALL_PARTS)
    far = 8 * real(Fraction(1, 2) + unit * Fraction(198, 100)) * mp.mpc(1, 1)
    distance = mp.norm([coefficient(midpoints, 1, m) - far for m in (-1, 0, 1)])
    assert 0.98 * real(error) < distance <= real(error)


def test_dropped_degrees_are_charged():
    balls = {(1, 0): acb(0.5), (2, 1): acb(dyadic(3, -13)), (3, 0): acb(0, dyadic(4, -13))}
    midpoints, error = rounded(balls, 0, 10, ALL_PARTS)
    assert midpoints.lmax == 1
    assert Fraction(5, 2**13) <= error <= Fraction(501, 100 * 2**13)


def test_wide_balls_are_never_rounded():
    with pytest.raises(kt.NoBoundError):
        rounded({(1, 0): acb(around(Fraction(1, 2), Fraction(1, 2**20)))}, 0, 10, ALL_PARTS)


def test_hours_of_work_are_refused_with_an_estimate(monkeypatch):
    monkeypatch.setattr("ktexact.evolution.forecast.available_memory", lambda: 10**15)
    x = kt.Density.from_expression("x")
    with pytest.raises(kt.LimitError, match=r"hours|days|years"):
        kt.evolve(x, kt.KickedTop(), 7, tolerance="1e-12", engine="reference")
    with pytest.raises(kt.LimitError, match=r"hours|days|years"):
        kt.twist(x, 4000, spin=5000, tolerance="1e-12", engine="reference")


def test_progress_rises_to_one_in_each_half_step():
    midpoints, one = state_of(kt.Density.from_expression("x + Y(3,2)")).midpoints, exact_real(1, "one")
    twisting, turning = [], []
    ReferenceEngine(lambda _, part: twisting.append(part)).twist(midpoints, one, None, Fraction(1, 1000))
    ReferenceEngine(lambda _, part: turning.append(part)).rotate(midpoints, one, one, one, Fraction(1, 1000))
    for heard in (twisting, turning):
        assert 0 < heard[0] < heard[-1] == 1 and heard == sorted(heard)


def test_a_degree_past_the_spin_is_refused():
    midpoints = state_of(kt.Density.from_expression("Y(3,1)")).midpoints
    with pytest.raises(kt.InputError, match="no degree above 2"):
        ReferenceEngine().twist(midpoints, exact_real(1, "twist"), Fraction(1), Fraction(1, 1000))


@pytest.mark.parametrize("twist", [10**12, 10**30])
def test_a_huge_quantum_twist_uses_its_whole_short_chain(twist):
    """At spin 1 the two entries of J_+ gain the phases exp(-+i a/2)."""
    result = kt.twist(kt.Density.from_expression("Y(1,1)"), twist, spin=1, engine="reference")
    assert_encloses(result.coefficient(1, 1), mp.cos(mp.mpf(twist) / 2), "1e-19")
    assert_encloses(result.coefficient(2, 1), -1j * mp.sin(mp.mpf(twist) / 2), "1e-19")


@pytest.mark.parametrize("spin", [None, Fraction(10**15)])
def test_a_twist_past_the_highest_degree_is_refused(spin):
    midpoints = state_of(kt.Density.from_expression("x")).midpoints
    with pytest.raises(kt.LimitError, match="highest degree"):
        ReferenceEngine().twist(midpoints, exact_real("1e12", "twist"), spin, Fraction(1, 1000))


def test_a_wrong_rule_of_the_fast_engine_shows_against_the_reference(monkeypatch):
    """Planted: a turn about y keeps the parity of m. x z then becomes a sum over m = 0, +-1 and +-2."""
    monkeypatch.undo()
    for module in ("parts", "fast_turn"):
        monkeypatch.setattr(f"ktexact.core.{module}.images_about_y", lambda part, angle: [part])
    start = kt.Density.from_expression("x*z")
    fast, reference = (kt.rotate(start, 0, "0.7", 0, engine=name).entropy() for name in ("fast", "reference"))
    c, s = mp.cos(real("1.4")) ** 2, mp.sin(real("1.4")) ** 2
    expected = -sum(p * mp.log(p) for p in (c / 2, c / 2, 3 * s / 4, s / 8, s / 8))
    assert_encloses(reference, expected, "1e-17")
    assert not fast.overlaps(reference)


def test_a_wrong_rule_of_its_own_is_noticed(monkeypatch):
    monkeypatch.setattr(ReferenceEngine, "parts_after", lambda self, parts, *angles: parts)
    with pytest.raises(kt.NoBoundError, match="symmetry rules out"):
        kt.rotate(kt.Density.from_expression("x*z"), 0, "0.7", 0, engine="reference")


def test_a_map_that_loses_norm_is_noticed(monkeypatch):
    monkeypatch.setattr("ktexact.engines.reference.z_phases", lambda n, *_: [acb(1 - 2.0**-50)] * (n + 1))
    with pytest.raises(kt.NoBoundError, match="keep the norm"):
        kt.rotate(kt.Density.from_expression("x*z"), 0, "0.7", 0, engine="reference")


def test_the_two_rules_for_parts_agree():
    angles = [exact_real(angle, "angle") for angle in ("0", "pi/2", "pi", "-pi/2", "1", "pi/3")]
    for part, *euler in product(ALL_PARTS, angles, angles, angles):
        assert ReferenceEngine().parts_after({part}, *euler) == parts_after_rotation([part], *euler)


WITHOUT_NUMBA = """
import sys
sys.modules["numba"] = sys.modules["llvmlite"] = None
import ktexact as kt
x = kt.Density.from_expression("x")
state = kt.evolve(x, kt.KickedTop(), 2, tolerance="1e-14", engine="reference")
print(state.entropy().str(12, radius=False), state.to_numpy()[2].real, float(state.coefficient(1, 0).real))
try:
    kt.evolve(x, kt.KickedTop(), 1)
except kt.MissingExtraError as error:
    print(error)
"""


@pytest.mark.sampled
@pytest.mark.parametrize("blocked", [True, False], ids=["no Numba", "NUMBA_DISABLE_JIT"])
def test_it_works_without_a_compiler(blocked):
    script = WITHOUT_NUMBA if blocked else WITHOUT_NUMBA.replace("sys.modules[", "#", 1)
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    numbers, refusal = subprocess.check_output(
        [sys.executable, "-c", script], env=environment, text=True
    ).splitlines()
    entropy, rounded_midpoint, coefficient = numbers.split()
    assert entropy == "3.04132585769" and abs(float(rounded_midpoint) - float(coefficient)) < 1e-15
    assert ("cannot be imported" if blocked else "NUMBA_DISABLE_JIT") in refusal and "reference" in refusal
