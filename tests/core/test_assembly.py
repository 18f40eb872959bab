"""How the core puts its bounds together. All terms count at once, so a sum differs from its largest term."""

import math
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from flint import acb

import ktexact as kt
from ktexact.core import (
    bundle,
    cuts,
    fast,
    fast_phase,
    fast_turn,
    fast_twist,
    log_degree,
    moves,
    tabled_step,
    tasks,
)
from ktexact.core.bands import Band
from ktexact.core.entropy import entropy
from ktexact.core.ledger import Ledger
from ktexact.core.midpoints import Midpoints, blank_sheet
from ktexact.core.parts import Part, nonzero_parts
from ktexact.core.stages import Factor, Rotation, TwistAboutZ, angle_between
from ktexact.core.state import Constant, State
from ktexact.core.step import budget_for, step_share, stepped
from ktexact.core.tables import Space, rounding_rate, tabulate
from ktexact.core.tiles import Window
from ktexact.engines.workers import Workers
from ktexact.exact import balls
from ktexact.exact.decimals import proven_digits
from ktexact.exact.errors import NoBoundError
from ktexact.exact.numbers import ONE, PI, Exact
from ktexact.formats.ktx import fingerprint
from ktexact.kernel import turns
from ktexact.kernel.radix import from_integers, to_integers
from tests.core.made import ALL_PARTS, squared_distance
from tests.core.shelf import Shelf, is_kept
from tests.core.small import exactly, midpoints_of, scattered
from tests.core.test_tables import ODD_ORDERS, exact_move, one_group
from tests.modes import MODES, SUPPORTED, in_mode

SAFETY = 1 + Fraction(1, 2**16)
OFF, TOTAL = Fraction(1, 10**9), Fraction(1, 10**8)  # the errors of an angle, and of all blocks
SEVEN = midpoints_of({(1, 0): 2, (2, 1): 3, (3, 2): 6})  # its norm, up to degree 3
ANGLE_ERROR = 2 * OFF * 3 * 7


def is_just_above(bound, least):
    return least <= bound <= least * (1 + Fraction(1, 10**12))


def recording(monkeypatch, module, name, change=lambda result: result):
    """A list that gets the arguments of each call of this function, whose result may be changed."""
    calls, function = [], getattr(module, name)

    def recorded(*arguments):
        calls.append(arguments)
        return change(function(*arguments))

    monkeypatch.setattr(module, name, recorded)
    return calls


@pytest.fixture
def known_errors(monkeypatch):
    monkeypatch.setattr(Ledger, "total", lambda _: TOTAL)
    for module in (fast_phase, fast_turn, fast_twist):
        monkeypatch.setattr(module, "reduced", lambda *_: (Fraction(1, 2), 0, OFF))


@pytest.mark.usefixtures("known_errors")
def test_a_turn_adds_its_angle_to_its_blocks():
    assert fast_turn.turn(SEVEN, ONE, Fraction(1, 10**6), Workers(1))[1] == TOTAL + ANGLE_ERROR


@pytest.mark.usefixtures("known_errors")
def test_a_turn_about_z_adds_its_angle_to_the_rounding_of_every_part():
    """Up to degree 3 an even part has 6 entries, and an odd one 4."""
    result, error = fast_phase.turn_about_z(SEVEN, ONE, Fraction(1, 10**6))
    entries = sum(6 - 2 * part.parity for part in result.parts)
    assert is_just_above(((error - ANGLE_ERROR) / balls.power_of_two(result.exponent)) ** 2, 2 * entries)


@pytest.mark.usefixtures("known_errors")
def test_a_twist_adds_its_blocks_its_angle_and_its_cut_and_tallies_every_band(monkeypatch):
    dropped, tail = Fraction(1, 10**7), Fraction(3)
    monkeypatch.setattr(fast_twist, "last_order", lambda *_: (3, dropped))
    monkeypatch.setattr(fast_twist, "quantum_for", lambda _: 12)
    calls = recording(monkeypatch, fast_twist, "last_kept", lambda _: (5, tail / 2**12))
    bands, error = fast_twist.twist(SEVEN, ONE, None, Fraction(1, 10**4), Workers(1))
    unit = balls.power_of_two(bands.exponent)
    assert is_just_above(error**2, dropped**2 + (TOTAL + ANGLE_ERROR + tail * unit) ** 2)
    assert is_just_above(bands.norm, 7 + TOTAL + ANGLE_ERROR)
    for tally, power in zip(calls[0][0].tolist(), bands.midpoints().powers(), strict=False):
        assert power <= tally * 4**12 <= power + 100 * 4**12


