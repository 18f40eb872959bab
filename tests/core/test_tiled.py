"""States that a store keeps as tiles, held against the same work in memory on one thread."""

import pickle
from dataclasses import replace
from fractions import Fraction
from functools import partial
from operator import methodcaller
from types import SimpleNamespace

import numpy as np
import pytest

import ktexact as kt
from ktexact.core import cuts, entropy_sum, fast_turn, fast_twist, tasks
from ktexact.engines import row
from ktexact.evolution import forecast
from ktexact.evolution.checkpoint import checkpointed_trajectory
from ktexact.exact.balls import lower, upper
from ktexact.formats import ktx
from ktexact.formats.ktx import fingerprint
from ktexact.inputs.top_text import top_from_text
from ktexact.states.density import state_of
from ktexact.support import machine
from tests.core.shelf import Shelf, is_kept

X, TOP = kt.Density.from_expression("x"), kt.KickedTop(twist=3)
MIXED = kt.Density.from_expression("1 + x + y*z + I*x*y")


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(fast_turn, "_LONGEST_RUN", 5)


def ends(ball):
    return lower(ball), upper(ball)


@pytest.mark.parametrize(
    ("start", "top", "options", "tile_bytes"),
    [
        (X, TOP, {"tolerance": "1e-30"}, 9000),
        (MIXED, kt.KickedTop(twist=1, turn="4"), {"tolerance": "1e-5"}, 1),
        (MIXED, kt.KickedTop(twist=2, turn="pi"), {"tolerance": "1e-17"}, 1000),
        (MIXED, kt.KickedTop(twist=2, spin=6, first="turn"), {}, 700),
        (X, TOP, {"truncate_at": 17}, 500),
        (X, TOP, {"up_to": 19, "tolerance": "1e-3"}, 500),
        (X, top_from_text("turn(z, 1), twist(x, 1), turn(y, 1), twist(z, 1/2)"), {"tolerance": "1e-4"}, 300),
    ],
)
def test_any_tiles_give_the_bits_of_one_thread(monkeypatch, start, top, options, tile_bytes):
    monkeypatch.setattr(entropy_sum, "_MANY_TERMS", 0)
    here = kt.evolve(start, top, 2, threads=1, **options)
    there = kt.evolve(start, top, 2, executor=Shelf(tile_bytes), **options)
    assert len(state_of(there).midpoints.tiles) > 1
    assert [*map(ends, there.spectrum())] == [*map(ends, here.spectrum())]
    assert fingerprint(there) == fingerprint(here)
    if not here.is_projection:
        for quantity in (kt.Density.entropy, kt.Density.mean_log_degree, kt.Density.norm):
            assert ends(quantity(there)) == ends(quantity(here))
    for l, m in ((1, 1), (7, -3), (here.lmax, 2)):
        assert ends(there.coefficient(l, m).real) == ends(here.coefficient(l, m).real)
    assert is_kept(there)
    ours, theirs = (state_of(pickle.loads(pickle.dumps(d))).midpoints.sheets for d in (here, there))
    assert ours.keys() == theirs.keys() and all(np.array_equal(ours[part], theirs[part]) for part in ours)


def test_kept_slabs_follow_a_change_of_exponent():
    midpoints = state_of(kt.evolve(X, TOP, 2, executor=Shelf(3000))).midpoints
    scaled = replace(midpoints, exponent=midpoints.exponent + 10)
    for change in (methodcaller("truncated", midpoints.lmax - 1), methodcaller("to_order", 9)):
        assert change(scaled).store and change(scaled).power() == 4**10 * change(midpoints).power()
    assert sum(scaled.each(methodcaller("power"))) == 4**10 * midpoints.power()


def test_a_dropped_order_is_charged_for_every_slab(tmp_path):
    """Order 2 has entries of 3 and 4, at degrees far apart."""
    kt.save(kt.Density.from_coefficients({(1, 0): 100, (2, 2): 3, (9, 2): 4}), tmp_path / "a.ktx")
    midpoints = state_of(kt.load(tmp_path / "a.ktx", executor=Shelf(100))).midpoints
    mmax, dropped = cuts.last_order(midpoints, Fraction(6))
    assert len(midpoints.tiles) > 2 and mmax == 0 and 5 <= dropped <= 5.001


def test_the_entropy_adds_the_balls_of_all_slabs():
    slabs = [(3 << 1109, Fraction(1), Fraction(1, 4)), (2 << 1109, Fraction(2), Fraction(1, 8))]
    midpoints = SimpleNamespace(powers=lambda: [0, 1], each=lambda _: slabs)
    low, high = ends(entropy_sum._large_terms(midpoints, 0, (1, 1), 3, 60))
    assert 25.99 <= low <= 26 and 32 <= high <= 32.01


def swapping():
    """Hands back the tile of the job before, once there is one."""
    earlier = []

    def tamper(outputs):
        earlier.append(outputs)
        before = [old for old in earlier[:-1] if len(old) > 1]
        return [outputs[0], before[-1][1], *outputs[2:]] if before and len(outputs) > 1 else outputs

    return tamper


def repeating():
    """Answers the ninth job with the result of the eighth."""
    earlier = []
    return lambda outputs: earlier.append(outputs) or earlier[-2 if len(earlier) == 9 else -1]


