"""Verdicts on codes for tops of any turns and twists."""

from fractions import Fraction

import numpy as np
import pytest

import ktexact as kt
from ktexact.inputs.top_text import top_from_text
from ktexact.oracle.operations.kicks import Steps, sufficient_cut
from ktexact.testing import assert_evolution, assert_orbit
from tests.any_top import image
from tests.commands import run
from tests.evolution.test_any_top import pulled_back

TEXT = "turn(y, 1.7), twist(z, 0.5), twist(x, 0.25)"
TOP, START = top_from_text(TEXT), np.array([2, -3, 6]) / 7


def orbit_of(text):
    return np.array([image(top_from_text(text), START, steps) for steps in range(6)])


def density_of(text):
    return pulled_back(lambda x, y, z: x + y * z, top_from_text(text), 1, 24)


def judged(text, top=TOP):
    yield lambda: assert_orbit(orbit_of(text), (2, -3, 6), top, 5)
    yield lambda: assert_evolution(density_of(text), "x + y*z", steps=1, top=top, convention="healpy")


@pytest.mark.parametrize(
    "text", [TEXT, "twist((1, 2, -3), 0.5), turn((0, 1, 1), 2), turn(x, 1)", "turn(x, 1)"]
)
def test_a_right_code_passes(text):
    for judge in judged(text, top_from_text(text)):
        assert judge().error.upper < 1e-13


@pytest.mark.parametrize("judge", [0, pytest.param(1, marks=pytest.mark.deep)], ids=["orbit", "density"])
@pytest.mark.parametrize(
    ("text", "mistake"),
    [
        ("twist(x, 0.25), twist(z, 0.5), turn(y, 1.7)", "the moves in the opposite order"),
        ("turn(y, 1.7), twist(x, 0.25), twist(z, 0.5)", "twist no. 2 before twist no. 1"),
        ("turn(y, 1.7), twist(z, -0.5), twist(x, -0.25)", "sign of every twist"),
        ("turn(y, 1.7), twist(z, 0.5), twist(x, -0.25)", "sign of twist no. 2"),
        ("turn(x, 1.7), twist(z, 0.5), twist(x, 0.25)", "the turn about x, not y"),
        ("turn(y, 1.7), twist(z, 0.5)", "twist no. 2 left out"),
    ],
)
def test_a_mistake_in_one_move_is_named(text, mistake, judge):
    with pytest.raises(AssertionError, match=mistake):
        list(judged(text))[judge]()


@pytest.mark.deep
@pytest.mark.parametrize(
    ("mistake", "signs"),
    [("conjugated", (1, -1, 1)), ("Shortley phase", (-1, -1, 1)), ("m reversed", (-1, 1, 1))],
)
def test_a_convention_that_is_wrong_throughout_is_a_mirrored_top(mistake, signs):
    top = top_from_text("twist((1, 2, 3), 0.5), turn((3, -1, 1), 2)")

    def function(*point):  # the mirror image of the initial density, to be seen in the mirror again
        x, y, z = (sign * value for sign, value in zip(signs, point, strict=True))
        return x + y * z

    def seen(*point):
        return function(*image(top, [sign * value for sign, value in zip(signs, point, strict=True)], -1))

    result = pulled_back(seen, top, 0, 24)
    with pytest.raises(AssertionError, match=rf"{mistake} \(input and result\)"):
        assert_evolution(result, "x + y*z", steps=1, top=top, convention="healpy")


def test_the_degree_that_would_do_allows_for_the_cuts_within_a_step():
    """The second twist undoes the first, so the steps themselves never leave degree 1."""
    top, x = top_from_text("twist(z, 2), twist(z, -2)"), kt.Density.from_expression("x")
    advice = sufficient_cut(x, Steps.of(top, steps=1, spin=None, cut=None), Fraction(1, 10**6), padded=False)
    degree = int(advice.split()[1])
    enough, short = ((kt.evolve(x, top, 1, truncate_at=l) - x).norm() for l in (degree, degree // 2))
    assert enough < 1e-6 < short


def test_the_command_takes_the_top(tmp_path):
    np.save(tmp_path / "orbit.npy", orbit_of(TEXT))
    flags = "check", "orbit", tmp_path / "orbit.npy", "--start", "2,-3,6", "--steps", 5
    assert (run(*flags, "--top", TEXT).status, run(*flags).status) == (0, 1)


def test_a_kick_is_refused():
    with pytest.raises(kt.InputError, match="moves only kets"):
        assert_evolution(np.ones(4), "x", steps=1, top=kt.Top([kt.Kick("Jx")], 2), convention="standard")