def test_a_turned_slab_has_its_exponent_and_all_limbs_of_each_run(monkeypatch):
    """Degree 1 has one even order, and degree 2 has two."""
    results = iter([[5], [2**100, 7]])
    monkeypatch.setattr(
        fast_turn, "turned", lambda _: SimpleNamespace(entries=[from_integers(next(results))], errors=[0.0])
    )
    part, plan = Part(False, 1, 0), fast_turn.Turns(1, 0, 0, None, (1, 0), 0, None, 0, 1.0, 3)
    _, slab = fast_turn._turned_slab({part: plan}, 0, -9, [range(1, 2), range(2, 3)])
    assert slab.exponent == -9 and to_integers(slab.sheets[part]).tolist() == [5, 2**100, 7]


def test_a_tally_is_rounded_up_and_reads_every_limb():
    """The entries are 2.5 and -1.5 quanta. Order 0 counts once, wherever it lies."""
    stretches = [(2, 2, from_integers([5 << 59, -3 << 59])), (0, 3, from_integers([5 << 59]))]
    assert cuts.tallies_by_degree(Band.of(Part(False, 1, 0), stretches), 60).tolist() == [14, 6 + 7]


def test_the_orders_that_are_dropped_are_summed_over_the_slabs(monkeypatch):
    whole = midpoints_of({(1, 0): 2**20, (2, 2): 3, (2, -2): 3, (3, 2): 4, (3, -2): 4})
    slabs = [
        Midpoints(l, whole.exponent, {p: whole.entries(p, l, l) for p in whole.parts}, l) for l in (1, 2, 3)
    ]
    monkeypatch.setattr(Midpoints, "each", lambda _, work: map(work, slabs))
    mmax, dropped = cuts.last_order(whole, Fraction(8))
    assert mmax == 0 and 50 * SAFETY <= dropped**2 <= 50.001


def test_every_stretch_must_be_in_its_place():
    """The lengths add up, and the last stretch is right."""
    with pytest.raises(NoBoundError, match="just once"):
        tasks.check_once(range(3), [range(1), range(1), range(2, 3)], "degree")


def bundled(budget, shift=36):
    """The orders 5 and 7, with a norm of 13 * 2^40."""
    vectors = np.array([[[3, 4, 0]], [[0, 0, 12]]]) << 40
    return bundle.twisted_bundle(
        bundle.Bundle(fast_twist.twist_chain, 5, Fraction(1, 9), None), vectors, shift, budget
    )


@pytest.fixture
def two_limbs(monkeypatch):
    monkeypatch.setattr(bundle, "_ROUNDING_BITS", -100)


@pytest.mark.usefixtures("two_limbs")
def test_the_bound_of_a_bundle_is_the_sum_in_its_lemma(monkeypatch):
    """Its norm has 80 bits, so the last limb's unit is 2^(80 + 4 - 96)."""
    pieces, tails = (recording(monkeypatch, bundle, name) for name in ("apply_pieces", "series_error"))
    image, error = bundled(1000.0)
    (_, _, _, scales, series, *_), (_, tail, _), norm = pieces[0], tails[0], 13 * 2.0**76 * SAFETY
    rounding = math.sqrt(2) * (series.shape[1] + 1) * 6 * np.linalg.norm(1 / scales) * 2.0**-12
    terms = rounding, (2.0**-96 + tail) * norm, 0.51 * math.sqrt(2 * image.shape[2])
    assert min(terms) > 1e-6 * error and error == pytest.approx(sum(terms) * SAFETY, rel=1e-12)
    monkeypatch.setattr(bundle, "grid_error", lambda _: 1000.0)
    assert bundled(1000.0) is None


