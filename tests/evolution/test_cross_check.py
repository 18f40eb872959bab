"""The cross-check measures the true error, fails on a spoiled state, and runs none of the engines' code."""

import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import ktexact as kt
from ktexact.evolution import cross_check
from ktexact.states.density import density_of, state_of
from tests.commands import refusal, run

X, TOP = kt.Density.from_expression("x"), kt.KickedTop()
TILTED = kt.Top([kt.Turn((1, 2, 3), "1.7"), kt.Twist("z", 2), kt.Twist("x", -1)])


def claiming(density, radius):
    return density_of(replace(state_of(density), error=Fraction(radius)), ())


@pytest.mark.parametrize(
    ("text", "top", "count"),
    [
        ("x", TOP, 3),
        ("1e200*y*z", TOP, -2),
        ("2 + I + x*y + Y(2,1) + Y(3,-2)/3", TILTED, -2),
        ("z + x", TILTED, 2),
    ],
)
def test_the_sampled_error_is_the_distance_to_a_far_finer_result(text, top, count):
    start = kt.Density.from_expression(text)
    rough, fine = (kt.evolve(start, top, count, tolerance=goal) for goal in ("1e-18", "1e-26"))
    distance = state_of(rough - fine).midpoints.norm
    check = kt.cross_check(rough, start, top, count)
    assert 0.6 < check.error / distance < 1.5 and check.resolution < distance / 10**6


@pytest.mark.parametrize(
    "fault", [{(0, 0): "1e-9"}, {(1, 0): "2e-12"}, {(60, 60): "1e-10"}, {(90, -3): "1e-11j"}]
)
def test_a_spoiled_state_fails(fault):
    right = kt.evolve(X, TOP, 2, tolerance="1e-14")
    spoiled = right + kt.Density.from_coefficients({place: complex(x) for place, x in fault.items()})
    with pytest.raises(kt.CrossCheckError, match="FAILED"):
        kt.cross_check(claiming(spoiled, 1e-12), X, TOP, 2)


@pytest.mark.parametrize(("top", "count"), [(TOP, -2), (TOP, 3), (kt.KickedTop("3 + 1e-17"), 2), (TILTED, 2)])
def test_another_evolution_fails(top, count):
    with pytest.raises(kt.CrossCheckError):
        kt.cross_check(kt.evolve(X, TOP, 2), X, top, count)


def test_an_error_that_fills_its_radius_raises_no_alarm():
    """Most of it lies on a few rings, so the sample is often above the radius."""
    result = claiming(X + kt.Density.from_coefficients({(40, 40): 1e-6}), 1e-6)
    ratios = [kt.cross_check(result, X, TOP, 0, seed=seed).error * 10**6 for seed in range(6)]
    assert min(ratios) < 1 < max(ratios) < 1.5


def test_the_rule_of_chance_finds_one_gross_ring_or_many_slight_ones():
    for ratios, beyond in (
        ([1] * 32, False),
        ([1.3] * 32, True),
        ([0] * 31 + [32**0.5], False),
        ([0] * 31 + [1e300], True),
    ):
        assert cross_check._is_beyond_chance(np.array(ratios, float)) == beyond


def test_what_is_not_resolved_is_said():
    check = kt.cross_check(kt.evolve(X, TOP, 1, tolerance="1e-60"), X, TOP, 1)
    assert check.radius < check.error < check.resolution < 1e-26 and "is resolved" in repr(check)


def test_no_code_of_the_twist_or_the_turn_runs():
    result, files = kt.evolve(X, TILTED, 1), set()
    sys.setprofile(lambda frame, *_: files.add(frame.f_code.co_filename.rpartition("ktexact/")[2]))
    try:
        kt.cross_check(result, X, TILTED, 1, threads=1)
    finally:
        sys.setprofile(None)
    assert "special/pair_map.py" in files
    assert not [
        x for x in files if x.startswith(("engines/", "core/fast", "core/moves", "core/step", "kernel/col"))
    ]


def test_bad_requests_are_refused():
    for arguments, cause in (
        ((X, X, kt.KickedTop(spin=5), 1), "classical"),
        ((X, "x", TOP, 1), "two densities"),
        ((kt.evolve(X, TOP, 2, up_to=2), X, TOP, 2), "cross-check"),
    ):
        with pytest.raises(kt.KtexactError, match=cause):
            kt.cross_check(*arguments)
    assert "--truncate-at" in refusal(
        "evolve", "--initial", "x", "--steps", 1, "--truncate-at", 5, "--cross-check"
    )


def test_the_command_checks_each_twist():
    command = "evolve", "--initial", "x", "--steps", 2, "--cross-check"
    assert run(*command, "--twist", "1,2", "--csv").err.count("evidence and no proof") == 2
    check = run(*command, "--json").json["cross_check"]
    assert 0 < float(check["error"]) < float(check["radius"]) and check["certified"] is False


def test_the_command_fails_loudly_and_keeps_the_state_under_another_name(monkeypatch, tmp_path):
    monkeypatch.setattr(kt, "trajectory", lambda start, *_, **__: iter([start, start]))
    done = run("evolve", "--initial", "x", "--steps", 1, "--cross-check", "--output", tmp_path / "end.ktx")
    assert done.status == 2 and "FAILED" in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["end.step-1.ktx"]
