"""The compiled path, against Arb's at a far finer tolerance, which uses another recurrence."""

import math
from fractions import Fraction

import numpy as np
import pytest

import ktexact as kt
from ktexact.special import chains, pair_harmonics
from ktexact.special.ball_array import pairs_of
from ktexact.special.goal import Goal
from tests.special.against_arb import FINE, RELATIVE, assert_encloses

pytestmark = pytest.mark.usefixtures("in_pairs")

RANDOM = np.random.default_rng(3)
THETAS = np.array([0, 1e-200, 1e-9, 0.38, math.pi / 2, 2.9, math.pi, -0.4, 4.0, 1e9])
PHIS = np.array([0.3, 0, -2, math.pi, 1e-30, 7, 1e6, 2, -0.5, 1])
CONVENTIONS = ["standard", "geodesy", "schmidt", "complex,unnorm,csphase=1", "real,unnorm,csphase=-1"]


def check(function, *arguments, width=1e-26, tolerance=RELATIVE, **options):
    ours = function(*arguments, tolerance=tolerance, **options)
    assert_encloses(ours, function(*arguments, tolerance=FINE, **options), width)
    return ours


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_harmonics_and_legendre_functions_under_every_kind_of_convention(convention):
    l, m = np.array([0, 3, 4, 17])[:, None, None], np.array([-5, -3, -2, 0, 1, 4])[:, None]
    check(kt.harmonics, l, m, THETAS, PHIS, convention=convention)
    check(kt.legendre, l, m, [-1, -0.999, -0.3, 0, 1e-40, 0.9, 1 - 2**-53, 1], convention=convention)


def test_spin_weights_and_the_unit_norm():
    m, spin = np.array([-3, 0, 2, 5])[:, None], np.array([-2, 1, 3, 9])[:, None, None]
    check(kt.harmonics, 8, m, THETAS, PHIS, spin_weight=spin)
    check(kt.legendre, 40, m, np.linspace(-1, 1, 9), convention="unit")


@pytest.mark.parametrize(
    "shapes",
    [
        [(90,), (90,), (90,), (90,)],  # each entry at its own point
        [(), (5,), (20, 1), (3, 1, 1)],  # a grid, with the points first
        [(3, 1), (40,), (40,), ()],
        [(2, 1, 3), (), (20, 1), (2, 20, 3)],  # the points between the indices
    ],
)
def test_arguments_broadcast_in_any_way(shapes, monkeypatch):
    monkeypatch.setattr(pair_harmonics, "_BLOCK", 50)
    l, m = RANDOM.integers(10, 25, shapes[0]), RANDOM.integers(-12, 13, shapes[1])
    check(kt.harmonics, l, m, RANDOM.uniform(0, 3.2, shapes[2]), RANDOM.uniform(0, 7, shapes[3]))


def test_a_flattened_table_and_a_single_entry():
    l, m, x = (a.ravel() for a in np.meshgrid([50, 51, 70], [-60, -3, 0, 50], np.linspace(-1, 1, 6)))
    check(kt.legendre, l, m, x)
    check(kt.harmonics, 2500, 920, 0.38, 1, width=1e-24)
    assert pairs_of(check(kt.harmonics, 30, np.arange(31, 90), 1, 1)).radius.max() == 0


def test_exact_arguments_keep_their_zeros():
    thetas = ["pi/2", "pi", "1/3", "-pi/3", "1e30"]
    values = check(kt.harmonics, 301, [[0], [2]], thetas, "pi/5")
    assert values[0, 0].is_zero() and values[1, 1].is_zero()
    check(kt.legendre, 301, 1, ["-1", "1/3", "1/sqrt(2)", "1 - 1e-50"])


def test_high_degrees_are_enclosed_at_the_edges():
    m = np.array([0, 3, 920, 2500])[:, None]
    check(kt.harmonics, 2500, m, THETAS, PHIS, width=1e-23, tolerance="1e-22")