def test_a_bundle_is_charged_all_that_it_drops_or_is_refused(monkeypatch):
    assert bundled(2.0**50, 0)[1] == 13 * 2**40 * SAFETY
    recording(monkeypatch, bundle, "apply_pieces", lambda result: (result[0], 0, 1e-9, *result[3:]))
    assert bundled(1000.0) is None


def test_the_rate_of_a_table_adds_its_probes_and_the_rounding_of_the_larger_space():
    """The source has 4 entries. The image has 10, of which 7 are not excluded."""
    source, target = Space(ODD_ORDERS, 3), Space(ODD_ORDERS | {Part(False, 1, 0)}, 3)
    error = rounding_rate(7, 10, 2) / 3
    image = target.midpoints(np.zeros((1, target.size), np.int64), 0)
    table = tabulate(lambda *_: (image, error), source, one_group, Fraction(1, 10**9))
    assert is_just_above(table.rate, 2 * error + 40 * 7 * 2 * 5 * Fraction(1, 2**96))


@pytest.mark.parametrize("norm", [Fraction(1, 2**9), Fraction(2**40 - 1)])
def test_a_vector_is_brought_to_between_an_eighth_and_a_quarter_of_its_limbs(norm):
    space = Space(ODD_ORDERS, 1)
    table = tabulate(exact_move(space, list), space, one_group, Fraction(1, 10**9))
    unit = balls.power_of_two(table.times(np.ones((1, 1), np.int64), -10, norm)[1]) / 4
    assert 4 * norm < 2**96 * unit <= 8 * norm


def test_a_twists_error_counts_for_the_parity_that_has_the_most_parts(monkeypatch):
    space = Space(frozenset(part for part in ALL_PARTS if part.parity) | {Part(False, 1, 0)}, 2)
    monkeypatch.setattr(tabled_step, "twisted", lambda state, *_: replace(state, error=Fraction(1)))
    step = tabled_step.TabledStep([TwistAboutZ(ONE)], None, 2, Fraction(1), None)
    probe = space.midpoints(np.ones((1, space.size), np.int64), 0)
    assert step._moved(TwistAboutZ(ONE), probe, Fraction(10))[1] == 2


def test_a_composed_rotation_adds_its_angle_times_the_speed():
    rotation = SimpleNamespace(exact_angles=lambda: None, angles=lambda _: ((), OFF), factors=())
    engine = SimpleNamespace(rotate=lambda source, _: (source, TOTAL))
    assert moves._image(SEVEN, rotation, Fraction(1), engine)[1] == TOTAL + OFF * 3 * 7


def test_the_angle_between_two_spinors_counts_both_entries():
    with balls.precision(100):
        assert angle_between((acb(1), acb(0, 2)), (acb(4), acb(0, 6))) == pytest.approx(7 * math.pi)


def state_with(constant, error, midpoints=SEVEN):
    return State(midpoints, Constant(*map(Fraction, constant)), Fraction(error), None, None)


def test_a_read_out_adds_the_errors_of_the_constant_and_of_the_rest():
    one, other = state_with((24, 0, 2), 1), state_with((3, 4, 3), 5, midpoints_of({(1, 0): 11}))
    norm, inner = one.norm(), one.inner(other)
    assert one.radius == 3 and (balls.midpoint(norm), balls.radius(norm)) == pytest.approx((25, 3))
    expected = (24 * 3 + 5 * 2 + 2 * 3) + (7 * 5 + 11 * 1 + 1 * 5)
    assert expected <= balls.radius(inner.real) == balls.radius(inner.imag) <= expected + 1e-5


@pytest.mark.parametrize(("error", "least"), [(0, 7), (3, 4), (7, Fraction(7, 2**20))])
def test_a_budget_is_within_the_tolerance_of_the_least_norm(error, least):
    assert budget_for(state_with((1, 0, 1), error), Fraction(1, 10)) == Fraction(63, 640) * least


def test_the_entropys_ball_is_the_same_at_any_scale():
    small, unit = replace(SEVEN, exponent=SEVEN.exponent - 30), Fraction(1, 2**30)
    one, other = entropy(SEVEN, OFF, Fraction(600)), entropy(small, OFF * unit, 600 * unit**2)
    assert balls.radius(one) == balls.radius(other)


