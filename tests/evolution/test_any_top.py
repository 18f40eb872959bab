"""Densities under tops of any turns and twists."""

from fractions import Fraction

import ducc0
import numpy as np
import pytest

import ktexact as kt
from ktexact.evolution.checkpoint import checkpointed_trajectory
from ktexact.evolution.forecast import forecast
from ktexact.evolution.request import checked_request
from ktexact.exact.balls import upper
from ktexact.inputs.top_text import top_from_text
from ktexact.states.density import state_of
from tests.any_top import floquet, image, spin_matrices

TWO_TWISTS = top_from_text("turn(y, 1.7), twist(z, 1.5), twist(x, 1)")
SKEW = top_from_text("turn((1, -2, 3), 7), twist((-1, 0.5, -sqrt(2)), -1), turn(x, 1), twist(y, 0.5)")
X = kt.Density.from_expression("x")


def pulled_back(function, top, steps, lmax):
    """ducc0's analysis of function(T^-steps p), in healpy's layout."""
    theta, phi = ducc0.misc.GL_thetas(lmax + 1)[:, None], np.arange(2 * lmax + 2) * np.pi / (lmax + 1)
    grid = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta) + 0 * phi
    values = function(*image(top, grid, -steps))
    return ducc0.sht.analysis_2d(map=values[None], spin=0, lmax=lmax, geometry="GL")[0]


@pytest.mark.parametrize(
    ("top", "steps", "engine"),
    [
        (TWO_TWISTS, 2, "fast"),
        (SKEW, 2, "fast"),
        (SKEW, -1, "fast"),
        (top_from_text("twist(y, 2), turn(x, pi/2)"), 2, "fast"),
        (top_from_text("twist(x, 1), twist(x, -0.3), turn(z, 1)"), -2, "fast"),
        (top_from_text("turn(x, 1), turn(y, 2)"), 3, "fast"),
        (top_from_text("turn(x, 1), turn(y, 2), twist((1, 1, 0), 0.1)"), 1, "reference"),
    ],
)
@pytest.mark.parametrize("expression", ["x", "1 + y*z"])
def test_coefficients_agree_with_a_pulled_back_grid(top, steps, engine, expression):
    state = kt.evolve(kt.Density.from_expression(expression), top, steps, tolerance="1e-13", engine=engine)
    function = {"x": lambda x, y, z: x, "1 + y*z": lambda x, y, z: 1 + y * z}[expression]
    expected = pulled_back(function, top, steps, state.lmax + 20)
    degrees = np.concatenate([np.arange(m, state.lmax + 21) for m in range(state.lmax + 21)])
    kept = degrees <= state.lmax
    assert (
        np.linalg.norm(state.to_array(convention="healpy") - expected[kept]) + np.linalg.norm(expected[~kept])
        < 1e-12
    )
    assert state.radius < 3e-13
    assert (degrees * (degrees + 1)) @ abs(expected) ** 2 <= state_of(state).energy * 1.000001


@pytest.mark.parametrize("top", [SKEW, kt.KickedTop(), kt.KickedTop(spin="5/2")])
def test_no_steps_change_nothing(top):
    assert (kt.evolve(X, top, 0) - X).norm() < 1e-50


def test_composed_turns_go_there_and_back_at_a_fine_tolerance():
    top = top_from_text("turn((1, 2, 3), 1e30), turn(x, 1), turn(y, sqrt(2))")
    start = kt.Density.from_expression("x*y*z^4 + I*x")
    back = kt.evolve(kt.evolve(start, top, 1, tolerance="1e-150"), top, -1, tolerance="1e-150")
    assert (back - start).norm().contains(0) and back.radius < 1e-149


def test_turns_that_follow_one_another_cost_one_turn(monkeypatch):
    from ktexact.core import fast

    calls, turn = [], fast.turn
    monkeypatch.setattr(fast, "turn", lambda *arguments: calls.append(1) or turn(*arguments))
    kt.evolve(X, top_from_text("twist(z, 1), turn(x, 1), turn(y, 2), turn((1, 2, 3), 3), turn(z, 1)"), 2)
    assert len(calls) == 2


