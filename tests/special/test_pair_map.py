"""Maps in pairs of doubles, against Arb's, which shares none of their arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb

from ktexact.conventions.arrays import array_coefficients, positions
from ktexact.conventions.table import NAMED, convention_named
from ktexact.exact.balls import precision
from ktexact.exact.mode import in_default_mode
from ktexact.kernel.degree_sums import NEGATIVE, POSITIVE, SIZE
from ktexact.special import arb_map
from ktexact.special.arb_map import ArbMap
from ktexact.special.goal import Goal
from ktexact.special.grids import GEOMETRIES, Grid
from ktexact.special.map_terms import terms_of
from ktexact.special.map_weights import weights_of
from ktexact.special.pair_map import pair_map
from ktexact.support.machine import no_progress
from tests.kernel.chains import U2, complex_of
from tests.modes import every_mode, in_mode

POINTS = Grid.points(
    [[0], ["pi"], ["pi/2"], [1e-200], [0.38], [2.5], [-0.7], [4], [1e22]], [0, 0.3, -1e15, "pi/3"]
)
OTHERS = [
    "real,unnorm,csphase=-1",
    "complex,unnorm,csphase=1",
    "complex,schmidt,csphase=-1",
    "complex,4pi,csphase=1",
]


def random_field(convention, lmax, seed=0, scale=None):
    """`scale` gives a factor for arrays of degrees and orders."""
    named, random = convention_named(convention), np.random.default_rng(seed)
    array = np.zeros(named.layout.shape(lmax, lmax), float if named.kind == "real" else complex)
    l, m = positions(named, lmax)
    if named.layout.two_sided and (m >= 0).all():
        l, m = np.concatenate([l, l[m > 0]]), np.concatenate([m, -m[m > 0]])
    values = random.normal(size=len(l)) * (scale(l, m) if scale else 1)
    if named.kind == "complex":
        values = values * np.exp(1j * random.normal(size=len(l)) * ((m != 0) | (not named.real_only)))
    array[named.layout.place(l, np.abs(m), m < 0, lmax)] = values
    return array


def read(arrays, convention, spin=0, raised=False):
    return terms_of([array_coefficients(x, convention) for x in arrays], spin, raised=raised)


def in_pairs(arrays, convention, grid, spin=0):
    return pair_map(read(arrays, convention, spin), grid, 1, no_progress)


def check_against_arb(arrays, convention, grid, spin=0, width=1e-25):
    """The width is relative to the map's largest value."""
    made = in_pairs(arrays, convention, grid, spin)
    size = np.abs(made.high).max()
    assert 0 < made.radius.max() <= width * size + 1e-322
    goal = Goal(Fraction(made.radius.min()) / 2**20)
    balls = ArbMap(read(arrays, convention, spin), grid, goal).values(no_progress)
    with precision(400):
        for (field, point), true in np.ndenumerate(balls):
            assert (
                abs(true - acb(complex(made.high[field, point])) - complex(made.low[field, point]))
                <= made.radius[point]
            )


@pytest.mark.parametrize("convention", [*NAMED, *OTHERS])
def test_every_convention_agrees_with_arb(convention):
    check_against_arb([random_field(convention, 9)], convention, POINTS)


@pytest.mark.parametrize(
    ("convention", "spin"), [("healpy", 0), ("healpy", 1), ("healpy", 2), ("standard", 0), ("s2fft", -3)]
)
@pytest.mark.parametrize(
    "grid",
    [
        *(Grid.equiangular(5 + len(name) % 2, 6, name) for name in GEOMETRIES),
        Grid.gauss_legendre(5, 23),
        Grid.gauss_legendre(1, 1),
        Grid.pyshtools(1),
        Grid.pyshtools(2, "GLQ"),
        Grid.healpix(3),
        Grid.healpix(2, nest=True),
        POINTS,
    ],
    ids=lambda grid: grid.name,
)
def test_every_grid_agrees_with_arb(grid, convention, spin):
    count = 2 if spin and convention == "healpy" else 1
    check_against_arb([random_field(convention, 7, seed) for seed in range(count)], convention, grid, spin)


@pytest.mark.parametrize(
    "scale",
    [
        lambda l, m: 1e250,
        lambda l, m: 1e-300,
        lambda l, m: 10.0 ** (100 - 200 * (m % 2)),
        lambda l, m: 10.0 ** (300 * (l == 3) - 300),
        lambda l, m: (l == 40) & (m == 38),
        lambda l, m: (m == 0) & (l < 3) | (m == 30),
    ],
)
@pytest.mark.parametrize("spin", [0, 2])
def test_coefficients_of_any_size(scale, spin):
    arrays = [random_field("healpy", 40, seed, scale) for seed in range(1 + bool(spin))]
    check_against_arb(arrays, "healpy", Grid.points([1e-3, 0.1, 1, 3], 0.4), spin)


def test_one_field_of_a_pair_may_be_zero_and_numbers_may_be_decimals():
    e = np.array([f"{k}.1" for k in range(10)], object)
    for arrays in ([e, np.zeros(10)], [np.zeros(10), e]):
        check_against_arb(arrays, "healpy", Grid.healpix(1), 2)


