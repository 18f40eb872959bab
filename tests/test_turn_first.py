"""The top that turns first is the other one seen from turned axes: (U R)^n = R^-1 (R U)^n R."""

import numpy as np
import pytest

import ktexact as kt
from tests.commands import run


@pytest.mark.parametrize("engine", ["fast", "reference"])
@pytest.mark.parametrize(("steps", "spin"), [(2, None), (-1, None), (3, 2)])
def test_densities(steps, spin, engine):
    start = kt.Density.from_expression("z + I*x*y")
    ours = kt.evolve(
        start, kt.KickedTop("1/2", 1, spin, first="turn"), steps, tolerance="1e-9", engine=engine
    )
    theirs = kt.rotate(kt.evolve(kt.rotate(start, 0, 1, 0), kt.KickedTop("1/2", 1, spin), steps), 0, -1, 0)
    assert (ours - theirs).norm() < 1e-8 and "first='turn'" in repr(ours)


@pytest.mark.parametrize("steps", [5, -5])
def test_orbits(steps):
    ours, theirs = (
        kt.orbit((1, 2, 3), kt.KickedTop(first="turn"), steps),
        kt.orbit((3, 2, -1), kt.KickedTop(), steps),
    )
    x, y, z = theirs.points[-1]
    assert all(a.overlaps(b) and a.rad() < 1e-20 for a, b in zip(ours.points[-1], (-z, y, x), strict=True))
    assert ours.exponent.overlaps(theirs.exponent)


def test_periodic_orbits_close_with_the_same_stability():
    top = kt.KickedTop("5", first="turn")
    for ours, theirs in zip(kt.periodic_orbits(top), kt.periodic_orbits(kt.KickedTop("5")), strict=True):
        points = np.array(ours.points, float)
        assert (
            np.abs(kt.orbit(points[0], top, ours.period).to_numpy()[1:] - np.roll(points, -1, 0)).max()
            < 1e-12
        )
        assert ours.trace.overlaps(theirs.trace)


@pytest.mark.deep
def test_exponents():
    top = kt.KickedTop(turn=1, first="turn")
    sample = kt.lyapunov(top, 4, stop_axis=100)
    for start, steps, exponent in zip(sample.starts, sample.steps, sample.exponents, strict=True):
        assert abs(kt.orbit(start, top, steps).exponent - exponent) < 1e-9


def test_another_order_is_refused_by_name():
    with pytest.raises(kt.InputError, match='first must be "twist" or "turn"'):
        kt.KickedTop(first="kick")
    result = run("orbit", "--start", 0, 0, 1, "--steps", 1, "--first", "turn", "--json").json
    assert result["parameters"]["first"] == "turn" and float(result["points"][1][0]["mid"]) == 1
