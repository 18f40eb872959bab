"""Slabs that begin past the first degree, against the whole sheets that they are cut from."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import ktexact as kt
from ktexact.core import bands, fast_turn, tasks, tiled
from ktexact.core.midpoints import Midpoints, blank_sheet
from ktexact.core.parts import Part
from ktexact.core.tiles import Rectangle, Window
from ktexact.exact.errors import NoBoundError
from ktexact.kernel.radix import to_integers
from ktexact.states.density import state_of
from tests.core.shelf import Shelf
from tests.core.small import scattered

WHOLE = scattered(9, [Part(False, 1, 0), Part(False, -1, 1)])


def slab(first, last):
    return Midpoints(
        last, WHOLE.exponent, {part: WHOLE.entries(part, first, last) for part in WHOLE.parts}, first
    )


@pytest.mark.parametrize("first", [5, 6])
def test_a_slab_has_its_own_entries_and_powers(first):
    own = slab(first, 9)
    assert own.powers() == WHOLE.powers()[first:]
    for part, degrees, orders, entries in own.rectangles(Window(own.parts, range(7, 10), range(2, 10))):
        assert blank_sheet(2, 9, part.parity, first).shape == own.sheets[part].shape
        expected = [[WHOLE.entry(part, l, m) if m <= l else 0 for m in orders] for l in degrees]
        assert to_integers(entries).tolist() == expected


@pytest.mark.parametrize(("first", "known"), [(0, 3), (0, 1), (2, 3)])
def test_slabs_are_joined_with_the_powers_that_they_know(first, known):
    slabs = [slab(6, 9), slab(max(first, 1), 3), slab(4, 5)]
    for own in slabs[:known]:
        own.powers()
    joined = Midpoints.joined(slabs, first, 9, WHOLE.exponent, WHOLE.limbs)
    assert joined.powers() == WHOLE.powers()[first:]
    assert all((joined.sheets[part] == WHOLE.entries(part, first, 9)).all() for part in WHOLE.parts)


def test_a_degree_that_is_missing_is_refused():
    with pytest.raises(NoBoundError, match="just once"):
        Midpoints.joined([slab(1, 3), slab(5, 9)], 0, 9, 0, WHOLE.limbs)
    with pytest.raises(NoBoundError, match="just once"):
        tiled._tiled(None, [tiled._summarised(lambda: (None, slab(2, 9)), True)], 9, {})


def test_a_store_must_give_each_task_its_result_and_all_its_inputs():
    with pytest.raises(ValueError, match="shorter"):
        list(tasks.finished(SimpleNamespace(run=lambda *_, **__: []), [tasks.Task(tuple, [])], [1]))
    with pytest.raises(ValueError, match="shorter"):
        tasks._job(b"", 0, tasks.Task(lambda *_: (), [tasks.Kept((b"", 1, 1), None)])).call()


def test_an_entry_with_too_many_limbs_is_not_spread():
    part = Part(False, 1, 1)
    rectangle = Rectangle(part, range(1, 2), range(1, 2), np.ones((2, 1, 1), np.int64))
    with pytest.raises(OverflowError, match="limbs"):
        bands._spread(0, {part: 1}, range(1, 2), [rectangle])


@pytest.mark.parametrize("run", [2, 100])
def test_kept_slabs_give_any_stretch_of_degrees(monkeypatch, run):
    monkeypatch.setattr(fast_turn, "_LONGEST_RUN", run)
    start, top = kt.Density.from_expression("x*y*z"), kt.KickedTop(Fraction(1, 2), turn=1)
    here, there = (
        state_of(kt.evolve(start, top, 1, tolerance="1e-4", executor=shelf)).midpoints
        for shelf in (None, Shelf(1))
    )
    assert there.store and there.powers() == here.powers()
    for first, last in ((2, 2), (2, 6), (1, 6)):
        for part in here.parts:
            assert np.array_equal(there.entries(part, first, last), here.entries(part, first, last))