@mpmath.workprec(200)
def test_the_change_of_the_mean_log_degree_is_that_of_its_lemma(monkeypatch):
    """The degrees 1, 2 and 3 have the powers 4, 9 and 36, and H_l is 1, 3/2 and 11/6."""
    assert is_just_above(log_degree.largest_log_degree(Fraction(6)), 1 + exactly(mpmath.log(3)) / 2)
    change = log_degree.log_degree_change(Fraction(1, 4), Fraction(6), Fraction(1, 3))
    assert is_just_above(change, Fraction(1, 6) + exactly(mpmath.log(96)) / 32)
    calls = recording(monkeypatch, log_degree, "log_degree_change")
    log_degree.mean_log_degree(SEVEN, OFF, Fraction(600))
    first, second = (sum(p * Fraction(h, 6) ** k for p, h in ((4, 6), (9, 9), (36, 11))) / 49 for k in (1, 2))
    assert is_just_above(calls[0][2] ** 2, second - first**2)


def test_a_ball_about_zero_is_printed_with_its_far_end():
    assert proven_digits(balls.around(Fraction(3, 8), Fraction(1, 2))) == "0 +/- 0.88"


def test_a_step_on_kept_tiles_has_the_bits_of_one_in_memory():
    start, top = kt.Density.from_expression("x + y*z"), kt.KickedTop("1/10", turn=1)
    here, there = (kt.evolve(start, top, 1, tolerance="1e-3", executor=shelf) for shelf in (None, Shelf(1)))
    assert is_kept(there) and fingerprint(there) == fingerprint(here)


def test_a_rotation_adds_the_errors_of_its_three_turns(monkeypatch):
    errors = iter([Fraction(1), Fraction(2), Fraction(4)])
    for name in ("turn", "turn_about_z"):
        monkeypatch.setattr(fast, name, lambda source, *_: (source, next(errors)))
    assert fast.FastEngine(None).rotate(SEVEN, ONE, ONE, ONE, Fraction(100))[1] == 7


class Spender(fast.FastEngine):
    """An engine that moves nothing, and charges nearly its whole budget. Its store is its number."""

    def twist(self, midpoints, strength, _, budget):
        assert strength == self.store
        return midpoints, budget * Fraction(63, 64)

    def rotate(self, source, alpha, beta, gamma, budget):
        return self.twist(source, beta, None, budget)


@pytest.mark.parametrize("kinds", ["rtrtr", "ttr", "trtrtt", "tt"])
def test_a_step_spends_its_budget_and_no_more_on_each_stage_in_turn(kinds):
    """Each stage has its number for an angle, and so has its engine."""
    numbers = [Exact.of(k + 1) for k in range(len(kinds))]
    stages = [
        TwistAboutZ(k) if kind == "t" else Rotation((Factor("y", k),))
        for k, kind in zip(numbers, kinds, strict=True)
    ]
    after = stepped(state_with((), 0), stages, None, Fraction(1), [*map(Spender, numbers)], [None] * 4)
    assert (0.98 if "r" in kinds else 0.73) < after.error <= 1


def test_a_table_spends_at_most_an_eighth_on_its_probes():
    """The lemma's E + R must be at most 1/4, however much is allowed."""
    for space in (Space(ODD_ORDERS, 6), Space(frozenset([Part(False, 1, 0)]), 3)):  # 12 probes, and 3
        table = tabulate(lambda probe, budget: (probe, budget), space, one_group, Fraction(1))
        assert 0.1 < table.rate <= Fraction(1, 8)


@pytest.mark.parametrize("limbs", [2, 3, 4, 5])
def test_the_table_of_the_identity_changes_nothing(limbs):
    table = tabulate(
        lambda probe, _: (probe, 0), Space(ODD_ORDERS, 6), one_group, Fraction(2**24, 2 ** (48 * limbs))
    )
    image, exponent = table.times(np.ones((1, 12), np.int64), 0, Fraction(5))
    assert len(table.matrix) == limbs
    assert (to_integers(image) * balls.power_of_two(exponent) == 1).all()


