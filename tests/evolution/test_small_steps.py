"""Runs of many small steps, which go by bundles and tables, against the ways that use neither."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import ktexact as kt
from ktexact.core import bands, fast_twist, moves
from ktexact.core.tabled_step import TabledStep
from ktexact.evolution import small_steps
from ktexact.formats.ktx import fingerprint
from ktexact.inputs.top_text import top_from_text
from ktexact.states.density import state_of
from tests.core.made import squared_distance

STEPS = small_steps.MANY_STEPS
X, MIXED = map(kt.Density.from_expression, ("x", "1 + x + y*z + I*x*y"))


@pytest.fixture
def served(monkeypatch):
    """The number of steps that tables have taken, and of twists that bundles have."""
    counts = {"__call__": 0, "twisted_bundle": 0}

    def counted(name, function):
        def call(*arguments):
            result = function(*arguments)
            counts[name] += result is not None
            return result

        return call

    for owner, name in zip((TabledStep, fast_twist), counts, strict=True):
        monkeypatch.setattr(owner, name, counted(name, getattr(owner, name)))
    return counts.values()


def assert_agree(ours, theirs):
    ours, theirs = state_of(ours), state_of(theirs)
    assert squared_distance(ours.midpoints, theirs.midpoints) <= (ours.error + theirs.error) ** 2


@pytest.mark.parametrize(
    ("start", "top", "steps", "options"),
    [
        (X, kt.KickedTop(spin=2), STEPS, {}),
        (MIXED, kt.KickedTop("sqrt(2)", 1, "3/2", first="turn"), -STEPS, {"tolerance": "1e-60"}),
        (MIXED, kt.KickedTop(2, "pi"), STEPS, {"truncate_at": 3, "tolerance": "1e-3"}),
        (X, top_from_text("twist(z, 1), turn(x, 1), twist(y, 2), turn(z, 1/3)"), STEPS, {"truncate_at": 2}),
        (MIXED, kt.KickedTop(spin=3), STEPS, {"truncate_at": 2}),
    ],
)
def test_many_steps_agree_with_the_reference_engine(served, start, top, steps, options):
    tolerance = float(options.get("tolerance", "1e-20"))
    ours = kt.evolve(start, top, steps, **options)
    assert next(iter(served)) == STEPS - 2 and ours.radius <= tolerance * start.norm()
    theirs = kt.evolve(start, top, steps, engine="reference", **options | {"tolerance": tolerance / 1e9})
    assert_agree(ours, theirs)
    assert ours.entropy().overlaps(theirs.entropy()) and ours.is_real == start.is_real


def test_tables_keep_the_symmetry_class():
    after = kt.evolve(X, kt.KickedTop(spin=2), STEPS + 1)
    assert after.symmetry == "odd" and len(state_of(after).midpoints.parts) == 1


@pytest.mark.parametrize(
    ("top", "options", "tabled"),
    [
        (kt.KickedTop("1/10"), {}, False),
        (kt.KickedTop("1/100", spin=3), {"up_to": 1, "tolerance": "1e-3"}, None),
        (kt.KickedTop(0), {"truncate_at": 2}, False),
    ],
)
def test_steps_that_tables_do_not_serve_agree_with_single_ones(monkeypatch, served, top, options, tabled):
    ours = kt.evolve(X, top, STEPS, **options)
    tables, bundles = served
    assert (tabled is None or not tables) and bool(bundles) != top.twist.is_zero()
    monkeypatch.setattr(small_steps, "MANY_STEPS", STEPS + 1)
    assert_agree(ours, kt.evolve(X, top, STEPS, **options))


@pytest.mark.parametrize("top", [kt.KickedTop(spin=2), kt.KickedTop("1/10")])
def test_resuming_and_executors_change_no_bit(top):
    states = list(kt.trajectory(X, top, STEPS, threads=1))
    with ThreadPoolExecutor(2) as pool:
        *_, last = kt.trajectory(X, top, STEPS, resume=(5, states[5]), executor=pool)
    assert fingerprint(last) == fingerprint(states[-1]) and last.radius == states[-1].radius


@pytest.mark.parametrize("expression", ["1", "z"])
def test_a_constant_or_a_density_that_is_cut_away_takes_many_steps(expression):
    start = kt.Density.from_expression(f"1 + ({expression})^3")
    assert (
        kt.evolve(start, kt.KickedTop(), STEPS, truncate_at=0).norm().overlaps(abs(start.coefficient(0, 0)))
    )


def test_a_huge_twist_of_order_zero_is_no_bundle(served):
    """The orders that would fill a bundle would take a million lines each."""
    after = kt.evolve(kt.Density.from_expression("1 + z"), kt.KickedTop(10**6, "pi"), STEPS)
    assert abs(float(after.mean("z")) - 1 / 3) < 1e-15 and list(served) == [0, 0]


@pytest.mark.parametrize("twist", [10**4, 10**9])
def test_a_huge_twist_of_order_zero_makes_no_table(served, twist):
    """Its probes would have the orders that the state lacks. Each step only changes the sign of z."""
    start = kt.Density.from_expression("1 + z + z^4")
    after = kt.evolve(start, kt.KickedTop(twist, "pi"), STEPS, truncate_at=4)
    assert_agree(after, start)
    assert next(iter(served)) == 0


@pytest.mark.parametrize("steps", [1, STEPS])
def test_a_strong_twist_that_is_cut_makes_no_sheet_past_the_cut(monkeypatch, served, steps):
    sizes, blank = [], bands.blank_sheet
    monkeypatch.setattr(bands, "blank_sheet", lambda *given: sizes.append(given[1]) or blank(*given))
    monkeypatch.setattr(small_steps, "_STRONG", 10)
    kt.evolve(MIXED, kt.KickedTop(10, 1), steps, truncate_at=2)
    assert max(sizes) == 2 and next(iter(served)) == max(steps - 2, 0)


def test_only_the_degrees_that_a_twist_keeps_are_limited(monkeypatch):
    expected = kt.evolve(X, kt.KickedTop(40), 1, truncate_at=4)
    monkeypatch.setattr(moves, "MAX_DEGREE", 4)
    assert fingerprint(kt.evolve(X, kt.KickedTop(40), 1, truncate_at=4)) == fingerprint(expected)
    for options in ({}, {"truncate_at": 5}):
        with pytest.raises(kt.LimitError, match="this twist reaches degree"):
            kt.evolve(X, kt.KickedTop(40), 1, **options)