def test_nothing_is_claimed_past_the_range_of_doubles():
    assert (in_pairs([[1e300, 0, 1, 0]], "ambix", Grid.healpix(1)).radius == np.inf).all()
    grid = Grid.points([1, 1e-300, "1e-400", 1], [0, 0, 0, "10^80/3"])
    assert np.isfinite(in_pairs([[1, 1, 1, 0]], "ambix", grid).radius).tolist() == [True, False, False, False]


@pytest.mark.parametrize(
    ("convention", "spin"),
    [("healpy", 3), ("healpy", 0), ("complex,unnorm,csphase=1", -1), ("schmidt", 0), ("schmidt", 1)],
)
def test_the_weights_are_within_their_bound(convention, spin):
    """The last are those of a derivative."""
    arrays, raised = [random_field(convention, 30, seed) for seed in range(1 + (spin > 1))], spin == 1
    arrays = [np.frompyfunc(lambda x: f"{x:.17g}", 1, 1)(x) for x in arrays]
    terms = read(arrays, convention, spin, raised)
    weights, shift = weights_of(terms)
    assert weights.error == pytest.approx((1316 if "unnorm" in convention or raised else 16.5) * U2, 0.01, 0)
    worst = 0
    with precision(300):
        for m, column in arb_map._weights(terms).items():
            for l, true in column.items():
                row, place = (
                    NEGATIVE if m < 0 else POSITIVE,
                    weights.starts[abs(m)] + l - max(abs(m), abs(spin)),
                )
                true, size = true / arb(2) ** shift, weights.table[SIZE, place]
                assert abs(true) <= size * (1 + 1e-15)
                worst = max(worst, float(abs(complex_of(weights.table[row : row + 4, place]) - true) / size))
    assert 0 < worst <= weights.error


@pytest.mark.parametrize("lmax", [150, pytest.param(700, marks=pytest.mark.deep)])
@pytest.mark.parametrize("spin", [0, 2])
def test_a_high_degree_agrees_with_arb(lmax, spin):
    arrays = [random_field("healpy", lmax, seed) for seed in range(1 + bool(spin))]
    check_against_arb(arrays, "healpy", Grid.points([0.004, 0.38, 2.1], 1.0), spin, 1e-23)


def test_seeds_that_underflow():
    array = random_field("healpy", 2500, scale=lambda l, m: m == 920)
    check_against_arb([array], "healpy", Grid.points([0.3, 0.38, 2.9], 1.0), width=1e-24)


@every_mode
def test_the_bits_depend_neither_on_threads_nor_on_the_mode(mode, monkeypatch):
    monkeypatch.setattr("ktexact.special.pair_map._STEPS", 5000)
    array, grid = random_field("healpy", 20, scale=lambda l, m: 1e-290), Grid.gauss_legendre(400, 5)
    terms = read([array], "healpy")
    with in_mode(mode):
        shared = in_default_mode(pair_map)(terms, grid, 3, no_progress)
    assert all(map(np.array_equal, shared.arrays, pair_map(terms, grid, 1, no_progress).arrays))


def test_a_short_order_shows_nothing_of_a_longer_one():
    """At this angle the order 20 is tiny at degree 20, and the order 21 is not at degree 700."""
    array = random_field("healpy", 700, scale=lambda l, m: (l == m) * (m <= 20) + (l == 700) * (m == 21))
    check_against_arb([array], "healpy", Grid.points(0.01, 1))


@pytest.mark.parametrize("grid", [Grid.equiangular(1, 3, "F1"), Grid.points("pi/2", 2)])
def test_a_radius_has_the_errors_of_both_sums(grid, monkeypatch):
    """Each is made the larger in turn. The map is cos(phi) on the equator."""
    with monkeypatch.context() as patch:
        patch.setattr("ktexact.special.map_weights.weight_error", lambda _: 1e-20)
        assert in_pairs([[0, 0, 0, 1]], "ambix", grid).radius == pytest.approx(1e-20, rel=0.01, abs=0)
    monkeypatch.setattr("ktexact.kernel.fourier.chirp_error", lambda *_: 1e-20)
    monkeypatch.setattr("ktexact.kernel.fourier.horner_error", lambda *_: np.array([1e-20]))
    assert in_pairs([[0, 0, 0, 1]], "ambix", grid).radius == pytest.approx(1e-20, rel=0.01, abs=0)


@pytest.mark.parametrize(("convention", "spin"), [("healpy", 0), ("standard", 1)])
def test_many_given_angles_go_through_compiled_code(convention, spin, monkeypatch):
    monkeypatch.setattr("ktexact.special.patience.Patience.has_run_out", lambda *_: True)
    theta = np.array([0, 1e-200, 0.38, np.pi / 2, 2.5, np.pi, -0.7, 4, 1e22])
    grid = Grid.points(theta[:, None], [0, 0.3, -4, 1e9, 1e300])
    check_against_arb([random_field(convention, 9)], convention, grid, spin, 1e-26)