def test_arb_takes_what_pairs_cannot_give():
    """A huge angle still fits a pair. A value that underflows, or is huge, keeps its goal as Arb's ball."""
    check(kt.harmonics, 400, 3, [1, 1e300, 1e-300], [1e300, 1, 1], tolerance="1e-20", width=1e-20)
    tiny = kt.harmonics(400, 400, [1, 0.5, 1e-3], 0, tolerance=Goal(Fraction(0), Fraction(1, 10**20)))
    assert (
        all(x.rad() < 1e-20 * x.abs_lower() for x in tiny)
        and abs(tiny[2]) < kt.harmonics(1, 1, 1e-300, 0)[()].abs_lower()
    )
    large = kt.legendre(400, [0, 1, 30], 0.3, convention="real,unnorm,csphase=1")
    assert large.radius < 1e-20 and abs(large[2]) > 1e70


def test_a_tiny_value_keeps_its_relative_accuracy():
    pairs = pairs_of(kt.harmonics(400, [[1], [200]], [1e-250, 0.03], 1e-20, convention="geodesy"))
    high, radius = pairs.high, pairs.radius
    assert abs(high[0, 0]) < 1e-240 and 0 < abs(high[1, 1]) < 1e-150
    assert (radius < 1e-24 * abs(high))[[0, 1], [0, 1]].all()


VECTORS = [
    [0, 0, 2],
    [0, -3, 0],
    [1e-9, 0, -1],
    [1, 1, 0],
    [1e-170, 1e-170, 1],
    [3e200, 1e200, -1e199],
    [0.3, -2, 1.1],
]


@pytest.mark.parametrize("convention", [*CONVENTIONS[::2], "e3nn,component", "complex,4pi,csphase=1"])
def test_harmonics_at_vectors(convention):
    vectors = np.tile(VECTORS, (40, 1))
    ours = kt.harmonics_xyz([3, 0, 1, 6], vectors, convention=convention)
    assert_encloses(
        ours[:7], kt.harmonics_xyz([3, 0, 1, 6], VECTORS, convention=convention, tolerance=FINE), 1e-20
    )
    assert ours[[0, 1, 2, 3, 6]].radius < 1e-23


def test_degree_zero_alone():
    values = kt.harmonics_xyz(0, np.ones((600, 3)), convention="geodesy")
    assert (
        pairs_of(values) and values.shape == (600, 1) and values[599, 0].contains(1) and values.radius < 1e-28
    )


def test_solid_harmonics_and_exact_vectors():
    vectors = [[0, 0, 0], [0, 0, -2], [1e-30, 2e-30, 0], [0.3, -2, 1.1]]
    for given in (vectors, [*vectors, ["1/3", "pi", 0]]):
        ours = kt.harmonics_xyz(range(7), given * 50, convention="sphericart", solid=True)[: len(given)]
        assert_encloses(
            ours,
            kt.harmonics_xyz(range(7), given, convention="sphericart", solid=True, tolerance=FINE),
            1e-24,
        )
    assert ours[1, 1].is_zero() and ours[2, 3].rad() < 1e-57


def test_the_bits_depend_on_neither_threads_nor_tiles(monkeypatch):
    vectors, heard = RANDOM.normal(size=(700, 3)), []

    def results(**options):
        return [
            pairs_of(kt.harmonics_xyz(range(12), vectors, **options)),
            pairs_of(kt.harmonics(np.arange(40)[:, None, None], [[-3], [7]], *vectors.T[:2], **options)),
        ]

    expected = results(threads=1, progress=lambda _, done: heard.append(done))
    assert heard[-1] == 1 and len(set(heard)) > 4
    monkeypatch.setattr(chains, "_TILE", 1 << 10)
    for ours, theirs in zip(results(threads=3), expected, strict=True):
        assert all(map(np.array_equal, ours.arrays, theirs.arrays))


@pytest.mark.deep
def test_the_highest_degree_is_enclosed():
    check(kt.harmonics, 100_000, [[0], [40_000]], [1e-4, 0.42, 2], 5, width=1e-21, tolerance="1e-21")
