"""A block's bound against the terms of proofs/kernel.md and proofs/series.md, each at its largest."""

import math
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

from ktexact.exact.errors import LimitError, NoBoundError
from ktexact.kernel import block as kernel
from ktexact.kernel import clenshaw, fixed, series, turns
from ktexact.kernel.board import group_metric
from ktexact.kernel.chain import diagonal
from ktexact.kernel.clenshaw import BOTH, Block, Layer, Result
from ktexact.kernel.limbs import cut_ends
from ktexact.kernel.pieces import trim
from ktexact.kernel.radix import from_integers, to_integers
from tests.kernel import rational, turning
from tests.modes import MODES, SUPPORTED, in_mode

U = 2.0**-53
ROUNDING = 1 / (1 - 2.0**-17 - 2.0**-26)  # the most by which a bound in doubles can fall short
CHAIN, COUPLINGS = rational.turn(6, 1)


def small_block(shift=0, budget=0.0, sources=BOTH, time=6):
    return Block(CHAIN, Fraction(time), from_integers([3, 4]), shift, budget, sources)


@pytest.mark.parametrize(
    ("pieces", "sources", "boards"),
    [
        (1, BOTH, 2),
        (1, (1, 2), 2),
        (1, (2, 1), 2),
        (1, (1, 0), 1),
        (1, (0, 1), 1),
        (2, BOTH, 2),
        (3, BOTH, 2),
    ],
)
@pytest.mark.parametrize(
    ("limbs", "squares", "dropped"),
    [(1, 0.0, 0.0), (1, 2.0**840, 0.0), (1, 0.0, 2.0**380), (3, 0.0, 0.0), (3, 0.0, 2.0**40)],
)
def test_a_layers_bound_is_the_sum_in_its_lemma(
    monkeypatch, pieces, sources, boards, limbs, squares, dropped
):
    """The pieces report these squares and this dropped norm, in their own units."""
    seen, apply_pieces = {}, clenshaw.apply_pieces

    def reporting(*arguments):
        values, first, _, _, updates = apply_pieces(*arguments)
        seen.update(scales=arguments[3], lines=arguments[4].shape[1] - 2)
        return values, first, dropped * arguments[7], squares, updates

    monkeypatch.setattr(clenshaw, "apply_pieces", reporting)
    monkeypatch.setattr(clenshaw, "piece_count", lambda *_: pieces)
    layer = Layer(small_block(200, 0.0, sources), (0, 2), 5 * 2.0**200, 0.0)
    start, start_bits = (layer.norm, 203) if pieces == 1 else (2 * layer.norm, 204)
    if limbs == 1:
        result, unit = clenshaw.in_doubles(layer), 2.0 ** (203 - 400)
        sizes = sum(abs(2 * float(mpmath.besselj(k, 6 // pieces))) for k in range(30))
        lines = 6.25 * math.sqrt(pieces * seen["lines"] * squares) * unit
        rounding = U * (lines + (8 * sizes + 8) * pieces * math.sqrt(boards) * start)
    else:
        result, unit = clenshaw.in_fixed_point(layer, limbs, 4), 2.0 ** (start_bits + 4 - 48 * limbs)
        board = (seen["lines"] + 1) * (2 * limbs + 2) * np.linalg.norm(1 / seen["scales"])
        rounding = pieces * math.sqrt(boards) * board * unit
    expected = rounding + pieces * 2.0 ** (-48 * limbs) * start + dropped * unit
    assert expected * (1 - 1e-12) <= result.error <= 1.07 * expected
    assert rational.true_error(layer.block, COUPLINGS, result) <= result.error


@pytest.mark.parametrize("limbs", [2, 18])
def test_the_rounding_in_fixed_point_covers_its_table(limbs):
    table = (50 + 1) * (2 * limbs + 0.51 + 0.13 + 1.01) * 30
    assert table <= fixed.rounding_error(50, limbs, 900.0) <= 1.07 * table


@pytest.mark.parametrize(
    ("pieces", "share", "bounded"),
    [(1, 3, True), (2, 0.249, True), (2, 0.25 / ROUNDING, False), (3, 0.26, False)],
)
def test_pieces_have_a_bound_only_while_their_norms_stay_close(pieces, share, bounded):
    layer, plan = Layer(None, (0, 1), 1000.0, 0.0), SimpleNamespace(pieces=pieces, tail=0.0)
    assert math.isfinite(clenshaw._total_error(layer, plan, 2, share * 1000)) == bounded


def test_the_safety_factor_covers_the_longest_sum():
    additions = clenshaw.MAX_LINES // 2 * (2**12 + 2) + 4 * kernel.MAX_TIME
    assert additions + 4 * 2**28 <= 2**36 and ROUNDING <= clenshaw.SAFETY <= 1.001


def test_the_tables_are_as_long_as_a_wide_number():
    assert clenshaw._plan(Layer(small_block(), (0, 2), 5.0, 0.0), 3).tables.shape[1] == 3 + 2


def test_too_many_lines_are_refused(monkeypatch):
    monkeypatch.setattr(clenshaw, "MAX_LINES", 10)
    with pytest.raises(LimitError, match="terms"):
        kernel.exponential(small_block(30, 100.0))


def test_a_layer_gets_its_hypotheses_and_its_bound_is_rounded_up(monkeypatch):
    """The norm is 5 * 2^200, and fixed point needs entries of at most 1/4."""

    def layer_of(layer, limbs, headroom):
        assert ROUNDING <= layer.norm / (5 * 2.0**200) <= 2 and headroom >= 2
        return Result(from_integers([0]), 0, 1.0)

    monkeypatch.setattr(kernel, "in_fixed_point", layer_of)
    assert ROUNDING <= kernel.exponential(small_block(200, 100.0)).error <= 1.001


def test_the_sites_that_are_left_out_become_zero():
    block = small_block()._replace(vector=from_integers([5, 6, 7, 8]))
    assert to_integers(kernel._only(block, (1, 3)).vector).tolist() == [0, 6, 7]


@pytest.mark.parametrize("order", [1, -1])
def test_layers_at_different_sites_add_with_their_bounds(order):
    layers = Result(from_integers([1, 2, 3]), 4, 1.0), Result(from_integers([2**70, 5, 6]), 6, 2.0)
    total = kernel._sum(*layers[::order])
    assert (total.first, to_integers(total.vector).tolist(), total.error) == (4, [1, 2, 2**70 + 3, 5, 6], 3)


@pytest.mark.skipif(not SUPPORTED, reason="the modes' bits are those of x86 on Linux")
def test_a_task_checks_the_mode():
    task = turning.task(1, 2, 0, [[5, 6]], turning.RIGHT, 20, 100.0)
    for call in (lambda: kernel.exponential(small_block(30, 100.0)), lambda: turns.turned(task)):
        call()  # which makes the tables, since they have a check of their own
        with in_mode(MODES["downward"]), pytest.raises(NoBoundError, match="round to nearest"):
            call()


@pytest.mark.parametrize(("span", "last"), [(1, 5), (7, 20), (10, 14)])
def test_millers_residuals_are_at_most_half_the_span(span, last):
    a = [*series.miller(span, last), 0, 0]
    assert all(abs(2 * k * a[k] - span * (a[k - 1] + a[k + 1])) <= span for k in range(1, last + 2))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_series_error_covers_its_residuals(sign):
    """The 99 terms have F = 1000, and all are kept."""
    residuals = math.pi * 30 * math.sqrt(99) / 1000
    assert residuals <= series.series_error(30, [sign * 1000] + [0] * 98, 99) <= 1.01 * residuals


def test_a_series_is_lengthened_until_it_is_certified(monkeypatch):
    errors = [Fraction(1, 2**48), Fraction(1001, 1000 * 2**48), Fraction(1)]
    monkeypatch.setattr(series, "series_error", lambda *_: errors.pop())
    series._certified_series(5, 1)
    assert not errors


def made_from(monkeypatch, terms, limbs):
    monkeypatch.setattr(series, "miller", lambda *_: terms)
    monkeypatch.setattr(series, "series_error", lambda *_: 0)
    return series._certified_series(1, limbs).coefficients


def test_coefficients_are_the_nearest_to_their_fractions(monkeypatch):
    """F is 7, and a zero makes the number of terms even."""
    nearest = [round(Fraction(2 * term << 96, 7)) for term in (5, 3, 1, 0)]
    assert to_integers(made_from(monkeypatch, [5, 3, 1], 2).astype(np.int64)).tolist() == nearest


def test_a_coefficient_above_two_is_refused(monkeypatch):
    with pytest.raises(ArithmeticError, match="exceeds 2"):
        made_from(monkeypatch, [10, 11], 1)


@pytest.mark.parametrize("angle", [(1, 0), (4000, 1)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_series_puts_the_highest_orders_in_their_places(angle, sign):
    """The result begins far from order 0, and the row goes on past the degree."""
    task = turning.task(sign, 58, 55, [[9, 8, 7, 6, 5, 4]], angle, 70, 100.0)
    result = turns.turned(task)
    assert turning.true_errors(task, angle, result)[0] <= result.errors[0] <= 100


@pytest.mark.parametrize("depth", [1, 8])
def test_a_groups_metric_is_that_of_its_least_scale(depth):
    scales = np.random.default_rng(depth).uniform(0.1, 0.9, (3, 16 * depth))
    assert group_metric(scales.ravel(), 24 * depth, depth) == pytest.approx(
        scales.min(axis=1) ** -2, rel=1e-12
    )


@pytest.mark.parametrize(("allowed", "kept"), [(30.0, (16, 24)), (2000.0, None)])
def test_what_is_trimmed_is_cleared_and_charged_once(allowed, kept):
    """Groups 1 to 3 have 16 equal entries each, and a metric of 4."""
    sizes = np.repeat([0.0, 1, 100, 2, 0], 8)
    state = sizes[None].copy(), -sizes[None]
    span, dropped = trim(state, (8, 32), 8, np.full(5, 4.0), 1.0, allowed)
    left = np.where(sizes == 100, sizes, 0) * (kept is not None)
    assert span == (kept or (span[0], span[0])) and (state[0] == left).all() and (state[1] == -left).all()
    assert dropped == pytest.approx(2 * math.sqrt(2) * np.linalg.norm(sizes - left))


def test_a_cut_gives_the_norms_of_all_that_stays_and_goes():
    assert cut_ends(np.array([3.0, 60, 0, 80, 4]), 6.0) == (1, 4, 100, 5)


def test_a_partial_product_that_is_too_small_is_refused():
    """The factors are 2^-10, 2^-10 and 2^10, so the whole is in range."""
    tables = np.zeros((4, 3, 1))
    tables[0, 1], tables[1, 2] = 2.0**38, 2.0**10
    with pytest.raises(ValueError, match="partial product"):
        diagonal(tables, np.array([[0, 0, 0], [0, 0, 0], [1, 0, 0]]), 3, 0, 1, False)