@pytest.mark.parametrize("tamper", [swapping, repeating])
def test_a_store_that_mixes_up_its_results_is_found_out(tamper):
    with pytest.raises(kt.NoBoundError, match="another task"):
        kt.evolve(X, TOP, 2, executor=Shelf(500, tamper()))


def test_a_tile_of_the_same_task_in_another_run_is_found_out():
    seen = []
    kt.evolve(X, TOP, 1, executor=Shelf(500, lambda outputs: seen.append(outputs) or outputs))
    with pytest.raises(kt.NoBoundError, match="another task"):
        kt.evolve(-X, TOP, 1, executor=Shelf(500, lambda outputs: [outputs[0], *seen.pop(0)[1:]]))


@pytest.mark.parametrize("module", [fast_twist, fast_turn])
@pytest.mark.parametrize("plan", [lambda s: s[1:] or s, lambda s: s[:1] + s], ids=["missing", "twice"])
def test_a_task_that_is_planned_twice_or_not_at_all_is_refused(monkeypatch, module, plan):
    monkeypatch.setattr(module, "batches", lambda *given: plan(list(tasks.batches(*given))))
    with pytest.raises(kt.NoBoundError, match="just once"):
        kt.evolve(X, TOP, 2, executor=Shelf(500))


def test_checkpoints_and_files_pass_through_a_tile_at_a_time(tmp_path):
    run, shelf = partial(checkpointed_trajectory, MIXED, TOP, 3, tolerance="1e-15"), Shelf(40_000)
    *_, here = run(tmp_path / "here")
    *_, there = run(tmp_path / "there", executor=shelf)
    (tmp_path / "there/step-3.ktx").unlink()
    *_, loaded, resumed = run(tmp_path / "there", executor=shelf)
    for name in ("step-2.ktx", "step-3.ktx"):
        assert (tmp_path / "here" / name).read_bytes() == (tmp_path / "there" / name).read_bytes()
    kt.save(there, tmp_path / "saved.ktx")
    again = kt.load(tmp_path / "saved.ktx", executor=shelf)
    assert fingerprint(again) == fingerprint(here) and ends(again.mean("z").real) == ends(here.mean("z").real)
    assert all(map(is_kept, (there, loaded, resumed, again)))
    assert shelf.largest < (tmp_path / "saved.ktx").stat().st_size / 3


def test_a_file_that_the_workers_do_not_see_is_read_here(tmp_path, monkeypatch):
    """They find other bytes under its name, or none."""
    here = kt.evolve(X, TOP, 2)
    kt.save(here, tmp_path / "ours.ktx")
    kt.save(-here, tmp_path / "theirs.ktx")
    for name in ("theirs.ktx", "none.ktx"):
        monkeypatch.setattr(
            ktx, "open", lambda _, mode, name=name: (tmp_path / name).open(mode), raising=False
        )
        loaded = kt.load(tmp_path / "ours.ktx", executor=Shelf(3000))
        assert not is_kept(loaded) and fingerprint(loaded) == fingerprint(here)


def test_what_needs_whole_sheets_gathers_them_if_they_fit(monkeypatch):
    here, there = (kt.evolve(X, TOP, 2, executor=executor) for executor in (None, Shelf(3000)))
    with monkeypatch.context() as patch:
        patch.setattr(machine, "_ALWAYS_FITS", 0)
        patch.setattr(machine, "available_memory", lambda: 8000)
        with pytest.raises(kt.LimitError, match=r"gathering this density.*need no gathering"):
            there.gather()
        assert fingerprint(there.truncated(9)) == fingerprint(here.truncated(9))
        assert fingerprint(there.truncated(0)) == fingerprint(here.truncated(0))
        assert np.array_equal(*(d.to_array(convention="healpy", lmax=9) for d in (here, there)))
    assert is_kept(there)
    elsewhere = [kt.evolve(d, TOP, 1, tolerance="1e-3", executor=Shelf(9000)) for d in (here, there)]
    assert fingerprint(elsewhere[0]) == fingerprint(elsewhere[1]) and not is_kept(there)
    assert fingerprint(there + here) == fingerprint(here + here)


def test_a_long_run_comes_back_now_and_then(monkeypatch):
    """Or a lost tile would be computed again from the very first step."""
    monkeypatch.setattr(row, "_LONGEST_CHAIN", 5)
    kept = [*map(is_kept, kt.trajectory(X, kt.KickedTop(spin=6), 7, executor=Shelf(1)))]
    assert kept == [False, True, True, False, True, True, False, True]


def test_the_forecast_weighs_the_clusters_room_and_not_the_drivers(monkeypatch):
    monkeypatch.setattr(forecast, "available_memory", lambda: 2 * 10**8)
    run, shelf = partial(kt.trajectory, X, TOP, 12, tolerance="1e-2"), Shelf(1e7)
    with pytest.raises(kt.LimitError, match=r"MB are free here.*--scheduler"):
        run()
    shelf.memory, shelf.disk = 1e8, 1e11
    assert next(run(executor=shelf)).lmax == 1
    shelf.disk = 4e8
    with pytest.raises(kt.LimitError, match="the cluster has 100 MB of memory and 400 MB of disk"):
        run(executor=shelf)
