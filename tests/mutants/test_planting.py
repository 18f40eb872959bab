import sys

import pytest

from ktexact.kernel import clenshaw, turns
from tests.kernel.turning import RIGHT, task
from tests.mutants.operators import mutants

if sys.platform != "linux":
    pytest.skip("the sweep needs Linux", allow_module_level=True)

from tests.mutants.planting import planted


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