def test_a_table_with_more_limbs_than_its_scratch_is_refused():
    space = Space(ODD_ORDERS, 1)
    table = tabulate(lambda probe, _: (probe, 0), space, one_group, Fraction(1, 2 ** (48 * 18)))
    with pytest.raises(ValueError, match="too many limbs"):
        table.times(np.ones((1, 1), np.int64), 0, Fraction(2))


def test_a_bundle_has_the_span_of_its_last_order_and_room_for_its_lines(monkeypatch):
    """The orders are 75 to 81, and only the last has an entry, at the last of 40 degrees."""
    vectors, constants = np.zeros((4, 1, 40), np.int64), recording(monkeypatch, bundle, "_constants")
    vectors[-1, 0, -1], pieces = 2**40, recording(monkeypatch, bundle, "apply_pieces")
    own = bundle.Bundle(fast_twist.twist_chain, 75, Fraction(1, 20), None)
    image, error = bundle.twisted_bundle(own, vectors, 0, 100.0)
    _, _, last, span, _ = constants[0]
    assert span >= 81 / 20 and last >= 75 + 39 + pieces[0][4].shape[1]
    assert not image[:3].any() and abs(np.linalg.norm(image[3, 0].astype(float)) - 2**40) <= error


def test_each_order_of_a_band_keeps_its_own_entries(monkeypatch):
    """Nothing moves, but each block's result begins at its first site that is not zero."""

    def unmoved(block):
        first = block.vector[0].argmax()
        return SimpleNamespace(vector=block.vector[:, first:], first=int(first), error=0.0)

    monkeypatch.setattr(fast_twist, "exponential", unmoved)
    monkeypatch.setattr(fast_twist, "twisted_bundle", lambda _, vectors, *rest: (vectors, 0.0))
    part, orders, vectors = Part(False, 1, 0), range(2, 41, 2), np.zeros((20, 1, 50), np.int64)
    vectors[range(20), 0, range(5, 45, 2)] = orders
    for twisting in (fast_twist._twisted_orders, fast_twist._bundled_orders):
        band, _ = twisting(fast_twist._Plan(51, 1, None, 0, 1.0, 0, True), part, orders, vectors)
        (found,) = Band.joined([Band.of(part, [(0, 1, vectors[0, :, :3])]), band]).rectangles(
            Window(None, range(2, 52), None)
        )
        assert (found.entries[:, :, 1:] == vectors.transpose(1, 2, 0)).all()


@pytest.mark.parametrize(
    ("part", "l", "m", "is_live"),
    [(Part(False, -1, 0), 1, 0, True), (Part(False, -1, 0), 2, 0, False), (Part(True, 1, 1), 1, 1, True)],
)
def test_a_coefficient_has_the_radius_wherever_a_part_may_hold_it(part, l, m, is_live):
    state = state_with((), 1, Midpoints(2, 0, {part: blank_sheet(1, 2, part.parity)}))
    assert (state.coefficient(l, m).rad() >= 1) == is_live


def test_an_inner_product_pairs_the_real_part_of_one_with_the_imaginary_of_the_other():
    one, other = (
        state_with((), 0, Midpoints(1, 0, {Part(imaginary, 1, 1): np.array([[size]])}))
        for imaginary, size in ((False, 3), (True, 5))
    )
    assert one.inner(other) == acb(0, 2 * 3 * 5)


def test_a_real_coefficient_at_order_zero_fills_one_part():
    assert nonzero_parts(1, np.array([0, 1, 0]), np.zeros(3, int)) == {Part(False, -1, 0)}


def test_a_row_of_doubles_has_the_grids_exponent():
    assert midpoints_of({(1, 0): 3}, -7).float_row(1)[0].tolist() == [0, 3 / 128, 0]


