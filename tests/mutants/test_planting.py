import sys
from fractions import Fraction

import numpy as np
import pytest

from ktexact.kernel import clenshaw, turns
from tests.kernel.turning import RIGHT, task
from tests.mutants.operators import mutants

if sys.platform != "linux":
    pytest.skip("the sweep needs Linux", allow_module_level=True)

from tests.mutants.planting import hypot, maximum, planted


def mutant(unit, change):
    (found,) = (mutant for mutant in mutants(unit) if mutant.change == change)
    return found


def test_a_mutant_is_what_runs_and_then_is_gone():
    """`degree_error` is inlined in compiled code. Here its bound is nearly all the grid's."""
    degree = task(1, 3, 1, [[5, 6]], RIGHT, 20, 100.0)
    before = turns.turned(degree)
    with planted(mutant("kernel/column_turn.py::degree_error", "0.51  =>  1.02")):
        during = turns.turned(degree)
    with planted(mutant("kernel/clenshaw.py::grid_error", "0.51  =>  1.02")):
        assert clenshaw.grid_error(100) == pytest.approx(10.2)
    assert during.errors[0] == pytest.approx(2 * before.errors[0], rel=1e-4)
    assert all((a == b).all() for a, b in zip(before.entries, during.entries, strict=True))
    assert turns.turned(degree).errors[0] == before.errors[0] and clenshaw.grid_error(100) == pytest.approx(
        5.1
    )


def test_another_variable_and_a_sum_in_squares_are_among_the_mutants():
    assert mutant("kernel/pieces.py::apply_pieces", "dropped += loss  =>  dropped = hypot(dropped, loss)")
    weights = [m.change for m in mutants("kernel/pieces.py::trim") if "metric[left // group]" in m.line]
    assert "left  =>  begin" in weights


def test_what_stands_for_a_sum_keeps_its_type():
    """Or each such mutant would fail a test, however weak the tests were."""
    for three, four in ((3, 4), (Fraction(3), Fraction(4)), (np.array([3]), np.array([4]))):
        assert repr(hypot(three, four)) == repr(four + 1) and repr(maximum(three, four)) == repr(four)
