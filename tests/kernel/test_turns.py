import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ktexact.kernel import turns as kernel
from ktexact.kernel.radix import HALF
from tests.kernel.turning import RIGHT, task, true_errors

angles = st.sampled_from([RIGHT, (1, -1), (2, 1), (2, -1), (20, 19), (15, 1), (40, -1)])
entries = st.one_of(st.integers(-(2**100), 2**100), st.sampled_from([0, 1, -1, HALF, -HALF]))


@pytest.fixture
def columns_only(monkeypatch):
    monkeypatch.setattr(kernel, "_by_series", lambda *_: pytest.fail("a degree went to the series"))


@settings(max_examples=3 * settings().max_examples)
@given(
    st.data(), st.sampled_from([1, -1]), st.integers(1, 70), angles, st.integers(-110, 60), st.integers(8, 60)
)
def test_any_run_meets_its_budget(data, sign, first, angle, shift, budget_bits):
    order, step = data.draw(st.integers(0, first)), data.draw(st.integers(1, 2))
    width = data.draw(st.integers(1, min(first + 3 - order, 20)))
    rows = [[data.draw(entries) * (i % step == 0) for i in range(width)] for _ in range(3)]
    turns = task(sign, first, order, rows, angle, shift, 2.0**budget_bits)
    result = kernel.turned(turns)
    assert all(np.abs(part).max(initial=0) <= HALF for part in result.entries)
    for missed, error in zip(true_errors(turns, angle, result), result.errors, strict=True):
        assert missed <= error <= turns.budget


def band(l, order, width, bits, step=1):
    """A bell of random integers of so many bits, whose ends are 2^-40 of its middle."""
    rng = random.Random(l)
    falls = [int(40 * (2 * i / width - 1) ** 2) for i in range(width)]
    return [rng.randint(-(2**bits), 2**bits) >> fall if i % step == 0 else 0 for i, fall in enumerate(falls)]


@pytest.mark.parametrize(
    ("l", "order", "width", "angle", "sign", "step"),
    [
        (2001, 600, 200, RIGHT, -1, 2),
        (2000, 0, 70, RIGHT, 1, 1),
        (1500, 1431, 70, (1, -1), 1, 2),
        (1201, 300, 150, (2, 1), 1, 2),
        (1000, 931, 70, (2, -1), -1, 1),
        (800, 250, 70, (7, 1), -1, 2),
        pytest.param(20_000, 6600, 300, RIGHT, 1, 2, marks=pytest.mark.deep),
        pytest.param(10_001, 3000, 300, (2, 1), -1, 1, marks=pytest.mark.deep),
    ],
)
@pytest.mark.parametrize(("shift", "budget_bits"), [(0, 40), (30, 20)], ids=["doubles", "pairs"])
def test_a_high_degree_is_within_its_bound_of_exact_arithmetic(
    columns_only, l, order, width, angle, sign, step, shift, budget_bits
):
    turns = task(sign, l, order, [band(l, order, width, 60, step)], angle, shift, 2.0**budget_bits)
    result = kernel.turned(turns)
    assert true_errors(turns, angle, result)[0] <= result.errors[0] <= turns.budget


@pytest.mark.parametrize("angle", [RIGHT, (2, 1)])
@pytest.mark.parametrize(
    ("row", "shift", "budget", "slack"),
    [
        ([2**40, 2**40, 4000], 0, 20_000.0, 1.01),  # a dropped order
        ([3, 0, 4], 0, 1000.0, 1.001),  # a dropped degree
        ([2**20], 0, 300.0, 3),  # the grid
        ([2**70], 0, 400.0, 6),  # the grid, twice
        ([2**70] * 9, 0, 2.0**35, 1000),  # rounding in doubles
        ([2**70] * 9, 36, 2.0**24, 10**5),  # rounding in pairs, whose bound is 2^7 times the usual error
    ],
)
def test_one_term_of_the_bound_dominates(columns_only, angle, row, shift, budget, slack):
    turns = task(1, 300, 100, [row], angle, shift, budget)
    result = kernel.turned(turns)
    (missed,) = true_errors(turns, angle, result)
    assert missed <= result.errors[0] <= slack * missed


def test_what_columns_cannot_serve_goes_to_the_series(monkeypatch):
    """Too many digits, too small an angle, and a band so wide that the series is faster."""
    calls, series = [], kernel._by_series
    monkeypatch.setattr(kernel, "_by_series", lambda *given: calls.append(given[0].first) or series(*given))
    for l, angle, shift in ((9, RIGHT, 150), (10, (40, 1), 20)):
        turns = task(1, l, 0, [[5, 6]], angle, shift, 1000.0)
        result = kernel.turned(turns)
        assert true_errors(turns, angle, result)[0] <= result.errors[0] <= 1000
    for l, width in ((2000, 2001), (2001, 100)):
        assert kernel.turned(task(1, l, 0, [[2**30] * width], (15, 1), 0, 1000.0)).errors[0] <= 1000
    assert calls == [9, 10, 2000]


def test_a_degree_does_not_depend_on_its_run():
    rows = [band(l, 20, 90, 70) for l in range(120, 126)]
    whole = kernel.turned(task(-1, 120, 20, rows, (2, 1), 0, 2.0**12))
    alone = kernel.turned(task(-1, 125, 18, [[0, 0, *rows[-1]]], (2, 1), 0, 2.0**12))
    assert whole.errors[-1] == alone.errors[0] < math.inf
    for ours, theirs in zip(whole.entries, alone.entries, strict=True):
        assert np.array_equal(ours[:, -theirs.shape[1] :], theirs)


@pytest.mark.parametrize(("value", "shift"), [(2**950, -1080), (1, 1001), (2**1000, -900)])
def test_a_run_outside_the_lemma_is_refused(value, shift):
    with pytest.raises(ValueError, match="underflow or overflow"):
        kernel.turned(task(1, 1, 1, [[value]], RIGHT, shift, 100.0))