def test_neighbouring_turns_about_one_axis_add_and_the_matrix_is_their_product():
    """A right angle about y, and then one about z, take x to -z, y to -x and z to y."""
    given = zip("yyzyyz", (PI / 3, PI / 6, PI, ONE, -ONE, -PI / 2), strict=True)
    rotation = Rotation.of(Factor(*pair) for pair in given)
    assert rotation.factors == (("y", PI / 2), ("z", PI / 2))
    assert rotation.matrix().tolist() == [[0, -1, 0], [0, 0, 1], [-1, 0, 0]]
    assert Rotation((Factor("z", PI),)).matrix().tolist() == [[-1, 0, 0], [0, -1, 0], [0, 0, 1]]


def test_columns_serve_any_angle_and_a_task_may_have_several_runs(monkeypatch):
    whole, _ = fast_turn.turn(SEVEN, ONE, OFF, Workers(1))
    monkeypatch.setattr(turns, "_by_series", lambda *_: pytest.fail("a degree went to the series"))
    monkeypatch.setattr(fast_turn, "_LONGEST_RUN", 1)
    assert squared_distance(fast_turn.turn(SEVEN, ONE, OFF, Workers(1))[0], whole) <= 4 * OFF**2


@pytest.mark.skipif(not SUPPORTED, reason="the modes' bits are those of x86 on Linux")
def test_a_job_and_a_tabled_step_check_the_mode():
    step = tabled_step.TabledStep([TwistAboutZ(ONE)], None, 3, OFF, fast.FastEngine(Workers(1)))
    job = tasks._job(b"", 0, tasks.Task(tuple, []))
    for call in (job.call, lambda: step(state_with((), 0), TOTAL)):
        call()  # which makes the table
        with in_mode(MODES["downward"]), pytest.raises(NoBoundError, match="round to nearest"):
            call()


def test_powers_of_pi_multiply():
    assert (PI * PI / PI / PI).rational() == 1


@pytest.mark.parametrize(
    ("factors", "parts"),
    [
        ([("y", PI / 2)], [Part(False, -1, 1)]),  # whose parity changes at each step
        ([("y", PI / 2)], ALL_PARTS),
        ([("y", ONE)], ALL_PARTS),
        ([("z", ONE), ("y", ONE)], ALL_PARTS),
    ],
)
def test_two_tabled_steps_agree_with_the_engine(factors, parts):
    stages, engine = (
        [Rotation(tuple(Factor(*pair) for pair in factors)), TwistAboutZ(ONE)],
        fast.FastEngine(Workers(1)),
    )
    ours = theirs = state_with((), 0, scattered(2, parts))
    step = tabled_step.TabledStep(stages, Fraction(1), 2, OFF, engine)
    for _ in range(2):
        ours, theirs = (
            step(ours, Fraction(1)),
            stepped(theirs, stages, Fraction(1), OFF, [engine] * 2, [None]),
        )
    assert squared_distance(ours.midpoints, theirs.midpoints) <= (ours.error + theirs.error) ** 2 < 1e-14


def test_a_phase_takes_its_entries_as_wide_numbers_of_at_most_a_quarter(monkeypatch):
    """Their last limb stands for 2^-8 units."""
    calls, one = recording(monkeypatch, fast_phase, "_phases"), midpoints_of({(1, 0): 127})
    for bits in range(30, 40):
        result, _ = fast_phase.turn_about_z(one, ONE, Fraction(1, 2**bits))
        assert 127 * 2 ** (8 - result.exponent) <= 2 ** (48 * (calls[-1][2] - 1) - 2)


@pytest.mark.parametrize("equal", [False, True])
def test_the_shares_of_the_steps_add_up_to_nearly_all_and_no_more(equal):
    for steps in (1, 2, 30):
        assert 0.9 < sum(step_share(step + 1, steps, equal=equal) for step in range(steps)) < 1


def test_a_twist_leaves_half_the_norm_however_large_its_budget():
    """Order 2 has 6/7 of the norm."""
    small = replace(SEVEN, exponent=SEVEN.exponent - 9)
    assert fast_twist.twist(small, ONE, None, Fraction(1), Workers(1))[1] <= small.norm / 2


def test_a_cut_twist_of_zeros_ends_at_the_cut():
    zeros = state_with((), 1, Midpoints(3, 0, {Part(False, 1, 1): blank_sheet(1, 3, 1)}))
    assert moves.twisted(zeros, ONE, None, OFF, None, 2).lmax == 2
