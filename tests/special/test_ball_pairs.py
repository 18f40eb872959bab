import copy
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb

import ktexact as kt
from ktexact.exact.balls import lower, midpoint, precision, radius, upper
from ktexact.special.accuracy import objects
from ktexact.special.ball_array import ball_array, balls_of, pairs_of
from ktexact.special.ball_pairs import Pairs, ends, to_balls, to_pairs, zeros
from ktexact.special.goal import Goal


def some_pairs(shape, kind=float):
    random = np.random.default_rng(5)
    high, low = random.normal(size=(2, *shape)) + (kind is complex and 1j * random.normal(size=(2, *shape)))
    return Pairs(high, low * 1e-17, 2.0**-90)


def test_balls_and_pairs_enclose_each_other():
    with precision(300):
        third = arb(1) / 3
        balls = objects([third, arb(0), arb(2, 1e-9), third * 2.0**-1060, third * 1e300, 1 + third * 1e-200])
    pairs = to_pairs(balls)
    for ball, again, high, low, width in zip(balls, to_balls(pairs), *pairs.arrays, strict=True):
        middle = Fraction(high) + Fraction(low)
        assert abs(midpoint(ball) - middle) + radius(ball) <= width
        assert width <= max(1.001 * radius(ball) + 2**-106 * abs(high), 1e-323)
        assert midpoint(again) == middle and width <= radius(again) <= Fraction(width) * Fraction(1.000001)
    assert to_pairs(objects([arb("nan"), arb(2) ** 1024, arb(0, "inf")])).radius.tolist() == [math.inf] * 3


def test_a_complex_radius_bounds_the_modulus():
    pairs = to_pairs(objects([acb(arb(1, 3), arb(2, 4))]), True)
    assert pairs.high[0] == 1 + 2j and 5 <= pairs.radius[0] < 5.001
    assert all(to_balls(pairs)[0].contains(z) for z in (6 + 2j, 1 - 3j))


@pytest.mark.parametrize(
    "entry",
    [
        (1, 0, 0),
        (1, 0, 1e-300),
        (1, 1e-30, 1e-31),
        (1, -1e-30, 1e-30),
        (0, 0, 5e-324),
        (1, -1, 0.1),
        (0, 1, 1e-20),
    ],
)
def test_the_ends_are_the_nearest_doubles_outside(entry):
    high, low, width = map(Fraction, entry)
    for side in (-1, 1):
        end = ends(Pairs(*np.array(entry, float)), side).item()
        inner = math.nextafter(end, -side * math.inf)
        assert side * Fraction(inner) < side * (high + low) + width <= side * Fraction(end) or entry[1] == -1
        assert side * (high + low) + width <= side * Fraction(end)


def test_ends_past_the_range_of_doubles():
    pairs = Pairs(np.array([1.7e308, 0]), np.array([1.7e308, 0]), np.array([0, math.inf]))
    assert ends(pairs, 1).tolist() == [math.inf] * 2
    assert ends(pairs, -1).tolist() == [np.finfo(float).max, -math.inf]


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("goal", [Goal(Fraction(1, 10**20)), Goal(Fraction(0), Fraction(1, 10**10))])
def test_a_goal_is_met_only_if_the_balls_meet_it(goal, kind):
    widths = np.array([0, 0.6, 0.8, 1, 1.1, 1e10, 1e30, math.inf]) * 1e-20
    pairs = Pairs(np.full(8, 1e-10, kind), np.zeros(8, kind), widths)
    assert goal.met_by(pairs).tolist() == [True, True, kind is float] + [False] * 5
    assert ball_array(pairs)[goal.met_by(pairs)].radius < 1e-20


def test_a_patch_stays_in_pairs_only_if_it_keeps_the_goal():
    goal = Goal(Fraction(1, 10**20))
    with precision(300):
        small, large = arb(1) / 3, arb(10) ** 20 / 3
    assert ball_array(goal.patched(zeros((3,)), [1], objects([small])))[1].contains(small)
    assert isinstance(goal.patched(zeros((3,)), [1], objects([small])), Pairs)
    values = goal.patched(zeros((40,)), np.arange(1, 40), objects([small] * 38 + [large]))
    assert values[0].is_zero() and values[-1] is large


@pytest.mark.parametrize("kind", [float, complex])
def test_an_array_of_pairs_acts_as_its_balls_do(kind):
    array = ball_array(some_pairs((9, 2, 8), kind))
    balls = ball_array(balls_of(array), kind is complex)
    for view in (
        lambda x: x,
        lambda x: x[1:, [1, 0]].T,
        lambda x: x.reshape(-1, 4)[np.arange(36) % 5 == 0].real,
        lambda x: x.imag[0, 0, 0, ...],
        lambda x: x[:0],
        lambda x: copy.deepcopy(pickle.loads(pickle.dumps(x))),
    ):
        ours, theirs = view(array), view(balls)
        assert pairs_of(ours) and not pairs_of(theirs)
        assert (repr(ours), ours.size, ours.ndim) == (repr(theirs), theirs.size, theirs.ndim)
        assert ours.radius == theirs.radius and ours.is_complex == theirs.is_complex
        assert np.array_equal(np.asarray(ours), np.asarray(theirs))
        assert np.array_equal(ours.bounds(), theirs.bounds())
    assert repr(array).count("...") == 1 + 6 * 2 and len(array) == 9
    assert type(array[1, 1, 1]) is type(balls[1, 1, 1]) and array[1, 1, 1].contains(balls[1, 1, 1])


def test_pairs_are_saved_as_they_are(tmp_path):
    pairs = some_pairs((3, 4))
    array = ball_array(pairs)
    assert kt.save(array, tmp_path / "a.npz") == 2.0**-90
    stored = ball_array(Pairs(**np.load(tmp_path / "a.npz")))
    assert list(map(midpoint, balls_of(stored).flat)) == list(map(midpoint, balls_of(array).flat))
    bound = kt.save(array, tmp_path / "a.npy")
    ours = zip(balls_of(array).flat, map(Fraction, np.load(tmp_path / "a.npy").flat), strict=True)
    assert abs(upper(bound) / max(max(upper(x) - y, y - lower(x)) for x, y in ours) - 1) < 1e-14
