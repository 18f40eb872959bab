"""The kernel's bounds where all their terms count at once, so that a sum differs from its largest term."""

import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from ktexact.kernel import (
    block,
    clenshaw,
    column,
    column_right,
    column_sum,
    column_turn,
    double,
    series,
    turns,
)
from ktexact.kernel.board import to_board
from ktexact.kernel.clenshaw import Layer
from ktexact.kernel.column import BEFORE, BOTTOM, FACTOR, HERE, OPENING, ORDER, PROBE, SQUARES, TOP
from ktexact.kernel.lanes import MANY
from ktexact.kernel.limbs import cut_ends, dot_products, half_limb_products
from ktexact.kernel.pieces import apply_pieces, trim
from ktexact.kernel.radix import RADIX, combine, from_integers, to_integers
from tests.kernel import rational, turning
from tests.kernel.spreads import closely
from tests.kernel.test_block_terms import small_block
from tests.kernel.test_column_right import one_column
from tests.kernel.test_column_terms import (
    ANGLE,
    COSINE,
    JUNCTION,
    REFUSED,
    SINE,
    L,
    falling,
    rising,
    workspace_with,
)

U, SAFETY = 2.0**-53, 1 + 2.0**-16
UNITS = {False: 1.001 * U, True: 2.0**-99}


def test_a_distance_adds_the_rounding_of_both_operands():
    assert column.distance((-2.0, 2.0**-98), (-2.0, 2.0**-96)) == (6 + 4) * 2.0**-99
    assert column.distance((-3.0, 0.0), (-1.0, 0.0)) == column.distance((-1.0, 0.0), (-3.0, 0.0)) == 2


def peaked(m):
    return 20.0 + 5 * (m == JUNCTION)


def sums_of(rho, mu):
    """What a group of equal columns with the factor 3 gives."""
    return closely((MANY * (3 * rho) ** 2, MANY * (3 * 0.51 * (mu + rho**2)) ** 2), 1e-12)


@pytest.mark.parametrize(
    ("size", "paired", "ladder"),
    [(2.0**-50, False, peaked), (2.0**-96, True, falling), (2.0**-18, True, rising)],
)
def test_every_term_of_a_certificate_counts(size, paired, ladder):
    """Both legs have an opening, both rows at the junction a gap, and the squares miss in a second member."""
    gaps, miss = {TOP + HERE: size, BOTTOM + HERE: -2 * size}, min(size, 2.0**-53)
    rows = {ORDER: 8, FACTOR: 3, PROBE: 10, TOP + OPENING: 5 * size, BOTTOM + OPENING: 7 * size}
    work = workspace_with(
        ladder, gaps | rows | {TOP + SQUARES: 1, BOTTOM + SQUARES: 1.5, BOTTOM + SQUARES + 1: miss}
    )
    work.trace[L - 10], eps = 9, UNITS[paired]
    reach = 0.5 * SINE * max(ladder(JUNCTION), ladder(JUNCTION - 1))
    rho = eps * (4.1 * 8 + 5.2 * COSINE * L + 0.6 * (L + 1)) + reach * 3 * size + 12 * size
    mu = SINE / 2 * (miss + 5 * 2.0**-99) + 1.01 * eps * (L + JUNCTION + 8)
    assert column.certify(L, ANGLE, work, JUNCTION, paired) == sums_of(rho, mu)
    work.group[TOP + OPENING] = 1.01 * 2.0**-10
    assert column.certify(L, ANGLE, work, JUNCTION, paired) == REFUSED