def test_a_symmetry_of_every_move_stays_proven():
    assert kt.evolve(X, TWO_TWISTS, 1, tolerance="1e-6").symmetry == "odd"
    assert kt.evolve(X, SKEW, 1, tolerance="1e-6").symmetry is None


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_a_quantum_density_moves_as_its_operator_does(engine):
    top, spin = kt.Top(SKEW.moves, "3/2"), spin_matrices(1.5)
    step = floquet(top)
    moved = step @ step @ spin[0] @ (step @ step).conj().T
    state = kt.evolve(X, top, 2, engine=engine)
    for name, operator in zip("xyz", spin, strict=True):
        found = kt.Density.from_expression(name).inner(state)
        expected = np.trace(operator @ moved) / np.trace(spin[0] @ spin[0]) * 4 * np.pi / 3
        assert abs(complex(found) - expected) < 1e-13 and found.rad() < 1e-19


@pytest.mark.parametrize("steps", [1, -2])
def test_low_degrees_are_those_of_the_whole_run(steps):
    top = top_from_text("twist(x, 0.2), turn(y, 1), twist(z, 2)")
    start = kt.Density.from_expression("x + Y(13, 1) + Y(40, 1)")
    low, whole = (kt.evolve(start, top, steps, tolerance="1e-10", up_to=degree) for degree in (2, None))
    assert all(low.coefficient(l, m).overlaps(whole.coefficient(l, m)) for l in (1, 2) for m in (0, 1))
    assert low.radius < 3e-10


def test_the_truncated_model_cuts_after_every_twist():
    state = X
    for move in TWO_TWISTS.moves * 2:
        state = kt.evolve(state, kt.Top([move]), 1).truncated(3)
    found = kt.evolve(X, TWO_TWISTS, 2, truncate_at=3)
    assert (found - state).norm() < 1e-18 and found.lmax == 3
    turned = kt.evolve(kt.Density.from_expression("x^3"), kt.Top([kt.Turn("x", 1)]), 1, truncate_at=2)
    assert (turned - kt.Density.from_expression("3*x/5")).norm() < 1e-18


def test_a_correlation_is_the_integral_over_a_grid():
    values = kt.correlation("z", "x", TWO_TWISTS, 3, tolerance="1e-12")
    for steps, value in enumerate(values):
        expected = pulled_back(lambda x, y, z: x, TWO_TWISTS, steps, 200)[1] * np.sqrt(4 * np.pi / 3)
        assert abs(complex(value) - expected) < 1e-11 and value.rad() < 1e-11


@pytest.mark.sampled
@pytest.mark.parametrize("top", [TWO_TWISTS, SKEW, top_from_text("twist(y, 3), turn(x, pi/2)")])
def test_the_forecast_is_near_the_degree_and_progress_rises(top):
    seen, tolerance = [], Fraction(1, 10**8)
    state = kt.evolve(X, top, 3, tolerance=tolerance, progress=lambda _, done: seen.append(done))
    assert 0.6 < forecast(checked_request(X, top, 3, tolerance=tolerance))[-1].lmax / state.lmax < 1.6
    assert seen == sorted(seen) and seen[-1] == 1 and upper(state.radius) < 3 * tolerance
    with pytest.raises(kt.LimitError, match="cannot fit"):
        kt.evolve(X, top, 10**4)


def test_checkpoints_name_their_top(tmp_path):
    def last(top, folder):
        return list(checkpointed_trajectory(X, top, 2, tmp_path / folder, tolerance="1e-4"))[-1].to_numpy()

    first = last(SKEW, "skew")
    (tmp_path / "skew/step-2.ktx").unlink()
    assert (last(SKEW, "skew") == first).all()
    kicked = kt.KickedTop(1)
    assert (last(kicked, "kicked") == last(kt.Top(kicked.moves), "kicked")).all()
    for top, folder in ((TWO_TWISTS, "skew"), (kicked, "skew"), (SKEW, "kicked")):
        with pytest.raises(kt.InputError, match=r"a run with (another )?top"):
            last(top, folder)


def test_a_kick_is_refused():
    top = kt.Top([kt.Kick("Jx^2"), kt.Turn("y", 1)], spin=2)
    for call in (
        lambda: kt.evolve(X, top, 0),
        lambda: kt.orbit((1, 0, 0), top, 1),
        lambda: kt.lyapunov(top, 9),
    ):
        with pytest.raises(kt.InputError, match="moves only kets"):
            call()