@pytest.mark.parametrize(("size", "paired"), [(2.0**-50, False), (2.0**-96, True), (2.0**-18, True)])
def test_every_term_of_a_certificate_at_a_right_angle_counts(size, paired):
    eps, miss = UNITS[paired], min(size, 2.0**-54)
    for l, n, kept in (
        (L, 0, 0),
        (L, 1, 1),
        (L, 4, 0),
        (L, 4, 1),
        (L, 5, 0),
        (L, 5, 1),
        (L - 1, 4, 1),
        (L - 1, 5, 0),
    ):
        half, odd = 0.5 if n else 1, (l + n) % 2
        rows = {
            ORDER: n,
            FACTOR: 3,
            PROBE: 9,
            TOP + HERE: -size,
            BOTTOM + BEFORE: 2 * size,
            TOP + OPENING: 5 * size,
        }
        work = workspace_with(
            rising, rows | {TOP + SQUARES: half, BOTTOM + SQUARES: half, TOP + SQUARES + 1: miss}
        )
        r_0, r_1, r_p = (rising(l - L + m) for m in (0, 1, 9))
        is_between = (l + 1 - odd) % 2 != kept  # the row whose value closes the leg
        closing = (0.71 * r_1 * size if odd else 0.5 * r_0 * 3 * size) / (n if is_between and n else 1)
        rho = eps * (3.1 * n + 0.6 * (l + 1)) + 10 * size + closing
        mu = 1.01 * eps * (l // 2 + 8) + 2.0**-98 + (miss + 1.01 * rho / n if n else miss / 2)
        least = 2 * rho * r_p * (-1) ** odd * (n if (l + 9) % 2 != kept and n else 1)
        for share, expected in ((1.01, sums_of(rho, mu)), (0.99, REFUSED)):
            work.trace[-1 - l - 9] = share * least
            assert column_right.certify_right(l, work, kept, paired) == expected


def test_the_formulas_add_their_terms():
    assert column_sum.sum_error(4, 9, 2, 5, 0.1) == closely(1.415 * (1.814 * 2 + 3 + 1.01 * 24 * 0.5))
    assert column_turn.degree_error(3, 2.0**-400, 0.0, 0) == 2.0**-399 * SAFETY
    assert double.rounding_error(4, 9, 2, 3) == closely(U * (6.25 * 6 + 24 * 3))
    assert clenshaw.series_error(1, 2.0**-47, 5.0) == 15 * 2.0**-48
    assert series.series_error(7, [50, 0, 0, -20], 3) == Fraction(22 * 3 + 2 * 20, 50)


def test_the_end_of_the_series_counts_in_the_norms_of_pieces():
    layer, plan = Layer(None, (0, 1), 1000.0, 0.0), SimpleNamespace(pieces=2, tail=0.04)
    assert (
        clenshaw._total_error(layer, plan, 2, 100.0) == math.inf > clenshaw._total_error(layer, plan, 2, 80.0)
    )


@pytest.mark.parametrize("limbs", [1, 2])
def test_a_layer_adds_what_it_drops_and_its_grid_to_its_rounding(monkeypatch, limbs):
    """The norm has 23 bits. In the units of the pieces, 2 of the output's are dropped."""
    dropped = 2 * 2.0 ** (400 - 23 if limbs == 1 else 48 - 4 - 23)

    def dropping(*arguments):
        values, first, _, squares, updates = apply_pieces(*arguments)
        return values, first, dropped, squares, updates

    monkeypatch.setattr(clenshaw, "apply_pieces", dropping)
    monkeypatch.setattr(clenshaw, "_total_error", lambda *_: 3.0)
    layer = Layer(small_block(20), (0, 2), 5 * 2.0**20, 0.0)
    result = clenshaw.in_doubles(layer) if limbs == 1 else clenshaw.in_fixed_point(layer, limbs, 4)
    assert result.error == closely(3 + 2 + 0.51 * math.sqrt(result.vector.shape[1]))


def test_a_cut_sums_the_squares_of_each_end_in_the_outputs_units():
    assert cut_ends(np.array([1.0, 2, 60, 80, 2, 4]), 7.0) == (2, 4, 100, 5)
    assert block._cut(small_block(9), 3.5 * 2**9) == ((1, 2), 4 * 2**9 * SAFETY, 3 * 2**9 * SAFETY)


def test_each_group_is_trimmed_by_its_own_weight_and_with_all_its_limbs():
    """A group has two vectors on each side. Each entry is 3 RADIX - RADIX / 2, or a thousand times that."""
    sizes = np.repeat([1.0, 1000, 1], 16)
    state = tuple(np.outer([-RADIX / 2, 3], sizes) for _ in range(2))
    span, dropped = trim(state, (0, 48), 16, np.array([2.0, 1, 16]), 1 / RADIX, 100.0)
    assert span == (16, 32) and dropped == closely(2.5 * math.sqrt(32 * (2 + 16)))
    assert all(((side != 0) == (sizes > 1)).all() for side in state)


def test_the_squares_of_the_lines_have_the_weights_of_their_groups():
    """With w = 0, a line is its coefficient times v plus the line before the last, on every other site."""
    v, metric = np.random.default_rng(0).normal(size=256), np.array([2.0, 7])
    y, w, source = (to_board(x[None], 0, 256, 128, double.DEPTH) for x in (0 * v, 0 * v, v))
    found = double.run_lines(y, w, source, np.array([[0.0, 1, 2, 3, 5, 0]]), 5, 1, (0, 128), metric)
    by_parity = (np.repeat(metric, 128) * v * v).reshape(-1, 2).sum(axis=0)
    assert found == closely(by_parity @ [3**2 + 4**2, 5**2 + 7**2])


def test_the_squares_of_all_lines_of_all_pieces_are_added():
    """With w = 0 the lines are 5, 3, 7 and 4 times v, and the next piece's v is 3.5 times the first."""
    v, series = np.array([[0.0, 1]]), np.array([[0.0, 1, 2, 3, 5, 0]])
    squares = apply_pieces(v, (0, 2), 0 * v, np.full(2, 0.5), series, 2, (3, 3), 1.0, 0.0)[3]
    assert squares == 4 * (25 + 9 + 49 + 16) * (1 + 3.5**2)


def test_each_degree_of_a_run_is_charged_its_own_grid():
    """The entries are so small that only the rounding of l + 1 rows counts."""
    task = turning.task(1, 3, 1, [[5], [5]], turning.RIGHT, 10, 100.0)
    assert turns.turned(task).errors == closely(0.51 * np.sqrt([4, 5]) * SAFETY, 1e-6)


def test_the_probe_is_above_the_turning_point_that_is_computed():
    """That is 0.6 * 3 + 0.8 * sqrt(101) = 9.84."""
    assert column.probe_row(10, 3, COSINE, SINE, 0) == 10


def test_the_series_that_is_certified_is_the_one_that_is_used(monkeypatch):
    calls = []
    monkeypatch.setattr(series, "series_error", lambda *given: calls.append(given) or 0)
    used = series._certified_series(7, 1).coefficients
    ((span, terms, kept),) = calls
    assert span == 7 and np.count_nonzero(used) == kept < len(terms)


@pytest.mark.parametrize(("first", "end"), [(1, 17), (16, 19), (0, 2)])
def test_a_board_gets_just_its_sites(first, end):
    values = np.arange(1.0, 33)[None]
    even, odd = to_board(values, first, end, 16, 1)
    expected = np.where((first < values) & (values <= end), values, 0)
    assert (even[:, :16] == expected[:, ::2]).all() and (odd[:, :16] == expected[:, 1::2]).all()


def test_integers_with_unlike_numbers_of_limbs_are_multiplied_and_combined():
    """Only the last column of the longer one needs its upper limbs."""
    short, long = from_integers([3, -5]), from_integers([7, 2**200])
    for one, other in ((short, long), (long, short)):
        halves = half_limb_products(one, other, np.array([0, 2]), True)[0]
        assert sum(int(x) << 24 * (i + j) for (i, j), x in np.ndenumerate(halves)) == 21 - 10 * 2**200
        assert dot_products(one, other, np.array([0, 2]), True) == [21 - 10 * 2**200]
        assert (to_integers(combine(one, other, -1)) == to_integers(one) - to_integers(other)).all()


def test_a_workspace_has_room_for_every_row():
    work = column.workspace_for(4)
    assert [array.shape for array in (work.tables, work.ends, work.trace)] == [(6, 9), (6, 5), (9, MANY)]


@pytest.mark.parametrize("backward", [False, True])
def test_both_members_of_a_factor_have_its_sign(backward):
    out, sign = np.zeros((2, 2)), -1 if backward else 1
    column_turn.as_pairs(from_integers([2**70 + 3]), 0.5, backward, 1, out, True)
    assert out[:, 1].tolist() == [sign * 2.0**69, sign * 1.5]


def test_each_leg_starts_past_every_probe_and_is_opened_with_the_sine(monkeypatch):
    """The probe of the order 7 is the highest, and it is in neither the first lane nor the last."""
    work, calls = column.workspace_for(L), []
    work.group[ORDER] = [0, 7, *[1] * (MANY - 2)]
    monkeypatch.setattr(column_sum, "seed", lambda l, work, leg, limit, paired: limit)
    monkeypatch.setattr(column_sum, "open_leg", lambda *given: calls.append(given[1::3]))
    for name in ("run_leg", "certify"):
        monkeypatch.setattr(column_sum, name, lambda *_: None)
    column_sum.add_group(L, ANGLE, work, 3, False)
    assert calls == [(SINE, L + work.group[PROBE].max()), (SINE, L - 1)]
    assert work.group[PROBE, 1] > work.group[PROBE, -1]


@pytest.mark.parametrize("kept", [0, 1])
def test_a_group_at_a_right_angle_is_certified_for_the_rows_that_it_kept(kept):
    """One weight is spoiled, so that the gap at the end of the leg is most of the residual."""
    seen = []

    def spoil(work, *_):
        work.tables[column.WEIGHT, 8] *= 1 + 1e-8
        seen.append(work)

    found = one_column(6, 3, kept, False, spoil)[1:]
    assert found == closely(np.sqrt(column_right.certify_right(6, seen[0], kept, False)))


def test_a_block_adds_its_cut_to_its_layers(monkeypatch):
    monkeypatch.setattr(block, "_layered", lambda *_: clenshaw.Result(from_integers([0]), 0, 2.0))
    assert block.exponential(small_block(0, 13.0)).error == closely((3 * SAFETY + 2) * SAFETY)
    monkeypatch.setattr(block, "_cut", lambda *_: ((1, 2), 1.0, 0.0))
    assert block.exponential(small_block(0, 13.0)).error == 2 * SAFETY


def test_only_a_block_with_all_its_sources_is_split_into_pieces():
    endless = small_block(time=10**5)._replace(chain=rational.twist(1)[0])
    assert (
        clenshaw.piece_count(endless, 2, 1)
        > 1
        == clenshaw.piece_count(endless._replace(sources=(1, 2)), 2, 1)
    )


@pytest.mark.parametrize("limbs", [2, 5])
def test_the_last_site_counts_where_it_begins_a_group(limbs):
    """With w = 0 the series multiplies by (4 + 3) / 16."""
    v, series = np.zeros((limbs, 33)), np.zeros((limbs, 6))
    v[-1, 32], series[-1, 1:5] = 1600, np.array([1, 2, 3, 5]) * RADIX / 8
    out, first, *_ = apply_pieces(v, (32, 33), 0 * v, np.full(33, 0.5), series, 1, (1, 2), 1.0, 0.0)
    assert first == 32 and out[-1].tolist() == [700] + [0] * 15


@pytest.mark.parametrize("bits", [30, 130])
def test_each_degree_of_a_run_has_its_own_entries_or_is_dropped(bits):
    """The first degree is below the orders, and the last is slight. Columns do not serve 130 bits."""
    rows = [[0, 0], [5 << bits, 0], [7 << bits, 9 << bits], [1 << bits, 2 << bits], [3, 4]]
    task = turning.task(1, 2, 3, rows, (2, 1), 0, 100.0)
    result = turns.turned(task)
    assert (turning.true_errors(task, (2, 1), result) <= result.errors).all() and result.errors.max() <= 100
    assert result.errors[-1] == closely(5 * SAFETY)


def test_a_degree_that_columns_cannot_serve_goes_to_the_series(monkeypatch):
    """The budget is below the rounding to the grid."""
    monkeypatch.setattr(turns, "_by_series", lambda *_: 7.0)
    assert turns.turned(turning.task(1, 2, 0, [[0, 1]], (2, 1), 0, 0.3)).errors.tolist() == [7]


def test_a_degree_that_is_dropped_whole_is_charged_its_norm():
    assert turns.turned(turning.task(1, 2, 1, [[3, 4]], (2, 1), 0, 100.0)).errors == closely(5 * SAFETY)


def test_a_block_with_no_time_keeps_only_its_sources_and_is_charged_its_grid():
    assert block.exponential(small_block(9, 9.0, time=0)).error == closely(0.51 * math.sqrt(2) * SAFETY)
    assert not block.exponential(small_block(9, 9.0, (2, 1), time=0)).vector.any()


def test_doubles_take_zeros_for_the_sites_that_do_not_feed():
    """With w = 0 the series multiplies by (4 + 3) / 2, and keeps each site's parity."""
    v, series = np.ones((1, 4096)), np.array([[0.0, 1, 2, 3, 5, 0]])
    out, first, *_ = apply_pieces(v, (0, 4096), 0 * v, v[0] / 2, series, 1, (1, 0), 1.0, 0.0)
    assert first == 0 and out[0].tolist() == [3.5, 0] * 2048


def test_a_column_adds_at_most_what_keeps_the_sums_of_half_limbs_from_overflowing():
    limbs = np.array([2**23 - 1, 2**23 + 1, 2**24 - 1, 1, -1, -(2**23) - 1])
    halves = half_limb_products(limbs.repeat(6)[None], np.tile(limbs, 6)[None], np.arange(37), False)
    assert abs(halves).max() <= 2**47
